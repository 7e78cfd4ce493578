//! Each way in which a run can be wrong about parameters, references, others and fairness.

use serde_json::{Value, json};
use throng::{Budget, Contributors, Results, Standing};

use super::{check, load};

/// A model, and the results with a run for its first property.
struct Case {
    text: &'static str,
    results: Value,
}

impl Case {
    fn new(text: &'static str) -> Case {
        let results = check(&load(text), Contributors::Any, 2_000_000);
        assert!(results.properties[0].run.is_some(), "{:?}", results.properties[0]);
        Case { text, results: serde_json::from_str(&results.to_json()).unwrap() }
    }

    fn run(&self) -> &Value {
        &self.results["properties"][0]["run"]
    }

    /// The pointer to the first step whose statement starts with `op`.
    fn step(&self, op: &str) -> String {
        let mut steps = self.run()["steps"].as_array().unwrap().iter();
        format!("/steps/{}", steps.position(|s| s["op"].as_str().unwrap().starts_with(op)).unwrap())
    }

    #[track_caller]
    fn is_wrong(text: &str, results: &Value, about: &str) {
        let results = Results::from_json(results.to_string()).unwrap();
        let confirmation = &load(text).verify(&results, &Budget::new())[0];
        assert_eq!(confirmation.standing, Standing::Wrong, "{about}: {confirmation:?}");
    }

    /// Sets or adds the field at `pointer` within the run.
    #[track_caller]
    fn rejects(&self, pointer: &str, value: Value) {
        let (mut results, (parent, field)) =
            (self.results.clone(), pointer.rsplit_once('/').unwrap());
        let about = format!("{pointer} = {value}");
        results["properties"][0]["run"].pointer_mut(parent).expect(pointer)[field] = value;
        assert_ne!(results, self.results, "{about}");
        Case::is_wrong(self.text, &results, &about);
    }

    /// Changes the model, and keeps the run.
    #[track_caller]
    fn rejects_after(&self, old: &str, new: &str) {
        assert!(self.text.contains(old));
        Case::is_wrong(&self.text.replace(old, new), &self.results, new);
    }
}

const NAP: &str = "param T  assume T >= 1 and count(K) > T
    shared owner: ref K = any  shared n: nat = T  waitset q
    proc nap() { wait(q) }
    contributor K {
        var marked: bool = false
        either { nap(); up: skip } or maybe {
            atomic { owner = self; n = n + 1; with other p in K { p.marked = true } }
            wake_one(q)
        }
    }
    invariant i: forall k in K: not (k@up and k.marked)";

#[test]
fn wrong_parameters() {
    let case = Case::new(NAP);
    for values in [json!({}), json!({"T": 0}), json!({"T": 2}), json!({"T": 1, "U": 1})] {
        case.rejects("/parameters", values);
    }
    case.rejects("/parameters/T", json!(u64::MAX));
    case.rejects_after("T >= 1", "T >= 2");
    case.rejects_after("nat = T", "nat = T + 1");
}

#[test]
fn wrong_counters_and_references() {
    let case = Case::new(NAP);
    let step = case.step("atomic");
    let mover = case.run().pointer(&format!("{step}/member")).unwrap().as_u64().unwrap();
    for owner in [json!("none"), json!(format!("K[{}]", 3 - mover)), json!("K[3]"), json!(mover)] {
        case.rejects(&format!("{step}/changes/owner"), owner);
    }
    for n in [json!(3), json!(-1), json!(i64::MAX), json!(true)] {
        case.rejects(&format!("{step}/changes/n"), n);
    }
    for start in [json!({}), json!({"owner": "K[0]"}), json!({"owner": "K[3]"})] {
        case.rejects("/start", start);
    }
}

#[test]
fn wrong_effects_on_others() {
    let case = Case::new(NAP);
    let (mark, wake) = (case.step("atomic"), case.step("wake_one"));
    for step in [&mark, &wake] {
        let field = |name: &str| case.run().pointer(&format!("{step}/{name}")).unwrap().clone();
        case.rejects(&format!("{step}/others"), json!([]));
        case.rejects(&format!("{step}/others"), json!([field("others/0"), field("others/0")]));
        case.rejects(&format!("{step}/others/0/member"), field("member"));
        case.rejects(&format!("{step}/others/0/member"), json!(3));
        case.rejects(&format!("{step}/others/0/process"), json!("Nobody"));
        case.rejects(&format!("{step}/others/0/from"), json!("end"));
        case.rejects(&format!("{step}/others/0/to"), json!("up"));
        case.rejects(&format!("{step}/others/0/changes"), json!({"n": 7}));
    }
    case.rejects_after("wake_one(q)", "skip");
    case.rejects_after("with other p in K", "with other p in K where p.marked");
}

#[test]
fn a_broadcast_must_reach_everybody() {
    let case = Case::new(
        "waitset q
        leader L { atomic { await count(q) == 2; wake_one(q); with p in K { p.x = true } } }
        contributor K { var x: bool = false  wait(q) }
        invariant i: not L@end",
    );
    case.rejects_after("wake_one", "wake_all");
    case.rejects_after("with p", "for p");
}

#[test]
fn a_sleeper_does_not_wake_by_itself() {
    let case = Case::new("spurious waitset q  leader L { wait(q) }  invariant i: not L@end");
    case.rejects_after("spurious ", "");
}

#[test]
fn a_step_cannot_lie_about_being_a_maybe() {
    let case = Case::new(NAP);
    case.rejects(&format!("{}/maybe", case.step("atomic")), json!(false));
    case.rejects(&format!("{}/maybe", case.step("wake_one")), json!(true));
}

#[test]
fn a_loop_must_be_fair() {
    let flicker = Case::new(
        "shared tick: bool = false
        fair leader Clock { loop { for p in K { p.x = not p.x } } }
        fair contributor K { var x: bool = false  await x }
        ltl l: eventually count(K@end) > 0",
    );
    flicker.rejects_after("fair contributor", "strongly fair contributor");
    let dawdle = Case::new(
        "fair contributor K { loop { either { skip } or { break } } }
        ltl l: eventually count(K@end) > 0",
    );
    dawdle.rejects_after("either {", "either maybe {");
    let hope =
        "fair leader L { either { await false } or maybe { skip } }  ltl l: eventually L@end";
    Case::new(hope).rejects_after("maybe", "");
}

#[test]
fn a_loop_may_count_up_only_if_no_comparison_ever_turns() {
    let case = Case::new(
        "shared n: int = 0  fair leader L { while n != -1000 { n = n + 1 } }  ltl l: eventually L@end",
    );
    case.rejects_after("-1000", "1000");
    case.rejects_after("eventually L@end", "eventually n > 1000");
}

#[test]
fn a_deadlock_leaves_nothing_but_maybe_steps() {
    let text = "leader L { either { await false } or maybe { skip } }  deadlock_free d";
    Case::new(text).rejects_after("maybe", "");
}
