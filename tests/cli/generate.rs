//! `throng generate`.

use crate::command::{feed, throng};
use crate::{assert_has, assert_refused, check, input};

/// Checks the system, compares with its comments, and gives the verdicts.
fn confirm_comments(arguments: &[&str]) -> Vec<String> {
    let system = throng(&[&["generate"], arguments].concat()).exits(0);
    let checks = system.lines().filter(|line| line.starts_with("check"));
    let expected: Vec<String> =
        checks.map(|line| line.split_once("# ").unwrap().1.into()).collect();
    let results = check("lcs", &system, &["--json"]).json();
    let found = results["properties"].as_array().unwrap().iter().map(|result| &result["verdict"]);
    assert_eq!(found.collect::<Vec<_>>(), expected.iter().collect::<Vec<_>>(), "{arguments:?}");
    expected
}

#[test]
fn each_family_has_the_verdicts_of_its_comments() {
    for family in ["relay", "filter", "workers", "cascade", "ladder"] {
        for size in ["1", "2", "7"].into_iter().filter(|&size| (family, size) != ("ladder", "1")) {
            assert!(!confirm_comments(&[family, size]).is_empty());
        }
    }
}

#[test]
fn the_random_families_give_both_verdicts_and_know_which() {
    for (family, size) in [("cover", "8"), ("clique", "3")] {
        for verdict in ["holds", "fails"] {
            let claims =
                |seed: &String| throng(&["generate", family, size, seed]).out.contains(verdict);
            let seed = (0..100).map(|seed| seed.to_string()).find(claims).unwrap();
            assert_eq!(confirm_comments(&[family, size, &seed]), [verdict]);
        }
    }
    assert_eq!(confirm_comments(&["cover", "5"]), ["holds"]);
    assert_eq!(confirm_comments(&["cover", "4"]), ["fails"]);
}

#[test]
fn a_seed_decides_the_system() {
    let cover = |seed| throng(&["generate", "cover", "12", seed]).exits(0);
    assert_eq!(cover("1"), cover("1"));
    assert_ne!(cover("1"), cover("2"));
}

#[test]
fn sizes_are_validated() {
    for (family, size) in [("relay", "0"), ("ladder", "1"), ("cover", "3"), ("clique", "21")] {
        assert_refused(throng(&["generate", family, size]), "is not in");
    }
}

fn sat(formula: impl AsRef<[u8]>) -> crate::Outcome {
    feed(&["generate", "sat", "-"], formula)
}

#[test]
fn the_check_fails_just_if_the_formula_is_satisfiable() {
    for (formula, is_satisfiable) in [
        ("p cnf 2 2\n1 2 0\n-1 0\n", true),
        ("p cnf 2 3\n1 2 0 -1 0\n-2\n0\n", false),
        ("p cnf 1 2\n1 1 0\n-1", false),
        ("p cnf 1 2\n1 0\n0\n", false),
        ("p cnf 0 0\n", true),
    ] {
        check("lcs", &sat(formula).exits(0), &[]).exits(is_satisfiable.into());
    }
}

#[test]
fn a_formula_may_end_as_those_of_satlib_do() {
    let clean = sat("p cnf 3 2\n1 -3 0\n2 3 0\n").exits(0);
    for bytes in input::savings("c café\nc\np cnf 3  2 \n 1 -3 0\n2 3 0\n%\n0\n\n") {
        assert_eq!(sat(bytes).exits(0), clean);
    }
}

#[test]
fn a_bad_formula_is_refused_with_the_place() {
    for (formula, message, place) in [
        ("", "no header", ":1:1"),
        ("c\n1 2 0\n", "no header", ":2:1"),
        ("p cnf two 1\n", "expected a count", ":1:7"),
        ("p cnf 2 1\n1 x 0\n", "expected a literal", ":2:3"),
        ("p cnf 2 1\n1 -3 0\n", "no variable 3", ":2:3"),
        ("p cnf 2 2\n1 2 0\n", "expected 2 clauses, found 1", ":1:1"),
        ("p cnf 2000000000 1\n2000000000 0\n", "at most 200000 variables", ":2:1"),
    ] {
        let outcome = sat(formula);
        assert_has(&outcome.err, place);
        assert_refused(outcome, message);
    }
}
