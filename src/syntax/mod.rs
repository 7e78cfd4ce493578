//! Text to model: decoding, diagnostics, and one reader for each format.

pub(crate) mod decode;
pub(crate) mod diagnostics;
pub(crate) mod lcs;
mod line;
pub(crate) mod spec;
pub(crate) mod ta;
pub(crate) mod throng;
pub(crate) mod tts;

use crate::budget::Stop;
use crate::model::Diagnostic;

/// A reader gives up after this many errors.
pub(crate) const MAX_ERRORS: usize = 20;

/// What a reader made of a text, with its warnings.
#[derive(Debug)]
pub(crate) struct Read<T> {
    pub model: T,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Debug)]
pub(crate) enum ReadError {
    Invalid(Vec<Diagnostic>),
    Stopped(Stop),
}

impl From<Stop> for ReadError {
    fn from(stop: Stop) -> Self {
        ReadError::Stopped(stop)
    }
}

impl From<Diagnostic> for ReadError {
    fn from(error: Diagnostic) -> Self {
        ReadError::Invalid(vec![error])
    }
}
