//! What is refused, and what the message says.

use throng::{LoadOptions, Model};

use crate::{parse, shipped_models};

const PRELUDE: &str = "enum Colour { Red, Green }
    shared a: bool = false  shared b: bool = false  shared c: bool = false
    shared x: 0..3 = 0  shared row: [bool; 2] = false  shared colour: Colour = Red
    leader Boss { var mine: bool = false  busy: skip }
    contributor Client { var own: bool = false  using: skip }\n";

/// Checks that `wrap` of each text gives one error, which holds each of the phrases beside it.
fn refuses(wrap: impl Fn(&str) -> String, cases: &[(&str, &[&str])]) {
    for (text, phrases) in cases {
        let error = parse(&format!("{PRELUDE}{}", wrap(text))).expect_err(text);
        assert_eq!(error.matches("error:").count(), 1, "for `{text}`:\n{error}");
        assert!(error.contains("test.throng:"), "for `{text}`, no place in:\n{error}");
        for phrase in *phrases {
            assert!(error.contains(phrase), "for `{text}`, no \"{phrase}\" in:\n{error}");
        }
    }
}

fn declaration(text: &str) -> String {
    text.into()
}

fn body(text: &str) -> String {
    format!("leader Test {{\n{text}\n}}")
}

fn formula(text: &str) -> String {
    format!("ltl test: {text}")
}

#[test]
fn shipped_models_load() {
    for path in shipped_models() {
        let model = Model::load(&path, &LoadOptions::default()).unwrap_or_else(|e| panic!("{e}"));
        assert_eq!(model.properties().last(), Some(&"assertions"));
    }
}

#[test]
fn habits_in_statements_get_advice() {
    refuses(
        body,
        &[
            ("x := 1", &["assignment is written `=`"]),
            ("if x = 1 { skip }", &["write `==`"]),
            ("x++", &["x = x + 1"]),
            ("x--", &["x = x - 1"]),
            ("x += 2", &["x = x + 1"]),
            ("int y = 0\nvar z: bool = false", &["var done: bool"]),
            ("do\n:: a -> skip\n:: b -> skip\nod", &["either", "loop"]),
            ("if\n:: a -> skip\nfi", &["either"]),
            ("a -> skip", &["await CONDITION"]),
            ("(x > 0)", &["await CONDITION"]),
            ("await a /\\ b", &["written `and`"]),
            ("await a \\/ b", &["written `or`"]),
            ("await x # 1", &["`!=`"]),
            ("x' = 1", &["primed"]),
            ("a = TRUE", &["`true`"]),
            ("a = 1", &["write `true`"]),
            ("await x", &["`x != 0`"]),
            ("awiat a", &["did you mean `await`?"]),
            ("return", &["goto end"]),
            ("x = 010", &["octal"]),
        ],
    );
}

#[test]
fn habits_in_formulas_get_advice() {
    refuses(
        formula,
        &[
            ("G a", &["write `always`"]),
            ("always F(a)", &["write `eventually`"]),
            ("a U b", &["write `until`"]),
            ("a W b", &["write `unless`"]),
            ("a V b", &["releases"]),
            ("X a", &["no `next`", "interleave"]),
            ("always (a implies next b)", &["no `next`", "interleave"]),
            ("always forall d in Client: eventually d@using", &["very start of the property"]),
        ],
    );
}

#[test]
fn habits_in_declarations_of_rust_and_c_get_advice() {
    for (text, advice) in [
        ("const N: usize = 3", "takes its type from its value"),
        ("shared a: bool[3] = false", "`[TYPE; LENGTH]`"),
        ("shared a: [bool; 3] = [false; 3]", "one value fills"),
        ("enum E { A }\nshared e: E = E::A", "stands by itself"),
        ("ltl p { true }", "`ltl NAME: ...`"),
    ] {
        let error = crate::parse(text).unwrap_err();
        assert!(error.contains(advice), "{error}");
    }
}

#[test]
fn doubtful_groupings_show_both_readings() {
    refuses(
        formula,
        &[
            ("a implies b implies c", &["`(a implies b) implies c`", "`a implies (b implies c)`"]),
            ("a iff b leadsto c", &["`(a iff b) leadsto c`", "`a iff (b leadsto c)`"]),
            ("a and b until c", &["`(a and b) until c`", "`a and (b until c)`"]),
            ("a unless b or c", &["`(a unless b) or c`", "`a unless (b or c)`"]),
            ("always a implies b", &["`always (a implies b)`", "`(always a) implies b`"]),
            ("[] <> (a) && b", &["`[] (<> (a) && b)`", "`([] <> (a)) && b`"]),
            ("a or eventually b or c", &["`a or eventually (b or c)`"]),
            ("always (x) == 1 and b", &["need parentheses"]),
            ("always 0 < x < 3", &["cannot be chained"]),
        ],
    );
    for fine in ["always (a) implies b", "a and b leadsto c or a", "not a until always b"] {
        parse(&format!("{PRELUDE}{}", formula(fine))).unwrap();
    }
}

