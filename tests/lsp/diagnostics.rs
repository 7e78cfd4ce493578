//! Errors and warnings as one types, and their quick fixes.

use serde_json::{Value, json};

use crate::command::Scratch;
use crate::editor::Editor;

/// The text under each diagnostic.
fn marked(editor: &mut Editor) -> Vec<String> {
    editor.diagnostics().iter().map(|found| editor.slice(&found["range"]).into()).collect()
}

/// The text after the one quick fix in the line of `marked`.
fn fixed(editor: &mut Editor, marked: &str) -> String {
    let range = json!({ "start": editor.at(marked), "end": editor.at(marked) });
    let actions = editor.ask("codeAction", json!({ "range": range }));
    assert_eq!(actions.as_array().unwrap().len(), 1, "{actions}");
    editor.edited(&actions[0]["edit"])
}

#[test]
fn errors_come_several_at_once_and_go_when_mended() {
    let mut editor = Editor::reading("shared ready: bool = 3\nleader L {\n await redy\n goto of }");
    assert_eq!(marked(&mut editor), ["3", "redy", "of"]);
    editor.change("leader L {\n await\n skip\n assert )\n}");
    assert_eq!(marked(&mut editor), ["skip", ")"]);
    editor.change("shared x: bool = true\nleader L { skip }\nltl first: x");
    let warnings = editor.diagnostics();
    assert_eq!((warnings.len(), &warnings[0]["severity"]), (1, &json!(2)));
    editor.change("leader L { skip }");
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
}

#[test]
fn a_second_place_is_linked() {
    let mut editor = Editor::reading("const N = 1\nconst N = 2\nleader L { skip }");
    let error = &editor.diagnostics()[0];
    assert_eq!(error["range"]["start"], editor.at("|N = 2"));
    assert_eq!(error["relatedInformation"][0]["location"]["range"]["start"], editor.at("|N = 1"));
}

#[test]
fn columns_are_right_however_the_text_was_typed() {
    let mut editor = Editor::reading("");
    let fillers =
        ["", "😀𝒳", "漢字", "e\u{301}\u{301}", "\u{1112}\u{1161}\u{11ab}", "\u{a0}\u{3000}"];
    let others =
        ["e\u{200b}\u{301}\u{feff}", "\u{2028}\u{85}\u{c}", "\u{212b}\u{958}", "\t\u{202e}"];
    for filler in fillers.into_iter().chain(others) {
        for (start, line_end) in [("", "\n"), ("\u{feff}", "\r\n"), ("", "\r")] {
            for name in ["oops", "и\u{306}од", "𝒳स्थिति", "\u{212b}"] {
                let text = format!(
                    "{start}/* {filler} */ leader L {{{line_end}/* {filler} */ await {name}→true }}"
                );
                editor.change(&text);
                assert_eq!(marked(&mut editor), [name], "{text:?}");
                assert!(editor.hover("*/ |await").contains("Blocks"), "{text:?}");
            }
        }
    }
}

#[test]
fn near_names_and_other_spellings_are_quick_fixes() {
    let right = "shared größe: bool = true\nleader L {\n here: await größe == true\n}\n\
        invariant i: L@here";
    let mut editor = Editor::reading(right);
    for (from, to, marked) in [
        ("await größe", "await gröse", "|here:"),
        ("await", "awiat", "aw|iat"),
        ("L@here", "L@hear_", ""),
        ("L@here", "L@herr", "|invariant"),
        ("== true", "= true", "|here:"),
        ("leader", "leder", "|leder"),
    ] {
        editor.change(&right.replace(from, to));
        if marked.is_empty() {
            let range = json!({ "start": editor.position(0), "end": editor.at("|invariant") });
            assert_eq!(editor.ask("codeAction", json!({ "range": range })), json!([]));
        } else {
            assert_eq!(fixed(&mut editor, marked), right);
        }
    }
}

#[test]
fn every_format_has_diagnostics() {
    let mut editor = Editor::reading("");
    let broken = |path: &str| {
        let text = std::fs::read_to_string(format!("{}/{path}", env!("CARGO_MANIFEST_DIR")));
        format!("{}\n/* é */ ?\n", text.unwrap().trim_end())
    };
    for (name, text) in [
        ("a.lcs", broken("examples/client_server.lcs")),
        ("a.TA", broken("tests/automata/broadcast.ta")),
        ("a.tts", "2 3\n0 0 -> 1 1\n1|1\n0 0 -> 7 1\n".into()),
        ("a.spec", "vars a\nrules a >= 1 -> a' = a+1;\ninit a >= 1\ntarget b >= 3\n".into()),
    ] {
        editor.open(&format!("file:///{name}"), &text);
        let errors = editor.diagnostics();
        assert_eq!(errors[0]["range"]["start"]["line"], text.lines().count() - 1, "{errors:?}");
        assert_ne!(editor.slice(&errors[0]["range"]), "");
        assert_eq!(editor.ask("documentSymbol", json!({})), Value::Null);
    }
}

#[test]
fn the_target_beside_a_file_is_read_and_its_errors_name_it() {
    let scratch = Scratch::new();
    scratch.file("a b.prop", "1|1");
    let mut editor = Editor::reading("");
    editor.open(&format!("file://{}", scratch.path("a%20b.tts")), "2 3\n0 0 -> 1 1\n");
    assert_eq!(marked(&mut editor), [""; 0]);
    scratch.file("a b.prop", "\n\n\n\n1|9");
    editor.notify("textDocument/didSave", json!({ "textDocument": { "uri": editor.uri } }));
    let error = &editor.diagnostics()[0];
    assert!(error["message"].as_str().unwrap().contains("a b.prop"), "{error}");
    assert_eq!(editor.slice(&error["range"]), "2 3");
}
