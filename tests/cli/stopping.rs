//! The limits on time and memory, and Ctrl-C.

use std::fs;
use std::process::Child;

use serde_json::json;

use crate::command::{Outcome, Scratch, command};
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

#[test]
fn what_was_found_before_the_limit_is_still_written() {
    let model = format!("{ENDLESS} reachable early: bits[1]");
    for limit in [["--timeout", "1"], ["--memory", "30"]] {
        let scratch = Scratch::new();
        let (page, folder) = (scratch.path("page.html"), scratch.path(""));
        check("throng", &model, &[&limit[..], &["--html", &page, "--itf", &folder]].concat())
            .exits(3);
        assert_has(&fs::read_to_string(page).unwrap(), "early holds");
        assert!(fs::exists(scratch.path("early.itf.json")).unwrap());
    }
}

/// `long` has a run of a few hundred steps, and each state of its trace has a million cells.
const WIDE: &str = "
    shared x: 0..400 = 0
    contributor C { var cells: [0..1; 10000] = 0; await x > 400 }
    leader L { while x < 400 { x = x + 1 } }
    invariant long: x < 400";

#[test]
fn writing_stops_at_the_limits_and_leaves_the_old_files() {
    let cases = [
        (["--memory", "60"], "--html", "page.html", "page.html", "the memory limit"),
        (["--memory", "60"], "--itf", "", "long.itf.json", "the memory limit"),
        (["--timeout", "2"], "--itf", "", "long.itf.json", "the time limit"),
    ];
    for (limit, option, path, file, reason) in cases {
        let scratch = Scratch::new();
        let (path, file) = (scratch.path(path), scratch.file(file, "old"));
        let options = ["--json", "--property", "long", "--contributors", "100", option, &path];
        let outcome = check("throng", WIDE, &[&options[..], &limit].concat());
        assert_has(&outcome.err, &format!("cannot write {file}: {reason}"));
        assert_eq!(outcome.json()["properties"][0]["verdict"], "fails");
        outcome.exits(2);
        assert_eq!(fs::read_to_string(file).unwrap(), "old");
        assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_cap_on_the_address_space_is_a_memory_limit() {
    let scratch = Scratch::new();
    let model = scratch.file("endless.throng", format!("{ENDLESS} reachable early: bits[1]"));
    for (cap, options) in [("-v 100000", ""), ("-v 200000", "--memory 4000"), ("-d 100000", "")] {
        let text = capped(cap, &format!("check '{model}' --threads 4 {options}")).exits(3);
        assert_has(&text, "the memory limit");
        assert_has(&text, "early       holds");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn results_that_outgrow_a_cap_stop_verify() {
    let scratch = Scratch::new();
    let model = scratch.file("ping.lcs", crate::PING);
    let mut results = check("lcs", crate::PING, &["--json", "--property", "safe"]).json();
    let verify = |results: &serde_json::Value| {
        let results = scratch.file("results.json", results.to_string());
        capped("-v 120000", &format!("verify '{model}' '{results}'"))
    };
    verify(&results).exits(0);
    // Each takes four bytes in the file, and over fifty in memory.
    results["warnings"] = json!(vec!["w"; 2_000_000]);
    let outcome = verify(&results);
    assert_has(&outcome.err, "the memory limit");
    outcome.exits(3);
}

#[cfg(target_os = "linux")]
fn capped(cap: &str, arguments: &str) -> Outcome {
    let script = format!("ulimit {cap} && exec \"$0\" {arguments}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_throng")]).output().unwrap().into()
}
