//! Each way in which the evidence for an `.lcs` or `.throng` verdict can be wrong, and results
//! that a release has written.

use std::path::Path;

use serde_json::{Value, json};
use throng::{Budget, CheckOptions, Contributors, Engine, LoadOptions, Model, Results, Standing};

/// A model, and the results for its first property.
struct Case {
    name: &'static str,
    text: String,
    results: Value,
}

fn parse(name: &str, text: &str) -> Model {
    Model::parse(name, text, &LoadOptions::default()).unwrap()
}

impl Case {
    fn with(name: &'static str, text: &str, engine: Engine, contributors: Contributors) -> Case {
        let model = parse(name, text);
        let mut options = CheckOptions::default();
        options.properties = vec![model.properties()[0].into()];
        (options.engine, options.contributors, options.certify) = (engine, contributors, true);
        let results = serde_json::from_str(&model.check(&options).unwrap().to_json()).unwrap();
        let case = Case { name, text: text.into(), results };
        assert_eq!(case.outcome(text, |_| {}).0, Standing::Confirmed);
        case
    }

    fn lcs(text: &str) -> Case {
        Case::with("test.lcs", text, Engine::Saturation, Contributors::Any)
    }

    fn program(text: &str) -> Case {
        Case::with("test.throng", text, Engine::Auto, Contributors::Any)
    }

    fn outcome(&self, text: &str, edit: impl FnOnce(&mut Value)) -> (Standing, String) {
        let mut results = self.results.clone();
        edit(&mut results["properties"][0]);
        let results = Results::from_json(results.to_string()).unwrap();
        let confirmation = parse(self.name, text).verify(&results, &Budget::new()).remove(0);
        (confirmation.standing, confirmation.detail)
    }

    /// Sets the value at `pointer` within the property's result.
    #[track_caller]
    fn rejects(&self, pointer: &str, value: Value, flaw: &str) {
        let edit = |result: &mut Value| *result.pointer_mut(pointer).expect(pointer) = value;
        let (standing, detail) = self.outcome(&self.text, edit);
        assert!(standing == Standing::Wrong && detail.contains(flaw), "{pointer}: {detail}");
    }

    /// Changes the model, and keeps the results.
    #[track_caller]
    fn rejects_after(&self, old: &str, new: &str, flaw: &str) {
        assert!(self.text.contains(old));
        let (standing, detail) = self.outcome(&self.text.replace(old, new), |_| {});
        assert!(standing == Standing::Wrong && detail.contains(flaw), "{new}: {detail}");
    }

    /// Puts odd values in place of each number, in turn. Nothing may panic, or prove `broken`.
    fn survives_damage(&self, broken: &str) {
        let mut pointers = vec![String::new()];
        let result = &self.results["properties"][0];
        while let Some(pointer) = pointers.pop() {
            match result.pointer(&pointer).unwrap() {
                Value::Array(items) => {
                    pointers.extend((0..items.len()).map(|i| format!("{pointer}/{i}")))
                }
                Value::Object(fields) => {
                    pointers.extend(fields.keys().map(|key| format!("{pointer}/{key}")))
                }
                Value::Number(_) => {
                    for odd in [0, 1, 2, 7, i32::MAX] {
                        let edit = |result: &mut Value| {
                            *result.pointer_mut(&pointer).unwrap() = json!(odd)
                        };
                        self.outcome(&self.text, edit);
                        assert_eq!(
                            self.outcome(broken, edit).0,
                            Standing::Wrong,
                            "{pointer} = {odd}"
                        );
                    }
                }
                _ => {}
            }
        }
    }
}

const ENDLESS: &str = include_str!("cases/endless-supply.lcs");
const CHOICE: &str = include_str!("cases/exclusive-choice.lcs");
const FINITE: &str = include_str!("cases/finite-supply.lcs");

fn only(text: &str, check: &str) -> String {
    format!("{}check it: {check}\n", &text[..text.find("check ").unwrap()])
}

#[test]
fn results_that_do_not_belong_to_their_evidence() {
    let (proof, run) = (Case::lcs(CHOICE), Case::lcs(ENDLESS));
    proof.rejects("/name", json!("other"), "no such property");
    proof.rejects("/verdict", json!("fails"), "cannot show that it fails");
    run.rejects("/verdict", json!("holds"), "cannot show that it holds");
    let without = |result: &mut Value| drop(result.as_object_mut().unwrap().remove("certificate"));
    assert_eq!(proof.outcome(CHOICE, without).0, Standing::Unconfirmed);
    assert_eq!(
        proof.outcome(CHOICE, |result| result["verdict"] = json!("unknown")).0,
        Standing::Unconfirmed
    );
    let program = Case::program(LOCK);
    program.rejects(
        "/certificate",
        proof.results["properties"][0]["certificate"].clone(),
        "another format",
    );
}

