//! Tells the inputs and the outputs of equations that do not declare them.
//!
//! A *family* is the wires whose names differ only in their numbers, such as `x0` and `x1`. An input
//! is read before it is assigned. The outputs are the families that have a wire which nothing reads.

use itertools::Itertools;

use super::program::{Ports, Program};
use crate::text::lines::{MAX_SIDE, Parsed, TextError, quoted, refuse, too_large};

/// The families that are outputs whenever they are assigned.
const OUTPUT_FAMILIES: [&str; 3] = ["y", "out", "output"];

/// What the program does with one named wire.
#[derive(Clone, Default)]
struct Usage<'a> {
    name: &'a str,
    /// The name without its numbers and brackets.
    family: String,
    numbers: Vec<usize>,
    /// The line that reads the wire before any has assigned it.
    read_first: Option<usize>,
    /// The line that first assigns the wire.
    assigned: Option<usize>,
    /// Whether nothing reads the last value that was assigned to it.
    is_unread: bool,
}

impl<'a> Usage<'a> {
    fn of(name: &'a str) -> Self {
        let is_digit = |c: char| c.is_ascii_digit();
        let family = name.replace(|c: char| is_digit(c) || "[](){}".contains(c), "");
        let numbers = name.split(|c| !is_digit(c)).filter(|it| !it.is_empty());
        let numbers = numbers.map(|number| number.parse().unwrap_or(usize::MAX)).collect();
        Self { name, family: family.trim_end_matches('_').into(), numbers, ..Self::default() }
    }

    fn line(&self) -> usize {
        self.read_first.or(self.assigned).unwrap_or(1)
    }
}

/// The wires of one family, in the order of their numbers.
type Family<'a> = Vec<&'a Usage<'a>>;

/// The families of `wires`, by name.
fn families<'a>(wires: impl Iterator<Item = &'a Usage<'a>>) -> Vec<Family<'a>> {
    let sorted = wires.sorted_by_key(|wire| (&wire.family, &wire.numbers)).collect_vec();
    sorted.chunk_by(|a, b| a.family == b.family).map(<[_]>::to_vec).collect()
}

pub(super) fn infer(program: &Program<'_>, notes: &mut Vec<String>) -> Parsed<Ports> {
    let mut wires = program.names.iter().map(|name| Usage::of(name)).collect_vec();
    let mut is_in_place = false;
    for assignment in &program.assignments {
        for &term in &assignment.terms {
            let wire = &mut wires[term as usize];
            wire.read_first =
                wire.read_first.or(wire.assigned.is_none().then_some(assignment.line));
            wire.is_unread = false;
        }
        is_in_place |= assignment.terms.contains(&assignment.target);
        let wire = &mut wires[assignment.target as usize];
        if wire.is_unread {
            let problem =
                "is assigned again before anything reads it; a text may hold only one circuit";
            return refuse(assignment.line, format!("{} {problem}", quoted(wire.name)));
        }
        (wire.assigned, wire.is_unread) = (wire.assigned.or(Some(assignment.line)), true);
    }
    let named = || wires.iter().filter(|wire| !wire.name.is_empty());
    let inputs = families(named().filter(|wire| wire.read_first.is_some()));
    let assigned = families(named().filter(|wire| wire.assigned.is_some()));
    check_inputs(&inputs, &assigned, is_in_place)?;
    let outputs = outputs(&inputs, assigned)?;

    // The wires count from 1 unless one of them has the number 0.
    let base =
        usize::from(!inputs.iter().chain(&outputs).flatten().any(|wire| wire.numbers == [0]));
    let mut ports = Ports::default();
    let inputs = list(&inputs, base, true, &mut ports.inputs)?;
    let outputs = list(&outputs, base, false, &mut ports.outputs)?;
    notes.push(format!("took the columns to be {inputs}, and the rows {outputs}"));
    Ok(ports)
}

