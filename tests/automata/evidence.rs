//! Evidence that is wrong, or is for another automaton, is rejected.

use serde_json::{Value, json};
use throng::{Budget, Results, Standing};

use crate::{BROADCAST, confirmed, options, parse};

fn standings(text: &str, results: &Value) -> Vec<Standing> {
    let results = Results::from_json(results.to_string()).unwrap();
    parse(text).verify(&results, &Budget::new()).iter().map(|found| found.standing).collect()
}

#[test]
fn a_proof_fits_no_weaker_assumption() {
    let results = json!(confirmed(&parse(BROADCAST), &options()));
    assert_eq!(
        standings(&BROADCAST.replace("T >= F", "T + 1 >= F"), &results),
        [Standing::Wrong; 2]
    );
}

#[test]
fn a_proof_must_close_every_case_by_refinements_that_apply() {
    let mut results = json!(confirmed(&parse(BROADCAST), &options()));
    let proof = results["properties"][1]["certificate"]["schemas"].as_array().unwrap().clone();
    for wrong in [
        json!([]),
        json!(["empty"]),
        json!(proof[..proof.len() - 1]),
        json!([&proof[..], &[json!("empty")]].concat()),
        json!(["settle", "settle", "empty"]),
        json!([{"decide": [7, 0]}, "empty", "empty"]),
        json!([{"decide": [0, 99999]}, "empty", "empty"]),
        json!([{"split": [0, [[[99, 1]], 0]]}, "empty", "empty"]),
        json!([{"witness": [0, 1]}, "empty"]),
        json!(["settle", {"flip": [0, 2]}, "empty"]),
        json!(["settle", {"fire": [0, 3]}, "empty", "empty"]),
    ] {
        results["properties"][1]["certificate"]["schemas"] = wrong.clone();
        assert_eq!(standings(BROADCAST, &results)[1], Standing::Wrong, "{wrong}");
    }
}

#[test]
fn every_use_of_a_repeated_rule_is_judged() {
    let text = |guard: &str, specification: &str| {
        format!(
            "skel P {{ shared x; parameters N; locations (0) {{ a: [0]; b: [1]; }}
             inits (0) {{ a == N; b + x == 0; }} define LIMIT == {guard};
             rules (0) {{ 0: a -> b when (x != LIMIT) do {{ x' == x + 1; }}; }}
             specifications (0) {{ s: {specification}; }} }}"
        )
    };
    let original = text("20", "[](b < 9)");
    let results = json!(confirmed(&parse(&original), &options()));
    assert_eq!(standings(&text("9", "[](b != 4)"), &results), [Standing::Confirmed]);
    for other in [
        text("4", "[](b < 9)"),
        text("8", "[](b < 9)"),
        text("20", "[](b < 10)"),
        text("20", "<>(b == 10)"),
    ] {
        assert_eq!(standings(&other, &results), [Standing::Wrong], "{other}");
    }
    for (field, value) in [
        ("/parameters/N", json!(10)),
        ("/contributors/P", json!(3)),
        ("/start/a", json!(-1)),
        ("/steps/0/count", json!(10)),
        ("/steps/0/count", json!(u64::MAX)),
        ("/steps/0/to", json!("a")),
        ("/loop", json!(0)),
    ] {
        let mut results = results.clone();
        *results["properties"][0]["run"].pointer_mut(field).unwrap() = value;
        assert_eq!(standings(&original, &results), [Standing::Wrong], "{field}");
    }
}
