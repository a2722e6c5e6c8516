//! A schedule as text: a listing, a C function, a Verilog module or a circuit in NIST's format.

use std::fmt::Write;

use itertools::Itertools;

use crate::schedule::{Schedule, Value};

/// The steps as assignments: x is the input, t a sum, and y the output.
pub(crate) fn listing(schedule: &Schedule) -> String {
    let name = |value: Value| match (value as usize).checked_sub(schedule.columns()) {
        None => format!("x{value}"),
        Some(step) => format!("t{step}"),
    };
    let steps = schedule.steps().iter().enumerate();
    let steps = steps.map(|(step, &[a, b])| format!("t{step} = {} ^ {}\n", name(a), name(b)));
    let outputs = schedule.outputs().iter().enumerate();
    steps
        .chain(outputs.map(|(row, value)| format!("y{row} = {}\n", value.map_or("0".into(), name))))
        .collect()
}

/// A C99 function `name`, which must be an identifier, that needs no header but `<stddef.h>`.
/// `in[j]` is the packet for column j of the bit matrix, and `out[i]` the packet for row i.
pub(crate) fn c_function(name: &str, schedule: &Schedule) -> String {
    let (rows, columns) = (schedule.outputs().len(), schedule.columns());
    let value = |value: Value| -> String {
        if (value as usize) < columns { format!("in[{value}][i]") } else { format!("v{value}") }
    };
    let mut body = String::new();
    for (index, &[a, b]) in (columns..).zip(schedule.steps()) {
        let _ =
            writeln!(body, "        const unsigned char v{index} = {} ^ {};", value(a), value(b));
    }
    for (row, output) in schedule.outputs().iter().enumerate() {
        let _ = writeln!(body, "        out[{row}][i] = {};", output.map_or("0".into(), value));
    }
    let (xors, depth) = (schedule.xors(), schedule.depth());
    format!(
        "/* {xors} XORs, {depth} deep. in: {columns} packets; out: {rows} packets; each has len bytes, and none overlap. */
void {name}(const unsigned char *const *in, unsigned char *const *out, size_t len)
{{
    (void)in;
    for (size_t i = 0; i < len; i++) {{
{body}    }}
}}
"
    )
}

/// A Verilog-2001 module `name`, which must be an identifier. `in[j]` is column j of the bit matrix,
/// and `out[i]` is row i.
pub(crate) fn verilog_module(name: &str, schedule: &Schedule) -> String {
    let (rows, columns) = (schedule.outputs().len(), schedule.columns());
    let value = |value: Value| match (value as usize).checked_sub(columns) {
        None => format!("in[{value}]"),
        Some(step) => format!("t{step}"),
    };
    let mut body = String::new();
    for (step, &[a, b]) in schedule.steps().iter().enumerate() {
        let _ = writeln!(body, "    wire t{step} = {} ^ {};", value(a), value(b));
    }
    for (row, output) in schedule.outputs().iter().enumerate() {
        let _ = writeln!(body, "    assign out[{row}] = {};", output.map_or("1'b0".into(), value));
    }
    let (xors, depth, last_in, last_out) =
        (schedule.xors(), schedule.depth(), columns - 1, rows - 1);
    format!(
        "// {xors} XORs, {depth} deep.
module {name} (input wire [{last_in}:0] in, output wire [{last_out}:0] out);
{body}endmodule
"
    )
}

/// A circuit `name` in NIST's format, which numbers its wires from 1. That format has no gate that
/// copies, so a row that repeats an input or another row is listed under that wire's name. A zero row
/// takes one gate more than the schedule has.
pub(crate) fn nist_circuit(name: &str, schedule: &Schedule) -> String {
    let columns = schedule.columns();
    let has_zero = schedule.outputs().contains(&None);
    let steps = schedule.steps().iter().chain(has_zero.then_some(&[0, 0])).collect_vec();
    let zero = columns + schedule.xors();
    let outputs = schedule.outputs().iter().map(|it| it.map_or(zero, |value| value as usize));
    let mut wires: Vec<(char, usize)> = (1..=columns).map(|number| ('x', number)).collect();
    wires.resize(columns + steps.len(), ('t', 0));
    for (row, value) in (1..).zip(outputs.clone()) {
        if wires[value].0 == 't' {
            wires[value] = ('y', row);
        }
    }
    wires
        .iter_mut()
        .filter(|wire| wire.0 == 't')
        .zip(1..)
        .for_each(|(wire, number)| wire.1 = number);

    let header = |title: &str, wires: Vec<(char, usize)>| {
        let range = |run: &[(char, usize)]| match *run {
            [(letter, first), .., (_, last)] => format!(" {letter}{first}:{letter}{last}"),
            _ => format!(" {}{}", run[0].0, run[0].1),
        };
        let ranges: String = wires.chunk_by(|a, b| (a.0, a.1 + 1) == *b).map(range).collect();
        if wires.is_empty() { ranges } else { format!("{title}:{ranges}\n") }
    };
    let headers = header("Inputs", wires[..columns].to_vec())
        + &header("Outputs", outputs.map(|value| wires[value]).collect())
        + &header("Internal", wires.iter().copied().filter(|wire| wire.0 == 't').collect());
    let mut gates = String::new();
    for (sum, &&[a, b]) in (columns..).zip(&steps) {
        let names =
            [sum, a as usize, b as usize].map(|it| format!("{}{}", wires[it].0, wires[it].1));
        let _ = writeln!(gates, "XOR {}", names.join(" "));
    }
    let (xors, depth) = (steps.len(), schedule.depth().max(has_zero.into()));
    format!(
        "# {xors} XORs, {depth} deep.
begin circuit {name}
{headers}GateSyntax: GateName Output Inputs
begin SLP
{gates}end SLP
end circuit
"
    )
}
