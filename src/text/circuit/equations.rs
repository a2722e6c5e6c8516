//! XOR equations, and Verilog that is made of them.
//!
//! ```text
//! text        = title* ["module" name ["(" declaration* ")"]] (declaration | assignment)* ["endmodule"]
//! declaration = ("input" | "output" | "wire" | …)+ ["[" high ":" low "]"] (name | assignment) ("," …)*
//! assignment  = ["assign"] name ("=" | "^=" | ":=" | "<=") sum [";"]
//! sum         = term (("^" | "+" | "⊕" | "xor") term)*
//! term        = name | "0" | "(" sum ")"
//! ```

use std::iter::Peekable;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ports::infer;
use super::program::{Ports, Program, Wire};
use crate::text::lines::{MAX_SIDE, Parsed, TextLine, quoted, refuse, too_large};

const XORS: [&str; 5] = ["^", "+", "⊕", "xor", "XOR"];
const ASSIGNS: [&str; 4] = ["^=", ":=", "<=", "="];
const ZEROS: [&str; 4] = ["0", "1'b0", "1'h0", "'0'"];
const DECLARATIONS: [&str; 5] = ["input", "output", "wire", "reg", "logic"];
/// The directives of Verilog that have no effect on the logic.
const DIRECTIVES: [&str; 2] = ["`timescale", "`default_nettype"];

fn is_name(token: &str) -> bool {
    token.starts_with(|c: char| c.is_alphabetic() || c == '_') && !XORS.contains(&token)
}

/// The length of the token that `text` starts with. A name includes its indices.
fn token_len(text: &str) -> usize {
    let is_in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '\'');
    let mut len = text.find(|c| !is_in_word(c)).unwrap_or(text.len());
    if len == 0 {
        let operator = ASSIGNS.iter().find(|&mark| text.starts_with(mark)).map(|mark| mark.len());
        return operator.or(text.chars().next().map(char::len_utf8)).unwrap_or(0);
    }
    let index_len = |rest: &str| {
        let digits = rest.strip_prefix(['[', '(', '{'])?.find(|c: char| !c.is_ascii_digit())?;
        let pair = [rest.as_bytes()[0], rest.as_bytes()[digits + 1]];
        (digits > 0 && matches!(&pair, b"[]" | b"()" | b"{}")).then_some(digits + 2)
    };
    while let Some(index) = index_len(&text[len..]) {
        len += index;
    }
    len
}

fn tokens(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text.trim_start();
    std::iter::from_fn(move || {
        let (token, after) = rest.split_at(token_len(rest));
        rest = after.trim_start();
        (!token.is_empty()).then_some(token)
    })
}

/// Whether `lines` look like equations or Verilog, and not like a table whose labels end in `=`.
pub(in crate::text) fn are_equations(lines: &[TextLine<'_>]) -> bool {
    let is_wire = |word: &str| is_name(word) && !["true", "false"].contains(&&*word.to_lowercase());
    let reads_wire = |line: &TextLine<'_>| {
        let sum =
            line.text.split_once('=').map(|it| it.1.trim_start_matches([' ', '\t', '(', '~']));
        sum.and_then(|sum| tokens(sum).next()).is_some_and(is_wire)
    };
    let last = lines.iter().rfind(|line| line.has_words());
    let ends_well = last.is_some_and(|line| {
        line.text.contains(['=', '^', '+', '⊕']) || line.text.contains("endmodule")
    });
    lines
        .iter()
        .any(|line| has_parameters(line) || (ends_well && (reads_wire(line) || is_module(line))))
}

fn is_module(line: &TextLine<'_>) -> bool {
    line.words().next() == Some("module")
}

/// Whether `line` starts a module with parameters, whose `#` has been taken for a comment.
fn has_parameters(line: &TextLine<'_>) -> bool {
    is_module(line) && line.comment.starts_with("#(")
}

struct Parser<'a, T: Iterator<Item = (usize, &'a str)>> {
    tokens: Peekable<T>,
    /// The line of the token that was taken last.
    line: usize,
    program: Program<'a>,
    declared: Ports,
    /// The ports that a module lists before it declares them.
    listed: Vec<&'a str>,
    /// Whether the assignments are Verilog's continuous ones or VHDL's, whose order is free.
    is_unordered: bool,
    /// The first line that assigns with `<=`, after which Verilog still reads the old value.
    deferred: Option<usize>,
}

