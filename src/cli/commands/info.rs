//! `caco info`, which prints one shard's description.

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use itertools::Itertools;
use serde::Serialize;

use crate::Error;
use crate::cli::arguments::stored_path;
use crate::cli::json;
use crate::cli::output::print;
use crate::code::Family;
use crate::field::Element;
use crate::shard::Info;
use crate::shown::Show;

const EXAMPLES: &str = "Examples:
  caco info shards/photos.tar.003.caco
  caco info shards/photos.tar.003.caco --json";

/// The most ranges that the text output lists. The JSON has them all.
const LISTED: usize = 8;

/// Show what a shard says of itself, and which bytes of the file it holds uncoded
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// A shard file
    #[arg(value_parser = stored_path())]
    shard: PathBuf,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct InfoJson {
    index: usize,
    code: &'static str,
    k: usize,
    m: usize,
    w: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    local: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    d: Option<usize>,
    p: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    matrix: Option<Vec<Vec<Element>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    scheme: Option<String>,
    layout: &'static str,
    file_len: u64,
    block_len: usize,
    digest: String,
    set: String,
    data_ranges: Vec<[u64; 2]>,
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    let path = &args.shard;
    let (is_file, name) =
        (path.metadata().map_err(Error::io("open", path))?.is_file(), path.shown());
    ensure!(is_file, "{name} is not a file; info takes one shard, and `caco verify` a folder");
    let info = Info::read(File::open(path).map_err(Error::io("open", path))?)
        .context(path.shown().to_string())?;
    let (codec, code) = (info.codec(), info.codec().code());
    let [digest, set] =
        [info.digest(), info.set_id()].map(|bytes| blake3::Hash::from(bytes).to_string());
    let report = InfoJson {
        index: info.index(),
        code: if codec.rotation().layers > 1 { "carousel" } else { code.name().text() },
        k: code.k,
        m: code.m,
        w: code.w(),
        local: if let Family::Lrc { local } = code.family { Some(local) } else { None },
        d: code.d(),
        p: codec.data_shards(),
        matrix: code
            .cauchy_matrix()
            .map(|matrix| (0..code.m).map(|row| matrix.row(row).to_vec()).collect()),
        scheme: codec.scheme_id(),
        layout: if info.is_contiguous() { "contiguous" } else { "striped" },
        file_len: info.file_len(),
        block_len: info.block_len(),
        digest,
        set,
        data_ranges: info.data_ranges().map(|range| [range.start, range.end]).collect(),
    };
    if args.json {
        return json::print(&report);
    }
    let InfoJson { index, layout, file_len, block_len, digest, set, data_ranges, .. } = report;
    let scheme = codec.scheme_id().map(|id| format!(", scheme {id}")).unwrap_or_default();
    let listed =
        data_ranges.iter().take(LISTED).map(|[start, end]| format!("{start}-{end}")).join(", ");
    let holds = match data_ranges.len() {
        0 => "none of the file uncoded".into(),
        1..=LISTED => format!("bytes {listed}"),
        count => format!("bytes {listed} and {} more ranges; --json lists them", count - LISTED),
    };
    print(format_args!(
        "shard   {index} of {}\ncode    {codec}{scheme}\nfile    {file_len} bytes, in blocks of up to {block_len}\n\
         layout  {layout}\nblake3  {digest}\nset     {set}\nholds   {holds}\n",
        codec.n()
    ))
}
