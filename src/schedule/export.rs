//! A schedule as a C function.

use std::fmt::Write;

use super::steps::{Schedule, Value};

/// A C99 function `name`, which must be an identifier, that needs no header but `<stddef.h>`.
/// `in[j]` is the packet for column j of the bit matrix, and `out[i]` the packet for row i.
pub(crate) fn c_function(name: &str, schedule: &Schedule) -> String {
    let (rows, columns) = (schedule.outputs.len(), schedule.columns());
    let value = |value: Value| -> String {
        if (value as usize) < columns { format!("in[{value}][i]") } else { format!("v{value}") }
    };
    let mut body = String::new();
    for (index, &[a, b]) in (columns..).zip(&schedule.steps) {
        let _ =
            writeln!(body, "        const unsigned char v{index} = {} ^ {};", value(a), value(b));
    }
    for (row, output) in schedule.outputs.iter().enumerate() {
        let _ = writeln!(body, "        out[{row}][i] = {};", output.map_or("0".into(), value));
    }
    let xors = schedule.xors();
    format!(
        "/* {xors} XORs. in: {columns} packets; out: {rows} packets; each has len bytes, and none overlap. */
void {name}(const unsigned char *const *in, unsigned char *const *out, size_t len)
{{
    (void)in;
    for (size_t i = 0; i < len; i++) {{
{body}    }}
}}
"
    )
}
