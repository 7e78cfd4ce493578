//! Traces, read back by the `itf` crate.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::json;

use crate::command::{Scratch, files_in, throng};
use crate::models::plain_models;
use crate::{PING, check};

fn trace<State: DeserializeOwned>(format: &str, model: &str, property: &str) -> itf::Trace<State> {
    let scratch = Scratch::new();
    check(format, model, &["--property", property, "--itf", &scratch.path("")]).exits(1);
    let text = std::fs::read_to_string(scratch.path(&format!("{property}.itf.json"))).unwrap();
    itf::trace_from_str(&text).unwrap()
}

#[derive(Debug, Deserialize, PartialEq)]
struct Process {
    #[serde(rename = "@")]
    at: String,
    #[serde(default)]
    mine: bool,
}

#[test]
fn a_system_has_its_memory_leader_and_counts() {
    #[derive(Deserialize)]
    struct State {
        memory: String,
        leader: Process,
        contributor: BTreeMap<String, i64>,
    }
    let trace = trace::<State>("lcs", PING, "safe");
    assert_eq!((trace.states.len(), trace.loop_index), (5, None));
    assert_eq!(trace.vars, ["memory", "leader", "contributor"]);
    let State { memory, leader, contributor } = &trace.states[4].value;
    assert_eq!((memory.as_str(), leader.at.as_str()), ("done", "q2"));
    assert_eq!(*contributor, [("p2".into(), 1)].into());
}

#[test]
fn a_model_has_its_arrays_and_numbered_contributors() {
    #[derive(Deserialize)]
    struct State {
        grid: Vec<Vec<i64>>,
        #[serde(rename = "C")]
        members: BTreeMap<i64, Process>,
    }
    let model = "shared grid: [[-1..1; 2]; 2] = 0
        fair contributor C { var mine: bool = any; await mine; grid[1][0] = -1 }
        ltl back: always eventually grid[1][0] == 0";
    let trace = trace::<State>("throng", model, "back");
    assert_eq!(trace.loop_index, Some(2));
    let last = &trace.states[2].value;
    assert_eq!(last.grid, [[0, 0], [-1, 0]]);
    assert_eq!(last.members, [(1, Process { at: "end".into(), mine: true })].into());
}

#[test]
fn a_net_has_its_counts() {
    #[derive(Deserialize)]
    struct State {
        token: BTreeMap<String, i64>,
    }
    let net = "vars a b\nrules a >= 2 -> a' = a-2, b' = b+1;\ninit a >= 1, b = 0\ntarget b >= 3";
    let trace = trace::<State>("spec", net, "target");
    assert_eq!(trace.states[0].value.token, [("a".into(), 6)].into());
    assert_eq!(trace.states.last().unwrap().value.token, [("b".into(), 3)].into());
}

#[test]
fn every_loop_of_the_plain_models_ends_in_its_first_state() {
    let mut loops = 0;
    for model in plain_models() {
        let scratch = Scratch::new();
        throng(&["check", model.to_str().unwrap(), "--itf", &scratch.path("")]).exits(1);
        for file in files_in(&scratch.path("")) {
            let text = std::fs::read_to_string(&file).unwrap();
            let trace: itf::Trace<itf::Value> = serde_json::from_str(&text).unwrap();
            if let Some(start) = trace.loop_index {
                loops += 1;
                let last = trace.states.last().unwrap();
                assert_eq!(trace.states[start as usize].value, last.value, "{model:?}, {file:?}");
            }
        }
    }
    assert!(loops > 10);
}

#[test]
fn variables_have_types_and_fields_can_be_portable() {
    let model = "enum Mood { calm, wild }
        shared grid: [[0..1; 2]; 2] = 0
        leader L { var class: Mood = calm; skip }
        contributor C { var mine: [bool; 1] = true; grid[1][0] = 1 }
        invariant clear: grid[1][0] == 0";
    for (names, control, class) in [("model", "@", "class"), ("portable", "pc", "class_")] {
        let trace = check("throng", model, &["--itf", "-", "--itf-names", names]).json();
        let types = json!({
            "grid": "Seq(Seq(Int))",
            "L": format!("{{ {control}: Str, {class}: Str }}"),
            "C": format!("(Int -> {{ {control}: Str, mine: Seq(Bool) }})"),
        });
        assert_eq!(trace["#meta"]["varTypes"], types);
        assert_eq!(trace["states"][0]["L"], json!({control: "#1", class: "calm"}));
    }
}

#[test]
fn a_trace_has_parameters_references_calls_and_what_a_step_does_to_others() {
    let model = "param T
        assume T == 2
        shared owner: ref C = none
        waitset q
        proc nap() { var done: bool = true; atomic { owner = self; wait(q) } }
        leader L { either { await false } or maybe { wake_all(q) } }
        contributor C { nap() }
        invariant stays: count(C@end) == 0";
    let options = ["--property", "stays", "--itf", "-", "--itf-names", "portable"];
    let states = &check("throng", model, &options).json()["states"];
    assert_eq!(states[0]["T"], json!({"#bigint": "2"}));
    assert_eq!([&states[0]["owner"], &states[1]["owner"]], ["none", "C[1]"]);
    assert_eq!(states[1]["#meta"]["calls"], "7: nap()");
    assert_eq!(states[2]["#meta"]["maybe"], "true");
    assert_eq!(states[2]["C"]["#map"][0][1], json!({"pc": "#1 (woken from q)", "nap_done": true}));
}

#[test]
fn a_loop_in_which_a_counter_grows_is_no_loop_of_the_trace() {
    let model =
        "shared n: nat = 0\nfair leader L { loop { n = n + 2 } }\nltl low: always eventually n < 1";
    let trace = trace::<itf::Value>("throng", model, "low");
    assert_eq!((trace.loop_index, &*trace.meta.other["drift"]), (None, "n +2"));
    assert!(trace.meta.other["repeatsFrom"].parse::<usize>().unwrap() < trace.states.len() - 1);
}

#[test]
fn a_loop_that_hands_a_reference_on_goes_round_until_it_is_back() {
    let model = "shared turn: ref C = any
        fair contributor C {
            var has: bool = false
            loop { with other p in C where turn == self { turn = p; has = false; p.has = true } }
        }
        ltl rests: count(C) > 1 implies eventually turn == none";
    let trace = trace::<itf::Value>("throng", model, "rests");
    let round = &trace.states[trace.loop_index.unwrap() as usize..];
    assert!(round.len() > 2 && round[0].value == round.last().unwrap().value);
}

#[test]
fn a_transition_says_how_many_firings_it_stands_for() {
    let firings = |state: &itf::state::State<itf::Value>| {
        state.meta.other.get("firings").map_or(1, |count| count.parse::<u64>().unwrap())
    };
    let net = "vars a b\nrules a >= 1 -> a' = a-1, b' = b+1;\ninit a >= 1, b = 0\ntarget b >= 900";
    let states = trace::<itf::Value>("spec", net, "target").states;
    assert!(states.len() < 900);
    assert_eq!(states[1..].iter().map(firings).sum::<u64>(), 900);

    let system = "memory a\nleader q0\nq0 -> q1 ?b\nq1 -> q0 ?c
        contributor p0\np0 -> p1\np1 -> p1 !b\np0 -> p2\np2 -> p2 !c
        check ends: finitely-entered q1";
    let states = trace::<itf::Value>("lcs", system, "ends").states;
    let steps: Vec<_> =
        states[1..].iter().map(|s| (&*s.meta.other["process"], firings(s))).collect();
    assert!(
        steps.iter().all(|step| [("leader", 1), ("contributor", 1)].contains(step)),
        "{steps:?}"
    );
}
