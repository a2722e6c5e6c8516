//! The loop over a file's stripes, in which filling, hashing and writing each have a thread.
//!
//! A file of one stripe has nothing to overlap, so all of its work is done on the caller's thread.

use std::sync::mpsc::channel;
use std::thread::{Builder, scope};

use super::format::{FileHasher, Geometry};
use super::stripe::Stripe;
use crate::threads::affordable;
use crate::{Error, Result};

/// The number of stripe buffers: one for each of the three threads, and one to spare.
const STRIPES: usize = 4;
/// The threads besides the caller's: one hashes, and one drains.
const THREADS: usize = 2;

/// Calls `fill` on this thread until it returns false. The output of each filled stripe is hashed,
/// and the stripe then goes to `drain`, in order. The result is the file's digest, provided that
/// the outputs covered the whole file.
pub(super) fn run<'a>(
    (geometry, file_len): (&'a Geometry, u64),
    mut fill: impl FnMut(&mut Stripe<'a>) -> Result<bool>,
    mut drain: impl FnMut(&Stripe<'a>) -> Result<()> + Send,
) -> Result<[u8; blake3::OUT_LEN]> {
    let mut digest = FileHasher::new(geometry, file_len);
    let mut first = Stripe::new(geometry, file_len);
    let mut is_filled = fill(&mut first)?;
    // Where the length is not known beforehand, a short stripe shows the end of the file.
    let is_last = geometry.stripes(file_len) <= 1
        || !geometry.is_contiguous && first.data_len < geometry.stripe_len();
    if !is_filled || is_last || affordable(THREADS) < THREADS {
        while is_filled {
            first.runs().for_each(|(offset, bytes)| digest.update(offset, bytes));
            drain(&first)?;
            is_filled = fill(&mut first)?;
        }
        return Ok(digest.finish());
    }
    let (to_hash, filled) = channel::<Stripe<'a>>();
    let (to_drain, hashed) = channel::<Stripe<'a>>();
    let (to_fill, drained) = channel::<Stripe<'a>>();
    let hash = move || {
        for stripe in filled {
            stripe.runs().for_each(|(offset, bytes)| digest.update(offset, bytes));
            let _ = to_drain.send(stripe);
        }
        digest.finish()
    };
    let drain = move || {
        hashed
            .into_iter()
            .try_for_each(|stripe| drain(&stripe).map(|()| drop(to_fill.send(stripe))))
    };
    scope(|scope| {
        let to_hash = to_hash;
        let no_thread = Error::io("start", "a thread".as_ref());
        let hasher = Builder::new().spawn_scoped(scope, hash).map_err(&no_thread)?;
        let drainer = Builder::new().spawn_scoped(scope, drain).map_err(&no_thread)?;
        let _ = to_hash.send(first);
        // The buffers come back from `drain`, so they run out only if it has failed.
        let mut stripes = (1..STRIPES).map(|_| Stripe::new(geometry, file_len)).chain(drained);
        let filling = loop {
            let Some(mut stripe) = stripes.next() else { break Ok(()) };
            match fill(&mut stripe) {
                Ok(true) => drop(to_hash.send(stripe)),
                ended => break ended.map(drop),
            }
        };
        drop(to_hash);
        let digest = hasher.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        drainer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        filling.map(|()| digest)
    })
}
