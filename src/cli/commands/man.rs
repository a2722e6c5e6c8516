//! `caco man`, which writes a manual page for the command and for each subcommand.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::builder::Resettable;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

use crate::Error;

const EXAMPLES: &str = "Examples:
  caco man ~/.local/share/man/man1
  man caco-encode";

/// Write man pages for caco and each of its commands
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The folder for caco.1, caco-encode.1 and the others; pages of those names are replaced
    folder: PathBuf,
}

pub(in crate::cli) fn run(args: &Args, command: clap::Command) -> Result<()> {
    fs::create_dir_all(&args.folder).map_err(Error::io("create", &args.folder))?;
    let mut command = command.disable_help_subcommand(true);
    command.build();
    write_pages(&command, &args.folder)
}

fn write_pages(command: &clap::Command, folder: &Path) -> Result<()> {
    let man = Man::new(command.clone().after_help(Resettable::Reset))
        .source(concat!("caco ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render(&mut page)?;
    let after_help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    page.write_all(sections(&after_help).to_roff().as_bytes())?;
    let path = folder.join(man.get_filename());
    fs::write(&path, in_ascii(&String::from_utf8(page)?)).map_err(Error::io("write", &path))?;
    command.get_subcommands().try_for_each(|command| write_pages(command, folder))
}

/// Makes a section of each paragraph of `help`, all of which start with a title and a colon.
/// clap_mangen would join the lines of the examples into one.
fn sections(help: &str) -> Roff {
    let mut roff = Roff::new();
    for (title, text) in help.split("\n\n").filter_map(|paragraph| paragraph.split_once(':')) {
        roff.control("SH", [title.to_uppercase().as_str()]);
        match text.strip_prefix('\n') {
            Some(lines) => {
                roff.control("nf", []);
                for line in lines.lines() {
                    roff.text([roman(line.trim_start())]);
                }
                roff.control("fi", [])
            }
            None => roff.text([roman(text.trim_start())]),
        };
    }
    roff
}

/// Escapes the characters beyond ASCII, because groff reads its input as Latin-1.
fn in_ascii(page: &str) -> String {
    let escaped =
        |it: char| if it.is_ascii() { it.into() } else { format!("\\[u{:04X}]", u32::from(it)) };
    page.chars().map(escaped).collect()
}
