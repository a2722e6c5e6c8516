//! Kinds of value that several commands take.

use std::collections::BTreeSet;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;

use crate::table::Alpha;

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

pub(super) fn seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if seconds > 0.0 && seconds <= 1e7 => Ok(Duration::from_secs_f64(seconds)),
        _ => Err("expected a number of seconds, above 0 and at most 10000000".into()),
    }
}

pub(super) fn within(least: usize, most: usize) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(least as u64..=most as u64)
}

pub(super) fn alpha(text: &str) -> Result<Alpha, &'static str> {
    text.parse().ok().and_then(Alpha::new).ok_or("expected a number from 0 to 1")
}
