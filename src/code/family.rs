//! Which construction a code comes from.

use super::families::product_matrix::ProductMatrix;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Family {
    ReedSolomon,
    Lrc {
        local: usize,
    },
    Msr(ProductMatrix),
    Raid6(Raid6),
    Clay {
        d: usize,
    },
    Tip,
    Hsrc,
    /// A matrix on bytes that is not a Cauchy matrix, and so may not be MDS.
    Arbitrary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Raid6 {
    Rdp,
    BlaumRoth,
}
