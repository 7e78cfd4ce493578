//! `throng example`.

use super::{Exit, output};
use crate::Error;
use crate::model::Diagnostic;
use crate::syntax::diagnostics::suggest;

/// Pairs each name with the text of that file in `examples/`.
macro_rules! embed {
    ($($file:literal,)+) => {
        &[$(($file, include_str!(concat!("../../examples/", $file)))),+]
    };
}

const EXAMPLES: &[(&str, &str)] = embed![
    "client_server.lcs",
    "heartbeat_watchdog.throng",
    "in_flight_overflow.throng",
    "job_queue_lost_wakeup.throng",
    "overflow_filter.throng",
    "peterson_gated_crowd.throng",
    "rcu_one_flag.throng",
    "read_then_write_lock.throng",
    "readers_writers.throng",
    "refcount_use_after_free.throng",
    "semaphore_pool.throng",
    "sensor_flood.lcs",
    "sensor_network.throng",
    "seqlock_wraparound.throng",
    "test_and_set_lock.throng",
    "two_phase_commit.throng",
];

#[derive(clap::Args)]
pub(super) struct Example {
    /// The example to print, with or without its extension
    name: Option<String>,
}

impl Example {
    pub(super) fn run(self) -> Result<Exit, Error> {
        match self.name {
            Some(name) => output::emit(find(&name)?)?,
            None => output::emit(list())?,
        }
        Ok(Exit::Success)
    }
}

fn stem(file: &str) -> &str {
    file.split_once('.').map_or(file, |(stem, _)| stem)
}

fn find(name: &str) -> Result<&'static str, Diagnostic> {
    let found = EXAMPLES.iter().find(|&&(file, _)| name == file || name == stem(file));
    found.map(|&(_, text)| text).ok_or_else(|| {
        let error = Diagnostic::new(format!("there is no example `{name}`"));
        suggest(error, stem(name), EXAMPLES.iter().map(|(file, _)| stem(file)))
            .help("`throng example` lists them")
    })
}

/// Each example with the comment on its first line.
fn list() -> String {
    let entry = |(file, text): &(&str, &str)| {
        let summary = text.lines().next().unwrap_or_default().trim_start_matches(['/', '#', ' ']);
        format!("{file}\n    {summary}\n")
    };
    EXAMPLES.iter().map(entry).collect()
}
