//! The life of the server, bad messages and half-typed text.

use serde_json::{Value, json};

use crate::MODEL;
use crate::common::seeds;
use crate::editor::Editor;

fn code(reply: &Value) -> i64 {
    reply["error"]["code"].as_i64().unwrap_or_else(|| panic!("{reply}"))
}

#[test]
fn the_server_lives_from_initialize_to_exit() {
    let mut editor = Editor::spawn(&["--stdio"]);
    assert_eq!(code(&editor.request("textDocument/hover", json!({}))), -32002);
    let reply = editor.request("initialize", json!({ "capabilities": 7, "rootUri": "not a uri" }));
    assert_eq!(reply["result"]["serverInfo"]["name"], "throng");
    assert_eq!(code(&editor.request("initialize", json!({}))), -32600);
    assert_eq!(editor.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    assert_eq!(code(&editor.request("textDocument/hover", json!({}))), -32600);
    editor.notify("exit", Value::Null);
    assert_eq!(editor.hang_up(), 0);
    assert_eq!(Editor::checking(&[], MODEL).hang_up(), 1);
}

#[test]
fn a_bad_message_gets_an_error_and_the_next_an_answer() {
    let mut editor = Editor::reading(MODEL);
    let deep = "[".repeat(100_000);
    for (body, expected) in [
        (&b"{ not json"[..], -32700),
        (b"", -32700),
        (b"\xff\xfe\\", -32700),
        (deep.as_bytes(), -32700),
        (b"[]", -32600),
        (b"7", -32600),
        (br#"{"id": 1e3, "method": "shutdown"}"#, -32600),
        (br#"{"id": "a", "method": 7}"#, -32600),
        (br#"{"id": "a", "method": "dance"}"#, -32601),
        (br#"{"id": "a", "method": "textDocument/hover", "params": [1]}"#, -32602),
    ] {
        editor.send(body);
        assert_eq!(code(&editor.wait_for(|message| !message["error"].is_null())), expected);
        assert_ne!(editor.hover("|await"), "");
    }
    for noise in
        ["no header\n\n", "Content-Length: x\r\n\r\n{}", "Content-Length: 99999999999\r\n\r\n"]
    {
        editor.write(noise.as_bytes());
        assert_ne!(editor.hover("|await"), "");
    }
    for method in ["didOpen", "didChange", "didSave", "didClose"] {
        let params = json!({ "textDocument": { "uri": "file:///never/opened" } });
        editor.notify(&format!("textDocument/{method}"), params);
        editor.wait_for(|message| message["method"] == "window/logMessage");
    }
    editor.open("file:///é [1].throng", MODEL);
    assert_ne!(editor.hover("|await"), "");
    let far = json!({ "position": { "line": u32::MAX, "character": u32::MAX } });
    assert_eq!(editor.ask("hover", far), Value::Null);
}

#[test]
fn a_change_may_be_of_a_part_or_hold_half_a_character() {
    let mut editor = Editor::reading("/* 😀 */ leader L { skip }");
    let range = json!({ "start": editor.at("|skip"), "end": editor.at("skip|") });
    let changes = json!([{ "range": range, "text": "/* HALF 😀 */ await oops" }]);
    let file = json!({ "uri": editor.uri, "version": 2 });
    let params = json!({ "textDocument": file, "contentChanges": changes });
    let message = json!({ "method": "textDocument/didChange", "params": params }).to_string();
    editor.send(message.replace("HALF 😀", r"\ud83d \ud83d\ude00"));
    (editor.text, editor.version) = ("/* 😀 */ leader L { /* ? 😀 */ await oops }".into(), 2);
    let errors = editor.diagnostics();
    assert_eq!(editor.slice(&errors[0]["range"]), "oops");
}

/// Every request at `offset`. Each range in an answer must lie in the text.
fn ask_everything(editor: &mut Editor, offset: usize) {
    fn check(editor: &Editor, value: &Value) {
        match value {
            Value::Object(fields) if fields.contains_key("start") => drop(editor.slice(value)),
            Value::Object(fields) => fields.values().for_each(|field| check(editor, field)),
            Value::Array(items) => items.iter().take(4).for_each(|item| check(editor, item)),
            _ => {}
        }
    }
    let position = editor.position(offset);
    let range = json!({ "start": position, "end": position });
    let params = json!({ "position": position, "range": range, "newName": "fresh" });
    let mut answers = editor.diagnostics();
    let methods = "hover definition references documentHighlight prepareRename rename completion \
        documentSymbol codeAction inlayHint semanticTokens/full";
    for method in methods.split(' ') {
        answers.extend(editor.try_ask(method, params.clone()));
    }
    answers.iter().for_each(|answer| check(editor, answer));
}

#[test]
fn a_model_can_be_typed_from_its_start() {
    let mut editor = Editor::reading("");
    for length in (0..MODEL.len()).step_by(3) {
        editor.change(&MODEL[..length]);
        ask_everything(&mut editor, length);
    }
}

#[test]
fn no_garbled_text_is_too_much() {
    let pieces = "{ } ( ) [ ] . @ : , /* // in for def proc var enum 😀 e\u{301} \u{200b} \r \0 \u{1a} \u{2028} 09";
    let pieces: Vec<_> = pieces.split(' ').chain([""; 8]).collect();
    let mut editor = Editor::reading("");
    for seed in seeds(300) {
        let (mut random, mut text, mut start) =
            (fastrand::Rng::with_seed(seed), MODEL.to_owned(), 0);
        for _ in 0..random.usize(1..40) {
            start = text.floor_char_boundary(random.usize(..=text.len()));
            let end = text.floor_char_boundary(start + random.usize(..8));
            text.replace_range(start..end, random.choice(&pieces).unwrap());
        }
        editor.change(&text);
        ask_everything(&mut editor, start);
    }
    for piece in ["(", "{", "a: ", "not ", "forall i in 0..1: ", "a.", "a, ", "09 ", "def f = f "] {
        editor.change(&format!("leader L {{ await {}", piece.repeat(3000)));
        ask_everything(&mut editor, 18);
    }
}
