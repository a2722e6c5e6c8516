//! Every kernel on buffers next to memory that cannot be touched. Unlike guard bytes, that also
//! shows a read beyond a buffer: the test then dies of a segmentation fault.

use memmap2::MmapMut;
use rustix::mm::{MprotectFlags, mprotect};

use super::*;

/// A multiple of the length of a page on any system.
const PAGES: usize = 64 << 10;

/// Memory with a guard page before it and after it.
struct Guarded(MmapMut);

impl Guarded {
    fn new() -> Self {
        let mut memory = MmapMut::map_anon(3 * PAGES).unwrap();
        for at in [0, 2 * PAGES] {
            // SAFETY: those pages are this mapping's own, and `bytes` never reaches them.
            unsafe { mprotect(memory.as_mut_ptr().add(at).cast(), PAGES, MprotectFlags::empty()) }
                .unwrap();
        }
        Self(memory)
    }

    /// `len` bytes that end at a guard page, or else start at one.
    fn bytes(&mut self, len: usize, is_at_the_end: bool) -> &mut [u8] {
        let start = PAGES + if is_at_the_end { PAGES - len } else { 0 };
        &mut self.0[start..][..len]
    }
}

fn check_guarded(matrix: &Matrix, layout: Layout, lengths: impl IntoIterator<Item = usize>) {
    let mut rng = Rng::new(matrix.elements().len() as u64);
    let tunings = [&USUAL, &STREAMING, &CROWDED];
    let routines = tunings.iter().flat_map(|tuning| routines(matrix, layout, tuning)).collect_vec();
    let [mut sources, mut targets] = [matrix.columns(), matrix.rows()]
        .map(|count| (0..count).map(|_| Guarded::new()).collect_vec());
    for len in lengths {
        let inputs = (0..matrix.columns()).map(|_| rng.bytes(len)).collect_vec();
        let expected = product(matrix, layout, &inputs);
        for ((name, routine), is_at_the_end, accumulate) in
            iproduct!(&routines, [true, false], [false, true])
        {
            let mut buffers = Buffers::new();
            for (source, input) in sources.iter_mut().zip(&inputs) {
                let bytes = source.bytes(len, is_at_the_end);
                bytes.copy_from_slice(input);
                buffers.input(bytes);
            }
            for target in &mut targets {
                let bytes = target.bytes(len, is_at_the_end);
                bytes.fill(if accumulate { 0 } else { 0x5B });
                buffers.output(bytes);
            }
            let places = (0..inputs.len() + expected.len()).map(|buffer| (buffer, 0));
            buffers.run(routine, len, Mode::serial(accumulate), places);
            drop(buffers);
            for (target, expected) in targets.iter_mut().zip(&expected) {
                assert!(
                    target.bytes(len, is_at_the_end) == expected,
                    "{name}, {layout:?}: {len} bytes"
                );
            }
        }
    }
}

#[test]
fn no_kernel_reaches_past_plain_bytes() {
    let (mut rng, field) = (Rng::new(30), Field::of(8));
    let lengths = || (0..=260).chain(around(&[1024, 2048, 3072, 4096], 1));
    for (rows, columns) in [(1, 1), (4, 5), (9, 2)] {
        check_guarded(&random_matrix(8, rows, columns, &mut rng), Layout::Bytes, lengths());
    }
    let transformed = Matrix::from_fn(field, 16, 16, |i, j| field.div(1, ((16 + i) ^ j) as u16));
    check_guarded(&transformed, Layout::Bytes, around(&[4, 16, 32, 64, 128, 2048], 1));
}

#[test]
fn no_kernel_reaches_past_packets() {
    let mut rng = Rng::new(31);
    for (w, step) in [(2, 1), (4, 1), (5, 5), (8, 7)] {
        let long = [1024 * w - step, 1024 * w, 1024 * w + step];
        let lengths = (0..=130 * w).step_by(step).chain(long);
        check_guarded(&random_matrix(w, 3, 2, &mut rng), Layout::native(w), lengths);
    }
    for (w, len) in iproduct!([3, 4], [1, 8, 72, 128, 200]) {
        let (layout, lengths) =
            (Layout::Packets { count: w, len }, [1, 2, 20].map(|groups| groups * w * len));
        check_guarded(&random_matrix(w, 3, 2, &mut rng), layout, lengths);
    }
}