#[test]
fn evidence_outlives_a_change_of_layout() {
    let reordered =
        CHOICE.replace("  q0 -> q1 !b\n  q0 -> q1 !c", "\n# swapped\nq0->q1 !c\nq0->q1 !b");
    for engine in [Engine::Saturation, Engine::Sat] {
        let case = Case::with("test.lcs", CHOICE, engine, Contributors::Any);
        assert_eq!(case.outcome(&reordered, |_| {}).0, Standing::Confirmed);
    }
    assert_eq!(
        Case::program(LOCK).outcome(&LOCK.replace('{', "{ // note\n"), |_| {}).0,
        Standing::Confirmed
    );
}

#[test]
fn runs_that_the_register_does_not_allow() {
    let case = Case::lcs(&only(ENDLESS, "finitely-entered q1"));
    case.rejects("/run/contributors/contributor", json!(0), "cannot leave");
    case.rejects("/run/contributors", json!({"client": 1}), "number of `contributor`");
    case.rejects("/run/steps/0/process", json!("client"), "no such process");
    case.rejects("/run/steps/0/op", json!("!z"), "has no step");
    case.rejects("/run/steps/0/count", json!(2), "cannot leave");
    case.rejects("/run/loop", json!(null), "no step in a loop");
    case.rejects("/run/loop", json!(99), "no step in a loop");
    let steps = case.results["properties"][0]["run"]["steps"].as_array().unwrap();
    case.rejects("/run/steps", json!(steps[..steps.len() - 1]), "does not end as it began");
    let read = json!({"process": "leader", "count": 1, "from": "q1", "to": "q0", "op": "?c"});
    case.rejects("/run/steps/1", read, "finds");
    let safety = Case::lcs(ENDLESS);
    safety.rejects("/run/steps", json!([]), "which the check allows");
    safety.rejects("/run/loop", json!(0), "has no loop");
    let standing = Case::lcs(&only(include_str!("cases/reading-loop.lcs"), "finitely-often q1"));
    standing.rejects_after("finitely-often", "finitely-entered", "does not meet");
}

#[test]
fn absence_that_does_not_last() {
    let case = Case::lcs(CHOICE);
    let last =
        case.results["properties"][0]["certificate"]["absence"]["nodes"].as_array().unwrap().len()
            - 1;
    case.rejects("/certificate/absence/nodes", json!([]), "does not hold the start");
    case.rejects(
        &format!("/certificate/absence/nodes/{last}/exits"),
        json!([]),
        "leads to no node",
    );
    case.rejects(&format!("/certificate/absence/nodes/{last}/absent"), json!(99), "does not exist");
    case.rejects("/certificate/absence/hubs/0/0", json!("nowhere"), "no state `nowhere`");
    case.rejects("/certificate/absence/sets/0", json!([99]), "names no state");
    case.rejects_after("never q3", "never q2", "the leader is in `q2`");
    case.rejects_after("p1 -> out !x", "p1 -> out !x\np1 -> p2", "can enter `p2`");
    case.rejects_after("q1 -> q2 ?x", "q1 -> q2 ?x\nq1 -> q1 !b\nq1 -> q1 !c", "");
    case.survives_damage(&CHOICE.replace("p0 -> p2 ?c", "p0 -> p2 ?b"));
}

#[test]
fn absence_that_leaves_a_cycle() {
    let text = only(FINITE, "finitely-entered q1");
    let case = Case::lcs(&text);
    case.rejects("/certificate/absence/orders", json!(null), "needs its orders");
    case.rejects("/certificate/absence/nodes/1/rankings", json!([]), "leave a bad cycle");
    case.rejects(
        "/certificate/absence/nodes/1/rankings/0",
        json!({"at": 0, "nodes": [[1, 5]]}),
        "raises the ranking",
    );
    case.rejects_after("p0 -> p1 !c", "p0 -> p1 !c\np1 -> p0", "raises an order");
    case.survives_damage(&text.replace("p0 -> p1 !c", "p0 -> p1 !c\np1 -> p0 ?b"));
    let starving = text.replace("p0 -> p1 !c", "p0 -> p1 !c\np1 -> p0 ?never");
    Case::lcs(&starving).rejects_after("?never", "?b\np1 -> p1 !never", "");
}

