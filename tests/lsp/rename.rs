//! A rename changes names, and never what a model means.

use serde_json::{Value, json};
use throng::{CheckOptions, Contributors, LoadOptions, Model};

use crate::editor::Editor;
use crate::{MODEL, models_in};

fn rename_at(editor: &mut Editor, position: &Value, new: &str) -> Result<String, String> {
    let edit = editor.try_ask("rename", json!({ "position": position, "newName": new }))?;
    Ok(editor.edited(&edit))
}

fn rename(text: &str, marked: &str, new: &str) -> Result<String, String> {
    let mut editor = Editor::reading(text);
    let position = editor.at(marked);
    rename_at(&mut editor, &position, new)
}

/// The position and the name of each.
fn declarations(editor: &mut Editor) -> Vec<(Value, String)> {
    let tokens = editor.colours().into_iter().filter(|(_, colour)| colour.contains("declaration"));
    tokens.map(|(range, _)| (range["start"].clone(), editor.slice(&range).into())).collect()
}

#[test]
fn only_the_symbol_is_renamed() {
    let of_boss = MODEL.replace("mode: bool", "größe: bool").replace("Boss.mode", "Boss.größe");
    assert_eq!(rename(MODEL, "Boss.|mode", "gro\u{308}ße"), Ok(of_boss));
    let variable = MODEL.replace("with[", "for[").replace("shared with", "shared for");
    assert_eq!(rename(MODEL, "|with[i]", "for"), Ok(variable));
    let hiding = MODEL.replace("hides(LIMIT) = LIMIT", "hides(owner) = owner");
    assert_eq!(rename(MODEL, "hides(|LIMIT", "owner"), Ok(hiding));
    let decomposed = "const cafe\u{301} = 1\r\nleader L { await café == cafe\u{301} }";
    assert_eq!(
        rename(decomposed, "|café", "N").unwrap(),
        "const N = 1\r\nleader L { await N == N }"
    );
}

#[test]
fn what_could_change_the_meaning_is_refused() {
    // The type checker does not see the second, so the scopes alone must tell.
    for text in [MODEL.into(), format!("{MODEL}\ninvariant unfinished: 1 +")] {
        for (marked, new, reason) in [
            ("shared |owner", "queue", "declared already"),
            ("var |tries", "owner", "declared already"),
            ("for |i", "mode", "declared already"),
            ("|again:", "inside", "declared already"),
            ("invariant |few", "late", "declared already"),
            ("enter(|slot", "owner", "line 14 would mean something else"),
            ("{ Idle, |Busy", "p", "line 9 would mean something else"),
            ("const |LIMIT", "none", "would mean something else"),
            ("def |hides", "count", "would mean something else"),
            ("param |T", "wait", "would mean something else"),
            ("|inside: mode", "end", "built in"),
            ("|end_rest", "rest", "rest for good"),
            ("|again:", "end_again", "rest for good"),
            ("invariant |few", "assertions", "built in"),
            ("const |LIMIT", "await", "reserved"),
            ("const |LIMIT", "a b", "not a name"),
            ("const |LIMIT", "a//", "not a name"),
            ("const |LIMIT", "1st", "not a name"),
            ("const |LIMIT", "", "not a name"),
            ("= |self", "me", "part of the language"),
            ("|with other", "me", "part of the language"),
        ] {
            let refusal = rename(&text, marked, new).expect_err(new);
            assert!(refusal.contains(reason), "{marked} to {new}: {refusal}");
        }
    }
}

#[test]
fn a_member_of_two_kinds_is_refused() {
    let text = "def done(p) = p@last\ncontributor A { last: skip }\ncontributor B { last: skip }\n\
        reachable r: exists a in A, b in B: done(a) and done(b)";
    assert!(rename(text, "A { |last", "x").unwrap_err().contains("more than one process"));
    let unfinished =
        format!("{}\nreachable s: exists b in B: done(b", text.replace("done(b)", "true"));
    assert!(rename(&unfinished, "A { |last", "x").unwrap_err().contains("depend on line 5"));
    let text = text.replace("done(b)", "b@last");
    let renamed = text.replace("p@last", "p@x").replace("A { last", "A { x");
    assert_eq!(rename(&text, "A { |last", "x"), Ok(renamed));
}

#[test]
fn a_syntax_error_stops_only_the_names_in_it() {
    let text = MODEL.replace("owner = self", "owner = (self");
    assert_eq!(rename(&text, "|queue", "q"), Ok(text.replace("queue", "q")));
    assert!(rename(&text, "|owner", "holder").unwrap_err().contains("syntax error"));
    let unclosed = MODEL.replace("wait(queue)\n}", "wait(queue)");
    assert_eq!(rename(&unclosed, "|queue", "q"), Ok(unclosed.replace("queue", "q")));
    let cut = MODEL.replace("leader Boss", "/* leader Boss");
    assert!(rename(&cut, "|queue", "q").unwrap_err().contains("cannot be read to its end"));
}

#[test]
fn every_name_of_the_examples_can_be_renamed() {
    let (mut editor, mut renamed) = (Editor::reading(""), 0);
    for model in models_in("examples").into_iter().chain([MODEL.into()]) {
        editor.change(&model);
        for (position, name) in declarations(&mut editor) {
            let new = format!("{name}_ж");
            let text = rename_at(&mut editor, &position, &new).expect(&name);
            Model::parse("renamed.throng", &text, &LoadOptions::default()).expect(&name);
            assert_eq!(text.replace(&new, &name), model);
            renamed += 1;
        }
    }
    assert!(renamed > 200, "{renamed}");
}

/// Each value here is told from each other by a property, so that a captured name changes a verdict.
const TELLTALE: &str = "\
const A = 1
const B = 2
def f(x, y) = x * 10 + y + A * 100
def g(B) = f(B, 3) + count(i in 0..B: i > 0) * 1000
proc put(to, v) { var t: 0..9 = 4; here: to = v + t + B }
leader L { var m: 0..9 = 0; put(m, 1); there: await false }
contributor K { var m: 0..9 = 5; var n: 0..9 = 6; there: await self != none }
invariant sum: g(5) == 5153
invariant own: forall k in K: k.m == 5 and k.n == 6 and (L@there implies L.m == 7)
deadlock_free stuck
";

#[test]
fn no_rename_to_a_word_of_the_language_or_the_model_changes_a_verdict() {
    let verdicts = |text: &str| {
        let mut options = CheckOptions::default();
        options.contributors = Contributors::Each(1);
        let model = Model::parse("a.throng", text, &LoadOptions::default()).expect(text);
        Vec::from_iter(model.check(&options).unwrap().properties.iter().map(|p| p.verdict))
    };
    let (mut editor, expected) = (Editor::reading(TELLTALE), verdicts(TELLTALE));
    let declared = declarations(&mut editor);
    let words = "self none count end end_x other ref return for with where maybe wait def U X nat";
    let names = declared.iter().map(|(_, name)| name.as_str()).chain(words.split(' '));
    let (mut done, mut refused) = (0, 0);
    for new in names {
        for (position, _) in &declared {
            match rename_at(&mut editor, position, new) {
                Ok(text) => {
                    assert_eq!(verdicts(&text), expected, "{text}");
                    done += 1;
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(done > 500 && refused > 100, "{done} done, {refused} refused");
}
