//! The options that choose a code, which `encode`, `spread` and `bench` share.

use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use itertools::Itertools;

use super::arguments::stored_path;
use crate::code::Name;
use crate::codec::Spec;
use crate::shown::Show;
use crate::{Codec, Table};

/// Parses any spec, and lists the codes' names for the help and for shell completions.
#[derive(Clone)]
struct SpecParser;

impl TypedValueParser for SpecParser {
    type Value = Spec;

    fn parse_ref(
        &self,
        command: &clap::Command,
        argument: Option<&clap::Arg>,
        value: &OsStr,
    ) -> Result<Spec, clap::Error> {
        StringValueParser::new().try_map(|text| text.parse()).parse_ref(command, argument, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(Name::all().map(|name| PossibleValue::new(name.text()).help(name.about()))))
    }
}

#[derive(clap::Args)]
pub(super) struct Counts {
    /// Data shards; needed unless --code has them
    #[arg(short, required_unless_present = "code")]
    pub k: Option<usize>,
    /// Parity shards; needed unless --code has them; k + m is at most 256
    #[arg(short, required_unless_present = "code")]
    pub m: Option<usize>,
}

#[derive(clap::Args)]
pub(super) struct CodeArgs {
    /// The code's name, or its whole spec, such as "lrc k=12 m=4 local=2"
    #[arg(long, value_name = "NAME", default_value = "rs", value_parser = SpecParser)]
    code: Spec,
    /// rs: the field is GF(2^W); rdp, blaum-roth: W + 1 is a prime [default: the best that fits]
    #[arg(short)]
    w: Option<usize>,
    /// rs: take the scheme from this table, as `caco search` wrote it
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
    /// rs: take the shortest scheme known, whose matrix may differ in another release
    #[arg(long, conflicts_with = "table")]
    records: bool,
    /// lrc: how many of the m parities are local [default: 2]
    #[arg(long, value_name = "L")]
    local: Option<usize>,
    /// clay, msr, carousel: the helpers in a repair [default: k + m − 1, but k for carousel]
    #[arg(short)]
    d: Option<usize>,
    /// carousel: the shards that hold data [default: k + m]
    #[arg(short)]
    p: Option<usize>,
}

impl CodeArgs {
    /// Whether `--code` has a k or an m of its own.
    pub fn has_counts(&self) -> bool {
        self.code.get("k").or(self.code.get("m")).is_some()
    }

    /// Builds the codec. Each option sets the spec's key of the same name.
    pub fn codec(&self, &Counts { k, m }: &Counts) -> Result<Codec> {
        let Self { w, local, d, p, .. } = *self;
        let options = [("-k", k), ("-m", m), ("-w", w), ("--local", local), ("-d", d), ("-p", p)];
        let mut spec = self.code.clone();
        for (option, value) in options.into_iter().filter_map(|(name, value)| Some((name, value?)))
        {
            let key = option.trim_start_matches('-');
            let outcome = spec.set(key, &value.to_string());
            if outcome.is_err() && !spec.name.keys().contains(key) {
                let owners = Name::all().filter(|name| name.keys().contains(key)).join(" or ");
                bail!("{option} has no meaning for this code; it goes with --code {owners}");
            }
            outcome?;
        }
        if self.records {
            return Codec::specified(&spec, Some(Table::records())).context("with --records");
        }
        let Some(path) = &self.table else { return Ok(Codec::specified(&spec, None)?) };
        let codec = Codec::specified(&spec, Some(&Table::load(path)?));
        codec.with_context(|| format!("with --table {}", path.shown()))
    }
}

/// Names the kernel that `codec` encodes with on this machine.
pub(super) fn kernel_name(codec: &Codec) -> String {
    let kind = if codec.is_compiled() { "compiled" } else { "general" };
    format!("the {kind} {} kernel", codec.kernel())
}
