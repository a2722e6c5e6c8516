//! Writes a matrix in each form, as the programs and the people that use the form do.

use itertools::Itertools;

use crate::rng::Rng;

/// A matrix, as the rows of its digits.
pub type Rows = Vec<Vec<u8>>;
pub type Form = fn(&Rows, &mut Rng) -> String;

/// The forms in which further lines are further rows.
pub const OPEN_FORMS: [Form; 5] = [plain, labelled, sheet, lists, equations];
/// The forms that show where the matrix ends.
pub const CLOSED_FORMS: [Form; 9] =
    [nested, strings, matlab, flat_c, printed_by_r, saved_by_octave, latex, matrix_market, nist];

fn transposed(rows: &Rows) -> Rows {
    (0..rows[0].len()).map(|j| rows.iter().map(|row| row[j]).collect()).collect()
}

/// The `rows`, with `inner` between the entries and `outer` between the rows.
fn joined(rows: &Rows, inner: &str, outer: &str) -> String {
    rows.iter().map(|row| row.iter().join(inner)).join(outer)
}

fn ones(row: &[u8]) -> impl Iterator<Item = usize> {
    row.iter().positions(|&entry| entry == 1)
}

fn plain(rows: &Rows, rng: &mut Rng) -> String {
    let sizes = format!("{} {}\n", rows.len(), rows[0].len());
    let top = rng.pick(&["", "H = ", "H =\n\n", "The parity checks\n", &sizes]).to_string();
    top + &joined(rows, rng.pick::<&str>(&["", " ", "   ", ",", ", ", "\t", ";"]), "\n")
}

fn labelled(rows: &Rows, rng: &mut Rng) -> String {
    let (mark, style, is_last) =
        (*rng.pick(&[",", ";", "\t", " "]), rng.below(6), rng.below(3) == 0);
    let label = |i: usize| match style {
        0 => format!("y{i}"),
        1 => format!("out[{i}]"),
        2 => format!("\"check {}\"", i + 1),
        3 => ["overall parity", "P", "odd bits"][i % 3].into(),
        4 => format!("p_{}", i + 1),
        _ => format!("row{}", 10 + i),
    };
    let line = |label: String, cells: String| match is_last {
        true => format!("{cells}{mark}{label}\n"),
        false => format!("{label}{mark}{cells}\n"),
    };
    let header = line("name".into(), (0..rows[0].len()).map(|j| format!("x{j}")).join(mark));
    let body = rows.iter().enumerate().map(|(i, row)| line(label(i), row.iter().join(mark)));
    (rng.below(2) == 0).then_some(header).into_iter().chain(body).collect()
}

/// A table as pandas saves it, with its rows and columns numbered.
fn sheet(rows: &Rows, rng: &mut Rng) -> String {
    let spelling = *rng.pick(&[["0", "1"], ["0.0", "1.0"], ["False", "True"]]);
    let cells = |row: &[u8]| row.iter().map(|&entry| spelling[usize::from(entry)]).join(",");
    let body = rows.iter().enumerate().map(|(i, row)| format!("{i},{}\n", cells(row))).join("");
    format!(",{}\n{body}", (0..rows[0].len()).join(","))
}

fn nested(rows: &Rows, rng: &mut Rng) -> String {
    let between = *rng.pick(&["], [", "],\n       ["]);
    let list = |rows: &Rows| format!("[[{}]]", joined(rows, ", ", between));
    match rng.below(7) {
        0 => list(rows),
        1 => format!("H = np.array({}, dtype=np.uint8)", list(rows)),
        2 => format!("GF({}, order=2)", list(rows)),
        3 => format!("np.array({}).T", list(&transposed(rows))),
        4 => format!("[[{}]]", joined(rows, " ", "]\n [")),
        5 => format!("[{}]", joined(rows, " ", "]\n[")),
        _ => format!("const int H[][{}] = {{{{{}}}}};", rows[0].len(), joined(rows, ",", "},\n{")),
    }
}

fn strings(rows: &Rows, rng: &mut Rng) -> String {
    format!("[\"{}\"]", joined(rows, "", rng.pick::<&str>(&["\", \"", "\",\n \""])))
}

fn matlab(rows: &Rows, rng: &mut Rng) -> String {
    let (inner, outer) = (*rng.pick(&[" ", ", "]), *rng.pick(&["; ", ";\n     ", "\n"]));
    match rng.below(3) {
        0 => format!("H = [{}];", joined(rows, inner, outer)),
        1 => format!("[{}]'", joined(&transposed(rows), inner, outer)),
        _ => format!("transpose([{}])", joined(&transposed(rows), inner, outer)),
    }
}

