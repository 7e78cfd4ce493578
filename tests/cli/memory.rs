//! A search that runs out of memory costs no other property its verdict.

use crate::command::{Scratch, throng};

fn verdicts(model: &str, threads: &str) -> Vec<String> {
    let scratch = Scratch::new();
    let file = scratch.file("model.throng", model);
    let results = throng(&[
        "check",
        &file,
        "--json",
        "--memory",
        "40",
        "--threads",
        threads,
        "--timeout",
        "100",
    ])
    .json();
    let verdict = |result: &serde_json::Value| result["verdict"].as_str().unwrap().into();
    results["properties"].as_array().unwrap().iter().map(verdict).collect()
}

#[test]
fn those_that_shared_its_search_are_tried_apart() {
    let model = "shared x: 0..1 = 0
        leader L {
            var t: 0..20 = 0  var u: 0..20 = 0  var v: 0..20 = 0
            var w: 0..20 = 0  var y: 0..20 = 0  var z: 0..20 = 0
            t = any  u = any  v = any  w = any  y = any  z = any
        }
        invariant huge: L.t + L.u + L.v + L.w + L.y + L.z <= 120
        invariant small: x <= 1";
    assert_eq!(verdicts(model, "1"), ["unknown", "holds", "holds"]);
}

#[test]
fn those_that_ran_beside_it_go_on_or_start_again() {
    let model = "shared t: 0..50000 = 0
        leader L {
            var u: 0..1000 = 0  var v: 0..1000 = 0  var w: 0..1000 = 0
            u = any  v = any  w = any
            while t < 50000 { t = t + 1 }
        }
        ltl huge: always L.u + L.v + L.w <= 3000
        invariant modest: t <= 50000";
    for threads in ["1", "2"] {
        assert_eq!(verdicts(model, threads), ["unknown", "holds", "holds"]);
    }
}
