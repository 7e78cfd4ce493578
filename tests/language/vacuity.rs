//! Warnings for verdicts that say less than they seem to.

use throng::{CheckOptions, Contributors};

use crate::parse;

fn warnings(text: &str) -> Vec<String> {
    let model = parse(text).unwrap_or_else(|error| panic!("{error}"));
    model.check(&CheckOptions::default()).unwrap().warnings
}

const TOGGLE: &str =
    "shared t: bool = false  shared asked: bool = false  shared served: bool = false
    fair leader L { loop { t = not t } }";

#[track_caller]
fn warns_once(formula: &str, of: &str) {
    let warnings = warnings(&format!("{TOGGLE} ltl it: {formula}"));
    assert!(matches!(&warnings[..], [only] if only.contains(of)), "{formula}: {warnings:?}");
}

#[test]
fn a_premise_that_no_fair_run_meets_gets_a_warning() {
    for formula in [
        "(eventually always t) implies eventually served",
        "(eventually served) or not eventually always t",
        "(always eventually not t) or eventually served",
        "not ((eventually always t) and always not served)",
        "((always eventually t) and (t leadsto asked)) implies eventually served",
        "(always eventually t) implies ((eventually asked) implies eventually served)",
        "(eventually t) and ((always t) implies eventually served)",
    ] {
        warns_once(formula, "no fair run meets a premise of `it`");
    }
}

#[test]
fn a_trigger_that_never_occurs_gets_a_warning() {
    for formula in [
        "asked leadsto served",
        "always (asked implies eventually served)",
        "always (not asked or eventually served)",
        "always ((eventually served) or not asked)",
        "not eventually (asked and always not served)",
        "always (asked implies served)",
        "always not (asked and not served)",
        "always (t implies (asked implies (t until served)))",
        "(always t) leadsto served",
        "(always eventually t) implies always (asked implies eventually served)",
    ] {
        warns_once(formula, "never occurs");
    }
}

#[test]
fn premises_and_triggers_that_are_met_get_none() {
    for formula in [
        "(always eventually t) implies always eventually not t",
        "(eventually t) implies eventually served",
        "always (t implies eventually not t)",
        "always (t implies not served)",
        "always not (asked and served)",
    ] {
        assert_eq!(warnings(&format!("{TOGGLE} ltl it: {formula}")), [""; 0], "{formula}");
    }
    let unfair = TOGGLE.replace("fair ", "");
    assert_eq!(
        warnings(&format!("{unfair} ltl it: (eventually always t) implies eventually t")),
        [""; 0]
    );
}

fn counter(declaration: &str, enter: &str, leave: &str) -> String {
    format!("shared n: {declaration}\ncontributor C {{ loop {{\n{enter}\n{leave} }} }}")
}

#[test]
fn a_cap_on_a_counter_gets_one_warning() {
    for (enter, leave) in [
        ("atomic { await n < 3; n = n + 1 }", "atomic { await n < 4; n = n - 1 }"),
        ("atomic { await n + 1 <= 3; n = 1 + n }", "n = n - 1"),
        ("await n != 3  n = n + 1", "n = n - 1"),
        ("if not (n >= 3) { n = n + 1  n = n - 1 }", ""),
        ("atomic { if n == 3 { goto end }  n = n + 1 }", "n = n - 1"),
        ("while 2 < n { skip }  n = n + 1", "atomic { await n < 3; n = n + 1 }  n = n - 2"),
    ] {
        let warnings = warnings(&counter("0..3 = 0", enter, leave));
        let [only] = &warnings[..] else { panic!("{enter}: {warnings:?}") };
        let parts = ["test.throng:3:", "`n` has reached 3", "`nat`", "`param`"];
        assert!(parts.iter().all(|part| only.contains(part)), "{only}");
    }
    let permits = counter("0..3 = 3", "atomic { await n > 0; n = n - 1 }", "n = n + 1");
    assert!(warnings(&permits)[0].contains("`n` has fallen from 3 to 0"));
    let mut options = CheckOptions::default();
    options.contributors = Contributors::Each(5);
    assert_eq!(parse(&permits).unwrap().check(&options).unwrap().warnings, [""; 0]);
}

#[test]
fn locks_and_tests_that_turn_nobody_away_get_none() {
    for (declaration, enter, leave) in [
        ("bool = false", "atomic { await not n; n = true }", "n = false"),
        ("0..1 = 0", "atomic { await n < 1; n = n + 1 }", "n = n - 1"),
        ("0..9 = 0", "atomic { await n == 0; n = n + 1 }", "n = n - 1"),
        ("0..1 = 1", "atomic { await n > 0; n = n - 1 }", "n = n + 1"),
        ("0..3 = 0", "atomic { await n < 3; n = n + 1 }", "n = 0"),
        (
            "0..3 = 0",
            "atomic { await n == 0; n = n + 1 }",
            "atomic { await n < 3; n = n + 1 }  n = n - 2",
        ),
        ("0..3 = 0", "atomic { if n < 3 { skip }  n = n + 1 }", "n = n - 1"),
    ] {
        assert_eq!(warnings(&counter(declaration, enter, leave)), [""; 0], "{enter}");
    }
}

#[test]
fn the_help_for_a_formula_that_faults_says_where_the_guard_belongs() {
    let model = "shared a: [bool; 2] = false  shared i: 0..2 = 0  leader L { i = 2 }";
    let check = |formula| {
        parse(&format!("{model} ltl it: {formula}")).unwrap().check(&CheckOptions::default())
    };
    let error = check("always (i < 2 implies eventually a[i])").unwrap_err().to_string();
    assert!(error.contains("inside the innermost temporal operator"), "{error}");
    assert!(check("always (i < 2 implies eventually (i < 2 and a[i]))").is_ok());
}
