//! The codes that a [`Codec`] can run.

use std::borrow::Cow;
use std::sync::Arc;

use super::Codec;
use super::planner::Planner;
use crate::code::{Code, Name, Raid6, Rotation};
use crate::field::Shape;
use crate::kernel::Kernel;
use crate::table::edition_2;
use crate::{Error, Result, Scheme, Table};

/// The most shards that a Reed-Solomon code over GF(2^4) can have.
const NIBBLE_SHARDS: usize = 17;

/// The matrix and the layout behind each constructor never change, so stored parity stays valid.
///
/// Each constructor fails with [`Error::Parameters`](crate::Error::Parameters) if no such code
/// exists, or if the environment variable `CACO_KERNEL` names a [`Kernel`] that this CPU lacks.
impl Codec {
    /// The default Reed-Solomon code with k data shards and m parity shards, for k + m ≤ 256.
    /// Any k of the shards rebuild the others, and shards may have any length.
    ///
    /// The parity is CaCo's own, and is that of [edition](Self::with_edition) 1. To keep another
    /// library's parity, use its constructor, such as [`isal_cauchy`](Self::isal_cauchy).
    pub fn new(k: usize, m: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        if k + m > NIBBLE_SHARDS {
            return Self::of(Code::on_bytes(k, m)?);
        }
        let scheme = Table::shipped().get(k, m, 4).expect("the tests have seen every shape there");
        Self::scheduled(Cow::Borrowed(scheme))
    }

    /// The Reed-Solomon code of an `edition`, which is 1 or 2. Edition 1 is [`new`](Self::new).
    ///
    /// Edition 2 takes the same shapes and lengths, and encodes faster in most shapes of 18 shards or
    /// more. Its parity may differ from edition 1's, so store the [`spec`](Self::spec) with the shards.
    ///
    /// ```
    /// let codec = caco::Codec::with_edition(20, 4, 2)?;
    /// assert_eq!(codec.spec(), "rs k=20 m=4 edition=2");
    /// # Ok::<(), caco::Error>(())
    /// ```
    pub fn with_edition(k: usize, m: usize, edition: usize) -> Result<Self> {
        Shape::check_counts(k, m)?;
        match edition {
            1 => Self::new(k, m),
            2 => match edition_2(k, m) {
                Some(scheme) => Self::scheduled(Cow::Borrowed(scheme)),
                None if k + m <= NIBBLE_SHARDS => Self::new(k, m),
                None => Self::of(Code::on_bytes_2(k, m)?),
            },
            _ => Err(Error::parameters(format!("the edition is {edition}, but must be 1 or 2"))),
        }
    }

    /// The Reed-Solomon code of a scheme from a [`Table`], run by the scheme's XOR schedules. Shards may
    /// have any length.
    ///
    /// ```
    /// let table = caco::Table::shipped(); // or caco::Table::load("caco.table")?
    /// let codec = caco::Codec::from_scheme(table.get(17, 3, 5).unwrap())?;
    /// assert_eq!(codec.len_multiple(), 5);
    /// assert!(codec.takes_len(1001));
    /// # Ok::<(), caco::Error>(())
    /// ```
    pub fn from_scheme(scheme: &Scheme) -> Result<Self> {
        Self::scheduled(Cow::Owned(scheme.clone()))
    }

    /// A code with the same parity as ISA-L's `gf_gen_cauchy1_matrix` with `ec_encode_data`.
    pub fn isal_cauchy(k: usize, m: usize) -> Result<Self> {
        Self::named(Name::IsalCauchy, Code::isal_cauchy(k, m)?)
    }

    /// A code with the same parity as ISA-L's `gf_gen_rs_matrix`, the default of Ceph's `isa` plug-in.
    /// With more than three parity shards, it may not survive every loss of m shards: see
    /// [`tolerance`](Self::tolerance).
    pub fn isal_vandermonde(k: usize, m: usize) -> Result<Self> {
        Self::named(Name::IsalVandermonde, Code::isal_vandermonde(k, m)?)
    }

    /// A code with the same parity as Jerasure's `reed_sol_vandermonde_coding_matrix` for w = 8, which is
    /// `reed_sol_van` in Ceph's `jerasure` plug-in.
    pub fn jerasure_vandermonde(k: usize, m: usize) -> Result<Self> {
        Self::named(Name::JerasureVandermonde, Code::jerasure_vandermonde(k, m)?)
    }

    /// A code with the same parity as Backblaze's JavaReedSolomon, `galois_8` of the crate
    /// reed-solomon-erasure, and the default of klauspost/reedsolomon, which MinIO and SeaweedFS use.
    pub fn backblaze(k: usize, m: usize) -> Result<Self> {
        Self::named(Name::Backblaze, Code::backblaze(k, m)?)
    }

