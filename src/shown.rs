//! Prints names so that a terminal takes them as text, and never as commands.

use std::ffi::OsStr;
use std::fmt::{self, Write};

/// Prints a path or a name. Use it in place of `Path::display`, which lets escape sequences through.
pub(crate) trait Show: AsRef<OsStr> {
    fn shown(&self) -> Shown<'_> {
        Shown(self.as_ref())
    }
}

impl<T: AsRef<OsStr> + ?Sized> Show for T {}

/// A name in which control characters, and bytes that are not UTF-8, are printed as escapes.
#[derive(Clone, Copy)]
pub(crate) struct Shown<'a>(&'a OsStr);

impl fmt::Display for Shown<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.as_encoded_bytes().utf8_chunks() {
            for c in chunk.valid().chars() {
                match is_unprintable(c) {
                    true => write!(f, "{}", c.escape_default())?,
                    false => f.write_char(c)?,
                }
            }
            chunk.invalid().iter().try_for_each(|byte| write!(f, "\\x{byte:02x}"))?;
        }
        Ok(())
    }
}

/// Whether `c` is a control character, separates lines, or changes the direction of writing.
pub(crate) fn is_unprintable(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn only_what_a_terminal_would_act_on_is_escaped() {
        assert_eq!("dir/資料 é's.tar".shown().to_string(), "dir/資料 é's.tar");
        assert_eq!("a\n\x1b[2J\u{9b}\u{202e}".shown().to_string(), r"a\n\u{1b}[2J\u{9b}\u{202e}");
        assert_eq!(OsStr::from_bytes(b"a\xFFb").shown().to_string(), r"a\xffb");
    }
}
