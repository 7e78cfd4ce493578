//! What the library reports when it cannot do as asked.

use crate::budget::Stop;
use crate::model::{Diagnostic, Source};
use crate::syntax::ReadError;
use crate::syntax::diagnostics::{Severity, render};

/// Why an operation gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input or the options are wrong, or a file cannot be read.
    Invalid,
    /// The [`Budget`](crate::Budget) ran out or was cancelled.
    Stopped,
}

/// An error. It displays as rustc's do, with the place and the source where there is one.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{plain}")]
pub struct Error {
    kind: ErrorKind,
    plain: String,
    pub(crate) coloured: String,
    /// For an editor: the errors, and the name of the source that their places are in.
    pub(crate) diagnostics: Vec<Diagnostic>,
    pub(crate) source_name: String,
}

impl Error {
    /// Why the operation gave no result.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    pub(crate) fn at(source: &Source, errors: &[Diagnostic]) -> Self {
        let text = |colour| {
            let texts = errors.iter().map(|error| render(error, Severity::Error, source, colour));
            texts.collect::<Vec<_>>().join("\n\n")
        };
        let (diagnostics, source_name) = (errors.to_vec(), source.name.clone());
        let (plain, coloured) = (text(false), text(true));
        Error { kind: ErrorKind::Invalid, plain, coloured, diagnostics, source_name }
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }

    /// The system refused a thread, which is a limit and no fault of the input.
    pub(crate) fn no_thread(error: std::io::Error) -> Self {
        Stop::limit(format!("cannot start a thread: {error}")).into()
    }

    pub(crate) fn reading(source: &Source, error: ReadError) -> Self {
        match error {
            ReadError::Invalid(errors) => Error::at(source, &errors),
            ReadError::Stopped(stop) => stop.into(),
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(error: Diagnostic) -> Self {
        Error::at(&Source::new("", ""), &[error])
    }
}

impl From<Stop> for Error {
    fn from(stop: Stop) -> Self {
        Error { kind: ErrorKind::Stopped, ..Error::new(stop.to_string()) }
    }
}
