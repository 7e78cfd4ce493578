//! `throng lsp`.

use std::time::Duration;

use super::Exit;
use super::limits::seconds;
use crate::Error;
use crate::lsp::{self, Limits};

#[derive(clap::Args)]
pub(super) struct Lsp {
    /// Stop each check in the background after this long; 0 turns the checks off
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    /// Stop the checks when the server holds this much memory
    #[arg(long, value_name = "MIB", default_value_t = 2048)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..))]
    memory: u64,
    /// Some editors pass this. There is no other transport.
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub(super) fn run(self) -> Result<Exit, Error> {
        let was_shut_down = lsp::serve(Limits { time: self.timeout, mebibytes: self.memory })?;
        Ok(if was_shut_down { Exit::Success } else { Exit::Failure })
    }
}
