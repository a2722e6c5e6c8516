//! Encoding an input into the files of a new set.

use std::io;

use indicatif::ProgressBar;
use itertools::Itertools;

use super::create::{NewShards, Overwrite, SetDestination};
use super::input::{Input, ShardLayout};
use crate::atomic::{AtomicFile, RightsRule, folder_of, is_partial, with_writeback};
use crate::shard::{StoredCode, encode, encode_spans};
use crate::{Codec, Error, Result};

impl NewShards {
    /// Writes all the shards of `input` to partial files, which the caller then commits.
    pub fn encode(
        input: Input,
        (codec, layout): (&Codec, ShardLayout),
        (destination, overwrite): (SetDestination, Overwrite),
        bar: &ProgressBar,
    ) -> Result<Self> {
        let (path, len, access) = (input.path.clone(), input.len, RightsRule::within(input.rights));
        let shards = Self::create(destination, (&StoredCode::of(codec)?, len), access, overwrite)?;
        if shards.replaces(&path) {
            let why = "a shard's name is a link to it";
            return Err(Error::io("encode", &path)(io::Error::other(why)));
        }
        // An input that is named like a partial file would itself be removed as abandoned.
        if !is_partial(&path) {
            shards.remove_abandoned();
        }
        let mut files = shards.files.iter().map(AtomicFile::file).collect_vec();
        let write = || match layout {
            ShardLayout::Striped => encode(codec, bar.wrap_read(input.reader), &mut files),
            ShardLayout::Contiguous => {
                let spans = input.into_spans(codec, folder_of(shards.files[0].destination()))?;
                let shard_len = spans.geometry.shard_len(spans.description.file_len);
                bar.inc_length((shard_len * files.len() as u64).saturating_sub(len.unwrap_or(0)));
                encode_spans(
                    spans,
                    &mut files.iter().map(|&file| bar.wrap_write(file)).collect_vec(),
                )
            }
        };
        with_writeback(&shards.files, len, write).map_err(|error| {
            error.reading(&path).writing(|index| shards.files[index].destination())
        })?;
        Ok(shards)
    }
}
