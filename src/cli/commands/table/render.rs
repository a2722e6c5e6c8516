//! The text of schemes: a line for each, each in full, and source code.

use itertools::Itertools;

use super::selection::Selected;
use crate::text::circuit::{c_function, listing, verilog_module};

/// What is to be said after a scheme's id: that it is superseded, or what it was searched for.
fn remark(&Selected { goal, is_superseded, .. }: &Selected<'_>) -> String {
    let alpha = goal.alpha.map(|alpha| format!(" --alpha {}", f64::from(alpha)));
    let decoding =
        goal.decode_up_to.filter(|&most| most > 0).map(|most| format!(" --decode-up-to {most}"));
    match alpha.into_iter().chain(decoding).join("") {
        _ if is_superseded => " (superseded)".into(),
        flags if flags.is_empty() => flags,
        flags => format!(" (for{flags})"),
    }
}

pub(super) fn list(schemes: &[Selected<'_>]) -> String {
    let line = |selected @ &Selected { scheme, .. }: &Selected<'_>| -> String {
        let (k, m, w, xors, ones) =
            (scheme.k(), scheme.m(), scheme.w(), scheme.xors(), scheme.ones());
        let (each, decodings) = (xors as f64 / (k * w) as f64, scheme.decodings().len());
        let ([matrix, schedule], depth) = (scheme.heuristics(), scheme.schedule().depth());
        let (id, remark) = (scheme.id(), remark(selected));
        format!(
            "{k:>3} {m:>3} {w:>3} {xors:>6} {ones:>6} {each:>11.2} {decodings:>10}  {matrix:<11} {schedule:<16} {depth:>5}  {id}{remark}\n"
        )
    };
    let heading = "  k   m   w   XORs   ones  XORs/input  decodings  matrix      schedule         depth  id\n";
    heading.to_owned() + &schemes.iter().map(line).join("")
}

pub(super) fn show(selected @ &Selected { scheme, .. }: &Selected<'_>) -> String {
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
        "k = {k}, m = {m}, w = {w}: {xors} XORs, {ones} ones, depth {}\nid {}{}\n\n\
         matrix ({matrix_name}), over GF(2^{w}) with polynomial {:#x}:\n  {}\n\n\
         bit matrix:\n  {}\n\n\
         schedule ({schedule_name}):\n{}",
        scheme.schedule().depth(),
        scheme.id(),
        remark(selected),
        field.polynomial(),
        (0..m).map(elements).join("\n  "),
        (0..m).map(band).join("\n\n  "),
        listing(scheme.schedule()).lines().map(|line| format!("  {line}\n")).join("")
    )
}

/// The name of a scheme's function or module. One file may have several schemes of a shape, so the
/// name of a superseded one has its id.
fn source_name(&Selected { scheme, is_superseded, .. }: &Selected<'_>) -> String {
    let suffix = if is_superseded { format!("_{}", scheme.id()) } else { String::new() };
    format!("caco_encode_{}_{}_{}{suffix}", scheme.k(), scheme.m(), scheme.w())
}

pub(super) fn c_source(selected @ &Selected { scheme, .. }: &Selected<'_>) -> String {
    let (k, m, w, id) = (scheme.k(), scheme.m(), scheme.w(), scheme.id());
    format!(
        "\n/* Cauchy Reed-Solomon, {k} + {m} shards over GF(2^{w}). in[j * {w} + c] is packet c of data\n \
         * shard j, and out[i * {w} + r] is packet r of parity shard i. The scheme's id is {id}. */\n{}",
        c_function(&source_name(selected), scheme.schedule())
    )
}

pub(super) fn verilog_source(selected @ &Selected { scheme, .. }: &Selected<'_>) -> String {
    let (k, m, w, id) = (scheme.k(), scheme.m(), scheme.w(), scheme.id());
    format!(
        "// Cauchy Reed-Solomon, {k} + {m} symbols over GF(2^{w}). in[j * {w} + c] is bit c of data symbol j,\n\
         // and out[i * {w} + r] is bit r of parity symbol i. The scheme's id is {id}.\n{}",
        verilog_module(&source_name(selected), scheme.schedule())
    )
}
