//! Each library, doing the same jobs on the caller's buffers.

use arrayvec::ArrayVec;
use caco::Codec;
use caco_benches::{isal, jerasure};
use itertools::Itertools;
use reed_solomon_simd::{ReedSolomonDecoder, ReedSolomonEncoder};
use rusty_erasure::RecoverError;

use crate::buffers::Shard;

pub trait Contestant {
    fn encode(&mut self, shards: &mut [Shard]);

    /// Makes ready to rebuild `lost`, which are data shards, as far as the library can.
    fn prepare(&mut self, _lost: &[usize]) {}

    fn rebuild(&mut self, shards: &mut [Shard], lost: &[usize]);

    /// Rebuilds the data shards among those that are lost, with no preparation.
    fn rebuild_new(&mut self, shards: &mut [Shard], loss: &Loss) {
        self.rebuild(shards, &loss.lost);
    }

    /// Drops whatever it has kept from earlier losses.
    fn forget(&mut self) {}
}

/// A loss of m shards.
pub struct Loss {
    pub lost: Vec<usize>,
    /// The lost shards that are data.
    pub data: Vec<usize>,
    pub survivors: Vec<usize>,
    pub is_present: Vec<bool>,
}

/// The generator of `codec`, a code on bytes, which is read off the parity of unit vectors.
fn generator(codec: &Codec) -> Vec<u8> {
    let (k, parts) = (codec.k(), codec.len_multiple());
    let columns = k * parts;
    let mut shards = vec![vec![0; parts * columns]; k + codec.m()];
    (0..columns).for_each(|column| shards[column / parts][column % parts * columns + column] = 1);
    codec.encode_shards(&mut shards).expect("the shards fit the code");
    shards.concat()
}

impl Contestant for Codec {
    fn encode(&mut self, shards: &mut [Shard]) {
        self.encode_shards(shards).expect("the shards fit the code");
    }

    fn prepare(&mut self, lost: &[usize]) {
        Codec::prepare(self, lost).expect("the code survives the loss");
    }

    fn rebuild(&mut self, shards: &mut [Shard], lost: &[usize]) {
        self.reconstruct(shards, lost).expect("the code survives the loss");
    }

    fn rebuild_new(&mut self, shards: &mut [Shard], loss: &Loss) {
        self.reconstruct_some(shards, &loss.lost, &loss.data).expect("the code survives the loss");
    }

    fn forget(&mut self) {
        *self = self.clone().with_kernel(self.kernel());
    }
}

/// To ISA-L, each of the equal `parts` of a shard is a shard.
pub struct Isal {
    code: isal::Code,
    counts: (usize, usize),
    parts: usize,
    encoder: isal::Plan,
    decoder: Option<isal::Plan>,
}

/// The parts that a decoding reads, and those that it makes.
pub struct Route {
    sources: Vec<usize>,
    lost: Vec<usize>,
}

impl Isal {
    pub fn cauchy(k: usize, m: usize, kernel: isal::Kernel) -> Self {
        let mut code = isal::Code::cauchy(k, m);
        code.kernel = kernel;
        Self { encoder: code.encoder(), code, counts: (k, m), parts: 1, decoder: None }
    }

    /// With the matrix of `codec`, a code on bytes.
    pub fn like(codec: &Codec) -> Self {
        Self::like_on(codec, isal::Kernel::BEST)
    }

    pub fn like_on(codec: &Codec, kernel: isal::Kernel) -> Self {
        let (k, m, parts) = (codec.k(), codec.m(), codec.len_multiple());
        let mut code = isal::Code::with_generator(k * parts, generator(codec));
        code.kernel = kernel;
        Self { encoder: code.encoder(), code, counts: (k, m), parts, decoder: None }
    }

    /// Takes the first k survivors that will do.
    pub fn route(&self, lost: &[usize]) -> Route {
        let parts = |shards: &[usize]| -> Vec<usize> {
            shards.iter().flat_map(|shard| shard * self.parts..(shard + 1) * self.parts).collect()
        };
        let (k, m) = self.counts;
        (0..k + m)
            .filter(|shard| !lost.contains(shard))
            .combinations(k)
            .map(|sources| Route { sources: parts(&sources), lost: parts(lost) })
            .find(|route| self.code.decoder(&route.sources, &route.lost).is_some())
            .expect("the code survives the loss")
    }