#[test]
fn a_ranking_cannot_starve_the_step_that_raises_it() {
    let case = Case::lcs(
        "memory a
        leader q0
          q0 -> q1 !b
          q1 -> q0 ?c
        contributor p0
          p0 -> p1 !c
          p1 -> p0 ?never
        check it: finitely-entered q1",
    );
    case.rejects_after("?never", "?never\np1 -> p0 ?c", "raises a ranking");
}

#[test]
fn refutations_that_do_not_follow() {
    let case = Case::with("test.lcs", CHOICE, Engine::Sat, Contributors::Any);
    case.rejects("/certificate/refutation/ranks/0/1", json!(0), "raises an order");
    case.rejects("/certificate/refutation/lemmas", json!([[9999]]), "names no variable");
    let broken = CHOICE.replace("p0 -> p2 ?c", "p0 -> p2 ?b");
    case.rejects_after("p0 -> p2 ?c", "p0 -> p2 ?b", "contradiction");
    let invented = |result: &mut Value| result["certificate"]["refutation"]["lemmas"] = json!([[]]);
    assert_eq!(
        case.outcome(&broken, invented),
        (Standing::Wrong, "lemma 0 does not follow".into())
    );
    case.survives_damage(&broken);
    // Only order keeps this one safe, so its one path is blocked.
    let ordered = Case::with(
        "test.lcs",
        include_str!("cases/read-after-write.lcs"),
        Engine::Sat,
        Contributors::Any,
    );
    ordered.rejects("/certificate/refutation/blocked", json!([]), "contradiction");
    ordered.rejects(
        "/certificate/refutation/blocked/0/proof/nodes",
        json!([]),
        "does not hold the start",
    );
}

const LOCK: &str = "shared locked: bool = false
fair contributor Thread {
    loop { atomic { await not locked; locked = true }  inside: locked = false }
}
invariant it: count(Thread@inside) <= 1";

fn lock_with(property: &str) -> String {
    LOCK.replace("invariant it: count(Thread@inside) <= 1", property)
}

#[test]
fn covers_that_are_not_closed_or_not_safe() {
    let case = Case::program(LOCK);
    case.rejects("/certificate/cover/nodes", json!([]), "a start of the model is in no node");
    case.rejects("/certificate/cover/nodes", json!([[0, 0]]), "leads out of the nodes");
    case.rejects("/certificate/cover/nodes/0", json!([9, 0]), "names nothing");
    case.rejects(
        "/certificate/cover/markings/0",
        json!([[0, 5]]),
        "a start of the model is in no node",
    );
    case.rejects("/certificate/cover/markings/0", json!([[9, 5]]), "names no place");
    case.rejects("/certificate/cover/hubs/0", json!([3]), "not one of the model's");
    case.rejects("/certificate/cover/places/0/1", json!("nowhere"), "not one of the model's");
    case.rejects_after("<= 1", "<= 0", "the invariant is not true");
    case.rejects_after(
        "invariant it: count(Thread@inside) <= 1",
        "reachable it: locked",
        "cannot show",
    );
    case.rejects_after("await not locked", "skip", "leads out of the nodes");

    case.survives_damage(&LOCK.replace("await not locked", "skip"));
    Case::program(&lock_with("reachable it: count(Thread@inside) > 1")).rejects_after(
        "> 1",
        "> 0",
        "is reached",
    );
    Case::program(&lock_with("")).rejects_after(
        "await not locked",
        "assert not locked",
        "a step faults",
    );
}

#[test]
fn covers_that_hide_a_cycle_or_a_deadlock() {
    let text = lock_with("ltl it: always eventually not locked");
    let case = Case::program(&text);
    case.rejects("/certificate/cover/rankings", json!([]), "leave a bad cycle");
    case.rejects(
        "/certificate/cover/rankings",
        json!([{"at": 0, "places": [[1, 1]]}]),
        "raises the ranking",
    );

    case.rejects_after("fair ", "", "leave a bad cycle");
    case.survives_damage(&text.replace("fair ", ""));
    let text = lock_with("deadlock_free it");
    let stuck = "inside: atomic { await not locked; locked = false }";
    let case = Case::program(&text);
    case.rejects_after("inside: locked = false", stuck, "there may be a deadlock");
    case.survives_damage(&text.replace("inside: locked = false", stuck));
}

