//! Tells which grammar a text is in, and runs it.

use std::io::Read;

use super::circuit::program::{Ports, Program};
use super::circuit::{equations, nist};
use super::lines::{MAX_SIDE, Parsed, TextError, TextLine, lines, refuse, text_of};
use super::matrix::lists::Lists;
use super::matrix::{brackets, latex, octave, panels, sparse, table};
use crate::field::BitMatrix;
use crate::schedule::Schedule;
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
pub(crate) enum InputFormat {
    /// A row on each line, with any labels
    Table,
    /// Rows in brackets, as in Python, MATLAB or C
    Brackets,
    /// A matrix environment of LaTeX
    Latex,
    /// The columns of each row's ones, counted from 0
    Ones,
    /// The same, counted from 1
    #[cfg_attr(feature = "cli", value(name = "ones-from-1"))]
    OnesFrom1,
    /// MatrixMarket, with its banner
    MatrixMarket,
    /// MacKay's alist
    Alist,
    /// XOR equations, or a Verilog module; also called `verilog`
    #[cfg_attr(feature = "cli", value(alias = "verilog"))]
    Equations,
    /// NIST's format for circuits
    Nist,
}

impl InputFormat {
    /// Each format under the names that the command has for it.
    const NAMED: [(&str, Self); 10] = [
        ("table", Self::Table),
        ("brackets", Self::Brackets),
        ("latex", Self::Latex),
        ("ones", Self::Ones),
        ("ones-from-1", Self::OnesFrom1),
        ("matrix-market", Self::MatrixMarket),
        ("alist", Self::Alist),
        ("equations", Self::Equations),
        ("verilog", Self::Equations),
        ("nist", Self::Nist),
    ];
}

/// What a text has given.
pub(crate) struct Reading {
    pub matrix: BitMatrix,
    /// The text's own schedule, if it is a circuit.
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub schedule: Option<Schedule>,
    #[cfg_attr(not(feature = "cli"), allow(dead_code))]
    pub format: InputFormat,
    /// What was skipped or assumed.
    pub notes: Vec<String>,
}

impl BitMatrix {
    /// Reads a matrix of up to 4096 × 4096 from text, in any form that `caco schedule` tells by itself.
    ///
    /// It also returns a note on each thing that it skipped or assumed, such as a title or a header
    /// row. Show those to the user.
    ///
    /// # Errors
    /// If `source` fails, or the text is not one matrix. The message names the line.
    pub fn read(source: impl Read) -> Result<(Self, Vec<String>)> {
        read(source, None).map(|reading| (reading.matrix, reading.notes))
    }

    /// Reads a matrix as [`read`](Self::read) does, from text whose form does not show by itself.
    /// `format` is a name that `caco schedule --input-format` takes.
    ///
    /// ```
    /// let (matrix, _notes) = caco::search::BitMatrix::read_as("1 3\n2".as_bytes(), "ones-from-1")?;
    /// assert!(matrix.get(0, 0) && matrix.get(0, 2) && matrix.get(1, 1));
    /// # Ok::<(), caco::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is no such format, if `source` fails, or if the text is not one matrix in that format.
    pub fn read_as(source: impl Read, format: &str) -> Result<(Self, Vec<String>)> {
        let Some((_, format)) = InputFormat::NAMED.into_iter().find(|it| it.0 == format) else {
            let names = InputFormat::NAMED.map(|it| it.0).join(", ");
            return Err(Error::parameters(format!(
                "there is no format {format:?}; there are {names}"
            )));
        };
        read(source, Some(format)).map(|reading| (reading.matrix, reading.notes))
    }
}

/// Reads `source` in the format that the user has `named`, or else in the one that it shows.
pub(crate) fn read(source: impl Read, named: Option<InputFormat>) -> Result<Reading> {
    let text = text_of(source)?;
    let lines = lines(&text)?;
    let format = named.unwrap_or_else(|| format_of(&text, &lines));
    let outcome = parse(&text, &lines, format, named.is_some());
    // Lists of ones look like a matrix with wrong entries, so they are tried last.
    let may_be_lists =
        named.is_none() && matches!(format, InputFormat::Table | InputFormat::Brackets);
    if outcome.is_err() && may_be_lists && Lists::parse(&lines).is_ok_and(|it| it.are_evident()) {
        return Ok(parse(&text, &lines, InputFormat::Ones, false)?);
    }
    let bracketed = lines.iter().find(|line| line.text.contains(['[', '{']));
    if let (Err(TextError::Empty), Some(line), InputFormat::Table) = (&outcome, bracketed, format) {
        let problem = match text.contains("\"steps\"") {
            true => "a schedule in JSON is for --from, beside its matrix",
            false => "the brackets do not open a plain matrix of 0s and 1s; give only its entries",
        };
        return Ok(refuse(line.number, problem)?);
    }
    Ok(outcome?)
}