/// Parses the program, and tells its ports. A caller that knows the ports may ignore an error in them.
pub(in crate::text) fn parse<'a>(
    lines: &'a [TextLine<'_>],
    notes: &mut Vec<String>,
) -> Parsed<(Program<'a>, Parsed<Ports>)> {
    if let Some(line) = lines.iter().find(|line| has_parameters(line)) {
        return refuse(
            line.number,
            "the module has parameters; write their values in their places",
        );
    }
    let is_title = |line: &&TextLine<'_>| {
        let is_code = |word: &str| word == "module" || DECLARATIONS.contains(&word);
        line.text.chars().all(|c| c.is_alphabetic() || " :".contains(c))
            && !line.words().any(is_code)
    };
    let titles =
        lines.iter().take_while(is_title).inspect(|line| notes.push(line.skipped())).count();
    let code = lines[titles..]
        .iter()
        .filter(|line| !line.words().next().is_some_and(|it| DIRECTIVES.contains(&it)));
    let tokens =
        code.flat_map(|line| tokens(&line.text).map(|token| (line.number, token))).peekable();
    let (program, declared, listed) = Default::default();
    let mut parser =
        Parser { tokens, line: 1, program, declared, listed, is_unordered: false, deferred: None };
    parser.text()?;
    let Parser { mut program, mut declared, listed, is_unordered, deferred, .. } = parser;
    let places: FxHashMap<&str, usize> = listed.into_iter().zip(0..).collect();
    for ports in [&mut declared.inputs, &mut declared.outputs] {
        ports.sort_by_key(|bit| places.get(bit.split('[').next().unwrap_or(bit)).copied());
    }
    if is_unordered {
        program.sort()?;
    }
    if let Some(line) = deferred.filter(|_| !is_unordered) {
        let targets: FxHashSet<Wire> = program.assignments.iter().map(|it| it.target).collect();
        let mut read = program.assignments.iter().flat_map(|it| &it.terms);
        if let Some(&wire) =
            read.find(|&it| targets.contains(it) && !program.names[*it as usize].is_empty())
        {
            let why =
                "its old value or its new one may be meant; give the new value a name of its own";
            return refuse(
                line,
                format!("{} is read, and assigned with '<=', so {why}", program.name(wire)),
            );
        }
    }
    let ports = match declared.inputs.is_empty() || declared.outputs.is_empty() {
        true => infer(&program, notes),
        false => Ok(declared),
    };
    Ok((program, ports))
}

