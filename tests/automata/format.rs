//! What the reader accepts and refuses, and what verdicts and runs look like.

use serde_json::json;
use throng::Verdict::{Fails, Holds, Unknown};
use throng::{Contributors, LoadOptions, Model};

use crate::{BROADCAST, confirmed, options, parse, verdicts};

/// An automaton whose `N` processes start in `a`.
fn automaton(rules: &str, specification: &str) -> String {
    format!(
        "skel P {{ shared x; parameters N; locations (0) {{ a: [0]; b: [1]; c: [2]; }}\n\
         inits (0) {{ a == N; b + c + x == 0; }}\nrules (0) {{ {rules} }}\n\
         specifications (0) {{ s: {specification}; }} }}"
    )
}

#[test]
fn the_broadcast_needs_its_assumptions_and_its_fairness() {
    assert_eq!(verdicts(BROADCAST), [Holds, Holds]);
    assert_eq!(verdicts(&BROADCAST.replace("N > 3 * T", "N >= 3 * T")), [Holds, Fails]);
    assert_eq!(verdicts(&BROADCAST.replace("T >= F", "T + 1 >= F")), [Fails, Fails]);
    assert_eq!(verdicts(&BROADCAST.replace("informed == 0 && (", "(")), [Holds, Fails]);
}

#[test]
fn a_run_of_any_size_gives_its_parameters_and_counts() {
    let rules =
        "0: a -> b when (1) do { x' == x + 2; }; 0: b -> c when (x >= /* all */ 2000000) do {};";
    let results = confirmed(&parse(&automaton(rules, "[] c == 0")), &options());
    let step = |count, from, to, op| json!({"process": "P", "count": count, "from": from, "to": to, "op": op, "line": 3});
    assert_eq!(
        json!(results.properties[0].run),
        json!({"contributors": {"P": 1_000_000}, "parameters": {"N": 1_000_000}, "smallest": true,
            "loop": null, "start": {"a": 1_000_000},
            "steps": [step(1_000_000, "a", "b", "x += 2"), step(1, "b", "c", "when x >= 2000000")]})
    );
}

#[test]
fn parameters_and_the_number_of_processes_can_be_fixed() {
    let text = automaton("0: a -> b when (true) do {};", "[](b < 3)");
    let verdict = |value: &str, contributors| {
        let (mut load, mut options) = (LoadOptions::default(), options());
        load.constants.extend((!value.is_empty()).then(|| ("N".into(), value.into())));
        options.contributors = contributors;
        let results = confirmed(&Model::parse("a.ta", &text, &load).unwrap(), &options);
        (results.properties[0].verdict, results.warnings.len())
    };
    assert_eq!(verdict("2", Contributors::Any), (Holds, 0));
    assert_eq!(verdict("3", Contributors::Any), (Fails, 0));
    assert_eq!(verdict("", Contributors::Each(2)), (Holds, 0));
    assert_eq!(verdict("", Contributors::Each(7)), (Fails, 0));
    assert_eq!(verdict("3", Contributors::Each(7)), (Holds, 1));
}

#[test]
fn what_is_likely_a_slip_gets_a_warning() {
    let plain = automaton("", "[](x == 0)");
    for (text, verdict, warning) in [
        (plain.replace("c + x", "c"), Fails, "leaves out `x`"),
        (plain.replace("a == N", "a == N; N < 0"), Holds, "no state meets"),
        (
            automaton("0: a -> b when (1) do { x' == x + 1; unchanged(x); };", "[](x == 0)"),
            Fails,
            "two values",
        ),
        (automaton("", "false -> false -> false"), Fails, "read as `(a -> b) -> c`"),
    ] {
        let results = confirmed(&parse(&text), &options());
        assert_eq!(results.properties[0].verdict, verdict, "{text}");
        assert!(
            results.warnings.iter().any(|line| line.contains(warning)),
            "{:?}",
            results.warnings
        );
    }
}

#[test]
fn a_violation_that_needs_a_cycle_is_not_called_impossible() {
    let rules = "0: a -> b when (true) do {}; 0: b -> a when (true) do {};";
    let text = automaton(rules, "N != 1 || <>[](a == 0) || <>[](b == 0)");
    assert_eq!(verdicts(&text), [Unknown]);
    assert_eq!(verdicts(&text.replace("b -> a", "b -> c")), [Holds]);
}

#[test]
fn parentheses_nest_to_any_depth() {
    let deep = format!("{}b == 0{}", "!(!(".repeat(50_000), "))".repeat(50_000));
    assert_eq!(verdicts(&automaton("", &deep)), [Holds]);
}

#[test]
fn broken_and_unsupported_automata_are_refused_with_the_place() {
    let rule = |guard: &str, updates: &str| {
        automaton(&format!("0: a -> b when ({guard}) do {{ {updates} }};"), "true")
    };
    let plain = automaton("", "true");
    for (text, parts) in [
        (String::new(), &["expected `skel`"][..]),
        (plain.replace("shared", "unknowns"), &["`unknowns` are not supported", ":1:10"]),
        (plain.replace("inits", "init"), &["did you mean `inits`?", ":2:1"]),
        (plain.replace("c: [2]", "x: [2]"), &["`x` is declared twice"]),
        (rule("x > 0", "x' == x + 1").replace("c: [2]", "x: [2]"), &["`x` is declared twice"]),
        (plain.replace("rules", "/* rules"), &["never ends", ":3:1"]),
        (plain.replace("true;", "true; s: true;"), &["`s` is declared twice"]),
        (plain.clone() + "}", &["expected the end of the file"]),
        (rule("y > 0", ""), &["unknown name `y`", ":3:29"]),
        (rule("b > 0", ""), &["cannot count the processes"]),
        (rule("x * N > 0", ""), &["products of variables are not supported"]),
        (rule("x > N / 2", ""), &["division is not supported"]),
        (rule("x + 2", ""), &["expected a condition"]),
        (rule("0 < x < 2", ""), &["expected a number"]),
        (rule("x = 2", ""), &["equality is written `==`"]),
        (rule("<> x > 2", ""), &["belongs in a specification"]),
        (rule("x > 99999999999", ""), &["too large"]),
        (rule("true", "x' == 0;"), &["resets are not supported"]),
        (rule("true", "reset(x);"), &["resets are not supported"]),
        (rule("true", "x' == x + N;"), &["more than a constant"]),
        (rule("true", "N' == N + 1;"), &["`N` is not a shared variable"]),
        (rule("true", "x' == x + 1; x' == x + 2;"), &["gives `x` two values"]),
        (
            automaton("0: a -> d when (1) do { }; 1: a -> x when (1) do { };", "(true"),
            &["`d`", "not a location", "to close this"],
        ),
    ] {
        let error =
            Model::parse("a.ta", &text, &LoadOptions::default()).expect_err(&text).to_string();
        assert!(parts.iter().all(|part| error.contains(part)), "{parts:?} are not all in\n{error}");
    }
}
