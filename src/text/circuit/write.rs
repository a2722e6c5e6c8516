//! A schedule as text: a listing, a C function or a Verilog module.

use std::fmt::Write;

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
