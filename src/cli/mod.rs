//! Arguments and exit codes.
//!
//! Each subcommand is a file with a `clap::Args` struct and a `run` method. They share [`input`]
//! for reading, [`limits`] for the budget and [`output`] for writing.

mod artifacts;
mod check;
mod example;
mod export;
mod files;
mod generate;
mod input;
mod limits;
mod lsp;
mod output;
mod paper;
mod progress;
mod verify;

use std::process::ExitCode;

use clap::{ColorChoice, CommandFactory, Parser, Subcommand};

use crate::{Error, ErrorKind};

const EXAMPLES: &str = "\
Examples:
  throng example read_then_write_lock > lock.throng   Get a first model
  throng check lock.throng                            Decide its properties
  throng check lock.throng --html report.html         Step through its runs in a browser
  throng generate relay 100 | throng check - --format lcs

Exit codes:
  0  every property holds
  1  a property fails
  2  bad input or usage, or output that cannot be written
  3  nothing fails, and a verdict is unknown";

/// Proves safety and liveness of protocols for any number of threads
#[derive(Parser)]
#[command(name = "throng", version, after_help = EXAMPLES, max_term_width = 100)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto", display_order = 100)]
    color: ColorChoice,
}

#[derive(Subcommand)]
enum Command {
    /// Decide the properties of a model, for every number of contributors
    Check(check::Check),
    /// Confirm the runs and certificates of an earlier `check --json --certify`
    Verify(verify::Verify),
    /// List the reachable interfaces (S, q, a) of an .lcs system whose S is maximal
    Interfaces(paper::Interfaces),
    /// Decide whether an .lcs system has a saturated cycle on an interface
    Cycle(paper::Cycle),
    /// Print a model as a picture, or as Promela
    Export(export::Export),
    /// Print a benchmark system in the .lcs format
    #[command(subcommand)]
    Generate(generate::Family),
    /// List the example models, or print one
    Example(example::Example),
    /// Serve an editor by the Language Server Protocol, on standard input and output
    Lsp(lsp::Lsp),
    /// Print a script that completes throng's arguments in a shell
    Completions {
        /// The shell that is to read the script
        shell: clap_complete::Shell,
    },
}

/// How a command ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Exit {
    Success = 0,
    Failure = 1,
    Invalid = 2,
    Unknown = 3,
}

impl Exit {
    /// A failure outweighs an open question.
    fn of(any_failed: bool, any_open: bool) -> Exit {
        match (any_failed, any_open) {
            (true, _) => Exit::Failure,
            (false, true) => Exit::Unknown,
            (false, false) => Exit::Success,
        }
    }
}

/// The whole of the `throng` binary. It is no part of the library's interface.
pub fn main() -> ExitCode {
    limits::fit_allocator_to_cap();
    let outcome = match Arguments::try_parse() {
        Ok(Arguments { command, color }) => {
            output::choose_colour(color);
            command.run()
        }
        Err(usage) if usage.use_stderr() => {
            output::complain(usage.render().ansi().to_string().trim_end());
            Ok(Exit::Invalid)
        }
        Err(help) => output::show(&help.render().ansi().to_string()).map(|()| Exit::Success),
    };
    let exit = outcome.unwrap_or_else(|error| {
        output::complain(&error.coloured);
        if error.kind() == ErrorKind::Stopped { Exit::Unknown } else { Exit::Invalid }
    });
    ExitCode::from(exit as u8)
}

impl Command {
    fn run(self) -> Result<Exit, Error> {
        match self {
            Command::Check(check) => check.run(),
            Command::Verify(verify) => verify.run(),
            Command::Interfaces(interfaces) => interfaces.run(),
            Command::Cycle(cycle) => cycle.run(),
            Command::Export(export) => export.run(),
            Command::Generate(family) => family.run(),
            Command::Example(example) => example.run(),
            Command::Lsp(lsp) => lsp.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "throng", &mut script);
                output::emit(script).map(|()| Exit::Success)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_are_consistent() {
        Arguments::command().debug_assert();
    }
}
