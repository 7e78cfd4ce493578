//! Each way in which a run of a net, or a backward certificate, can be wrong.

use serde_json::{Value, json};
use throng::{Budget, Engine, Results, Standing};

use crate::{check, parse};

/// A test-and-set lock: local state 1 is the critical section, and 2 and 3 are never reached.
const LOCK: &str = "3 4\n0 0 -> 1 1\n1 1 -> 0 0\n2 2 -> 1 3\n1|1,1\n";
/// The lock is given back too early.
const LEAKY: &str = "2 3\n0 0 -> 1 1\n1 1 -> 0 2\n0 0 -> 0 1\n1|1,1,1,2\n";

fn judge(name: &str, text: &str, property: &Value) -> (Standing, String) {
    let results = json!({"format": 1, "model": name, "properties": [property]});
    let results = Results::from_json(results.to_string()).unwrap();
    let confirmation = parse(name, text).verify(&results, &Budget::new()).remove(0);
    (confirmation.standing, confirmation.detail)
}

fn assert_wrong(text: &str, property: &Value, flaw: &str) {
    let (standing, detail) = judge("a.tts", text, property);
    assert!(
        standing == Standing::Wrong && detail.contains(flaw),
        "{detail}, not {flaw}: {property}"
    );
}

fn failure() -> Value {
    let step = |count, from, to, op| json!({"process": "thread", "count": count, "from": from, "to": to, "op": op});
    json!({"name": "target", "verdict": "fails", "run": {
        "contributors": {"0": 4}, "smallest": true, "loop": null, "steps": [
            step(1, "0", "1", "shared 0 -> 1"),
            step(1, "1", "2", "shared 1 -> 0"),
            step(2, "0", "1", "shared = 0"),
            step(1, "0", "1", "shared 0 -> 1"),
    ]}})
}

fn proof(basis: Value) -> Value {
    json!({"name": "target", "verdict": "holds", "certificate": {"basis": basis}})
}

#[test]
fn a_run_is_judged_by_what_its_steps_do() {
    assert_eq!(judge("a.tts", LEAKY, &failure()).0, Standing::Confirmed);
    let net = "vars a b\nrules a >= 1 -> a' = a-1, b' = b+1;\nb >= 2 -> b' = b-2;\ninit a >= 0, b = 0 target b >= 2";
    let edited = "vars b a\nrules b >= 2 -> b'=b-2;\na > 0 -> b'=b+1, a'=a-1;\ninit a >= 0, b = 0 target b >= 2";
    let result = json!(check(&parse("a.spec", net), Engine::Auto).properties[0]);
    assert_eq!(judge("a.spec", edited, &result).0, Standing::Confirmed);
}

#[test]
fn a_wrong_run_is_rejected() {
    for (pointer, value, flaw) in [
        ("/contributors/0", json!(3), "step 3: it needs 1 in `0`, where there are 0"),
        ("/contributors", json!({}), "each open place"),
        ("/contributors", json!({"0": 4, "1": 3}), "each open place"),
        ("/contributors", json!({"1": 4}), "or more in `0`"),
        ("/loop", json!(0), "has no loop"),
        ("/steps", json!([]), "without covering a target"),
        ("/steps/0/process", json!("rule"), "step 0: the net has no step"),
        ("/steps/0/to", json!("2"), "step 0: the net has no step"),
        ("/steps/0/op", json!("shared 0 -> 1, spawn 1"), "step 0: the net has no step"),
        ("/steps/0/op", json!("shared = 0"), "step 1: `shared 1 -> 0` finds the shared state 0"),
        ("/steps/0/count", json!(2), "2 times in a row"),
        ("/steps/2/count", json!(0), "0 times in a row"),
        ("/steps/2/count", json!(1), "without covering a target"),
        ("/steps/2/count", json!(u64::MAX), "step 2: it needs 18446744073709551615"),
    ] {
        let mut property = failure();
        *property["run"].pointer_mut(pointer).unwrap() = value;
        assert_wrong(LEAKY, &property, flaw);
    }
}

#[test]
fn a_run_may_not_start_below_the_least_start() {
    let run = json!({"contributors": {"x": 1}, "smallest": true, "loop": null, "steps": []});
    let property = json!({"name": "target", "verdict": "fails", "run": run});
    let (standing, detail) = judge("a.spec", "vars x rules init x >= 2 target x >= 1", &property);
    assert_eq!((standing, &*detail), (Standing::Wrong, "the run must start with 2 or more in `x`"));
}