    pub fn invert_and_decode(&self, shards: &mut [Shard], route: &Route) {
        let plan = self.code.decoder(&route.sources, &route.lost);
        run(&mut plan.expect("the route was tried"), shards, self.parts);
    }
}

fn run(plan: &mut isal::Plan, shards: &mut [Shard], parts: usize) {
    if parts == 1 {
        return plan.run(shards);
    }
    let len = shards[0].as_ref().len() / parts;
    let mut parts: ArrayVec<&mut [u8], 256> =
        shards.iter_mut().flat_map(|shard| shard.as_mut().chunks_mut(len)).collect();
    plan.run(&mut parts);
}

impl Contestant for Isal {
    fn encode(&mut self, shards: &mut [Shard]) {
        run(&mut self.encoder, shards, self.parts);
    }

    fn prepare(&mut self, lost: &[usize]) {
        let route = self.route(lost);
        self.decoder = self.code.decoder(&route.sources, &route.lost);
    }

    fn rebuild(&mut self, shards: &mut [Shard], _: &[usize]) {
        run(self.decoder.as_mut().expect("it was prepared"), shards, self.parts);
    }

    fn rebuild_new(&mut self, shards: &mut [Shard], loss: &Loss) {
        let plan = self.code.decoder(&loss.survivors, &loss.data);
        plan.expect("the code survives the loss").run(shards);
    }
}

pub struct Rusty {
    coder: rusty_erasure::Coder,
    decoder: Option<(rusty_erasure::DecodePlan, Vec<bool>)>,
}

impl Rusty {
    /// With the matrix of `codec`, a code on bytes.
    pub fn like(codec: &Codec) -> Self {
        Self::like_on(codec, "auto")
    }

    pub fn like_on(codec: &Codec, kernel: &str) -> Self {
        let (k, n) = (codec.k(), codec.k() + codec.m());
        let kernels = rusty_erasure::kernels_named(kernel).expect("the CPU has the kernel");
        let matrix = rusty_erasure::Matrix::from_bytes(n, k, generator(codec));
        let coder = matrix.and_then(|matrix| rusty_erasure::Coder::with_kernels(matrix, kernels));
        Self { coder: coder.expect("it takes it"), decoder: None }
    }

    /// Calls `recover` with the shards that are present, and with the data shards that are not.
    fn with_parts(
        &self,
        shards: &mut [Shard],
        is_present: &[bool],
        recover: impl FnOnce(&[Option<&[u8]>], &mut [&mut [u8]]) -> Result<(), RecoverError>,
    ) {
        let (mut given, mut made) = (ArrayVec::<_, 256>::new(), ArrayVec::<_, 256>::new());
        for (shard, &is_present) in shards.iter_mut().map(Shard::as_mut).zip(is_present) {
            if is_present {
                given.push(Some(&*shard));
            } else {
                made.extend((given.len() < self.coder.k()).then_some(shard));
                given.push(None);
            }
        }
        recover(&given, &mut made).expect("the code survives the loss");
    }
}

impl Contestant for Rusty {
    fn encode(&mut self, shards: &mut [Shard]) {
        let (data, parity) = shards.split_at_mut(self.coder.k());
        let (mut given, mut made) = (ArrayVec::<_, 256>::new(), ArrayVec::<_, 256>::new());
        given.extend(data.iter().map(Shard::as_ref));
        made.extend(parity.iter_mut().map(Shard::as_mut));
        self.coder.encode(&given, &mut made).expect("they fit");
    }

    fn prepare(&mut self, lost: &[usize]) {
        let present = (0..self.coder.matrix().rows()).map(|at| !lost.contains(&at)).collect_vec();
        self.decoder =
            Some((self.coder.decode_plan(&present, lost).expect("it survives"), present));
    }

    fn rebuild(&mut self, shards: &mut [Shard], _: &[usize]) {
        let (plan, present) = self.decoder.as_ref().expect("it was prepared");
        self.with_parts(shards, present, |given, made| self.coder.recover_with(plan, given, made));
    }

