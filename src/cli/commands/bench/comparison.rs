//! A table's scheme beside the default code and Cauchy Good, as a chart or as JSON.

use std::time::Duration;

use anyhow::Result;
use itertools::Itertools;
use serde::Serialize;

use super::timing::{Quartiles, Speeds, measure, shard_len};
use crate::field::Shape;
use crate::{Codec, Scheme};

/// The characters in the longest bar of a chart.
const BAR_WIDTH: f64 = 24.0;
/// The codecs of a comparison, in order: their labels in a chart, and their names in JSON.
const CONTESTANTS: [(&str, &str); 3] =
    [("table", "table"), ("default", "default"), ("Cauchy Good", "cauchy-good")];
const DEFAULT: usize = 1;

pub(super) struct Comparison<'a> {
    scheme: &'a Scheme,
    codecs: [Codec; 3],
}

/// The speeds of each contestant at one length: for encoding, for one loss and for m losses.
pub(super) struct Timings {
    size: u64,
    speeds: Vec<Vec<Speeds>>,
}

#[derive(Serialize)]
pub(super) struct ComparisonJson {
    id: String,
    w: usize,
    xors: usize,
    contestants: Vec<ContestantJson>,
}

#[derive(Serialize)]
struct ContestantJson {
    name: &'static str,
    spec: String,
    shard_len: usize,
    encode: FigureJson,
    rebuild_one: FigureJson,
    rebuild_m: FigureJson,
}

#[derive(Serialize)]
struct FigureJson {
    gb_per_s: Quartiles,
    ratio_to_default: Quartiles,
}

impl Timings {
    /// The table's median speeds for encoding and for m losses.
    pub fn own_speeds(&self) -> [f64; 2] {
        [0, 2].map(|operation| self.speeds[operation][0].quartiles().median)
    }
}

impl<'a> Comparison<'a> {
    pub fn new(scheme: &'a Scheme) -> Result<Self> {
        let Shape { k, m, w } = scheme.shape();
        // Cauchy Good has no point at infinity, and so may need a larger field.
        let good_w = if k + m <= 1 << w { w } else { w + 1 };
        let good = Codec::jerasure_cauchy_good(k, m, good_w, 64)?;
        Ok(Self { scheme, codecs: [Codec::from_scheme(scheme)?, Codec::new(k, m)?, good] })
    }

    pub fn codec(&self) -> &Codec {
        &self.codecs[0]
    }

    pub fn measure(&self, size: u64, time: Duration) -> Result<Timings> {
        Ok(Timings { size, speeds: measure(&self.codecs, &[0, 1, self.scheme.m()], size, time)? })
    }

    pub fn json(&self, Timings { size, speeds }: &Timings) -> ComparisonJson {
        let contestant = |(at, codec): (usize, &Codec)| {
            let [encode, rebuild_one, rebuild_m] = [0, 1, 2].map(|operation| FigureJson {
                gb_per_s: speeds[operation][at].quartiles(),
                ratio_to_default: speeds[operation][at].ratio_to(&speeds[operation][DEFAULT]),
            });
            let (name, spec, shard_len) =
                (CONTESTANTS[at].1, codec.spec(), shard_len(codec, *size));
            ContestantJson { name, spec, shard_len, encode, rebuild_one, rebuild_m }
        };
        let contestants = self.codecs.iter().enumerate().map(contestant).collect();
        ComparisonJson {
            id: self.scheme.id(),
            w: self.scheme.w(),
            xors: self.scheme.xors(),
            contestants,
        }
    }

    /// A heading, and a bar for each contestant at each operation and length. All the bars of a chart
    /// have one scale.
    pub fn chart(&self, timings: &[Timings]) -> String {
        let (Shape { k, m, w }, id, xors) =
            (self.scheme.shape(), self.scheme.id(), self.scheme.xors());
        let mut lines = vec![format!("{k}+{m}, w = {w}: scheme {id}, {xors} XORs")];
        if self.codecs[DEFAULT].scheme_id() == Some(id) {
            lines.push("  this is the default code's own matrix".into());
        }
        let width = BAR_WIDTH as usize;
        lines.push(format!("  {:<32} {:width$} {:>6} {:>5}  × default", "", "", "GB/s", "±"));
        let all = timings.iter().flat_map(|it| it.speeds.iter().flatten());
        let fastest = all.map(|speeds| speeds.quartiles().median).fold(0.0, f64::max);
        let operations = ["encode".into(), "1 lost".into(), format!("{m} lost")];
        for (operation, name) in operations.iter().enumerate().take(if m == 1 { 2 } else { 3 }) {
            for Timings { size, speeds } in timings {
                for (at, own) in speeds[operation].iter().enumerate() {
                    let place = if at == 0 {
                        format!("{name:<9} {:>9}", size_text(*size))
                    } else {
                        String::new()
                    };
                    let Quartiles { low, median, high } = own.quartiles();
                    let bar = "█".repeat((BAR_WIDTH * median / fastest).round().max(1.0) as usize);
                    let (label, spread) = (CONTESTANTS[at].0, (high - low) / 2.0);
                    let Quartiles { low, median: ratio, high } =
                        own.ratio_to(&speeds[operation][DEFAULT]);
                    let ratio = if at == DEFAULT {
                        String::new()
                    } else {
                        format!("  {ratio:.2} ± {:.2}", (high - low) / 2.0)
                    };
                    lines.push(format!(
                        "  {place:<19}  {label:<11} {bar:width$} {median:>6.1} {spread:>5.1}{ratio}"
                    ));
                }
            }
        }
        lines.iter().map(|line| format!("{line}\n")).join("")
    }
}

/// `size` in the largest unit that it is a whole number of.
fn size_text(size: u64) -> String {
    let unit = (size.trailing_zeros() / 10).min(3);
    format!("{} {}", size >> (10 * unit), ["B", "KiB", "MiB", "GiB"][unit as usize])
}
