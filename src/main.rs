//! The `caco` command.

fn main() -> std::process::ExitCode {
    caco::cli::main()
}
