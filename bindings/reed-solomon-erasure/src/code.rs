//! CaCo's codecs, shared by all the values of one shape.

use std::sync::{Arc, LazyLock, OnceLock};

use caco::{Codec, Kernel, MatrixCoder};
use quick_cache::sync::Cache;

/// The kernel that `CACO_KERNEL` names, or else the fastest. No [`Error`](crate::Error) can report
/// a wrong name, so that goes to standard error.
static KERNEL: LazyLock<Kernel> = LazyLock::new(|| {
    Kernel::chosen().unwrap_or_else(|error| {
        eprintln!("caco: {error}; the fastest kernel is used");
        Kernel::available().last().expect("every CPU has a kernel")
    })
});

pub(crate) static MATRIX_CODER: LazyLock<MatrixCoder> = LazyLock::new(|| MatrixCoder::new(*KERNEL));

/// The number of codes that are kept when no value uses them.
const KEPT: usize = 32;

/// Many programs make a `ReedSolomon` for each stripe. They would compile the encoder each time, if
/// the codes were not kept here.
static RECENT: LazyLock<Cache<(usize, usize), Arc<Code>>> = LazyLock::new(|| Cache::new(KEPT));

#[derive(Debug)]
pub(crate) struct Code {
    pub codec: Codec,
    /// For each data shard, its coefficient in each parity shard.
    columns: OnceLock<Vec<Vec<u8>>>,
}

impl Code {
    /// The code with k data shards and m parity shards. Neither may be 0, nor their sum above 256.
    pub fn shared(k: usize, m: usize) -> Arc<Self> {
        RECENT.get(&(k, m)).unwrap_or_else(|| {
            let codec = Codec::backblaze_on(k, m, *KERNEL).expect("the shape was checked");
            let code = Arc::new(Self { codec, columns: OnceLock::new() });
            RECENT.insert((k, m), Arc::clone(&code));
            code
        })
    }

    /// The coefficient of data shard `index` in each parity shard.
    pub fn column(&self, index: usize) -> &[u8] {
        let (k, m) = (self.codec.k(), self.codec.m());
        // The parity of the identity matrix is the code's matrix.
        let columns = self.columns.get_or_init(|| {
            let unit = |shard| (0..k).map(|at| u8::from(at == shard)).collect::<Vec<_>>();
            let (identity, mut rows) = ((0..k).map(unit).collect::<Vec<_>>(), vec![vec![0; k]; m]);
            self.codec.encode(&identity, &mut rows).expect("the shards suit the code");
            (0..k).map(|shard| rows.iter().map(|row| row[shard]).collect()).collect()
        });
        &columns[index]
    }
}
