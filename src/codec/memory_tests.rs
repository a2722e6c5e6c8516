//! The memory that plans take, against what the allocator counts.

use allocation_counter::measure;

use super::tests::{all_kinds, rebuilds, sample, stripe};
use super::*;
use crate::rng::Rng;

#[test]
fn a_plan_counts_at_least_what_it_has_allocated() {
    let mut rng = Rng::new(232);
    let wide = ["rs k=40 m=24", "rs k=17 m=3 edition=2", "jerasure-cauchy-good k=20 m=8"];
    for codec in all_kinds().into_iter().chain(wide.map(|spec| spec.parse().unwrap())) {
        let stripes = [3, 100, 5001].map(|len| stripe(&codec, len, &mut rng));
        let lost = sample(codec.n(), codec.tolerance(), &mut rng);
        let work = |codec: &Codec| {
            codec.prepare(&lost).unwrap();
            assert!(stripes.iter().all(|shards| rebuilds(codec, shards, &lost)));
        };
        // The first codec fills the thread's scratch space, and keeps the thread's last plan alive.
        work(&codec);
        let fresh = codec.clone().with_kernel(codec.kernel());
        let allocated = measure(|| work(&fresh)).bytes_current as usize;
        // A codec has a few tables of its own, and so has its cache.
        let counted = fresh.planner.plans.memory_size() + (16 << 10);
        assert!(
            (allocated..4 * allocated + (256 << 10)).contains(&counted),
            "{codec}: {counted}, {allocated}"
        );
    }
}

#[test]
fn compiled_plans_of_a_wide_clay_code_stay_within_the_documented_bound() {
    let (codec, mut rng) = (Codec::clay(12, 6, 17).unwrap(), Rng::new(233));
    let mut prepared = 0;
    let allocated = measure(|| {
        let shards = stripe(&codec, 216 * 20, &mut rng);
        // GFNI's code is shorter, so more of its plans fit before one is evicted.
        while prepared < 6
            || (prepared < 40 && codec.is_compiled() && codec.planner.plans.len() == prepared)
        {
            prepared += 1;
            let lost = sample(18, 6, &mut rng);
            codec.prepare(&lost).unwrap();
            assert!(rebuilds(&codec, &shards, &lost));
            let counted = codec.planner.plans.memory_size() + codec.planner.encoder().memory_size();
            assert!(counted <= 44 << 20, "{counted}");
        }
    });
    // The allocator does not count the pages of code, so the rest of the 64 MiB is left for those.
    assert!(allocated.bytes_max <= 56 << 20, "{allocated:?}");
    assert!(
        codec.planner.plans.len() < prepared || !codec.is_compiled(),
        "the bound was never reached"
    );
}
