//! `throng example`.

use super::{Exit, output};
use crate::Error;
use crate::model::Diagnostic;
use crate::syntax::diagnostics::suggest;

struct Group {
    title: &'static str,
    /// The name and the text of each file.
    files: &'static [(&'static str, &'static str)],
}

/// Reads each group's files from `examples/`.
macro_rules! embed {
    ($($title:literal: [$($file:literal,)+],)+) => {
        &[$(Group {
            title: $title,
            files: &[$(($file, include_str!(concat!("../../examples/", $file)))),+],
        }),+]
    };
}

const GROUPS: &[Group] = embed! {
    "Spin locks and mutual exclusion": [
        "read_then_write_lock.throng",
        "test_and_set_lock.throng",
        "test_and_set_fairness.throng",
        "recursive_lock.throng",
        "peterson_gated_crowd.throng",
        "dijkstra_mutex.throng",
        "lamport_fast_mutex.throng",
    ],
    "Futexes and parking": [
        "futex_mutex3.throng",
        "futex_mutex_lost_wakeup.throng",
        "parking_lot_mutex.throng",
        "condvar_sequence.throng",
        "rust_once.throng",
    ],
    "Readers and writers": [
        "readers_writers.throng",
        "readers_writers_monitor.throng",
        "go_rwmutex.throng",
        "rust_rwlock.throng",
        "seqlock_wraparound.throng",
        "left_right.throng",
    ],
    "Semaphores and barriers": [
        "counting_semaphore.throng",
        "semaphore_pool.throng",
        "go_wait_group.throng",
        "barrier_sense_reversing.throng",
        "barrier_reused_flag.throng",
        "semaphore_barrier.throng",
    ],
    "Queues and pools of workers": [
        "blocking_queue_notify.throng",
        "blocking_queue_three_slots.throng",
        "bounded_buffer.throng",
        "job_queue_lost_wakeup.throng",
        "thread_pool.throng",
        "termination_detection.throng",
    ],
    "Reclaiming memory": [
        "refcount_use_after_free.throng",
        "rust_arc.throng",
        "hazard_pointers.throng",
        "epoch_reclamation.throng",
        "rcu_one_flag.throng",
        "stop_the_world.throng",
    ],
    "Cache coherence": [
        "cache_mesi.throng",
        "cache_moesi_silent_store.throng",
        "german_directory.throng",
    ],
    "Agreement and broadcast": [
        "two_phase_commit.throng",
        "election_majority.throng",
        "paxos_one_round.throng",
        "srikanth_toueg.throng",
        "bracha_broadcast.throng",
        "population_approximate_majority.throng",
    ],
    "Servers and sensors": [
        "in_flight_overflow.throng",
        "overflow_filter.throng",
        "heartbeat_watchdog.throng",
        "sensor_network.throng",
    ],
    "Leader contributor systems": [
        "client_server.lcs",
        "sensor_flood.lcs",
    ],
};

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
    let examples = || GROUPS.iter().flat_map(|group| group.files);
    let found = examples().find(|&&(file, _)| name == file || name == stem(file));
    found.map(|&(_, text)| text).ok_or_else(|| {
        let error = Diagnostic::new(format!("there is no example `{name}`"));
        suggest(error, stem(name), examples().map(|(file, _)| stem(file)))
            .help("`throng example` lists them")
    })
}

/// Under the title of each group, each example with the comment on its first line.
fn list() -> String {
    let entry = |(file, text): &(&str, &str)| {
        let summary = text.lines().next().unwrap_or_default().trim_start_matches(['/', '#', ' ']);
        format!("  {file}\n      {summary}\n")
    };
    let section = |group: &Group| {
        format!("{}:\n{}", group.title, String::from_iter(group.files.iter().map(entry)))
    };
    Vec::from_iter(GROUPS.iter().map(section)).join("\n")
}
