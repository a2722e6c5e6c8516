//! The properties of a split that the unsafe dispatcher relies on.

use super::*;
use crate::kernel::regions::Regions;
use crate::kernel::split::{Method, Splitter};

fn check_split(splitter: Splitter<'_>, len: usize) {
    let (mut writes, parts) = (vec![0; len], std::cell::RefCell::new(Vec::new()));
    splitter.split(0..len, |method, extent| parts.borrow_mut().push((method, extent)));
    for (method, extent) in parts.take() {
        for packet in 0..extent.groups * extent.packets {
            let start = extent.start + packet * extent.stride;
            writes[start..][..extent.width].iter_mut().for_each(|count| *count += 1);
        }
        let compiled = splitter.iteration_len.filter(|_| !splitter.accumulate);
        match method {
            Method::Compiled => assert!(extent.range().len() >= compiled.unwrap()),
            Method::Narrow => assert!(compiled.is_some() && extent.groups == 1),
            Method::Precompiled | Method::Bounced => assert!(extent.width.is_multiple_of(64)),
            Method::Padded | Method::LastBytes => {}
        }
        let is_aligned = (splitter.regions.0[1].addr() + extent.start).is_multiple_of(64);
        assert!(!extent.policy.stream || is_aligned && extent.range().len() % 64 == 0);
    }
    assert!(writes.iter().all(|&count| count == 1 || count > 1 && !splitter.accumulate));
}

#[test]
fn the_extents_of_any_range_cover_it_and_stay_within_it() {
    let on_bytes = [32, 48, 64, 128, 192, 256].map(|step| (Layout::Bytes, step));
    let on_packets = [(4, 64), (5, 64), (9, 64), (3, 72), (4, 128)]
        .map(|(count, len)| (Layout::Packets { count, len }, count * len));
    let mut kernel = Kernel::chosen().unwrap();
    kernel.tuning = &STREAMING;
    for ((layout, step), is_compiled, accumulate, skew) in
        iproduct!(on_bytes.into_iter().chain(on_packets), [false, true], [false, true], [0, 9])
    {
        let regions = Regions(&[std::ptr::without_provenance_mut(4096 + skew); 2]);
        let (iteration_len, inputs, working_set) = (is_compiled.then_some(step), 1, 1);
        let splitter = Splitter {
            layout,
            has_byte_code: skew > 0,
            kernel,
            iteration_len,
            can_join_halves: skew == 0,
            regions,
            inputs,
            working_set,
            accumulate,
        };
        (0..3000).for_each(|len| check_split(splitter, len));
    }
}
