//! The language server.
//!
//! One thread owns the open files and answers every message. Another reads standard input, and each
//! check has one of its own; they speak to the first through [`Event`]s.

mod buffer;
mod checks;
mod client;
mod colours;
mod completion;
mod diagnostics;
mod hover;
mod keywords;
mod navigation;
mod positions;
mod requests;
mod server;
mod transport;
mod verdicts;

use std::sync::mpsc;
use std::thread;

pub(crate) use checks::Limits;

use crate::api::Error;
use crate::engine::STACK_BYTES;

enum Event {
    Message(lsp_server::Message),
    /// What came is no message. This is the reply.
    Malformed(serde_json::Value),
    Checked(checks::Report),
    InputClosed,
}

/// Serves until the editor says `exit` or goes away, and says whether it asked for a shutdown first.
pub(crate) fn serve(limits: Limits) -> Result<bool, Error> {
    let (sender, events) = mpsc::channel();
    let input = sender.clone();
    let read = move || transport::read_all(&mut std::io::stdin().lock(), &input);
    thread::Builder::new().spawn(read).map_err(Error::no_thread)?;
    let answer = move || server::Server::new(limits, sender).run(&events);
    let server = thread::Builder::new().stack_size(STACK_BYTES).spawn(answer);
    let outcome = server.map_err(Error::no_thread)?.join();
    Ok(outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
}
