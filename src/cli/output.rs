//! Standard output and standard error.

use std::io::{self, Write};

use crate::Error;
use crate::model::{Diagnostic, Source};
use crate::syntax::diagnostics::{Severity, render};

const MOST_WARNINGS: usize = 10;

/// Under `auto`, anstream goes by `NO_COLOR` and by whether the stream is a terminal.
pub(super) fn choose_colour(choice: clap::ColorChoice) {
    match choice {
        clap::ColorChoice::Auto => {}
        clap::ColorChoice::Always => anstream::ColorChoice::Always.write_global(),
        clap::ColorChoice::Never => anstream::ColorChoice::Never.write_global(),
    }
}

/// Prints text for people. Its styles are dropped where colour is off.
pub(super) fn show(text: &str) -> Result<(), Error> {
    if anstream::AutoStream::choice(&io::stdout()) == anstream::ColorChoice::Never {
        // In one piece, since standard output would flush after every line.
        emit(anstream::adapter::strip_str(text).to_string())
    } else {
        deliver(anstream::stdout().lock(), text.as_bytes())
    }
}

/// Prints data, byte for byte.
pub(super) fn emit(data: impl AsRef<[u8]>) -> Result<(), Error> {
    deliver(io::stdout().lock(), data.as_ref())
}

/// Prints one line of JSON.
pub(super) fn emit_json(value: &impl serde::Serialize) -> Result<(), Error> {
    let mut line = serde_json::to_vec(value).expect("our JSON has string keys alone");
    line.push(b'\n');
    emit(line)
}

/// Prints data as `fill` writes it.
pub(super) fn stream(fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    delivered(fill(&mut out).and_then(|()| out.flush()))
}

fn deliver(mut stream: impl Write, bytes: &[u8]) -> Result<(), Error> {
    delivered(stream.write_all(bytes).and_then(|()| stream.flush()))
}

fn delivered(outcome: io::Result<()>) -> Result<(), Error> {
    match outcome {
        // A reader that has seen enough, such as `head`, is no reason to fail.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a message on standard error. If that fails, there is nowhere left to say so.
pub(super) fn complain(message: &str) {
    let _ = writeln!(anstream::stderr().lock(), "{message}");
}

/// Prints the first few warnings with their source.
pub(super) fn warn(warnings: &[Diagnostic], source: &Source) {
    let rest = warnings.len().checked_sub(MOST_WARNINGS).filter(|&rest| rest > 0).map(|rest| {
        Diagnostic::new(format!("{rest} more not shown")).help("`check --json` lists every warning")
    });
    for warning in warnings.iter().take(MOST_WARNINGS).chain(&rest) {
        complain(&(render(warning, Severity::Warning, source, true) + "\n"));
    }
}
