//! However an editor saved a file, the result is that of the clean one.

use crate::command::{Scratch, feed, throng};
use crate::{PING, assert_has, assert_refused, check};

/// `text`, which is within Latin-1, in the forms that editors give it.
pub fn savings(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{text}");
    vec![
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|character| u8::try_from(character).unwrap()).collect(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace(' ', "\t").into(),
        text.replace(' ', "\u{a0}").into(),
        text.replace('é', "e\u{301}").into(),
        text.trim_end().into(),
    ]
}

#[test]
fn every_format_reads_the_same_however_it_was_saved() {
    for (format, model) in [
        ("lcs", PING.replace("go", "café").as_str()),
        ("throng", "shared é: bool = false\ncontributor C { é = true }\ninvariant i: not é\n"),
        ("tts", "# café\n2 2\n0 0 -> 1 1\n1|1\n"),
        ("spec", "# café\nvars a b\nrules a >= 1 -> b' = b+1;\ninit a = 1, b = 0\ntarget b >= 2\n"),
    ] {
        let arguments = ["check", "-", "--format", format, "--json", "--threads", "1"];
        let clean = feed(&arguments, model).exits(1);
        for bytes in savings(model) {
            assert_eq!(feed(&arguments, &bytes).exits(1), clean, "{format}: {bytes:?}");
        }
    }
}

#[test]
fn a_name_on_the_command_line_may_be_decomposed() {
    let model = PING.replace("busy", "occupé");
    check("lcs", &model, &["--property", "occupe\u{301}"]).exits(0);
}

#[test]
fn the_extension_or_the_option_gives_the_format() {
    let scratch = Scratch::new();
    throng(&["check", &scratch.file("PING.LCS", PING)]).exits(1);
    let odd = scratch.file("ping.txt", PING);
    assert_refused(throng(&["check", &odd]), "cannot tell the format");
    throng(&["check", &odd, "--format", "LCS"]).exits(1);
}

#[test]
fn an_error_shows_its_place() {
    let outcome = check("lcs", &PING.replace("never q2", "never q3"), &["--json"]);
    assert_has(&outcome.err, "<stdin>:8:19");
    assert_refused(outcome, "check safe: never q3");
}

#[test]
fn few_warnings_are_shown_and_json_has_all() {
    let reads: String = (0..25).map(|value| format!("p0 -> p0 ?unwritten{value}\n")).collect();
    let outcome = check("lcs", &(PING.to_owned() + &reads), &["--json"]);
    assert_eq!(outcome.err.matches("is read and never written").count(), 10);
    assert_has(&outcome.err, "15 more not shown");
    assert_eq!(outcome.json()["warnings"].as_array().unwrap().len(), 25);
}
