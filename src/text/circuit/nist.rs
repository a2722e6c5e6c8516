//! NIST's format for circuits.
//!
//! ```text
//! text    = "begin circuit" name header* "begin SLP" gate* "end SLP" "end circuit"
//! header  = ("Inputs:" | "Outputs:" | "Internal:") (wire | wire ":" wire)* | "GateSyntax:" …
//! gate    = "XOR" wire wire wire
//! ```

use itertools::Itertools;

use super::program::{Ports, Program};
use crate::text::lines::{MAX_SIDE, Parsed, TextLine, quoted, refuse, too_large};

const SYNTAX: [&str; 4] = ["GateSyntax:", "GateName", "Output", "Inputs"];

pub(in crate::text) fn is_circuit(lines: &[TextLine<'_>]) -> bool {
    lines
        .iter()
        .find(|line| line.has_words())
        .is_some_and(|line| line.words().take(2).eq(["begin", "circuit"]))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Before,
    Header,
    Gates,
    AfterGates,
    After,
}

pub(in crate::text) fn parse<'a>(lines: &'a [TextLine<'_>]) -> Parsed<(Program<'a>, Ports)> {
    let (mut program, mut ports, mut part) = (Program::default(), Ports::default(), Part::Before);
    for text in lines.iter().filter(|line| line.has_words()) {
        let (line, words) = (text.number, text.words().take(MAX_SIDE + 2).collect_vec());
        match (part, &words[..]) {
            (Part::Before, ["begin", "circuit", ..]) => part = Part::Header,
            (Part::Header, ["Inputs:", wires @ ..]) => expand(line, wires, &mut ports.inputs)?,
            (Part::Header, ["Outputs:", wires @ ..]) => expand(line, wires, &mut ports.outputs)?,
            (Part::Header, ["Internal:", ..]) => {}
            (Part::Header, words) if words == SYNTAX => {}
            (Part::Header, ["begin", "SLP"]) => {
                if let Some(name) = ports.inputs.iter().duplicates().next() {
                    return refuse(
                        line,
                        format!("the header lists the input {} twice", quoted(name)),
                    );
                } else if ports.inputs.is_empty() || ports.outputs.is_empty() {
                    return refuse(line, "the header lacks its Inputs or its Outputs");
                }
                part = Part::Gates;
            }
            (Part::Gates, ["end", "SLP"]) => part = Part::AfterGates,
            (Part::Gates, &[gate, sum, a, b]) if gate.eq_ignore_ascii_case("XOR") => {
                let terms = [a, b].into_iter().filter(|&term| term != "0");
                let terms = terms.map(|term| program.wire(line, term)).try_collect()?;
                let sum = program.wire(line, sum)?;
                program.assign(line, sum, terms)?;
            }
            (Part::Gates, _) => {
                return refuse(
                    line,
                    format!(
                        "unexpected {}: a matrix has only gates such as `XOR t1 x1 x2`",
                        quoted(&text.text)
                    ),
                );
            }
            (Part::AfterGates, ["end", "circuit"]) => part = Part::After,
            (Part::After, ["begin", ..]) => {
                return refuse(line, "a second circuit starts here; give one");
            }
            _ => {
                return refuse(line, format!("unexpected {} in NIST's format", quoted(&text.text)));
            }
        }
    }
    match part {
        Part::After => Ok((program, ports)),
        _ => refuse(
            lines.last().map_or(1, |line| line.number),
            "the text ends without `end circuit`",
        ),
    }
}

/// Appends the names that `words` list to `names`. A word such as `x1:x16` is a range.
fn expand(line: usize, words: &[&str], names: &mut Vec<String>) -> Parsed<()> {
    fn split(name: &str) -> Option<(&str, usize, usize)> {
        let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
        Some((stem, name[stem.len()..].parse().ok()?, name.len() - stem.len()))
    }
    for &word in words {
        match word.split_once(':').map(|(first, last)| split(first).zip(split(last))) {
            None => names.push(word.into()),
            Some(Some(((stem, first, a), (other, last, b))))
                if stem == other && stem.len() + a.max(b) <= 64 =>
            {
                // The shorter number shows whether the numbers are padded with zeros.
                let (width, count) = (a.min(b), first.abs_diff(last).min(MAX_SIDE));
                let number = |step: usize| if first <= last { first + step } else { first - step };
                names.extend((0..=count).map(|step| format!("{stem}{:0width$}", number(step))));
            }
            Some(_) => {
                return refuse(line, format!("{} is not a range such as x1:x16", quoted(word)));
            }
        }
        if names.len() > MAX_SIDE {
            return too_large(line, &format!("the header lists more than {MAX_SIDE} wires"));
        }
    }
    Ok(())
}
