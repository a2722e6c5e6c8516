//! What an error means for the exit status, and how it is worded.

use std::ops::Range;

use itertools::Itertools;

use super::output::{counted, note};
use crate::Error;
use crate::error::command_message;

/// The error for a set that existed, but of which no byte can be recovered.
#[derive(Debug, thiserror::Error)]
#[error("cannot recover any bytes: {0}")]
pub(super) struct TotalLoss(pub String);

/// The error for a file that `--salvage` wrote to its full length, but not all correctly.
#[derive(Debug, thiserror::Error)]
pub(super) enum Salvaged {
    #[error(
        "cannot recover bytes {}, so zeros stand for those {}",
        .0.iter().map(|range| format!("{}-{}", range.start, range.end)).join(", "),
        counted(.0.iter().map(|range| range.end - range.start).sum::<u64>(), "byte")
    )]
    Ranges(Vec<Range<u64>>),
    #[error(
        "its blocks pass their checksums, but it does not match its digest, so any of it may be wrong"
    )]
    WrongDigest,
}

fn is_salvageable(error: &anyhow::Error) -> bool {
    matches!(error.downcast_ref(), Some(Error::Unrecoverable { .. } | Error::Digest))
}

/// The exit status for `error`: 3 if data is lost, and otherwise 2.
pub(super) fn of(error: &anyhow::Error) -> u8 {
    if is_salvageable(error) || error.is::<TotalLoss>() || error.is::<Salvaged>() { 3 } else { 2 }
}

/// Replaces an error that reports lost data by one that does not. Call it if some files could not
/// be read, since the missing shards may be among them.
pub(super) fn without_claim_of_loss(error: anyhow::Error) -> anyhow::Error {
    match of(&error) {
        3 => anyhow::anyhow!("in the files that could be read, too few shards are left"),
        _ => error,
    }
}

/// Prints `error`, with the way out if there is one.
pub(super) fn report(error: &anyhow::Error) {
    let hint = match error.downcast_ref() {
        Some(Error::SeveralSets { .. }) => "\nchoose one with --set ID, or name its files",
        _ if is_salvageable(error) => {
            "\nwith --salvage, `caco decode` and `caco gather` write what survives"
        }
        _ => "",
    };
    note(format_args!("error: {}{hint}", command_message(error)));
}
