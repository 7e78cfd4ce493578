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

#[test]
fn results_of_all_properties_must_cover_a_new_one() {
    let results = check("lcs", PING, &["--json", "--certify"]).out;
    assert_eq!(verify(PING, &results, &[]).err, "");
    let grown = format!("{PING}check added: never q1");
    assert_has(&verify(&grown, &results, &[]).exits(3), "added  unconfirmed");
    assert_eq!(verify(&grown, &results, &["--json"]).json()["missing"], json!(["added"]));
    verify(&grown.replace("!done", "!gone"), &results, &[]).exits(1);
}

#[test]
fn results_that_do_not_claim_all_properties_get_a_warning() {
    let named = ["--json", "--certify", "--property", "safe", "--property", "busy"];
    let mut released = check("lcs", PING, &named[..2]).json();
    released.as_object_mut().unwrap().retain(|key, _| key != "complete" && key != "settings");
    let grown = format!("{PING}check added: never q1");
    for results in [check("lcs", PING, &named).out, released.to_string()] {
        let outcome = verify(&grown, &results, &["--json"]);
        assert_has(&outcome.err, "warning: the results say nothing of `added`");
        assert_eq!(outcome.json()["missing"], json!(["added"]));
        assert_eq!(outcome.json()["properties"].as_array().unwrap().len(), 2);
        outcome.exits(0);
    }
}
