//! `--set`, `--target` and `--initial` are recorded, and `verify` uses them.

use std::fs;

use serde_json::{Value, json};

use crate::command::{Scratch, feed, throng};
use crate::{Outcome, assert_has, assert_refused, check};

/// `low` holds as written, and fails with a higher `TOP`.
const COUNTER: &str = "const TOP = 1; const STEP = 1
    shared x: 0..9 = 0
    leader L { while x < TOP { x = x + STEP } }
    invariant low: x <= 1";
const THREADS: &str = "2 3\n0 0 -> 1 1\n1 1 +> 1 2\n0|2\n";

fn verify(format: &str, model: &str, results: &str, options: &[&str]) -> Outcome {
    let scratch = Scratch::new();
    let results = scratch.file("results.json", results);
    feed(&[&["verify", "-", &results, "--format", format], options].concat(), model)
}

fn raised() -> String {
    check("throng", COUNTER, &["--json", "--certify", "--set", "TOP=3", "--set", "STEP=2"]).exits(1)
}

#[test]
fn every_output_names_them_and_verify_needs_no_reminder() {
    let cases = [
        (
            ("throng", COUNTER, "low"),
            ["--set", "TOP=7", "--set", "TOP=+3"],
            "--set TOP=3",
            json!({"set": {"TOP": "3"}}),
        ),
        (
            ("tts", THREADS, "target"),
            ["--target", "1|2,2", "--initial", "0|0"],
            "--target '1|2,2' --initial '0|0'",
            json!({"target": "1|2,2", "initial": "0|0"}),
        ),
    ];
    for ((format, model, property), given, words, recorded) in cases {
        let scratch = Scratch::new();
        let (page, folder) = (scratch.path("page.html"), scratch.path(""));
        let run = |more: &[&str]| check(format, model, &[&given, more].concat());
        assert_has(&run(&["--html", &page, "--itf", &folder]).exits(1), words);
        assert_has(&fs::read_to_string(page).unwrap(), words);
        let trace = fs::read_to_string(scratch.path(&format!("{property}.itf.json"))).unwrap();
        let trace: itf::Trace<itf::Value> = serde_json::from_str(&trace).unwrap();
        assert_eq!(trace.meta.other["settings"], words);

        let results = run(&["--json", "--certify"]);
        assert_eq!(results.json()["settings"], recorded);
        for options in [&[][..], &given] {
            let outcome = verify(format, model, &results.out, options);
            assert_eq!(outcome.err, "");
            assert_has(&outcome.exits(0), words);
        }
        assert_eq!(verify(format, model, &results.out, &["--json"]).json()["settings"], recorded);
    }
    let model = Scratch::new();
    let model = model.file("counter.throng", COUNTER);
    let promela = throng(&["export", &model, "--to", "promela", "--set", "TOP=3"]);
    assert_has(&promela.exits(0), "--set TOP=3");
    assert!(!check("throng", COUNTER, &[]).exits(0).contains("--set"));
}

#[test]
fn the_command_line_prevails_and_the_difference_is_told() {
    let outcome = verify("throng", COUNTER, &raised(), &["--set", "TOP=0"]);
    let difference = "made with `--set STEP=2 --set TOP=3`, but the model is read with `--set STEP=2 --set TOP=0`";
    assert_has(&outcome.err, difference);
    assert_has(&outcome.exits(1), "low         wrong");

    let plain = check("throng", COUNTER, &["--json", "--certify"]).exits(0);
    assert_has(&verify("throng", COUNTER, &plain, &["--set", "TOP=3"]).err, "made with no `--set`");
}

#[test]
fn a_setting_that_no_longer_fits_is_traced_to_the_results() {
    let renamed = COUNTER.replace("TOP", "MOST");
    assert_refused(verify("throng", &renamed, &raised(), &[]), "the results were made with");
}

#[test]
fn results_that_record_nothing_take_the_command_line() {
    let mut results: Value = serde_json::from_str(&raised()).unwrap();
    results.as_object_mut().unwrap().remove("settings").unwrap();
    let run = |options| verify("throng", COUNTER, &results.to_string(), options);
    let reminded = run(&["--set", "TOP=3", "--set", "STEP=2"]);
    assert_eq!((reminded.code, reminded.err.as_str()), (0, ""));
    assert_has(&run(&[]).err, "do not record");
}
