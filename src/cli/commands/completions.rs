//! `caco completions`, which prints a shell's completion script.

use anyhow::Result;

use crate::cli::output::print;

const EXAMPLES: &str = "Examples:
  caco completions bash > ~/.local/share/bash-completion/completions/caco
  caco completions fish > ~/.config/fish/completions/caco.fish";

/// Print a completion script for a shell
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct Args {
    /// The shell
    shell: clap_complete::Shell,
}

pub(in crate::cli) fn run(args: &Args, mut command: clap::Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "caco", &mut script);
    print(String::from_utf8_lossy(&script))
}
