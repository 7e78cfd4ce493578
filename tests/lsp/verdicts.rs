//! Checks in the background.

use serde_json::{Value, json};

use crate::editor::Editor;

const LOCK: &str = "\
shared locked: bool = false
contributor Thread {
    await not locked
    locked = true
    critical: locked = false
}
invariant exclusion: count(Thread@critical) <= 1
reachable taken: locked
";

/// No search ends on `hard`, since the generator visits all its values in no useful order.
const ENDLESS: &str = "\
shared n: 0..1099511627775 = 0
leader L { loop { n = (n * 5 + 1) % 1099511627776 } }
reachable easy: n == 6
invariant hard: n != 999999999999
";

const AMPLE: [&str; 2] = ["--timeout", "1000"];

/// The first list of diagnostics in which a message starts with `start`.
fn verdicts(editor: &mut Editor, start: &str) -> Vec<Value> {
    let is_it = |found: &Value| found["message"].as_str().unwrap().starts_with(start);
    std::iter::repeat_with(|| editor.diagnostics()).find(|all| all.iter().any(is_it)).unwrap()
}

#[test]
fn each_verdict_stands_beside_its_property() {
    let mut editor = Editor::checking(&AMPLE, LOCK);
    let found = verdicts(&mut editor, "exclusion fails with 2 Threads");
    let shown = found.iter().map(|found| (editor.slice(&found["range"]), &found["severity"]));
    let lines: Vec<_> = LOCK.lines().collect();
    assert_eq!(Vec::from_iter(shown), [(lines[6], &json!(1)), (lines[7], &json!(4))]);

    editor.wait_for(|message| message["method"] == "workspace/inlayHint/refresh");
    let range = json!({ "start": editor.position(0), "end": editor.position(LOCK.len()) });
    let hints = editor.ask("inlayHint", json!({ "range": range }));
    assert_eq!(hints[0]["position"], editor.at("<= 1|"));
    assert!(hints[0]["label"].as_str().unwrap().starts_with("fails with 2"), "{hints}");
}

#[test]
fn a_failure_has_its_story_and_links_to_its_steps() {
    let mut editor = Editor::checking(&AMPLE, LOCK);
    let failure = &verdicts(&mut editor, "exclusion fails")[0];
    let steps = failure["relatedInformation"].as_array().unwrap();
    let mut places = Vec::from_iter(steps.iter().map(|s| editor.slice(&s["location"]["range"])));
    assert_eq!(places[..2], ["await not locked"; 2]);
    assert_eq!(places.split_off(2), ["locked = true"; 2]);
    let story = editor.hover("|exclusion");
    assert!(story.contains("How exclusion fails") && !story.contains('\u{1b}'), "{story}");
    let link = "- [step 4](file:///models/my%20%28first%29.throng#L4) Thread\\[";
    assert!(story.contains(link), "{story}");
}

#[test]
fn a_fault_is_shown_at_its_statement() {
    let mut editor = Editor::checking(&AMPLE, "leader L {\n  skip\n  assert false\n}");
    let found = verdicts(&mut editor, "assertions fails");
    assert_eq!(editor.slice(&found[0]["range"]), "assert false");
    assert!(editor.hover("assert |false").contains("How assertions fails"));
}

#[test]
fn a_property_that_faults_is_an_error() {
    let text = "shared x: 0..1 = 1\nleader L { x = 0 }\ninvariant i: 1 / x == 1";
    let mut editor = Editor::checking(&AMPLE, text);
    let found = verdicts(&mut editor, "");
    assert_eq!(
        (&found[0]["severity"], &found[0]["range"]["start"]["line"]),
        (&json!(1), &json!(2))
    );
}

#[test]
fn other_formats_get_verdicts_too() {
    let mut editor = Editor::checking(&AMPLE, "");
    editor.open("file:///a.spec", "vars a\nrules a >= 1 -> a' = a+1;\ninit a = 1\ntarget a >= 3\n");
    let found = verdicts(&mut editor, "");
    assert!(found[0]["message"].as_str().unwrap().contains("fails: covered"), "{found:?}");
}

#[test]
fn no_verdict_outlives_its_text() {
    let mut editor = Editor::checking(&AMPLE, LOCK);
    verdicts(&mut editor, "exclusion fails");
    editor.change(&LOCK.replace("await not locked", "atomic { await not locked; locked = true }"));
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
    let found = verdicts(&mut editor, "exclusion");
    assert!(found[0]["message"].as_str().unwrap().starts_with("exclusion holds for any number"));
    editor.notify("textDocument/didClose", json!({ "textDocument": { "uri": editor.uri } }));
    let is_farewell = |message: &Value| {
        message["params"]["diagnostics"] == json!([]) && message["params"]["version"].is_null()
    };
    editor.wait_for(is_farewell);
}

#[test]
fn a_hard_property_holds_back_nothing_and_an_edit_cancels_it() {
    let mut editor = Editor::checking(&AMPLE, "");
    // More rounds than checks can run at once.
    for _ in 0..3 {
        editor.change(ENDLESS);
        verdicts(&mut editor, "hard is still being checked");
        assert!(editor.hover("|n = (").contains("shared n: 0..1099511627775 = 0"));
    }
    editor.change(LOCK);
    verdicts(&mut editor, "exclusion fails");
}

#[test]
fn a_check_ends_with_its_budget() {
    let mut editor = Editor::checking(&["--timeout", "0.3"], ENDLESS);
    let found = verdicts(&mut editor, "hard unknown: the time limit ran out");
    assert_eq!(found[1]["severity"], 3);
}