#[test]
fn statements_keep_to_their_places() {
    refuses(
        body,
        &[
            ("loop { { } }", &["loop has no step"]),
            ("either { skip } or { }", &["branch has no step"]),
            ("either { skip }", &["only one branch"]),
            ("here: { }", &["labelled block has no step"]),
            ("atomic { while a { skip } }", &["cannot hold a loop"]),
            ("atomic { here: skip }", &["cannot hold a label"]),
            ("end: skip", &["`end_idle:`"]),
            ("here: skip here: skip", &["declared twice"]),
            ("there: goto three", &["did you mean `there`?"]),
            ("break", &["outside a loop"]),
            ("skip var late: bool = false", &["top of its process"]),
            ("x = 1 + any", &["stands alone"]),
            ("await Boss@busy", &["only a property"]),
            ("await mine", &["local to `Boss`"]),
            ("await always a", &["belong in `ltl`"]),
            ("var x: bool = false", &["no name may hide another"]),
            ("row = false", &["cell by cell"]),
            ("x[0] = 1", &["not an array"]),
            ("Red = Green", &["`Red` is not a variable"]),
            ("colour = 0", &["a value of `Colour`"]),
            ("await colour < Green", &["expected an integer"]),
            ("await a == x", &["expected a Boolean"]),
        ],
    );
}

#[test]
fn declarations_are_checked() {
    refuses(
        declaration,
        &[
            ("const A = B const B = A + 1", &["depends on itself"]),
            ("const A = x", &["expected a constant"]),
            ("const A = 1 / 0", &["division by zero"]),
            ("const A = Red", &["an integer or a Boolean"]),
            ("const A = 4294967296 * 4294967296", &["64-bit"]),
            ("shared y: 0..4000000000 = 0 invariant i: y * y > 0", &["64-bit"]),
            ("shared y: 0..3 = 4", &["outside the range 0..3"]),
            ("shared y: 3..0 = any", &["is empty"]),
            ("shared y: [bool; 0] = any", &["at least one cell"]),
            ("shared y: [bool; 2] = [true]", &["has length 2"]),
            ("shared y: byte = 0", &["no type `byte`", "0..3"]),
            ("invariant i: count(Boss@busy) <= 1", &["`Boss@label`"]),
            ("shared y: Color = Red", &["did you mean `Colour`?"]),
            ("shared y: bool", &["a first value"]),
            ("shared leader: bool = false", &["reserved word"]),
            ("enum Other { Red }", &["declared twice"]),
            ("active proctype P() { skip }", &["`leader Name { ... }`"]),
            ("#define N 3", &["const N = 3"]),
            ("invarient i: a", &["did you mean `invariant`?"]),
            ("ltl { [] a }", &["every property has a name"]),
            ("invariant assertions: a", &["built in"]),
            ("invariant i: a invariant i: b", &["declared twice"]),
            ("invariant i: always a", &["use `ltl`"]),
            ("invariant i: Client@using", &["forall c in Client"]),
            ("invariant i: mine", &["`Boss.mine`"]),
            ("invariant i: exists d in Client: d.own", &["takes `forall`"]),
            ("invariant i: forall fair d in Client: d.own", &["no meaning"]),
            ("invariant i: forall a in Client: true", &["declared twice"]),
            ("invariant i: forall d in Client: d@usign", &["did you mean `using`?"]),
            ("ltl l: (always a) == b", &["use `iff`"]),
            ("leader L { skip", &["expected `}`", "to match this"]),
            ("/* open", &["never closed"]),
        ],
    );
}

#[test]
fn several_errors_come_at_once() {
    let places = |text: &str| -> Vec<u32> {
        let error = parse(text).unwrap_err();
        let lines = error.split("test.throng:").skip(1).map(|rest| rest.split(':').next());
        lines.map(|line| line.unwrap().parse().unwrap()).collect()
    };
    assert_eq!(places("#define N 3\nbyte x = 0;\nactive proctype P() {\nrun Q()\n}"), [1, 2, 3]);
    assert_eq!(places("shared x: 0..1 = 0\nleader L {\nx++\nx = \n}\nltl l: (x"), [3, 5, 6]);
    assert_eq!(
        places("invariant i: y\nleader L {\nx := true\n}\nshared x: 0..1 = 2"),
        [1, 3, 3, 5]
    );
}

#[test]
fn a_model_with_nothing_in_it_is_refused() {
    assert!(parse("// to do\nconst N = 1").unwrap_err().contains("nothing to check"));
}

#[test]
fn overrides_must_name_a_constant_and_keep_its_type() {
    let error = |name: &str, value: &str| {
        let mut options = LoadOptions::default();
        options.constants = vec![(name.into(), value.into())];
        let text = "const SIZE = 2 const ON = true shared x: 0..SIZE = 2 invariant i: ON";
        Model::parse("test.throng", text, &options).unwrap_err().to_string()
    };
    assert!(error("SIZ", "3").contains("did you mean `SIZE`?"));
    assert!(error("SIZE", "true").contains("expected a 64-bit integer"));
    assert!(error("ON", "1").contains("expected `true` or `false`"));
    assert!(error("SIZE", "1").contains("2 is outside the range 0..1"));
}

/// Cuts, doubles and swaps words of the shipped models. Any answer will do, but not a panic.
#[test]
fn damaged_models_never_panic() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut refused = 0;
    for path in shipped_models() {
        let text = std::fs::read_to_string(path).unwrap();
        let words: Vec<_> = text.split_inclusive([' ', '\n', '(', '[', '@', ':']).collect();
        for _ in 0..80 {
            let mut words = words.clone();
            for _ in 0..random.usize(1..4) {
                let (at, other) = (random.usize(..words.len()), random.usize(..words.len()));
                match random.u8(..3) {
                    0 => drop(words.remove(at)),
                    1 => words.insert(at, words[other]),
                    _ => words.swap(at, other),
                }
            }
            if let Err(error) = parse(&words.concat()) {
                assert!(error.starts_with("error: "), "{}", words.concat());
                refused += 1;
            }
        }
    }
    assert!(refused > 0);
}
