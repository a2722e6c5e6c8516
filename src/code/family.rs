//! The list of codes: their families, the names that users know them by, and the keys of each name.

use std::fmt;
use std::str::FromStr;

use itertools::Itertools;

use super::families::product_matrix::ProductMatrix;
use super::families::tip_array::TipArray;
use crate::{Error, Result};

/// The construction that a code comes from, with the parameters that it has besides k and m.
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
    Tip(TipArray),
    Hsrc,
    /// A matrix on bytes that is not a Cauchy matrix, and so may not be MDS.
    Arbitrary,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Raid6 {
    Rdp,
    BlaumRoth,
}

/// The first word of a spec. Several names may give codes of one [`Family`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Name {
    Rs,
    Lrc,
    Msr,
    Carousel,
    Rdp,
    BlaumRoth,
    Clay,
    Tip,
    Hsrc,
    IsalCauchy,
    IsalVandermonde,
    JerasureCauchyGood,
    JerasureCauchyOrig,
    JerasureVandermonde,
    Backblaze,
    Zfec,
    Matrix,
}

/// A name, its text, its keys besides k and m, and a line of help about it.
type NameRow = (Name, &'static str, &'static [&'static str], &'static str);

#[rustfmt::skip]
const NAMES: &[NameRow] = &[
    (Name::Rs, "rs", &["edition", "w", "packet", "coefficients", "scheme"], "Reed-Solomon: any k shards restore the file"),
    (Name::Lrc, "lrc", &["local"], "Local reconstruction: a lone loss is repaired from its group"),
    (Name::Msr, "msr", &["d"], "Minimum-storage regenerating: a repair moves the fewest bytes"),
    (Name::Carousel, "carousel", &["d", "p", "edition", "w", "packet", "coefficients", "scheme"], "The data lies uncoded in p shards, for p readers"),
    (Name::Rdp, "rdp", &["w"], "RAID-6 by row-diagonal parity"),
    (Name::BlaumRoth, "blaum-roth", &["w"], "RAID-6 by Blaum and Roth's code"),
    (Name::Clay, "clay", &["d"], "Clay: like msr at any overhead, with Ceph's bytes"),
    (Name::Tip, "tip", &[], "Triple parity by XOR, in which a small write changes three cells"),
    (Name::Hsrc, "hsrc", &[], "Self-repairing: each shard is the XOR of two others"),
    (Name::IsalCauchy, "isal-cauchy", &[], "ISA-L's Cauchy matrix, which HDFS uses"),
    (Name::IsalVandermonde, "isal-vandermonde", &[], "ISA-L's Vandermonde matrix, which is not always MDS"),
    (Name::JerasureCauchyGood, "jerasure-cauchy-good", &["w", "packet"], "Jerasure's cauchy_good"),
    (Name::JerasureCauchyOrig, "jerasure-cauchy-orig", &["w", "packet"], "Jerasure's cauchy_orig"),
    (Name::JerasureVandermonde, "jerasure-vandermonde", &[], "Jerasure's reed_sol_van, with w = 8"),
    (Name::Backblaze, "backblaze", &[], "The matrix of Backblaze, klauspost/reedsolomon and MinIO"),
    (Name::Zfec, "zfec", &[], "The matrix of zfec and Tahoe-LAFS"),
    (Name::Matrix, "matrix", &["coefficients"], "Any matrix over GF(2^8)"),
];

impl Name {
    pub fn all() -> impl Iterator<Item = Self> {
        NAMES.iter().map(|row| row.0)
    }

    fn row(self) -> &'static NameRow {
        NAMES.iter().find(|row| row.0 == self).expect("every name has a row")
    }

    pub fn text(self) -> &'static str {
        self.row().1
    }

    /// The keys that a spec of this name may have.
    pub fn keys(self) -> impl Iterator<Item = &'static str> {
        ["k", "m"].iter().chain(self.row().2).copied()
    }

    #[cfg(feature = "cli")]
    pub fn about(self) -> &'static str {
        self.row().3
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.text())
    }
}

impl FromStr for Name {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::all().find(|name| name.text() == text).ok_or_else(|| {
            let names = Self::all().join(", ");
            Error::parameters(format!("there is no code {text:?}; the names are {names}"))
        })
    }
}
