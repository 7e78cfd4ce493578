//! Huge and deep input gets a model or a clear refusal, on a small stack.

use throng::{Budget, ErrorKind, LoadOptions, Model};

const SHARED: &str = "shared x: 0..9 = 0 shared a: bool = false shared row: [0..1; 2] = 0\n";

fn load(text: &str) -> Result<(), String> {
    let text = format!("{SHARED}{text}");
    let thread = std::thread::Builder::new().stack_size(2 << 20);
    thread.spawn(move || crate::parse(&text).map(drop)).unwrap().join().unwrap()
}

fn nested(depth: usize) -> [String; 11] {
    let wrap = |open: &str, core: &str, close: &str| {
        format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
    };
    let labels: String = (0..depth).map(|index| format!("l{index}: ")).collect();
    [
        format!("invariant i: {}", wrap("(", "a", ")")),
        format!("invariant i: {} == 0", wrap("row[x + x * ", "0", "]")),
        format!("invariant i: {}", wrap("(a and a == ", "a", " implies a)")),
        format!("invariant i: {} == 0", wrap("-", "x", "")),
        format!("ltl l: {}", wrap("always ", "a", "")),
        format!("ltl l: {}", wrap("(a until ", "a", ")")),
        format!("leader L {{ {} }}", wrap("if a {", "skip", "}")),
        format!("leader L {{ {} }}", wrap("either { skip } or {", "skip", "}")),
        format!("leader L {{ atomic {{ {} }} }}", wrap("if a {", "skip", "}")),
        format!("leader L {{ {labels} skip }}"),
        format!(
            "shared y: {} = {} leader L {{}}",
            wrap("[", "bool", "; 1]"),
            wrap("[", "any", "]")
        ),
    ]
}

#[test]
fn deep_nesting_loads_up_to_the_limit() {
    nested(125).iter().for_each(|text| load(text).unwrap());
}

#[test]
fn deeper_nesting_is_refused_once() {
    for text in nested(100_000) {
        let error = load(&text).unwrap_err();
        assert!(error.contains("levels deep") && error.matches("error:").count() == 1, "{error}");
    }
}

#[test]
fn long_flat_chains_load() {
    let ladder = format!("if a {{ skip }} {}", "else if x == 1 { x = 2 } ".repeat(5000));
    let constants: String = (0..20_000).map(|i| format!("const C{i} = C{} + 1 ", i + 1)).collect();
    for text in [
        format!("invariant i: x {} > 0", "+ x - 1".repeat(5000)),
        format!("invariant i: a {}", "and a or not a ".repeat(5000)),
        format!("ltl l: a {}", "and always (a) ".repeat(5000)),
        format!("leader L {{ {ladder} atomic {{ {ladder} }} }}"),
        format!("leader L {{ either {{ skip }} {} }}", "or { x = 1 }".repeat(5000)),
        format!("{constants} const C20000 = 0 invariant i: C0 == 20000"),
        "shared big: 0..1000000000 = any invariant i: big * big >= 0".into(),
    ] {
        load(&text).unwrap();
    }
}

#[test]
fn what_is_too_large_is_refused_by_its_limit() {
    let atoms: String = (0..65).map(|value| format!("and always (x != {value}) ")).collect();
    for (text, phrase) in [
        ("shared y: [bool; 1000000000] = false".into(), "100000 cells"),
        ("shared y: [[[bool; 4294967296]; 4294967296]; 9] = any".into(), "100000 cells"),
        ("shared y: 0..9000000000000000000 = 0".into(), "range is too large"),
        ("const N = 99999999999999999999".into(), "number is too large"),
        (format!("const {} = 1", "n".repeat(1000)), "at most 200 characters"),
        (format!("invariant i: x {} > 0", "% 7 ".repeat(5000)), "operations deep"),
        (format!("leader L {{ {} }}", "{}".repeat(1_000_000)), "2000000 words and symbols"),
        (format!("ltl l: a {atoms}"), "at most 64 different conditions"),
    ] {
        let error = load(&text).unwrap_err();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn loading_stops_with_the_budget() {
    let mut options = LoadOptions::default();
    options.budget = Budget::new();
    options.budget.cancel();
    let text = format!("leader L {{ {} }}", "skip ".repeat(100_000));
    assert_eq!(Model::parse("test.throng", text, &options).unwrap_err().kind(), ErrorKind::Stopped);
}
