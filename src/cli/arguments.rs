//! Parsers for the kinds of argument that several commands take.

use std::collections::BTreeSet;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PathBufValueParser, RangedU64ValueParser, TypedValueParser};

use crate::sets::Stem;
use crate::table::{Alpha, checked_id};

/// A number, a range such as `4-13`, or a list of those such as `4,6,10-12`.
#[derive(Clone, Debug)]
pub(super) struct Numbers(pub BTreeSet<usize>);

pub(super) fn numbers(text: &str) -> Result<Numbers, String> {
    const LIMIT: usize = 1024;
    let number = |text: &str| -> Result<usize, String> {
        match text.trim().parse() {
            Ok(number @ ..=LIMIT) => Ok(number),
            Ok(number) => Err(format!("{number} is too large: a code has at most 256 shards")),
            Err(_) => {
                Err("expected a number, a range such as 4-13, or a list such as 4,6,10".into())
            }
        }
    };
    let mut all = BTreeSet::new();
    for part in text.split(',') {
        let (first, last) = part.split_once('-').unwrap_or((part, part));
        let (first, last) = (number(first)?, number(last)?);
        if first > last {
            return Err(format!("the range runs backwards; write {last}-{first}"));
        }
        all.extend(first..=last);
    }
    Ok(Numbers(all))
}

/// Parses a path that must be a real file or folder, and so refuses `-`.
pub(super) fn stored_path() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.as_os_str() == "-" {
        true => Err("this must be a file or a folder, and cannot be standard input or output; for one named -, write ./-"),
        false => Ok(path),
    })
}

#[derive(clap::Args)]
pub(super) struct NameArg {
    /// What the shards' names start with [default: the file's name, or stdin]
    #[arg(long, value_parser = PathBufValueParser::new().try_map(file_name))]
    pub name: Option<PathBuf>,
}

impl NameArg {
    /// The stem for the shards of `input`, which is `-` for standard input.
    pub fn stem(&self, input: &Path) -> Stem {
        let name = self.name.as_deref().or(Some(input).filter(|input| input.as_os_str() != "-"));
        Stem::of_file(name.and_then(Path::file_name).unwrap_or("stdin".as_ref()))
    }
}

fn file_name(name: PathBuf) -> Result<PathBuf, &'static str> {
    match name.file_name() == Some(name.as_os_str()) {
        true => Ok(name),
        false => Err("expected a file's name, with no folder in it"),
    }
}

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 && seconds <= 1e7 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number of seconds, above 0 and at most 10000000".into()),
    }
}

/// Parses a whole number from `least` to `most`, inclusive.
pub(super) fn within(least: usize, most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least as u64..=most as u64)
}

pub(super) fn alpha(text: &str) -> Result<Alpha, &'static str> {
    text.parse().ok().and_then(Alpha::new).ok_or("expected a number from 0 to 1")
}

pub(super) fn scheme_id(text: &str) -> Result<String, String> {
    checked_id(text).map_err(|error| error.to_string())
}

/// `START-END`, or `START-`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct ByteRange {
    pub start: u64,
    pub end: Option<u64>,
}

pub(super) fn byte_range(text: &str) -> Result<ByteRange, String> {
    let parsed = text.split_once('-').and_then(|(start, end)| {
        let end = if end.is_empty() { None } else { Some(end.parse().ok()?) };
        Some(ByteRange { start: start.parse().ok()?, end })
    });
    match parsed {
        Some(ByteRange { start, end: Some(end) }) if start > end => {
            Err(format!("the range runs backwards; write {end}-{start}"))
        }
        Some(range) => Ok(range),
        None => Err("expected two offsets in bytes, such as 4096-8192".into()),
    }
}

/// Parses a positive number of bytes with an optional unit, such as `50M` or `64KiB`.
pub(super) fn byte_count(text: &str) -> Result<NonZeroU64, &'static str> {
    let number = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let unit = match text[number.len()..].to_ascii_lowercase().trim_end_matches('b') {
        "" => 1.0,
        "k" => 1e3,
        "m" => 1e6,
        "g" => 1e9,
        "ki" => 1024.0,
        "mi" => f64::from(1 << 20),
        "gi" => f64::from(1 << 30),
        _ => 0.0,
    };
    let count = number.trim().parse::<f64>().map_or(0, |number| (number * unit) as u64);
    NonZeroU64::new(count).ok_or("expected at least one byte, such as 4096, 50M or 64KiB")
}

pub(super) fn speed(text: &str) -> Result<f64, &'static str> {
    let is_valid = |speed: &f64| speed.is_finite() && *speed > 0.0;
    text.trim().parse().ok().filter(is_valid).ok_or("expected a number above 0")
}
