//! Runs written out in JSON: right ones are confirmed, and each way of being wrong is caught.

use serde_json::{Value, json};
use throng::{Budget, Confirmation, Results, Standing};

const MODEL: &str = "
    enum Mood { Calm, Cross }
    shared locked: bool = false
    shared mood: Mood = any
    fair leader Boss { watching: await mood == Cross  checking: assert not locked }
    fair contributor Client {
        var eager: bool = any
        loop {
            waiting: atomic { await not locked; locked = true }
            using: either { locked = false } or { atomic { await eager; goto end } }
        }
    }
    invariant unused: forall a, b in Client: not a@using
    invariant faulty: 1 / 0 == 0
    reachable busy: count(Client@using) >= 1
    deadlock_free moves
    ltl free: always not locked
    ltl served: forall c in Client: c@waiting leadsto c@using
    ltl settles: eventually always not locked";

fn step(member: u64, from: &str, to: &str, changes: Value) -> Value {
    json!({"process": "Client", "member": member, "count": 1, "from": from, "to": to, "op": "",
           "changes": changes})
}

fn lock(member: u64) -> Value {
    step(member, "waiting", "using", json!({"locked": true}))
}

fn unlock(member: u64) -> Value {
    step(member, "using", "waiting", json!({"locked": false}))
}

fn boss(from: &str, to: &str) -> Value {
    json!({"process": "Boss", "count": 1, "from": from, "to": to, "op": ""})
}

/// A right run for the property.
fn run(property: &str) -> Value {
    let leave = step(1, "using", "end", json!({}));
    let mut run = json!({"contributors": {"Client": 2}, "smallest": false, "loop": null,
        "start": {"mood": "Calm", "Client[1].eager": true, "Client[2].eager": false},
        "steps": [lock(1)]});
    match property {
        "unused" => run["bound"] = json!({"a": 1, "b": 2}),
        "moves" => run["steps"] = json!([lock(1), leave]),
        "assertions" => {
            run["start"]["mood"] = json!("Cross");
            run["steps"] =
                json!([lock(1), boss("watching", "checking"), boss("checking", "checking")]);
            run["steps"][2]["fault"] = json!("the assertion is false");
        }
        "served" => {
            (run["bound"], run["loop"]) = (json!({"c": 2}), json!(0));
            run["steps"] = json!([lock(1), unlock(1)]);
        }
        "settles" => (run["steps"], run["loop"]) = (json!([lock(1), leave]), json!(2)),
        _ => {}
    }
    run
}

fn verify(model: &str, property: &str, run: Value) -> Confirmation {
    let verdict = if property == "busy" { "holds" } else { "fails" };
    let results = json!({"format": 1, "model": "",
        "properties": [{"name": property, "verdict": verdict, "run": run}]});
    let results = Results::from_json(results.to_string()).unwrap();
    crate::parse(model).unwrap().verify(&results, &Budget::new()).remove(0)
}

/// Checks that the right run is wrong, for the stated reason, once `field` has another value.
#[track_caller]
fn wrong(property: &str, field: &str, value: Value, reason: &str) {
    let mut run = run(property);
    let (parent, key) = field.rsplit_once('/').unwrap();
    run.pointer_mut(parent).unwrap()[key] = value;
    expect(verify(MODEL, property, run), Standing::Wrong, reason);
}

#[track_caller]
fn expect(confirmation: Confirmation, standing: Standing, reason: &str) {
    let fits = confirmation.standing == standing && confirmation.detail.contains(reason);
    assert!(fits, "{confirmation:?}");
}

#[test]
fn right_runs_are_confirmed() {
    for property in ["unused", "busy", "moves", "assertions", "free", "served", "settles"] {
        expect(verify(MODEL, property, run(property)), Standing::Confirmed, "replays");
    }
}

#[test]
fn evidence_survives_reformatting() {
    let model = MODEL.replace("  ", "\n/* room */\n");
    expect(verify(&model, "assertions", run("assertions")), Standing::Confirmed, "replays");
}

#[test]
fn wrong_numbers_of_contributors() {
    wrong("busy", "/contributors/Client", json!(0), "must be from 1");
    wrong("busy", "/contributors/Client", json!(u64::MAX), "must be from 1");
    wrong("busy", "/contributors/Client", json!(1_000_000_000), "lacks `Client[3].eager`");
    wrong("busy", "/contributors/Boss", json!(1), "other kinds");
    wrong("busy", "/contributors", json!({"Server": 1}), "number of `Client`");
}

#[test]
fn wrong_first_values() {
    wrong("busy", "/start", json!({}), "lacks `mood`");
    wrong("busy", "/start/locked", json!(true), "does not start at `any`");
    wrong("busy", "/start/mood", json!("Glad"), "not a value of `mood`");
    wrong("busy", "/start/Client[1].eager", json!(1), "not a value of `eager`");
}

#[test]
fn wrong_bindings() {
    wrong("unused", "/bound/b", json!(1), "of its own");
    wrong("unused", "/bound/b", json!(3), "bound to no contributor");
    wrong("unused", "/bound", json!({"a": 1}), "binds other names");
    wrong("unused", "/bound", json!({"a": 2, "b": 1}), "invariant is true");
}