/// `ports` with any last inputs that no equation names, if `text` starts with a comment that gives the
/// matrix's shape, as a listing of `caco schedule` does.
fn with_stated_columns(text: &str, mut ports: Ports) -> Ports {
    let rest = text.strip_prefix(&format!("# {} × ", ports.outputs.len()));
    let columns = rest.and_then(|rest| rest.split_once(" matrix")?.0.parse::<usize>().ok());
    if let Some(columns) = columns.filter(|it| (ports.inputs.len()..=MAX_SIDE).contains(it)) {
        ports.inputs.resize(columns, String::new());
    }
    ports
}

fn format_of(text: &str, lines: &[TextLine<'_>]) -> InputFormat {
    if sparse::banner(text).is_some() {
        InputFormat::MatrixMarket
    } else if nist::is_circuit(lines) {
        InputFormat::Nist
    } else if lines.iter().any(|line| latex::beginning(&line.text).is_some()) {
        InputFormat::Latex
    } else if sparse::alist_head(lines).is_some() {
        InputFormat::Alist
    } else if brackets::opening(lines).is_some() {
        InputFormat::Brackets
    } else if equations::are_equations(lines) {
        InputFormat::Equations
    } else {
        InputFormat::Table
    }
}

fn parse(
    text: &str,
    lines: &[TextLine<'_>],
    format: InputFormat,
    is_named: bool,
) -> Parsed<Reading> {
    let (mut notes, mut schedule) = (Vec::new(), None);
    let first = lines.first().ok_or(TextError::Empty)?.number;
    let mut circuit = |program: Program<'_>, ports: Ports| -> Parsed<BitMatrix> {
        let steps = program.steps(&ports)?;
        let matrix = steps.matrix(ports.inputs.len());
        // A circuit with more steps than its matrix has entries is no schedule to start from.
        schedule = steps.check(&matrix).ok();
        Ok(matrix)
    };
    let matrix = match format {
        InputFormat::Table => octave::checked(text, || {
            match lines.iter().position(|line| panels::heading(line).is_some()) {
                Some(top) => panels::read(lines, top, &mut notes),
                None => table::read(lines, is_named, &mut notes),
            }
        }),
        InputFormat::Brackets => match brackets::opening(lines) {
            Some(opening) => brackets::read(lines, opening, is_named, &mut notes),
            None => refuse(first, "expected a bracket that opens a matrix"),
        },
        InputFormat::Latex => latex::read(lines, &mut notes),
        InputFormat::Ones => Lists::parse(lines)?.matrix(0, &mut notes),
        InputFormat::OnesFrom1 => Lists::parse(lines)?.matrix(1, &mut notes),
        InputFormat::MatrixMarket => {
            sparse::matrix_market(&sparse::banner(text).unwrap_or_default(), lines)
        }
        InputFormat::Alist => sparse::alist(lines, &mut notes),
        InputFormat::Equations => equations::parse(lines, &mut notes)
            .and_then(|(program, ports)| circuit(program, with_stated_columns(text, ports?))),
        InputFormat::Nist => {
            nist::parse(lines).and_then(|(program, ports)| circuit(program, ports))
        }
    }?;
    Ok(Reading { matrix, schedule, format, notes })
}

#[cfg(all(test, feature = "cli"))]
mod tests {
    use clap::ValueEnum;

    use super::InputFormat;

    #[test]
    fn the_library_has_the_commands_names_for_the_formats() {
        for (name, format) in InputFormat::NAMED {
            assert_eq!(InputFormat::from_str(name, false), Ok(format));
        }
        let is_named = |format| InputFormat::NAMED.iter().any(|it| it.1 == format);
        assert!(InputFormat::value_variants().iter().copied().all(is_named));
    }
}