#[test]
fn thresholds_that_do_not_fit_their_nodes() {
    let text = include_str!("released/jobs.throng");
    let case = Case::program(text);
    case.rejects("/certificate/cover/thresholds", json!([0, 0, 0]), "leads out of the nodes");
    case.rejects(
        "/certificate/cover/thresholds",
        json!([1, 2, 0]),
        "a start of the model is in no node",
    );
    case.rejects(
        "/certificate/cover/thresholds",
        json!([1_000_000_000, 2, 0]),
        "more starts than nodes",
    );
    case.rejects_after("fair ", "", "leave a bad cycle");
    case.survives_damage(&text.replace("fair ", ""));
}

/// Forward, its nodes would be the ways to spread 40 tokens over 12 stages.
#[test]
fn the_backward_search_gives_its_own_proof() {
    let stages = "skip  busy = not busy  ".repeat(6);
    let model = format!(
        "shared free: 0..40 = 40  shared busy: bool = false  shared over: bool = false
        contributor Thread {{ loop {{
            atomic {{ await free > 0  free = free - 1 }}
            inside: {{ {stages}
                atomic {{ if free == 40 {{ over = true }} else {{ free = free + 1 }} }} }}
            assert not over
        }} }}\n"
    );
    let properties = ["invariant it: count(Thread@inside) <= 40", "ltl it: always not over", ""];
    for property in properties {
        let text = format!("{model}{property}");
        let case = Case::with("test.throng", &text, Engine::Backward, Contributors::Any);
        case.rejects("/certificate/cover/basis", json!({}), "it does not exclude the target");
        let fixed = |result: &mut Value| result["contributors"] = json!({"Thread": 2});
        assert!(case.outcome(&text, fixed).1.contains("a basis does not apply here"));
        case.rejects_after("free = free - 1", "free = free - 1 + 1", "");
        let without = |result: &mut Value| result["certificate"]["cover"]["basis"] = json!(null);
        assert_eq!(case.outcome(&text, without).0, Standing::Wrong);
    }
    let text = format!("{model}invariant it: count(Thread@inside) <= 40");
    let case = Case::with("test.throng", &text, Engine::Backward, Contributors::Any);
    case.rejects_after("<= 40", "<= 39", "it does not exclude the target");
    case.rejects_after("invariant it: count(Thread@inside) <= 40", "deadlock_free it", "deadlock");
}

#[test]
fn endings_that_are_not_closed() {
    let text = "shared locked: bool = false
        fair contributor Thread { loop { await not locked  locked = true  locked = false } }
        deadlock_free it";
    let case = Case::program(text);
    case.rejects("/certificate/cover/endings", json!([]), "there may be a deadlock");
    case.rejects("/certificate/cover/endings", json!([[0, [0]]]), "the endings hold a start");
    case.rejects_after("locked = true  locked = false", "locked = true  skip", "not closed");
    case.survives_damage(&text.replace("locked = true  locked = false", "locked = true  skip"));
    let live =
        Case::program(&text.replace("deadlock_free it", "ltl it: always eventually not locked"));
    live.rejects("/certificate/cover/endings", json!([]), "leave a bad cycle");
}

#[test]
fn a_proof_for_one_size_is_no_proof_for_another() {
    let text = LOCK.replace("await not locked", "skip");
    let case = Case::with("test.throng", &text, Engine::Auto, Contributors::Each(1));
    assert_eq!(case.outcome(&text, |_| {}).1, "the certificate is valid for Thread=1 alone");
    case.rejects("/contributors", json!({"Thread": 2}), "a start of the model is in no node");
    case.rejects("/contributors", json!(null), "a start of the model is in no node");
    case.rejects("/contributors", json!({"Thread": 0}), "too small");
    let failing = Case::with("test.throng", &text, Engine::Auto, Contributors::Each(2));
    failing.rejects("/contributors", json!({"Thread": 1}), "other numbers");
}

/// Each `NAME.json` there was written for the model `NAME`. Neither may ever be changed.
#[test]
fn released_results_are_still_confirmed() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released");
    let mut confirmed = 0;
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        if path.extension() == Some("json".as_ref()) {
            let model = Model::load(path.with_extension(""), &LoadOptions::default()).unwrap();
            let results = Results::from_json(std::fs::read(&path).unwrap()).unwrap();
            for confirmation in model.verify(&results, &Budget::new()) {
                assert_eq!(
                    confirmation.standing,
                    Standing::Confirmed,
                    "{path:?}: {confirmation:?}"
                );
                confirmed += 1;
            }
        }
    }
    assert!(confirmed >= 50);
}
