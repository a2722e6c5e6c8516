//! `caco table`, which lists, checks, exports and merges tables of schemes.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use itertools::Itertools;

use crate::cli::arguments::{Numbers, alpha, numbers, stored_path};
use crate::cli::json::{self, SchemeJson};
use crate::cli::output::{counted, print};
use crate::shown::Show;
use crate::table::{Alpha, Goal, MergeRule, Scheme, Table, TableFile};
use crate::text::circuit::{c_function, listing, verilog_module};

const EXAMPLES: &str = "Examples:
  caco table list
  caco table show -k 6 -m 3 -w 4
  caco table export --table caco.table --format c -k 10 -m 4 > encode.c
  caco table merge monday.table tuesday.table --table all.table";

/// Look into tables of schemes, check them, export them and merge them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// One line for each scheme
    List(Selection),
    /// Each scheme in full: its matrix, a drawing of its bit matrix, and its schedule
    Show(Selection),
    /// Check the checksum, that each code is MDS, and that each schedule computes its matrix
    Verify(Selection),
    /// Write schemes for use elsewhere
    Export {
        #[command(flatten)]
        selection: Selection,
        /// What to write
        #[arg(long, default_value = "json")]
        format: ExportFormat,
    },
    /// Merge tables into one, keeping the better scheme for each configuration
    Merge {
        /// The tables to take schemes from
        #[arg(required = true, value_name = "FILE", value_parser = stored_path())]
        sources: Vec<PathBuf>,
        /// The table to merge them into, which need not exist yet
        #[arg(long, visible_alias = "output", short = 'o', value_name = "FILE")]
        #[arg(default_value = "caco.table", value_parser = stored_path())]
        table: PathBuf,
        /// Compare by A·(XORs to encode) + (1 − A)·(mean XORs to decode)
        #[arg(long, value_name = "A", default_value = "1", value_parser = alpha)]
        alpha: Alpha,
    },
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ExportFormat {
    /// An array of schemes
    Json,
    /// A self-contained C function for each scheme
    C,
    /// A Verilog module for each scheme
    Verilog,
}

#[derive(clap::Args)]
struct Selection {
    /// The table [default: the one built into caco]
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
    /// The built-in table of records, which has the shortest schemes known
    #[arg(long, conflicts_with = "table")]
    records: bool,
    /// Only these numbers of data shards: a number, a range (4-13) or a list (4,6,10)
    #[arg(short, value_parser = numbers)]
    k: Option<Numbers>,
    /// Only these numbers of parity shards
    #[arg(short, value_parser = numbers)]
    m: Option<Numbers>,
    /// Only these word sizes
    #[arg(short, value_parser = numbers)]
    w: Option<Numbers>,
}

impl Selection {
    /// The schemes asked for, and the name of their table.
    fn schemes(&self) -> Result<(Vec<Scheme>, String)> {
        let (table, name) = match &self.table {
            Some(path) => (&Table::load(path)?, path.shown().to_string()),
            None if self.records => (Table::records(), "the table of records".into()),
            None => (Table::shipped(), "the shipped table".into()),
        };
        let allows = |only: &Option<Numbers>, value| {
            only.as_ref().is_none_or(|only| only.0.contains(&value))
        };
        let wanted = |s: &&Scheme| {
            allows(&self.k, s.k()) && allows(&self.m, s.m()) && allows(&self.w, s.w())
        };
        let schemes: Vec<Scheme> = table.iter().filter(wanted).cloned().collect();
        ensure!(
            !schemes.is_empty() || [&self.k, &self.m, &self.w].iter().all(|only| only.is_none()),
            "{name} has no such scheme; `caco table list` shows those that it has, and `caco search` finds more"
        );
        Ok((schemes, name))
    }
}

