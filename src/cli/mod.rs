//! Arguments and exit codes.

use std::process::ExitCode;

use crate::{CheckOptions, LoadOptions, Model};

/// The whole of the `throng` binary. It is no part of the library's interface.
pub fn main() -> ExitCode {
    let path = std::env::args().nth(2).unwrap_or_default();
    match Model::load(path, &LoadOptions::default()).and_then(|m| m.check(&CheckOptions::default()))
    {
        Ok(results) => println!("{}", results.to_json()),
        Err(error) => eprintln!("{error}"),
    }
    ExitCode::SUCCESS
}