    fn rebuild_new(&mut self, shards: &mut [Shard], Loss { data, is_present, .. }: &Loss) {
        self.with_parts(shards, is_present, |given, made| self.coder.recover(given, data, made));
    }
}

impl Contestant for jerasure::Code {
    fn encode(&mut self, shards: &mut [Shard]) {
        jerasure::Code::encode(self, shards);
    }

    fn rebuild(&mut self, shards: &mut [Shard], lost: &[usize]) {
        self.decode(shards, lost);
    }
}

/// reed-solomon-simd works in buffers of its own, so its times include copying in and out.
pub struct Simd {
    k: usize,
    encoder: ReedSolomonEncoder,
    decoder: ReedSolomonDecoder,
}

impl Simd {
    pub fn new(k: usize, m: usize, len: usize) -> Self {
        let encoder = ReedSolomonEncoder::new(k, m, len).expect("it takes this shape");
        Self {
            k,
            encoder,
            decoder: ReedSolomonDecoder::new(k, m, len).expect("it takes this shape"),
        }
    }
}

impl Contestant for Simd {
    fn encode(&mut self, shards: &mut [Shard]) {
        let (data, parity) = shards.split_at_mut(self.k);
        data.iter().try_for_each(|shard| self.encoder.add_original_shard(shard)).expect("they fit");
        let result = self.encoder.encode().expect("it has every shard");
        for (shard, made) in parity.iter_mut().zip(result.recovery_iter()) {
            shard.as_mut().copy_from_slice(made);
        }
    }

    fn rebuild(&mut self, shards: &mut [Shard], lost: &[usize]) {
        let mut is_lost = [false; 256];
        lost.iter().for_each(|&index| is_lost[index] = true);
        for (index, shard) in shards.iter().enumerate().filter(|&(index, _)| !is_lost[index]) {
            match index.checked_sub(self.k) {
                None => self.decoder.add_original_shard(index, shard),
                Some(parity) => self.decoder.add_recovery_shard(parity, shard),
            }
            .expect("it fits");
        }
        for (index, made) in self.decoder.decode().expect("it has enough").restored_original_iter()
        {
            shards[index].as_mut().copy_from_slice(made);
        }
    }
}

pub struct Tape {
    code: tape_reed_solomon::ReedSolomon,
    decoder: Option<(tape_reed_solomon::PreparedDecoder, Vec<bool>)>,
}

impl Tape {
    pub fn new(k: usize, m: usize) -> Self {
        Self {
            code: tape_reed_solomon::ReedSolomon::new(k, m).expect("it takes this shape"),
            decoder: None,
        }
    }
}

impl Contestant for Tape {
    fn encode(&mut self, shards: &mut [Shard]) {
        self.code.encode(shards).expect("they fit");
    }

    fn prepare(&mut self, lost: &[usize]) {
        let present =
            (0..self.code.total_shard_count()).map(|at| !lost.contains(&at)).collect_vec();
        self.decoder = Some((self.code.prepare_decode(&present).expect("it survives"), present));
    }

    fn rebuild(&mut self, shards: &mut [Shard], _: &[usize]) {
        let (decoder, present) = self.decoder.as_ref().expect("it was prepared");
        let mut flagged: ArrayVec<(&mut [u8], bool), 256> = ArrayVec::new();
        flagged.extend(shards.iter_mut().map(Shard::as_mut).zip(present.iter().copied()));
        decoder.reconstruct_data(&mut flagged).expect("they fit");
    }

    fn rebuild_new(&mut self, shards: &mut [Shard], loss: &Loss) {
        let mut flagged: ArrayVec<(&mut [u8], bool), 256> = ArrayVec::new();
        flagged.extend(shards.iter_mut().map(Shard::as_mut).zip(loss.is_present.iter().copied()));
        self.code.reconstruct_data(&mut flagged).expect("they fit");
    }

    fn forget(&mut self) {
        *self = Self::new(self.code.data_shard_count(), self.code.parity_shard_count());
    }
}