pub(in crate::cli) fn run(args: &Args) -> Result<()> {
    match &args.action {
        Action::List(selection) => print(list(&selection.schemes()?.0)),
        Action::Show(selection) => print(selection.schemes()?.0.iter().map(show).join("\n")),
        // A table that loads has passed every check.
        Action::Verify(selection) => {
            let (schemes, name) = selection.schemes()?;
            let count = counted(schemes.len(), "scheme");
            print(format_args!("{name} is sound: {count}, each MDS and correctly scheduled\n"))
        }
        Action::Export { selection, format } => {
            let (schemes, _) = selection.schemes()?;
            let schemes = schemes.iter();
            match format {
                ExportFormat::Json => {
                    json::print(&schemes.map(|it| SchemeJson::new(it, None)).collect_vec())
                }
                ExportFormat::C => {
                    print(format_args!("#include <stddef.h>\n{}", schemes.map(c_source).join("")))
                }
                ExportFormat::Verilog => print(schemes.map(verilog_source).join("\n")),
            }
        }
        Action::Merge { sources, table, alpha } => {
            let sources: Vec<Table> = sources.iter().map(Table::load).try_collect()?;
            let (mut file, goal) =
                (TableFile::open(table)?, Goal { alpha: Some(*alpha), decode_up_to: None });
            file.merge(
                sources.iter().flat_map(Table::entries),
                MergeRule { goal, ..MergeRule::default() },
            )?;
            let count = counted(file.shapes().len(), "scheme");
            print(format_args!("{} has {count}\n", table.shown()))
        }
    }
}

fn list(schemes: &[Scheme]) -> String {
    let line = |scheme: &Scheme| -> String {
        let (k, m, w, xors, ones) =
            (scheme.k(), scheme.m(), scheme.w(), scheme.xors(), scheme.ones());
        let (each, decodings) = (xors as f64 / (k * w) as f64, scheme.decodings().len());
        let ([matrix, schedule], depth) = (scheme.heuristics(), scheme.schedule().depth());
        format!(
            "{k:>3} {m:>3} {w:>3} {xors:>6} {ones:>6} {each:>11.2} {decodings:>10}  {matrix:<11} {schedule:<16} {depth:>5}\n"
        )
    };
    let heading =
        "  k   m   w   XORs   ones  XORs/input  decodings  matrix      schedule         depth\n";
    heading.to_owned() + &schemes.iter().map(line).join("")
}

fn show(scheme: &Scheme) -> String {
    let (k, m, w, xors, ones) = (scheme.k(), scheme.m(), scheme.w(), scheme.xors(), scheme.ones());
    let (matrix, [matrix_name, schedule_name]) = (scheme.matrix(), scheme.heuristics());
    let (field, bits) = (matrix.field(), matrix.to_bits());
    let digits = (field.size() - 1).to_string().len();
    let elements =
        |row| matrix.row(row).iter().map(|element| format!("{element:>digits$}")).join(" ");
    let block =
        |row, j| (j * w..(j + 1) * w).map(|c| if bits.get(row, c) { '#' } else { '.' }).join("");
    let band =
        |i| (i * w..(i + 1) * w).map(|row| (0..k).map(|j| block(row, j)).join(" ")).join("\n  ");
    format!(
        "k = {k}, m = {m}, w = {w}: {xors} XORs, {ones} ones, depth {}\n\n\
         matrix ({matrix_name}), over GF(2^{w}) with polynomial {:#x}:\n  {}\n\n\
         bit matrix:\n  {}\n\n\
         schedule ({schedule_name}):\n{}",
        scheme.schedule().depth(),
        field.polynomial(),
        (0..m).map(elements).join("\n  "),
        (0..m).map(band).join("\n\n  "),
        listing(scheme.schedule()).lines().map(|line| format!("  {line}\n")).join("")
    )
}

fn c_source(scheme: &Scheme) -> String {
    let (k, m, w) = (scheme.k(), scheme.m(), scheme.w());
    format!(
        "\n/* Cauchy Reed-Solomon, {k} + {m} shards over GF(2^{w}). in[j * {w} + c] is packet c of data\n \
         * shard j, and out[i * {w} + r] is packet r of parity shard i. */\n{}",
        c_function(&format!("caco_encode_{k}_{m}_{w}"), scheme.schedule())
    )
}

fn verilog_source(scheme: &Scheme) -> String {
    let (k, m, w) = (scheme.k(), scheme.m(), scheme.w());
    format!(
        "// Cauchy Reed-Solomon, {k} + {m} symbols over GF(2^{w}). in[j * {w} + c] is bit c of data symbol j,\n\
         // and out[i * {w} + r] is bit r of parity symbol i.\n{}",
        verilog_module(&format!("caco_encode_{k}_{m}_{w}"), scheme.schedule())
    )
}
