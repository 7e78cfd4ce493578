//! Hover, definitions, references, completion, the outline and colours.

use serde_json::{Value, json};

use crate::editor::Editor;
use crate::{MODEL, models_in};

fn starts(places: &Value) -> Vec<Value> {
    places.as_array().unwrap().iter().map(|place| place["range"]["start"].clone()).collect()
}

/// A use and its declaration.
const USES: [(&str, &str); 15] = [
    ("Mode = |Idle", "{ |Idle"),
    ("mode: |Mode", "enum |Mode"),
    ("0..|LIMIT", "const |LIMIT"),
    ("= |LIMIT + 1", "hides(|LIMIT"),
    ("assume |T", "param |T"),
    ("|with[i]", "shared |with"),
    ("with[|i]", "for |i"),
    ("is_busy(|w)", "other |w"),
    ("p.|mode", "var |mode: Mode"),
    ("owner.mode|", "var |mode: Mode"),
    ("Boss.|mode", "var |mode: bool"),
    ("Boss@|inside", "|inside: if"),
    ("a@|again", "|again:"),
    ("goto |again", "|again:"),
    ("|enter(hides", "proc |enter"),
];

#[test]
fn each_name_leads_to_its_declaration() {
    let mut editor = Editor::reading(MODEL);
    assert_eq!(editor.diagnostics(), [] as [Value; 0]);
    for (name, declaration) in USES {
        assert_eq!(starts(&editor.ask_at("definition", name)), [editor.at(declaration)], "{name}");
    }
}

#[test]
fn names_are_found_in_half_typed_text() {
    let mut editor = Editor::reading("");
    for (from, to) in [
        ("owner = self", "owner = (self"),
        ("inside: mode = Busy", "inside: mode = Busy\n    if mode == {"),
        ("else { wake_all(queue) }\n}", "else { wake_all("),
        ("is_busy(w) {", "is_busy(w) and {"),
        ("> 0\n", "> "),
        ("param T", "shared late: \nparam T"),
        ("var tries: 0..1 = 0", "var tries: 0.."),
    ] {
        editor.change(&MODEL.replace(from, to));
        assert_ne!(editor.diagnostics().len(), 0);
        for (name, declaration) in USES {
            let found = starts(&editor.ask_at("definition", name));
            assert!(found.contains(&editor.at(declaration)), "{name} with `{to}`: {found:?}");
        }
    }
}

#[test]
fn references_tell_namesakes_apart() {
    let mut editor = Editor::reading(MODEL);
    let uses = ["p.|mode", "var |mode: Mode", "|mode = Busy", "w.|mode", "owner.|mode"];
    assert_eq!(starts(&editor.ask_at("references", uses[2])), uses.map(|name| editor.at(name)));
    let context = json!({ "includeDeclaration": false });
    let params = json!({ "position": editor.at("|inside: mode"), "context": context });
    assert_eq!(starts(&editor.ask("references", params)), [editor.at("Worker@|inside")]);
}

#[test]
fn hover_gives_types_and_comments() {
    let mut editor = Editor::reading(MODEL);
    for (name, parts) in [
        ("|owner.mode", ["shared owner: ref Worker = none\n", "who holds the lock"]),
        ("0..|LIMIT", ["const LIMIT = 1\n", "How many may enter."]),
        ("Boss.|mode", ["var mode: bool = any\n", "local variable of Boss"]),
        ("|w.mode", ["w in Worker\n", "bound name"]),
        ("|enter(hides", ["proc enter(slot)\n", "procedure"]),
        ("wait(|queue", ["spurious waitset queue\n", "wait set"]),
        ("|with[i]", ["[bool; LIMIT + 1]", "shared variable"]),
        ("|with other", ["with p in Kind", "any one contributor"]),
    ] {
        let text = editor.hover(name);
        assert!(parts.iter().all(|part| text.contains(part)), "{name}: {text}");
    }
    assert!(!editor.hover("|with[i]").contains("who holds"));
}

#[test]
fn the_models_text_is_never_markup() {
    let text = "// ![a](http://b) <img> `c`\nconst N = /* ``` */ 1";
    let hover = Editor::reading(text).hover("const |N");
    assert!(hover.starts_with("````throng\nconst N = /* ``` */ 1\n````"), "{hover}");
    assert!(hover.ends_with(r"\!\[a\](http://b) \<img\> \`c\`"), "{hover}");
    let mut plain = Editor::start(&["--timeout", "0"], json!({}));
    plain.open("untitled:Untitled-1", text);
    assert_eq!(plain.ask_at("hover", "const |N")["contents"]["kind"], "plaintext");
}