    /// Makes the code of [`backblaze`](Self::backblaze) whatever `CACO_KERNEL` says. It is not API:
    /// the crate caco-reed-solomon-erasure needs it, because its errors cannot report that variable.
    #[doc(hidden)]
    pub fn backblaze_on(k: usize, m: usize, kernel: Kernel) -> Result<Self> {
        let planner = Planner::new(Code::backblaze(k, m)?, None, kernel);
        Ok(Self { name: Name::Backblaze, ..Self::on(Arc::new(planner)) })
    }

    /// A code with the same parity as zfec and Tahoe-LAFS. What zfec calls m is k + m here.
    pub fn zfec(k: usize, m: usize) -> Result<Self> {
        Self::named(Name::Zfec, Code::zfec(k, m)?)
    }

    /// The code of any m × k matrix over GF(2^8) with the polynomial 0x11D, given by rows. Each byte
    /// of parity shard i is the sum of `coefficients[i * k + j]` times that byte of data shard j.
    ///
    /// The matrix need not be MDS: a loss that it cannot rebuild is an
    /// [`Error::TooManyLost`](crate::Error::TooManyLost). [Shard files](crate::shard) store only
    /// Cauchy matrices, with any scaling of their rows and columns.
    ///
    /// ```
    /// let codec = caco::Codec::from_matrix(3, 2, &[1, 1, 0, 0, 1, 1])?;
    /// assert_eq!(codec.tolerance(), 1);
    /// # Ok::<(), caco::Error>(())
    /// ```
    pub fn from_matrix(k: usize, m: usize, coefficients: &[u8]) -> Result<Self> {
        let elements = coefficients.iter().copied().map(u16::from).collect();
        Self::named(Name::Matrix, Code::from_coefficients(k, m, elements)?)
    }

    /// A code with the same parity as Jerasure's `cauchy_good_general_coding_matrix` coded as a bit
    /// matrix, which is Ceph's `cauchy_good`. w is from 2 to 16, and the length of a shard must be a
    /// multiple of `w * packet_len`.
    pub fn jerasure_cauchy_good(k: usize, m: usize, w: usize, packet_len: usize) -> Result<Self> {
        let code = Code::jerasure_good(Shape { k, m, w }, packet_len)?;
        Self::in_whole_groups(Name::JerasureCauchyGood, code)
    }

    /// A code with the same parity as Jerasure's `cauchy_original_coding_matrix` coded as a bit matrix,
    /// which is Ceph's `cauchy_orig`. w is from 2 to 16, and the length of a shard must be a multiple of
    /// `w * packet_len`.
    pub fn jerasure_cauchy_orig(k: usize, m: usize, w: usize, packet_len: usize) -> Result<Self> {
        let code = Code::jerasure_original(Shape { k, m, w }, packet_len)?;
        Self::in_whole_groups(Name::JerasureCauchyOrig, code)
    }

    /// A local reconstruction code (LRC), for 1 ≤ `local` ≤ min(k, m). The first `local` of its m parity
    /// shards are each the XOR of a group of data shards, so a single lost data shard is repaired from
    /// about k/`local` shards. The code survives any m − `local` + 1 losses, and some patterns of more.
    pub fn lrc(k: usize, m: usize, local: usize) -> Result<Self> {
        Self::of(Code::lrc(k, m, local)?)
    }

    /// A minimum-storage regenerating (MSR) code, for max(k, 2k − 2) ≤ d ≤ k + m − 1. Any k shards
    /// rebuild the others. Any d helpers can [`repair`](Self::repair) one shard, and each sends only
    /// 1/(d − k + 1) of a shard.
    ///
    /// With n = m + d − k + 2, n may be at most 256, and (d − k + 1)·n at most 1,024.
    pub fn msr(k: usize, m: usize, d: usize) -> Result<Self> {
        Self::of(Code::msr(k, m, d)?)
    }

    /// A Carousel code, which lets p readers read the data in parallel, for k ≤ p ≤ k + m. The data lies
    /// uncoded and in order at the start of the first p shards. The base code is [`new`](Self::new) if d
    /// is k, and [`msr`](Self::msr) otherwise. Encode with [`split`](Self::split) and
    /// [`encode_shards`](Self::encode_shards).
    pub fn carousel(k: usize, m: usize, d: usize, p: usize) -> Result<Self> {
        if d == k { Self::new(k, m) } else { Self::msr(k, m, d) }?.rotated(p)
    }