fn by_markings() -> Value {
    json!({"dead_shared": ["2"], "markings": [
        {"shared": "1", "places": {"1": 2}},
        {"shared": "0", "places": {"1": 1}},
    ]})
}

fn by_invariant() -> Value {
    json!({"dead_places": ["2", "3"], "invariants": [{"shared": {"0": 1}, "places": {"1": 1}}]})
}

#[test]
fn markings_or_an_invariant_prove_the_lock_and_not_a_broken_one() {
    for (basis, flaw) in [(by_markings(), "not excluded"), (by_invariant(), "raises the sum")] {
        assert_eq!(judge("a.tts", LOCK, &proof(basis.clone())).0, Standing::Confirmed);
        assert_wrong(&format!("{LOCK}0 0 -> 0 1"), &proof(basis), flaw);
    }
}

#[test]
fn a_wrong_basis_is_rejected() {
    let (markings, invariant) = (by_markings(), by_invariant());
    for (basis, pointer, value, flaw) in [
        (&markings, "/markings/0/places/1", json!(3), "does not exclude the target"),
        (&markings, "/markings/1/places/1", json!(2), "from a state that is not excluded"),
        (&markings, "/markings/1/places", json!({"0": 1_000_000}), "excludes the start"),
        (&markings, "/markings/1/places", json!({"9": 1}), "no place `9`"),
        (&markings, "/markings/1/places/1", json!(u32::MAX), "too large"),
        (&markings, "/markings/1/shared", json!("7"), "no shared state `7`"),
        (&markings, "/dead_shared", json!([]), "`shared 2 -> 1` leads to"),
        (&markings, "/dead_shared", json!(["0"]), "excludes the start"),
        (&markings, "/dead_shared", json!(["1", "2"]), "reaches something dead"),
        (&invariant, "/dead_places", json!(["0"]), "excludes the start"),
        (&invariant, "/dead_places", json!(["1", "2"]), "reaches something dead"),
        (&invariant, "/invariants/0/places/1", json!(u64::MAX), "raises the sum of invariant 0"),
        (&invariant, "/invariants/0/places", json!({"0": 1, "1": 1}), "starts with any number"),
        (&invariant, "/invariants/0/shared", json!({"0": 2}), "does not exclude the target"),
    ] {
        let mut basis = basis.clone();
        *basis.pointer_mut(pointer).unwrap() = value;
        assert_wrong(LOCK, &proof(basis), flaw);
    }
}

#[test]
fn a_proof_for_a_few_threads_is_none_for_all() {
    let mut property = proof(json!({"invariants": [{"places": {"0": 1, "1": 1, "2": 1}}]}));
    assert_wrong(LEAKY, &property, "starts with any number");
    property["contributors"] = json!({"0": 3});
    assert_eq!(judge("a.tts", LEAKY, &property).0, Standing::Confirmed);
    property["contributors"] = json!({"0": 4});
    assert_wrong(LEAKY, &property, "does not exclude the target");
    property["contributors"] = json!({"0": u64::MAX});
    assert_wrong(LEAKY, &property, "too many contributors");
}

#[test]
fn a_proof_of_a_fused_net_fits_that_net_alone() {
    let chained = "5 2\n0 0 -> 2 0\n2 0 -> 3 0\n3 0 -> 1 1\n1 1 -> 4 0\n4 0 -> 0 0\n1|1,1\n";
    for engine in [Engine::Forward, Engine::Backward] {
        let mut property = json!(check(&parse("a.tts", chained), engine).properties[0]);
        assert_eq!(judge("a.tts", chained, &property).0, Standing::Confirmed);
        let broken = chained.replace("2 0 -> 3 0", "2 0 +> 3 1");
        assert_eq!(judge("a.tts", &broken, &property).0, Standing::Wrong);
        property["certificate"] = json!({"fused": property["certificate"]});
        assert_wrong(chained, &property, "nothing to fuse");
    }
}

#[test]
fn the_backward_search_counts_its_live_rules() {
    let model = crate::parse(
        "idle.spec",
        "vars a b\nrules a >= 1 -> a' = a - 1;\ninit a = 1, b = 0\ntarget b >= 1",
    );
    let mut options = crate::options(throng::Engine::Backward);
    options.stats = true;
    let json = model.check(&options).unwrap().to_json();
    assert!(json.contains(r#""live rules":1"#), "{json}");
}