#[test]
fn every_reserved_word_has_its_docs() {
    let manual = include_str!("../../docs/language.md");
    let list = manual.split_once("```text\nalways ").unwrap().1.split_once("```").unwrap().0;
    let mut editor = Editor::reading("");
    for word in list.split_whitespace().chain(["always", "~>", "□", "&&"]) {
        editor.change(word);
        assert_ne!(editor.hover(&format!("|{word}")), "", "{word}");
    }
}

#[test]
fn completion_offers_what_can_stand_there() {
    let mut editor = Editor::reading("");
    for (from, to, wanted, unwanted) in [
        ("owner.mode = Idle }", "owner.| }", "mode", "tries owner await"),
        ("Boss.mode\n", "Boss@|\n", "inside end_rest end", "again mode"),
        ("> 0\n", "> 0 and (a@|", "inside again end", "end_rest"),
        ("> 0\n", "> 0\nltl new: forall c in Worker: always (c.m|", "mode", "inside"),
        ("> 0\n", "> 0\nltl new: forall c in Worker: |", "c owner always", "a tries await"),
        ("> 0\n", "> 0\ninv|", "invariant proc", "owner await"),
        ("goto again", "goto |", "again end", "inside owner"),
        ("owner = self", "ow|", "owner tries slot await wait", "mode i invariant"),
        ("with[i] = false", "with[|", "i mode LIMIT", "slot w"),
        ("mode: Mode = Idle", "mode: |", "Mode bool LIMIT", "owner"),
        ("ref Worker", "ref W|", "Worker", "Boss owner"),
        ("var tries", "var t|", "", "tries T"),
        ("may enter.", "may |", "", "owner const"),
    ] {
        let marked = MODEL.replace(from, to);
        editor.change(&marked.replace('|', ""));
        let items = editor.ask_at("completion", &marked);
        let has =
            |label| items.as_array().is_some_and(|all| all.iter().any(|i| i["label"] == label));
        assert!(wanted.split_whitespace().all(has), "{to}: {items}");
        assert!(!unwanted.split_whitespace().any(has), "{to}: {items}");
    }
}

#[test]
fn the_outline_nests_members_in_their_process() {
    fn names(entries: &Value) -> String {
        let name = |entry: &Value| match &entry["children"] {
            Value::Null => entry["name"].as_str().unwrap().into(),
            children => format!("{}({})", entry["name"].as_str().unwrap(), names(children)),
        };
        entries.as_array().unwrap().iter().map(name).collect::<Vec<_>>().join(" ")
    }
    assert_eq!(
        names(&Editor::reading(MODEL).ask("documentSymbol", json!({}))),
        "Mode(Idle Busy) LIMIT T owner with queue is_busy hides enter(tries again) \
         Worker(mode inside) Boss(mode inside end_rest) few late"
    );
}

#[test]
fn a_word_has_the_colour_of_its_role() {
    let mut editor = Editor::reading("");
    for text in [MODEL.into(), MODEL.replace("contributor Worker {", "contributor Worker ( {")] {
        editor.change(&text);
        let colours = editor.colours();
        for (word, colour) in [
            ("|with other", "keyword"),
            ("|other w", "keyword"),
            ("|where", "keyword"),
            ("|maybe", "keyword"),
            ("|proc", "keyword"),
            ("shared |with", "variable.declaration"),
            ("|with[i]", "variable"),
            ("|wake_all", "function.defaultLibrary"),
            ("|count(b", "function.defaultLibrary"),
            ("0..|LIMIT", "variable.readonly"),
            ("= |LIMIT + 1", "parameter"),
            ("w.|mode", "property"),
            ("|inside: mode", "label.declaration"),
            ("|// who", "comment"),
        ] {
            let token = colours.iter().find(|(range, _)| range["start"] == editor.at(word));
            assert_eq!(token.map(|token| token.1.as_str()), Some(colour), "{word} in\n{text}");
        }
    }
}

#[test]
fn every_word_of_the_examples_has_a_colour() {
    let (mut editor, models) = (Editor::reading(""), models_in("examples"));
    assert!(models.len() > 10);
    for model in models {
        editor.change(&model);
        let letters = |text: &str| text.chars().filter(|c| c.is_alphanumeric()).count();
        let colours = editor.colours();
        let coloured: usize = colours.iter().map(|(range, _)| letters(editor.slice(range))).sum();
        assert_eq!(coloured, letters(&model), "{model}");
    }
}
