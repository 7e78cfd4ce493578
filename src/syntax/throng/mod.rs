//! Reads `.throng`: tokens, a syntax tree, then one pass that checks types and builds the program.

mod ast;
mod foreign_syntax;
mod lexer;
mod log;
mod lower;
mod parser;
pub(crate) mod symbols;

use log::Log;

use super::{Read, ReadError};
use crate::budget::Meter;
use crate::model::Source;
use crate::model::program::Program;

/// `overrides` gives constants other values, each as it would be written.
pub(crate) fn read(
    source: &Source,
    overrides: &[(String, String)],
    meter: &Meter,
) -> Result<Read<Program>, ReadError> {
    let log = Log::new(source, meter);
    let program = parser::parse(&log).and_then(|file| lower::lower(&file, overrides, &log));
    log.finish(program)
}