fn flat_c(rows: &Rows, rng: &mut Rng) -> String {
    let lines = rows.concat().chunks(1 + rng.below(20)).map(<[u8]>::to_vec).collect();
    format!("int M[{}][{}] = {{{}}};", rows.len(), rows[0].len(), joined(&lines, ",", ",\n"))
}

fn printed_by_r(rows: &Rows, rng: &mut Rng) -> String {
    let panel = |columns: &[usize]| {
        let line = |(i, row): (usize, &Vec<u8>)| {
            format!("[{},]    {}\n", i + 1, columns.iter().map(|&j| row[j]).join("    "))
        };
        let heading = columns.iter().map(|j| format!("[,{}]", j + 1)).join(" ");
        format!("     {heading}\n{}", rows.iter().enumerate().map(line).join(""))
    };
    (0..rows[0].len()).collect_vec().chunks(2 + rng.below(12)).map(panel).collect()
}

fn saved_by_octave(rows: &Rows, _: &mut Rng) -> String {
    let (height, width, body) = (rows.len(), rows[0].len(), joined(rows, " ", "\n "));
    format!("# name: H\n# type: matrix\n# rows: {height}\n# columns: {width}\n {body}\n\n\n")
}

fn latex(rows: &Rows, rng: &mut Rng) -> String {
    let (name, body) = (rng.pick(&["pmatrix", "bmatrix"]), joined(rows, " & ", " \\\\\n"));
    format!("\\[ H = \\begin{{{name}}}\n{body}\n\\end{{{name}}} \\]")
}

fn lists(rows: &Rows, rng: &mut Rng) -> String {
    // Numbers that have no digit but 0 and 1 are rightly read as entries, unless the format is named.
    let is_plain = rows.iter().flat_map(|row| ones(row)).all(|j| j % 10 < 2);
    match rng.below(2) {
        _ if is_plain => plain(rows, rng),
        0 => format!(
            "[{}]",
            rows.iter().map(|row| format!("[{}]", ones(row).join(", "))).join(",\n")
        ),
        _ => {
            rows.iter().zip(0..).map(|(row, i)| format!("r{i}: {}", ones(row).join(" "))).join("\n")
        }
    }
}

fn matrix_market(rows: &Rows, _: &mut Rng) -> String {
    let entries = rows.iter().zip(1..).flat_map(|(row, i)| ones(row).map(move |j| (i, j + 1)));
    let entries = entries.map(|(i, j)| format!("{i} {j}\n")).collect_vec();
    let sizes = format!("{} {} {}", rows.len(), rows[0].len(), entries.len());
    format!("%%MatrixMarket matrix coordinate pattern general\n{sizes}\n{}", entries.concat())
}

fn equations(rows: &Rows, rng: &mut Rng) -> String {
    let is_verilog = rng.below(2) == 0;
    let equation = |(row, i): (&Vec<u8>, usize)| {
        let term = |j: usize| if is_verilog { format!("d[{j}]") } else { format!("x{j}") };
        let sum = ones(row).map(term).pad_using(1, |_| "0".into()).collect_vec();
        match is_verilog {
            true => format!("  assign c[{i}] = {};\n", sum.join(" ^ ")),
            false => format!("y{i} = {}\n", sum.join(" + ")),
        }
    };
    let body: String = rows.iter().zip(0..).map(equation).collect();
    let ports = format!("input [{}:0] d, output [{}:0] c", rows[0].len() - 1, rows.len() - 1);
    if is_verilog { format!("module code({ports});\n{body}endmodule\n") } else { body }
}

fn nist(rows: &Rows, _: &mut Rng) -> String {
    let mut gates = String::new();
    for (row, i) in rows.iter().zip(1..) {
        gates += &format!("XOR s{i}_0 x1 x1\n");
        for (step, j) in ones(row).enumerate() {
            gates += &format!("XOR s{i}_{} s{i}_{step} x{}\n", step + 1, j + 1);
        }
        gates += &format!("XOR y{i} s{i}_{} s{i}_0\n", ones(row).count());
    }
    let header = format!("Inputs: x1:x{}\nOutputs: y1:y{}", rows[0].len(), rows.len());
    format!("begin circuit code\n{header}\nbegin SLP\n{gates}end SLP\nend circuit\n")
}