    /// The row-diagonal parity (RDP) code, which has two parity shards and uses only XOR. w + 1 must be
    /// an odd prime, and k ≤ w ≤ 100. The length of a shard must be a multiple of w.
    pub fn rdp(k: usize, w: usize) -> Result<Self> {
        Self::of(Code::raid6(Raid6::Rdp, k, Some(w))?)
    }

    /// The Blaum-Roth code, which has two parity shards and uses only XOR. w + 1 must be an odd prime,
    /// and k ≤ w ≤ 100. The length of a shard must be a multiple of w. The parity is the same as
    /// Jerasure's with packets of 64 bytes.
    pub fn blaum_roth(k: usize, w: usize) -> Result<Self> {
        Self::of(Code::raid6(Raid6::BlaumRoth, k, Some(w))?)
    }

    /// A Clay code with the same parity as Ceph's, for k < d < k + m ≤ 64. Any k shards rebuild the
    /// others. d helpers can [`repair`](Self::repair) one shard, and each reads and sends only 1/q of a
    /// shard, where q is d − k + 1.
    ///
    /// A shard has q^⌈(k + m)/q⌉ sub-chunks. That number may be at most 4,096, and the length of a shard
    /// must be a multiple of it.
    pub fn clay(k: usize, m: usize, d: usize) -> Result<Self> {
        Self::of(Code::clay(k, m, d)?)
    }

    /// The TIP code of k + 3 shards. It survives any three losses, and uses only XOR. Most shards have
    /// both data and parity, so encode with [`split`](Self::split) and
    /// [`encode_shards`](Self::encode_shards).
    ///
    /// A shard is cut into equal cells. If k + 2 or k + 3 is a prime, an [`overwrite`](Self::overwrite) of
    /// one cell of data changes three cells of parity. With any other k, it may change up to seven.
    pub fn tip(k: usize) -> Result<Self> {
        Self::of(Code::tip(k, 3)?)
    }

    /// A homomorphic self-repairing code (HSRC), for k ≥ 2, m ≥ k/2 and k + m < 2^k. Each shard is the XOR
    /// of two others, so a [`repair`](Self::repair) needs two helpers. In general the code does not
    /// survive every loss of m shards: see [`tolerance`](Self::tolerance).
    pub fn hsrc(k: usize, m: usize) -> Result<Self> {
        Self::of(Code::hsrc(k, m)?)
    }

    /// Makes the codec of `code`, with the built-in schedules if there are any for its matrix.
    pub(crate) fn of(code: Code) -> Result<Self> {
        Self::with_schedules(code, None)
    }

    /// Makes the codec of `code`, with the shortest schedules that `table` or the built-in tables have
    /// for its matrix.
    pub(crate) fn with_schedules(code: Code, table: Option<&Table>) -> Result<Self> {
        let Some(matrix) = code.scheme_matrix() else { return Self::build(code, None) };
        let of_edition_2 = || edition_2(code.k, code.m).filter(|it| *it.matrix() == matrix);
        let built_in = Table::shipped().by_matrix(&matrix).or_else(of_edition_2);
        let built_in = built_in.or_else(|| Table::records().by_matrix(&matrix));
        let given = table.and_then(|table| table.by_matrix(&matrix)).cloned().map(|mut given| {
            built_in.inspect(|built_in| given.take_shorter_schedules(built_in));
            Cow::Owned(given)
        });
        Self::build(code, given.or(built_in.map(Cow::Borrowed)))
    }

    /// Returns the Carousel code that spreads this code's data over `p` shards.
    pub(crate) fn rotated(self, p: usize) -> Result<Self> {
        let rotation = Rotation::new(self.code(), p)?;
        let name = if p > self.k() { Name::Carousel } else { self.name };
        let [len_multiple, required_multiple] =
            [self.len_multiple, self.required_multiple].map(|it| it * rotation.layers);
        Ok(Self { len_multiple, required_multiple, rotation, name, ..self })
    }

    fn scheduled(scheme: Cow<'static, Scheme>) -> Result<Self> {
        Self::build(Code::of_scheme_matrix(scheme.matrix()), Some(scheme))
    }

    pub(super) fn named(name: Name, code: Code) -> Result<Self> {
        Ok(Self { name, ..Self::build(code, None)? })
    }

    fn in_whole_groups(name: Name, code: Code) -> Result<Self> {
        let len_multiple = code.layout.group_len();
        Ok(Self { name, len_multiple, required_multiple: len_multiple, ..Self::build(code, None)? })
    }

    fn build(code: Code, scheme: Option<Cow<'static, Scheme>>) -> Result<Self> {
        Ok(Self::on(Arc::new(Planner::new(code, scheme, Kernel::chosen()?))))
    }
}
