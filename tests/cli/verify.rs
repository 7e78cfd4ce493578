//! `throng verify`.

use serde_json::json;

use crate::command::{Scratch, feed, throng};
use crate::{PING, assert_has, assert_refused, check, input};

fn verify(model: &str, results: impl AsRef<[u8]>, options: &[&str]) -> crate::Outcome {
    let scratch = Scratch::new();
    feed(&[&["verify", &scratch.file("model.lcs", model), "-"], options].concat(), results)
}

#[test]
fn evidence_is_confirmed_however_the_results_were_saved() {
    let results = check("lcs", PING, &["--json", "--property", "safe"]).out;
    for bytes in [results.clone().into()].iter().chain(&input::savings(&results)) {
        assert_has(&verify(PING, bytes, &[]).exits(0), "safe  confirmed (fails)");
    }
}

#[test]
fn a_verdict_without_evidence_is_not_confirmed() {
    let outcome = verify(PING, check("lcs", PING, &["--json"]).out, &["--json"]);
    let standings = [0, 1].map(|index| outcome.json()["properties"][index]["standing"].clone());
    assert_eq!(standings, [json!("confirmed"), json!("unconfirmed")]);
    outcome.exits(3);
}

#[test]
fn a_run_of_another_model_is_wrong() {
    let results = check("lcs", PING, &["--json"]).out;
    assert_has(&verify(&PING.replace("!done", "!gone"), results, &[]).exits(1), "safe  wrong");
}

#[test]
fn results_cannot_steer_the_terminal() {
    let results = json!({"format": 1, "model": "m", "properties": [{"name": "\u{1b}[2J\nx", "verdict": "holds"}]});
    let text = verify(PING, results.to_string(), &["--color", "always"]).exits(1);
    assert!(!text.contains("\u{1b}[2J") && text.lines().count() == 1, "{text:?}");
}

#[test]
fn what_is_no_result_is_refused() {
    assert_refused(verify(PING, "{\"format\": 1,", &[]), "line 1");
    assert_refused(throng(&["verify", "-", "-", "--format", "lcs"]), "cannot both");
}
