//! The `throng` command as a user meets it.

#[path = "../command/mod.rs"]
mod command;
#[path = "../common/models.rs"]
mod models;

mod arguments;
mod counters;
mod crowd_stories;
mod exports;
mod files;
mod generate;
mod input;
mod itf;
mod layout;
mod memory;
mod settings;
mod stopping;
mod stories;
mod streams;
mod verify;

use command::{Outcome, feed};

/// `safe` fails with one contributor, and `busy` holds.
const PING: &str = "\
memory idle
leader q0
  q0 -> q1 !go
  q1 -> q2 ?done
contributor p0
  p0 -> p1 ?go
  p1 -> p2 !done
check safe: never q2
check busy: finitely-entered q2
";

/// Checks `model`, which is given on standard input, on one thread.
fn check(format: &str, model: &str, options: &[&str]) -> Outcome {
    feed(&[&["check", "-", "--threads", "1", "--format", format], options].concat(), model)
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "`{part}` is not in:\n{text}");
}

/// The command printed no result, and an error that holds `part`.
#[track_caller]
fn assert_refused(outcome: Outcome, part: &str) {
    assert_has(&outcome.err, part);
    assert_eq!(outcome.exits(2), "");
}
