//! Threshold automata and nets with transfers, in every output.

use serde_json::{Value, json};

use crate::command::{Scratch, feed, throng};
use crate::{assert_has, check};

const BROADCAST: &str = include_str!("../automata/broadcast.ta");
const SPREAD: &str = "2 4\n0 0 -> 1 1 0 ~> 2 0 ~> 3\n";

fn last_state(scratch: &Scratch, property: &str) -> Value {
    let text = std::fs::read_to_string(scratch.path(&format!("{property}.itf.json"))).unwrap();
    let trace: Value = serde_json::from_str(&text).unwrap();
    trace["states"].as_array().unwrap().last().unwrap().clone()
}

#[test]
fn a_run_of_an_automaton_is_told_with_its_parameters() {
    let (scratch, forged) = (Scratch::new(), BROADCAST.replace("T >= F", "T + 1 >= F"));
    let (folder, page) = (scratch.path(""), scratch.path("page.html"));
    let options = ["--set", "N=4", "--set", "T=1", "--itf", &folder, "--html", &page];
    let story = check("ta", &forged, &options).exits(1);
    assert_has(&story, "fails with 2 processes, the fewest possible, and N = 4, T = 1, F = 2");
    assert_has(&story, "It starts with 2 in waiting.");
    assert_has(&std::fs::read_to_string(page).unwrap(), "It ends with");
    assert_eq!(last_state(&scratch, "unforgeable")["F"], json!({"#bigint": "2"}));
    let picture = feed(&["export", "-", "--format", "ta", "--to", "dot"], BROADCAST).exits(0);
    assert_has(&picture, "when echoes + F >= N - T");
}

#[test]
fn a_run_shows_what_its_transfers_move() {
    let scratch = Scratch::new();
    let story = check("tts", SPREAD, &["--target", "1B2,3,3", "--itf", &scratch.path("")]).exits(1);
    assert_has(&story, "0 -> 1, shared 0 -> 1, 0 ~> 2, 0 ~> 3");
    let count = |place: &str, count: &str| json!([place, {"#bigint": count}]);
    let threads = json!({"#map": [count("1", "1"), count("2", "1"), count("3", "2")]});
    assert_eq!(last_state(&scratch, "target")["thread"], threads);
}

#[test]
fn a_target_from_a_file_is_recorded_as_its_text() {
    let scratch = Scratch::new();
    let (model, target) = (scratch.file("a.tts", SPREAD), scratch.file("goal", "1|1,1\r\n"));
    let outcome = throng(&["check", &model, "--target", &target, "--json", "--certify"]);
    assert_eq!(outcome.json()["settings"]["target"], "1|1,1");
    std::fs::remove_file(target).unwrap();
    throng(&["verify", &model, &scratch.file("results.json", outcome.exits(0))]).exits(0);
}
