//! The time limit and Ctrl-C.

use std::process::Child;

use serde_json::json;

use crate::command::{Outcome, command};
use crate::{assert_has, check};

/// No search gets through its 2^60 states.
const ENDLESS: &str = "
    shared bits: [bool; 60] = false
    leader Counter {
        var i: 0..60 = 0
        while i < 60 { if bits[i] { bits[i] = false; i = i + 1 } else { bits[i] = true; i = 0 } }
    }
    ltl finishes: eventually always not Counter@end
";

fn start(options: &[&str]) -> Child {
    command(&[&["check", "-", "--format", "throng", "--json"], options].concat()).spawn().unwrap()
}

#[test]
fn the_time_limit_holds_when_the_input_never_ends() {
    let mut child = start(&["--timeout", "0.05"]);
    let _still_open = child.stdin.take();
    let outcome = Outcome::from(child.wait_with_output().unwrap());
    assert_eq!(outcome.json()["properties"], json!([]));
    assert_has(&outcome.err, "the time limit ran out");
    outcome.exits(3);
}

#[test]
fn what_is_open_at_the_limit_is_unknown() {
    let outcome = check("throng", ENDLESS, &["--timeout", "0.5", "--property", "finishes"]);
    assert_has(&(outcome.out.clone() + &outcome.err), "the time limit ran out");
    outcome.exits(3);
}

#[cfg(unix)]
#[test]
fn ctrl_c_still_gives_results() {
    use std::io::Write;
    for input_ends in [true, false] {
        let mut child = start(&["--property", "finishes"]);
        let mut input = child.stdin.take();
        // More than a pipe holds: once this is written, the process has begun to read.
        let padded = ENDLESS.to_owned() + &" ".repeat(2 << 20);
        input.as_mut().unwrap().write_all(padded.as_bytes()).unwrap();
        drop(input.take_if(|_| input_ends));
        let signal = format!("kill -INT {}", child.id());
        assert!(std::process::Command::new("sh").args(["-c", &signal]).status().unwrap().success());
        let outcome = Outcome::from(child.wait_with_output().unwrap());
        assert_has(&outcome.json().to_string(), "interrupted");
        outcome.exits(3);
    }
}
