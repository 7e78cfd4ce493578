//! Spin's verdicts on the Promela export are ours.

use std::collections::BTreeMap;
use std::process::Command;

use crate::command::{Scratch, files_in, one_instance, throng};
use crate::models::{crowd_models, plain_models};
use crate::run_tool;

/// Follows the instructions at the top of `promela`, without the optimiser and with small tables.
fn spin_verdicts(promela: &str) -> BTreeMap<String, String> {
    let scratch = Scratch::new();
    scratch.file("model.pml", promela);
    let shell =
        |line: &str| run_tool(Command::new("sh").args(["-c", line]).current_dir(scratch.path("")));
    let header = promela.lines().take_while(|line| *line != " */");
    let mut verdicts = BTreeMap::new();
    for line in header.filter_map(|line| line.strip_prefix(" *   ")) {
        let Some((pan, remark)) = line.split_once("  # ") else {
            shell(&line.replace("-O2", "-O0"));
            continue;
        };
        let report = shell(&format!("{pan} -w18"));
        assert!(report.contains("errors: ") && !report.contains("too small"), "{report}");
        let is_claim_error =
            ["assertion violated 0", "acceptance cycle (at"].iter().any(|e| report.contains(e));
        assert_eq!(is_claim_error, !report.contains("errors: 0"), "{report}");
        let (name, error_proves) =
            remark.split_once(' ').map_or((remark, false), |(name, _)| (name, true));
        verdicts.insert(
            name.into(),
            if is_claim_error == error_proves { "holds" } else { "fails" }.into(),
        );
    }
    verdicts
}

fn compare(folder: &str, sizes: &[&str]) {
    for file in files_in(folder) {
        compare_one(file.to_str().unwrap(), sizes);
    }
}

fn compare_one(model: &str, sizes: &[&str]) {
    sizes.iter().for_each(|size| compare_instance(model, &["--contributors", size]));
}

fn compare_instance(model: &str, options: &[&str]) {
    let ours = throng(&[&["check", model, "--json"], options].concat()).json();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let ours = ours["properties"].as_array().unwrap().iter();
    let ours: BTreeMap<_, _> = ours.map(|p| (text(&p["name"]), text(&p["verdict"]))).collect();
    let promela = throng(&[&["export", model, "--to", "promela"], options].concat()).exits(0);
    assert_eq!(spin_verdicts(&promela), ours, "{model} with {options:?}");
}

#[test]
fn on_the_plain_models() {
    // With three readers, the seqlock alone takes Spin minutes.
    for file in plain_models() {
        compare_one(file.to_str().unwrap(), &["1", "2"]);
    }
}

#[test]
fn on_the_models_that_know_their_crowd() {
    // These have infinitely many states at every size.
    let endless = ["termination_detection.throng", "thread_pool.throng"];
    for file in crowd_models() {
        if endless.iter().any(|name| file.ends_with(name)) {
            continue;
        }
        let model = file.to_str().unwrap();
        compare_instance(model, &one_instance(model));
    }
}

#[test]
fn a_counter_that_outgrows_the_export_gives_an_error_of_its_own() {
    let scratch = Scratch::new();
    let model = "shared n: nat = 999999
        leader L { n = n + 1; atomic { n = n + 1; await n > 1000000 } }
        invariant stays: not L@end";
    let model = scratch.file("model.throng", model);
    scratch.file("model.pml", throng(&["export", &model, "--to", "promela"]).exits(0));
    let line = "spin -a model.pml && cc -DSAFETY -o pan pan.c && ./pan -n -N check_stays";
    let report = run_tool(Command::new("sh").args(["-c", line]).current_dir(scratch.path("")));
    assert!(report.contains("assertion violated counters_fit"), "{report}");
}

#[test]
fn on_the_corner_cases() {
    compare("tests/cases", &["0", "2"]);
}

#[test]
fn on_models_that_are_hard_to_export() {
    compare("tests/outside/models", &["1", "2"]);
}

#[test]
fn on_models_that_overflow_the_tables_of_spin() {
    let scratch = Scratch::new();
    let compare = |name, text: String, size| compare_one(&scratch.file(name, text), &[size]);
    let mixed = ["-1, 2, 300"; 200].join(", ");
    let starts = format!(
        "shared a: [bool; 255] = true; shared b: [-1..300; 600] = [{mixed}]
        contributor C {{ var x: bool = true; var y: [bool; 4] = [true, false, true, true]; await not x }}
        invariant starts: forall c in C: a[254] and b[597] == -1 and b[599] == 300 and c.x and not c.y[1]"
    );
    compare("starts.throng", starts, "250");

    let fill: String = (0..2100).map(|cell| format!("a[{cell}] = true; ")).collect();
    let long_step = format!(
        "shared a: [bool; 2100] = false
        leader L {{ atomic {{ {fill} }} }}
        invariant whole: a[0] == a[2099]
        reachable done: a[2099]"
    );
    compare("long_step.throng", long_step, "1");

    let many_steps = "shared x: 0..1023 = 0; shared y: 0..1023 = 0
        fair leader L { atomic { x = any; y = x }; atomic { await x < 2; y = any; x = y } }
        invariant whole: x == y
        ltl moves: eventually x == 1";
    compare("many_steps.throng", many_steps.into(), "1");

    let chain: String = (0..2100).map(|state| format!("q{state} -> q{} !a\n", state + 1)).collect();
    let checks = "check far: never q2100\ncheck passes: finitely-often q7";
    let system = format!("memory a\nleader q0\n{chain}q7 -> q7\ncontributor p\np -> p\n{checks}");
    compare("chain.lcs", system, "1");
}
