//! Encoding a file stripe by stripe, and handing each block to its shard's writer.

use std::io::{Read, Seek, Write};

use itertools::Itertools;

use super::input::{SpanInput, StreamInput, StripeInput};
use super::writer::{BackfillingWriter, ShardWriter};
use crate::shard::format::{Description, Geometry};
use crate::shard::pipeline;
use crate::shard::stripe::Stripe;
use crate::{Codec, Error, Result};

/// This much of a stream is read ahead, so that a shorter one needs no room for a full stripe.
const READ_AHEAD: usize = 256 << 10;

/// Encodes all of `input` into k + m `shards`, which must be empty, and returns its length.
///
/// The same input and codec give the same bytes. The writers must seek because each checksum is
/// tied to the digest of the whole input, and so is filled in at the end.
///
/// # Errors
/// If the count of shards is wrong, or the reader or a writer fails. The shards are then useless.
/// Also if the code has a matrix that shards cannot store: see [`Codec::from_matrix`].
pub fn encode(
    codec: &Codec,
    input: impl Read,
    shards: &mut [impl Write + Seek + Send],
) -> Result<u64> {
    check_count(codec, shards.len())?;
    encode_in(&Geometry::for_codec(codec)?, input, shards)
}

/// Encodes `input` into k + m `shards`, and returns its length. Each of the first
/// [`Codec::data_shards`] shards holds one span of the input, so that as many readers can each work
/// on one shard alone.
///
/// The writers need not seek. Instead the input is read twice, from where it stands to its end.
///
/// ```
/// use std::io::Cursor;
/// use caco::shard::{Info, encode_contiguous};
///
/// let codec = "carousel k=2 m=2".parse()?;
/// let mut shards = vec![Vec::new(); 4];
/// encode_contiguous(&codec, Cursor::new(vec![7; 40_000]), &mut shards)?;
/// assert!(Info::read(Cursor::new(&shards[3]))?.data_ranges().eq([30_000..40_000]));
/// # Ok::<(), caco::Error>(())
/// ```
///
/// # Errors
/// If the count of shards is wrong, the reader or a writer fails, or the second reading differs
/// from the first. The shards are then useless. Also if the code has a matrix that shards cannot
/// store: see [`Codec::from_matrix`].
pub fn encode_contiguous(
    codec: &Codec,
    input: impl Read + Seek,
    shards: &mut [impl Write + Send],
) -> Result<u64> {
    check_count(codec, shards.len())?;
    // A code that shards cannot store is refused before the input is read.
    Geometry::for_codec(codec)?;
    encode_spans(SpanInput::new(codec, input)?, shards)
}

fn check_count(codec: &Codec, found: usize) -> Result<()> {
    match codec.n() {
        expected if expected == found => Ok(()),
        expected => Err(Error::ShardCount { what: "output", expected, found }),
    }
}

/// Encodes `input` in the striped layout, with the block length of `geometry`.
pub(crate) fn encode_in(
    geometry: &Geometry,
    mut input: impl Read,
    shards: &mut [impl Write + Seek + Send],
) -> Result<u64> {
    let writers = shards
        .iter_mut()
        .enumerate()
        .map(|(index, shard)| BackfillingWriter::new(shard, index, geometry));
    let mut writers: Vec<_> = writers.try_collect()?;
    let push = |shard: usize, block: &[u8]| writers[shard].push(block);
    let (mut head, limit) = (Vec::new(), READ_AHEAD.min(geometry.stripe_len()));
    let read = input.by_ref().take(limit as u64).read_to_end(&mut head);
    // Once the input has ended it is not read again, because a terminal would wait for more.
    let (max_len, rest) = match read.map_err(|cause| Error::Input { cause })? {
        len if len < limit => (len as u64, 0),
        _ => (u64::MAX, u64::MAX),
    };
    let input = StreamInput::new(head.as_slice().chain(input.take(rest)));
    let description = encode_stripes((geometry, max_len), input, push)?;
    writers.into_iter().try_for_each(|writer| writer.finish(geometry, &description))?;
    Ok(description.file_len)
}

/// Encodes `input` in the contiguous layout.
pub(crate) fn encode_spans(
    input: SpanInput<impl Read + Seek>,
    shards: &mut [impl Write + Send],
) -> Result<u64> {
    let (geometry, file_len) = (input.geometry.clone(), input.description.file_len);
    let writer = |(index, shard)| ShardWriter::new(shard, index, &input.description);
    let mut writers: Vec<_> = shards.iter_mut().enumerate().map(writer).try_collect()?;
    encode_stripes((&geometry, file_len), input, |shard, block| writers[shard].push(block))?;
    writers.into_iter().try_for_each(ShardWriter::finish)?;
    Ok(file_len)
}

/// Encodes a file of at most `max_len` bytes, and gives `push` each block with its shard's index.
fn encode_stripes(
    (geometry, max_len): (&Geometry, u64),
    mut input: impl StripeInput,
    mut push: impl FnMut(usize, &[u8]) -> Result<()> + Send,
) -> Result<Description> {
    let (mut next, mut file_len, input_error) = (0, 0, |cause| Error::Input { cause });
    let capacity = geometry.data_blocks() * geometry.block_len_in(0, max_len);
    let fill = |stripe: &mut Stripe<'_>| -> Result<bool> {
        file_len = input.fill(geometry, next, stripe.data_mut(capacity)).map_err(input_error)?;
        if next == geometry.stripes(file_len) {
            return Ok(false);
        }
        stripe.reset(next, file_len);
        stripe.padding().fill(0);
        (0..geometry.layers()).try_for_each(|layer| stripe.encode(layer))?;
        next += 1;
        Ok(true)
    };
    let drain = |stripe: &Stripe<'_>| -> Result<()> {
        (0..geometry.n())
            .try_for_each(|shard| stripe.blocks_of(shard).try_for_each(|block| push(shard, block)))
    };
    let digest = pipeline::run((geometry, max_len), fill, drain)?;
    input.check(&digest).map_err(input_error)?;
    Ok(geometry.describe(file_len, digest))
}
