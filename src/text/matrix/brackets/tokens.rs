//! Splits the text of a matrix in brackets into tokens.

use crate::text::lines::TextLine;

const BRACKETS: [(char, char); 3] = [('[', ']'), ('(', ')'), ('{', '}')];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// An opening bracket, by the bracket that closes it.
    Open(char),
    /// A number or a name, with any points in it.
    Word(&'a str),
    /// The text between two quotes.
    Text(&'a str),
    /// Any other character, and `\n` for the end of a line.
    Mark(char),
    End,
}

impl Token<'_> {
    pub fn text(self) -> String {
        match self {
            Self::Open(closing) => {
                BRACKETS.iter().filter(|it| it.1 == closing).map(|it| it.0).collect()
            }
            Self::Word(text) | Self::Text(text) => text.into(),
            Self::Mark(mark) => mark.into(),
            Self::End => String::new(),
        }
    }
}

pub(super) fn is_opening(c: char) -> bool {
    BRACKETS.iter().any(|pair| pair.0 == c)
}

/// The length of the word that `text` starts with. The field in `GF(2)` is a part of its word.
pub(super) fn word_len(text: &str) -> usize {
    let is_in_word =
        |c: char| c.is_alphanumeric() || matches!(c, '.' | '_' | '+' | '-' | '!' | '^');
    let len = text.find(|c| !is_in_word(c)).unwrap_or(text.len());
    len + if text[..len].ends_with("GF") && text[len..].starts_with("(2)") { 3 } else { 0 }
}

#[derive(Clone)]
pub(super) struct Tokens<'a> {
    /// The number of the line that is being read.
    pub line: usize,
    rest: &'a str,
    later: &'a [TextLine<'a>],
    /// Whether the last token closed a bracket, so that a `'` is a transpose and not a quote.
    follows_bracket: bool,
}

impl<'a> Tokens<'a> {
    /// The tokens of `rest`, which is the end of line `line`, and of the `later` lines.
    pub fn new(line: usize, rest: &'a str, later: &'a [TextLine<'a>]) -> Self {
        let whole = rest.trim();
        // MATLAB may continue a line after a row, and Sage draws a rule between the parts of a matrix.
        let continued = whole.strip_suffix("...").filter(|it| it.trim_end().ends_with(';'));
        let is_rule = whole.starts_with("[-") && whole.trim_matches(['[', '-', '+']) == "]";
        let rest = if is_rule { "" } else { continued.unwrap_or(rest) };
        Self { line, rest, later, follows_bracket: false }
    }

    pub fn peek(&self) -> Token<'a> {
        self.clone().next()
    }

    /// Takes `token`, if it comes next.
    pub fn take(&mut self, token: Token<'_>) -> bool {
        let is_next = self.peek() == token;
        if is_next {
            self.next();
        }
        is_next
    }

    pub fn skip_line_ends(&mut self) {
        while self.take(Token::Mark('\n')) {}
    }

    pub fn next(&mut self) -> Token<'a> {
        // Sage draws a bar between the parts of a matrix.
        let text = self.rest.trim_start_matches(|c: char| c.is_whitespace() || c == '|');
        let Some(first) = text.chars().next() else {
            let Some((line, later)) = self.later.split_first() else { return Token::End };
            *self = Self::new(line.number, &line.text, later);
            return Token::Mark('\n');
        };
        let is_quote = first == '"' || (first == '\'' && !self.follows_bracket);
        let (token, len) = if let Some(end) = is_quote.then(|| text[1..].find(first)).flatten() {
            (Token::Text(&text[1..=end]), end + 2)
        } else if let Some(pair) = BRACKETS.iter().find(|pair| pair.0 == first) {
            (Token::Open(pair.1), 1)
        } else if self.follows_bracket && text.starts_with(".'") {
            (Token::Mark('\''), 2)
        } else {
            match word_len(text) {
                0 => (Token::Mark(first), first.len_utf8()),
                len => (Token::Word(&text[..len]), len),
            }
        };
        self.follows_bracket = matches!(token, Token::Mark(']' | ')' | '}' | '\''));
        self.rest = &text[len..];
        token
    }
}