impl<'a, T: Iterator<Item = (usize, &'a str)>> Parser<'a, T> {
    /// Takes the next token, if it `is_wanted`.
    fn take_if(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (line, token) = self.tokens.next_if(|(_, token)| is_wanted(token))?;
        self.line = line;
        Some(token)
    }

    fn take(&mut self, any_of: &[&str]) -> Option<&'a str> {
        self.take_if(|token| any_of.contains(&token))
    }

    fn expected<V>(&mut self, what: &str) -> Parsed<V> {
        match self.tokens.peek() {
            Some(&(line, token @ ("1" | "1'b1" | "~" | "!" | "&" | "|" | "*"))) => refuse(
                line,
                format!("unexpected '{token}': a matrix has only XORs, and no constant but 0"),
            ),
            Some(&(line, token)) => {
                refuse(line, format!("unexpected {}: expected {what}", quoted(token)))
            }
            None => refuse(self.line, format!("the text ends before {what}")),
        }
    }

    fn need(&mut self, what: &str, is_wanted: impl Fn(&str) -> bool) -> Parsed<&'a str> {
        self.take_if(is_wanted).map_or_else(|| self.expected(what), Ok)
    }

    fn text(&mut self) -> Parsed<()> {
        let is_module = self.take(&["module"]).is_some();
        if is_module {
            self.need("the module's name", is_name)?;
            if self.take(&["("]).is_some() {
                self.declarations()?;
                self.need("')'", |token| token == ")")?;
            }
        }
        while let Some(&(_, token)) = self.tokens.peek() {
            match token {
                ";" | "," => drop(self.tokens.next()),
                "endmodule" if is_module => {
                    self.take(&[token]);
                    return if self.tokens.peek().is_some() {
                        self.expected("only one module")
                    } else {
                        Ok(())
                    };
                }
                _ if DECLARATIONS.contains(&token) => self.declarations()?,
                _ => {
                    self.is_unordered |= self.take(&["assign"]).is_some();
                    let name = self.need("an equation such as `y0 = x1 ^ x3`", is_name)?;
                    self.assignment(name)?;
                }
            }
        }
        if is_module { self.expected("endmodule") } else { Ok(()) }
    }

    /// Parses names with commas between them. Keywords and a range hold until the next keyword.
    fn declarations(&mut self) -> Parsed<()> {
        let (mut keyword, mut range) = ("", None);
        loop {
            if let Some(first) = self.take(&DECLARATIONS) {
                self.take(&DECLARATIONS[2..]);
                (keyword, range) = (first, self.range()?);
            }
            let name = self.need("a wire's name", is_name)?;
            self.listed.extend(keyword.is_empty().then_some(name));
            let ports = match keyword {
                "input" => &mut self.declared.inputs,
                "output" => &mut self.declared.outputs,
                _ => &mut Vec::new(),
            };
            match range.filter(|_| matches!(keyword, "input" | "output")) {
                Some([low, high]) => ports.extend(
                    (low..=high).take(MAX_SIDE + 1).map(|bit| format!("{name:.64}[{bit}]")),
                ),
                None => ports.push(name.into()),
            }
            if ports.len() > MAX_SIDE {
                return too_large(
                    self.line,
                    &format!("the module has more than {MAX_SIDE} {keyword}s"),
                );
            } else if self.tokens.peek().is_some_and(|it| it.1 == "=") {
                self.is_unordered = true;
                self.assignment(name)?;
            }
            if self.take(&[","]).is_none() {
                return Ok(());
            }
        }
    }

    /// Parses `[high:low]`, if that comes next, and returns the lower number first.
    fn range(&mut self) -> Parsed<Option<[usize; 2]>> {
        if self.take(&["["]).is_none() {
            return Ok(None);
        }
        let mut ends = [0; 2];
        for (end, mark) in ends.iter_mut().zip([":", "]"]) {
            let what = "a range such as [31:0]";
            *end = self.need(what, |it| it.parse::<usize>().is_ok())?.parse().unwrap_or_default();
            self.need(what, |token| token == mark)?;
        }
        ends.sort_unstable();
        Ok(Some(ends))
    }

    /// Parses what follows the `name` that is assigned.
    fn assignment(&mut self, name: &'a str) -> Parsed<()> {
        let line = self.line;
        let Some(mark) = self.take(&ASSIGNS) else {
            return refuse(
                line,
                format!(
                    "expected '=' after {}, in an equation such as `y0 = x1 ^ x3`",
                    quoted(name)
                ),
            );
        };
        self.deferred = self.deferred.or((mark == "<=").then_some(line));
        let (target, mut terms) = (self.program.wire(line, name)?, self.sum()?);
        if mark == "^=" {
            terms.insert(0, target);
        }
        let is_in_place = terms.contains(&target);
        self.program.assign(line, target, terms)?;
        // A step in place may name the output that it completes, as in `x[4] = x[4] ^ x[8]  y[0]`.
        let is_output = |&(at, token): &(usize, &str)| {
            is_in_place && at == self.line && token.starts_with("y[")
        };
        if let Some((_, output)) = self.tokens.next_if(is_output) {
            let output = self.program.wire(line, output)?;
            self.program.assign(line, output, vec![target])?;
        }
        Ok(())
    }

    /// Parses a sum, and returns its terms. Each sum in parentheses gets a wire of its own.
    fn sum(&mut self) -> Parsed<Vec<Wire>> {
        let (mut outer, mut terms) = (Vec::new(), Vec::new());
        loop {
            while self.take(&["("]).is_some() {
                outer.push((self.program.wire(self.line, "")?, std::mem::take(&mut terms)));
            }
            if self.take(&ZEROS).is_none() {
                let name = self.need("a wire's name", is_name)?;
                terms.push(self.program.wire(self.line, name)?);
            }
            while let Some((wire, before)) = outer.pop_if(|_| self.take(&[")"]).is_some()) {
                self.program.assign(self.line, wire, std::mem::replace(&mut terms, before))?;
                terms.push(wire);
            }
            match self.take(&XORS) {
                Some(operator) => {
                    self.is_unordered |=
                        self.deferred.is_some() && operator.eq_ignore_ascii_case("xor")
                }
                None if outer.is_empty() => return Ok(terms),
                None => return self.expected("')'"),
            }
        }
    }
}
