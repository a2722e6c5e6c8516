//! Reads a schedule that `caco schedule` printed, or a published circuit in the same form.

use std::collections::HashMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

use crate::Error;
use crate::field::BitMatrix;
use crate::schedule::{Schedule, Steps};
use crate::shown::Show;

/// The size of the largest file, which has room for the longest schedule that a matrix can have.
const MAX_BYTES: u64 = 16 << 20;

/// The schedule in the file at `path`, which must compute `matrix`.
pub(crate) fn read(path: &Path, matrix: &BitMatrix) -> Result<Schedule> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    read.map_err(Error::io("read", path))?;
    let parse = || -> Result<Schedule> {
        ensure!(bytes.len() as u64 <= MAX_BYTES, "it is over 16 MiB, which no schedule is");
        let text = String::from_utf8_lossy(&bytes);
        let text = text.trim_start_matches('\u{FEFF}');
        let Steps { steps, outputs } = match text.trim_start().starts_with('{') {
            true => serde_json::from_str(text)?,
            false => listing(text, matrix)?,
        };
        Ok(Schedule::new(matrix, steps, outputs)?)
    };
    parse().with_context(|| path.shown().to_string())
}

/// Parses lines such as `t0 = x1 ^ x3` and `y2 = t0`. Published circuits also write `+` for XOR and
/// assign a name more than once, so both are allowed.
fn listing(text: &str, matrix: &BitMatrix) -> Result<Steps> {
    let (columns, mut steps) = (matrix.columns(), Steps::default());
    let inputs = (0..columns).map(|input| (format!("x{input}"), Some(input as u32)));
    let mut values: HashMap<String, Option<u32>> = inputs.chain([("0".into(), None)]).collect();
    for (line, content) in (1..).zip(text.lines()) {
        let content = content.split('#').next().unwrap_or_default().trim().trim_end_matches(';');
        let Some((name, sum)) = content.split_once('=') else {
            ensure!(content.is_empty(), "line {line}: expected a step such as `t0 = x1 ^ x3`");
            continue;
        };
        let mut total = None;
        for term in sum.split(['^', '+']).map(str::trim) {
            let Some(&value) = values.get(term) else {
                bail!("line {line}: {term:.20?} has no value yet")
            };
            total = steps.add(columns, total, value);
        }
        values.insert(name.trim().into(), total);
    }
    let output = |row: usize| {
        values.get(&format!("y{row}")).copied().ok_or_else(|| anyhow!("it has no output y{row}"))
    };
    steps.outputs = (0..matrix.rows()).map(output).collect::<Result<_>>()?;
    Ok(steps)
}
