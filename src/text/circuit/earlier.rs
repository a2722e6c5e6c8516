//! Reads a schedule that `caco schedule` printed, or a published circuit, for a known matrix.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result};

use super::program::Ports;
use super::{equations, nist};
use crate::Error;
use crate::field::BitMatrix;
use crate::schedule::{Schedule, Steps};
use crate::shown::Show;
use crate::text::lines::{lines, text_of};

/// The schedule in the file at `path`, which must compute `matrix`.
pub(crate) fn read(path: &Path, matrix: &BitMatrix) -> Result<Schedule> {
    let file = File::open(path).map_err(Error::io("read", path))?;
    let parse = || -> Result<Schedule> {
        let text = text_of(file)?;
        anyhow::ensure!(
            !text.trim_start().starts_with('['),
            "the file is a list; give one schedule"
        );
        let Steps { steps, outputs } = match text.trim_start().starts_with('{') {
            true => serde_json::from_str(&text)?,
            false => steps(&text, matrix)?,
        };
        Ok(Schedule::new(matrix, steps, outputs)?)
    };
    parse().with_context(|| path.shown().to_string())
}

/// The steps of the circuit in `text`. Unless its own ports fit `matrix`, they are `x0…` and `y0…`.
fn steps(text: &str, matrix: &BitMatrix) -> crate::Result<Steps> {
    let lines = lines(text)?;
    let (program, ports) = match nist::is_circuit(&lines) {
        true => nist::parse(&lines).map(|(program, ports)| (program, Ok(ports)))?,
        false => equations::parse(&lines, &mut Vec::new())?,
    };
    let names = |letter: char, count: usize| (0..count).map(|it| format!("{letter}{it}")).collect();
    let usual = Ports { inputs: names('x', matrix.columns()), outputs: names('y', matrix.rows()) };
    let own = ports
        .ok()
        .filter(|own| own.outputs.len() == matrix.rows() && own.inputs.len() <= matrix.columns());
    let usual = program.steps(&usual);
    let Some(mut own) = own.filter(|own| usual.is_err() || own.inputs.len() == matrix.columns())
    else {
        return Ok(usual?);
    };
    // No equation names the last inputs, if their columns are zero.
    own.inputs.resize(matrix.columns(), String::new());
    Ok(program.steps(&own)?)
}
