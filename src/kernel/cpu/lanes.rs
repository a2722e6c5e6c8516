//! What the precompiled loops need of a vector register, and a version in plain Rust.
//!
//! The methods are unsafe because they may use instructions that the CPU lacks. Those that take a
//! pointer also need it to be valid for `BYTES` bytes, at any alignment.

use crate::field::POLYNOMIALS;

/// The bytes of a cache line. Every precompiled loop works on whole lines.
pub(in crate::kernel) const LINE: usize = 64;

/// One vector register.
pub(in crate::kernel) trait Lane: Copy {
    const BYTES: usize;
    /// How many such registers the CPU has.
    const REGISTERS: usize;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn xor(self, other: Self) -> Self;

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn xor3(self, second: Self, third: Self) -> Self {
        // SAFETY: the caller's promises are those of `xor`.
        unsafe { self.xor(second).xor(third) }
    }

    /// Stores past the caches. `to` must be aligned to `BYTES`, and [`fence`] must follow.
    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's promises include those of `store`.
        unsafe { self.store(to) }
    }
}

/// A way to multiply each byte of a lane by an element of GF(2^8).
pub(in crate::kernel) trait Multiplier {
    type Lane: Lane;
    /// A lane in the form that many multiplications can share, such as its two nibbles.
    type Prepared: Copy;
    type Factor: Copy;

    unsafe fn prepare(lane: Self::Lane) -> Self::Prepared;
    unsafe fn factor(element: u8) -> Self::Factor;
    unsafe fn multiply(lane: Self::Prepared, factor: Self::Factor) -> Self::Lane;
}

/// A loop that is compiled once for each width of register.
pub(in crate::kernel) trait XorLoop {
    /// # Safety
    /// The CPU must have `V`'s instructions, and the loop's pointers must be valid for its extent.
    unsafe fn run<V: Lane>(self);
}

/// A loop that is compiled once for each [`Multiplier`].
pub(in crate::kernel) trait MultiplyLoop {
    /// # Safety
    /// The CPU must have `M`'s instructions, and the loop's pointers must be valid for its extent.
    unsafe fn run<M: Multiplier>(self);
}

/// Writes an `unsafe fn` whose whole body rests on the promises of its trait.
macro_rules! forward {
    ($(fn $name:ident($($parameters:tt)*) -> $output:ty $body:block)*) => {$(
        #[cfg_attr(not(unoptimised), inline(always))]
        unsafe fn $name($($parameters)*) -> $output {
            // SAFETY: the caller vouches for the instruction set and for any pointer.
            unsafe { $body }
        }
    )*};
}

/// Writes the functions that switch an instruction set on for a loop.
macro_rules! entry_points {
    ($($name:ident: $job:ident on $lanes:ty, $features:literal;)*) => {$(
        /// # Safety
        /// The CPU must have these features, and the job's pointers must be valid over its extent.
        #[target_feature(enable = $features)]
        pub(super) unsafe fn $name(job: impl $job) {
            // SAFETY: the caller vouches for these features, which are all that the lanes use.
            unsafe { job.run::<$lanes>() }
        }
    )*};
}

pub(super) use {entry_points, forward};

/// Prefetches the line at `address`, which need not be valid.
#[cfg_attr(not(unoptimised), inline(always))]
pub(in crate::kernel) fn prefetch(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE, and a prefetch cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(address.cast());
    }
    let _ = address;
}

/// Orders streamed stores before whatever comes next.
#[cfg_attr(not(unoptimised), inline(always))]
pub(in crate::kernel) fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_sfence();
    }
}

/// Row `row` of the w × w bit block of `element`, with column c in bit c. `w` must be below 8.
pub(in crate::kernel) const fn block_row(w: usize, element: u8, row: usize) -> usize {
    let (mut product, mut bits, mut column) = (element, 0, 0);
    while column < w {
        bits |= (product as usize >> row & 1) << column;
        product = (product << 1) ^ ((product >> (w - 1)) * POLYNOMIALS[w - 1] as u8);
        column += 1;
    }
    bits
}

/// `PRODUCTS[a][b]` is a·b in GF(2^8).
pub(in crate::kernel) static PRODUCTS: [[u8; 256]; 256] = packed_products();

/// For each element, this table has its products with the 16 low nibbles and then with the 16 high
/// ones.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
pub(in crate::kernel) static NIBBLE_PRODUCTS: [[u8; 32]; 256] = {
    let mut table = [[0; 32]; 256];
    let mut index = 0;
    while index < 256 * 16 {
        let (element, nibble) = (index / 16, index % 16);
        table[element][nibble] = PRODUCTS[element][nibble];
        table[element][16 + nibble] = PRODUCTS[element][nibble << 4];
        index += 1;
    }
    table
};

/// Returns, for each of the `N` elements of GF(2^w), its products with every byte of 8/w elements.
pub(in crate::kernel) const fn packed_products<const N: usize>() -> [[u8; 256]; N] {
    let w = N.ilog2() as usize;
    let polynomial = POLYNOMIALS[w - 1] as usize;
    let mut table = [[0; 256]; N];
    let mut index = 0;
    while index < N * 256 {
        let (a, b) = (index / 256, index % 256);
        let half = table[a][b / 2] as usize;
        table[a][b] = match b < N {
            true => ((half << 1) ^ ((half >> (w - 1)) * polynomial) ^ (a * (b % 2))) as u8,
            false => table[a][b % N] | ((table[a][b / N] as usize) << w) as u8,
        };
        index += 1;
    }
    table
}

/// A lane of sixteen bytes in plain Rust, which compilers keep in a vector register on most CPUs.
#[derive(Clone, Copy)]
pub(super) struct Portable([u64; 2]);

impl Lane for Portable {
    const BYTES: usize = 16;
    const REGISTERS: usize = 16;

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn zero() -> Self {
        Self([0; 2])
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller vouches for 16 bytes.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller vouches for 16 bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn xor(self, other: Self) -> Self {
        Self([self.0[0] ^ other.0[0], self.0[1] ^ other.0[1]])
    }
}

impl Multiplier for Portable {
    type Lane = Self;
    type Prepared = Self;
    type Factor = &'static [u8; 256];

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn prepare(lane: Self) -> Self {
        lane
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn factor(element: u8) -> Self::Factor {
        &PRODUCTS[usize::from(element)]
    }

    #[cfg_attr(not(unoptimised), inline(always))]
    unsafe fn multiply(lane: Self, products: Self::Factor) -> Self {
        let times = |word: u64| word.to_ne_bytes().map(|byte| products[usize::from(byte)]);
        Self([u64::from_ne_bytes(times(lane.0[0])), u64::from_ne_bytes(times(lane.0[1]))])
    }
}