#[test]
fn wrong_movers() {
    wrong("busy", "/steps/0/process", json!("Server"), "no process `Server`");
    for member in [json!(0), json!(3), json!(u64::MAX), json!(null)] {
        wrong("busy", "/steps/0/member", member, "step 0: `member` names no one");
    }
    wrong("assertions", "/steps/1/member", json!(1), "step 1: `member` names no one");
    wrong("busy", "/steps/0/count", json!(u64::MAX), "must be 1");
}

#[test]
fn wrong_points() {
    wrong("busy", "/steps/0/from", json!("using"), "is at `waiting`");
    wrong("busy", "/steps/0/to", json!("nowhere"), "no point `nowhere`");
    wrong("busy", "/steps/0/to", json!("end"), "no step of `Client` at `waiting`");
}

#[test]
fn wrong_changes() {
    wrong("busy", "/steps/0/changes", json!({}), "with these changes");
    wrong("busy", "/steps/0/changes/eager", json!(false), "with these changes");
    wrong("busy", "/steps/0/changes/eager", json!(true), "already");
    wrong("busy", "/steps/0/changes/other", json!(true), "no variable `other`");
}

#[test]
fn a_step_whose_guard_is_false() {
    wrong("moves", "/start/Client[1].eager", json!(false), "step 1: no step");
}

#[test]
fn a_run_that_ends_too_soon() {
    wrong("busy", "/steps", json!([]), "condition is false");
    wrong("moves", "/steps", json!([lock(1)]), "`Client` at `using` can still step");
    wrong("free", "/steps", json!([]), "does not yet break");
    wrong("settles", "/loop", json!(null), "does not yet break");
}

#[test]
fn a_rest_is_no_deadlock() {
    let model = MODEL.replace("watching:", "end_a:").replace("loop {", "end_b: loop {");
    expect(verify(&model, "moves", run("moves")), Standing::Wrong, "every process is resting");
}

#[test]
fn wrong_faults() {
    wrong("assertions", "/steps", json!([]), "no step to fault");
    wrong("assertions", "/steps/2/fault", json!(null), "must name a fault");
    wrong("assertions", "/steps/2/to", json!("end"), "changes nothing");
    wrong("assertions", "/steps/0/fault", json!("early"), "only the last step");
    let mut harmless = run("assertions");
    harmless["steps"].as_array_mut().unwrap().remove(0);
    expect(verify(MODEL, "assertions", harmless), Standing::Wrong, "at `checking` faults");
}

#[test]
fn a_property_that_faults() {
    wrong("faulty", "/smallest", json!(false), "division by zero");
}

#[test]
fn wrong_loops() {
    wrong("busy", "/loop", json!(0), "only a run for an `ltl`");
    wrong("served", "/loop", json!(1), "does not end as it began");
    wrong("served", "/loop", json!(u64::MAX), "past the last step");
    wrong("served", "/bound/c", json!(1), "satisfies the formula");
}

#[test]
fn unfair_loops() {
    wrong("served", "/start/mood", json!("Cross"), "unfair: `Boss` at `watching`");
    wrong("served", "/loop", json!(2), "unfair: `Client` at `waiting`");
}

const SPINNERS: &str = "shared on: bool = false
    fair contributor Client { loop { up: on = not on  down: skip } }
    ltl settles: eventually always not on
    ltl followed: forall c in Client: eventually always not on";

fn flip(member: u64, on: bool) -> [Value; 2] {
    [step(member, "up", "down", json!({"on": on})), step(member, "down", "up", json!({}))]
}

fn spin(members: u64, loop_start: usize, steps: &[Value]) -> Value {
    json!({"contributors": {"Client": members}, "smallest": false, "loop": loop_start, "steps": steps})
}

#[test]
fn only_unbound_contributors_take_turns() {
    let mut run = spin(3, 0, &[flip(1, true), flip(1, false)].concat());
    expect(verify(SPINNERS, "settles", run.clone()), Standing::Confirmed, "");
    for member in [1, 2] {
        run["bound"] = json!({"c": member});
        expect(verify(SPINNERS, "followed", run.clone()), Standing::Wrong, "unfair");
    }
}

#[test]
fn only_unbound_contributors_swap_places() {
    let ([up_1, down_1], [up_2, down_2]) = (flip(1, true), flip(2, false));
    let mut run = spin(2, 1, &[up_1, down_1, up_2, down_2, flip(2, true)[0].clone()]);
    expect(verify(SPINNERS, "settles", run.clone()), Standing::Confirmed, "");
    run["bound"] = json!({"c": 1});
    expect(verify(SPINNERS, "followed", run), Standing::Wrong, "does not end as it began");
}

#[test]
fn long_runs_of_many_members_replay() {
    let steps: Vec<_> = (0..50_000).flat_map(|i| flip(1 + i % 5000, i % 2 == 0)).collect();
    expect(verify(SPINNERS, "settles", spin(1_000_000, 0, &steps)), Standing::Confirmed, "");
}