/// Refuses a wire that is read too early, or whose name is mistyped, rather than make it an input.
fn check_inputs(inputs: &[Family<'_>], assigned: &[Family<'_>], is_in_place: bool) -> Parsed<()> {
    for family in inputs {
        let Ok(at) = assigned.binary_search_by_key(&&family[0].family, |it| &it[0].family) else {
            continue;
        };
        // A family that is both read first and assigned has the inputs, and then perhaps the sums.
        let first_sum = assigned[at].iter().find(|wire| wire.read_first.is_none());
        let is_wrong = |wire: &&&Usage<'_>| {
            inputs.len() > 1
                || first_sum.is_some_and(|sum| sum.numbers < wire.numbers)
                || (wire.assigned.is_some() && !is_in_place)
        };
        if let Some(wire) = family.iter().find(is_wrong) {
            return refuse(wire.line(), format!("{} has no value yet", quoted(wire.name)));
        }
    }
    if inputs.is_empty() { Err(TextError::Empty) } else { Ok(()) }
}

/// The families of outputs, in the order in which they are first assigned.
fn outputs<'a>(inputs: &[Family<'a>], mut assigned: Vec<Family<'a>>) -> Parsed<Vec<Family<'a>>> {
    let is_input = |family: &Family<'_>| family[0].family == inputs[0][0].family;
    let is_called_output = |family: &Family<'_>| {
        !is_input(family) && OUTPUT_FAMILIES.contains(&&*family[0].family.to_lowercase())
    };
    let is_all_unread = |family: &Family<'_>| family.iter().all(|wire| wire.is_unread);
    let has_called_outputs = assigned.iter().any(is_called_output);
    assigned.retain(|family| match has_called_outputs {
        true => is_called_output(family) || (is_all_unread(family) && !is_input(family)),
        false => family.iter().any(|wire| wire.is_unread),
    });
    assigned.sort_by_key(|family| family.iter().map(|wire| wire.assigned).min());
    let is_unclear = |family: &&Family<'_>| match is_input(family) {
        true => assigned.len() > 1 || family.iter().any(|wire| wire.read_first.is_none()),
        false if has_called_outputs => !is_called_output(family),
        false => assigned.len() > 1 && !is_all_unread(family),
    };
    if let Some(wire) = assigned.iter().filter(is_unclear).flatten().find(|wire| wire.is_unread) {
        let problem = format!(
            "nothing reads {}, and it may or may not be an output; call the outputs y0, y1, …, and remove what none of them needs",
            quoted(wire.name)
        );
        return refuse(wire.line(), problem);
    }
    // A program that works in place leaves its outputs where its inputs were.
    Ok(if assigned.first().is_some_and(is_input) { inputs.to_vec() } else { assigned })
}

/// Appends the names of `families` to `names`, and returns them in words. If it `allows_gaps`, a
/// number that a family skips gets an empty name.
fn list(
    families: &[Family<'_>],
    base: usize,
    allows_gaps: bool,
    names: &mut Vec<String>,
) -> Parsed<String> {
    for family in families {
        let mut next = base;
        if let Some((a, b)) = family.iter().tuple_windows().find(|(a, b)| a.numbers == b.numbers) {
            return refuse(
                b.line(),
                format!(
                    "{} and {} may be one wire; write it one way",
                    quoted(a.name),
                    quoted(b.name)
                ),
            );
        }
        for wire in family {
            if let [number] = wire.numbers[..] {
                let gap = number.saturating_sub(next).min(MAX_SIDE);
                // Outputs may count from 1 where the inputs count from 0.
                if gap > usize::from(next == 0) && !allows_gaps {
                    return refuse(
                        wire.line(),
                        format!(
                            "there is an output {}, but none with the number {next}",
                            quoted(wire.name)
                        ),
                    );
                }
                names.resize(names.len() + if allows_gaps { gap } else { 0 }, String::new());
                next = number.saturating_add(1);
            }
            names.push(wire.name.into());
            if names.len() > MAX_SIDE {
                return too_large(
                    wire.line(),
                    &format!("there are more than {MAX_SIDE} inputs or outputs"),
                );
            }
        }
    }
    let in_words = |family: &Family<'_>| match (&family[0].numbers[..], family[family.len() - 1]) {
        (&[first], last) if allows_gaps && first > base => {
            format!("{} from the number {base} to {}", quoted(&last.family), quoted(last.name))
        }
        (_, last) if family.len() > 1 => {
            format!("{} to {}", quoted(family[0].name), quoted(last.name))
        }
        (_, only) => quoted(only.name),
    };
    let more = if families.len() > 8 { " and so on" } else { "" };
    Ok(families.iter().take(8).map(in_words).join(", ").replace('\'', "") + more)
}
