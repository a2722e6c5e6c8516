//! `caco encode`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use itertools::Itertools;

use super::arguments::stored_path;
use super::code::{CodeArgs, Counts, kernel_name};
use super::output::{counted, note, print};
use super::progress::bytes_bar;
use crate::atomic::{Access, AtomicFile, folder_of, real, with_writeback};
use crate::sets::{Arrangement, Input};
use crate::sets::{Exposure, NewShards, Stem};
use crate::shard::{Geometry, encode, encode_spans};
use crate::shown::Show;

const EXAMPLES: &str = "Examples:
  caco encode photos.tar -k 10 -m 4 -o shards
  caco encode photos.tar -k 2 -m 1 -o /mnt/a/photos -o /mnt/b/photos -o /mnt/c/photos
  tar -c photos | caco encode - -k 6 -m 3 -o shards
  caco encode big.img -k 12 -m 4 --code lrc --local 2 -o shards";

/// Cut a file into k + m shards that survive losses and notice damage
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The file to protect; - is standard input
    file: PathBuf,
    #[command(flatten)]
    counts: Counts,
    /// The folder to write FILE.000.caco, FILE.001.caco and so on into; or, given k + m times, one for each shard
    #[arg(short, long, value_name = "DIR", required = true, value_parser = stored_path())]
    output: Vec<PathBuf>,
    /// Replace the shards that have those names
    #[arg(short, long)]
    force: bool,
    #[command(flatten)]
    code: CodeArgs,
    /// Which bytes of the file go into which shard
    #[arg(long, value_enum, default_value_t)]
    layout: Arrangement,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let codec = args.code.codec(&args.counts)?;
    Geometry::for_codec(&codec)?;
    let (n, given) = (codec.n(), args.output.len());
    ensure!(
        given == 1 || given == n,
        "-o is given {given} times; give it once, or once for each of the {n} shards"
    );
    let (input, stem) = (Input::open(&args.file)?, Stem::of_input(&args.file));
    let folders = (0..n).zip(args.output.iter().map(PathBuf::as_path).cycle()).collect_vec();
    let shards = NewShards::create(&folders, (&stem, n), Access::within(input.rights), args.force)?;
    ensure!(
        !shards.replaces(&args.file),
        "cannot encode {}: a shard's name is a link to it",
        args.file.shown()
    );
    let bar = bytes_bar("encoding", input.len);
    let len = input.len;
    let mut files = shards.files.iter().map(AtomicFile::file).collect_vec();
    let write = || match args.layout {
        Arrangement::Striped => encode(&codec, bar.wrap_read(input.reader), &mut files),
        Arrangement::Contiguous => {
            let spans = input.into_spans(&codec, folder_of(shards.files[0].destination()))?;
            bar.set_length(spans.geometry.shard_len(spans.description.file_len) * n as u64);
            encode_spans(spans, &mut files.iter().map(|&file| bar.wrap_write(file)).collect_vec())
        }
    };
    let len = with_writeback(&shards.files, len, write).map_err(|error| {
        error.reading(&args.file).writing(|index| shards.files[index].destination())
    })?;
    let paths = shards.files.iter().map(|file| real(file.destination())).collect_vec();
    shards.commit()?;
    drop(bar);
    let files = paths.iter().map(PathBuf::as_path).enumerate().collect();
    let exposure = Exposure { codec: &codec, files, folders: 0, margin: codec.tolerance() };
    exposure.warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
    let place = match args.output.iter().unique().exactly_one() {
        Ok(folder) => folder.shown().to_string(),
        Err(folders) => format!("{} folders", folders.count()),
    };
    let (bytes, kernel) = (counted(len, "byte"), kernel_name(&codec));
    print(format_args!("encoded {bytes} into {n} shards in {place}: {codec}, on {kernel}\n"))
}
