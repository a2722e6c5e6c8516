//! The options that choose a code, which `encode`, `spread` and `bench` share.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};
use clap::builder::{PossibleValue, StringValueParser, TypedValueParser};
use itertools::Itertools;

use super::arguments::{scheme_id, stored_path};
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
    /// rs, carousel: 2 encodes most shapes of 18 shards or more faster, and writes other parity; it fixes
    /// the matrix, so it goes with no -w, --records or --scheme [default: 1]
    #[arg(long, value_name = "N")]
    edition: Option<usize>,
    /// rs: take the scheme from this table, as `caco search` wrote it; with --edition, take only
    /// shorter schedules for that edition's matrix
    #[arg(long, value_name = "FILE", value_parser = stored_path())]
    table: Option<PathBuf>,
    /// rs: take the shortest scheme known, whose matrix may differ in another release
    #[arg(long, conflicts_with = "table")]
    pub records: bool,
    /// rs: take the scheme with this id, even if it is superseded, from --table or a built-in table
    #[arg(long, value_name = "ID", value_parser = scheme_id)]
    scheme: Option<String>,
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

    /// The table that the options name, if they name one.
    pub fn table(&self) -> Result<Option<Cow<'static, Table>>> {
        let loaded = self.table.as_ref().map(Table::load).transpose()?;
        Ok(loaded.map(Cow::Owned).or(self.records.then(|| Cow::Borrowed(Table::records()))))
    }

    pub fn codec(&self, counts: &Counts) -> Result<Codec> {
        self.codec_of(&self.spec(counts)?, self.table()?.as_deref())
    }

    /// Builds the codec of `spec`, with the [`table`](Self::table) of these options.
    pub fn codec_of(&self, spec: &Spec, table: Option<&Table>) -> Result<Codec> {
        if self.records && spec.get("edition").is_some() {
            bail!("an edition has its own matrix, so it does not go with --records");
        }
        let codec = Codec::specified(spec, table);
        match &self.table {
            Some(path) => codec.with_context(|| format!("with --table {}", path.shown())),
            None if self.records => codec.context("with --records"),
            None => Ok(codec?),
        }
    }

    /// The spec of `--code`, in which each other option has set the key of the same name.
    pub fn spec(&self, &Counts { k, m }: &Counts) -> Result<Spec> {
        let Self { w, edition, local, d, p, .. } = *self;
        let options = [
            ("-k", k),
            ("-m", m),
            ("-w", w),
            ("--edition", edition),
            ("--local", local),
            ("-d", d),
            ("-p", p),
        ];
        let mut spec = self.code.clone();
        let options =
            options.into_iter().filter_map(|(name, value)| Some((name, value?.to_string())));
        for (option, value) in options.chain(self.scheme.clone().map(|id| ("--scheme", id))) {
            let key = option.trim_start_matches('-');
            let outcome = spec.set(key, &value);
            if outcome.is_err() && !spec.name.keys().contains(key) {
                let owners = Name::all().filter(|name| name.keys().contains(key)).join(" or ");
                bail!("{option} has no meaning for this code; it goes with --code {owners}");
            }
            outcome?;
        }
        Ok(spec)
    }
}

/// Names the kernel that `codec` encodes with on this machine.
pub(super) fn kernel_name(codec: &Codec) -> String {
    let kind = if codec.is_compiled() { "compiled" } else { "general" };
    format!("the {kind} {} kernel", codec.kernel())
}
