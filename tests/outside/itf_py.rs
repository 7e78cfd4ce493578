//! PyPI's `itf-py` loads every trace that has portable names.

use std::process::Command;

use crate::command::{Scratch, files_in, one_instance, throng};
use crate::models::{crowd_models, plain_models};
use crate::run_tool;

const AWKWARD_NAMES: &str = "
    shared class: [[-1..1; 2]; 2] = 0
    leader Tagged { var tag: bool = true; var value: 0..1 = 1; skip }
    contributor Café {
        var pc: bool = true; var _x: bool = any; var lambda: [bool; 2] = false; var µ: 0..1 = 0
        class[1][0] = -1
    }
    reachable written: class[1][0] == -1";

#[test]
fn every_trace_loads_and_has_its_declared_types() {
    let scratch = Scratch::new();
    let mut models = [plain_models(), files_in("tests/released")].concat();
    models.retain(|model| model.extension().is_some_and(|extension| extension != "json"));
    models.push(scratch.file("names.throng", AWKWARD_NAMES).into());
    let net = "vars a b\nrules a >= 2 -> a' = a-2, b' = b+1;\ninit a >= 1, b = 0\ntarget b >= 3";
    models.push(scratch.file("net.spec", net).into());
    models.push(scratch.file("threads.tts", "2 3\n0 0 -> 1 1\n1 1 +> 1 2\n1|2\n").into());
    let mut traces = Vec::new();
    for (index, model) in models.iter().enumerate() {
        let (model, folder) = (model.to_str().unwrap(), scratch.path(&index.to_string()));
        let outcome = throng(&["check", model, "--itf", &folder, "--itf-names", "portable"]);
        assert!(outcome.code <= 1, "{outcome:?}");
        traces.extend(files_in(&folder));
    }
    for (index, model) in crowd_models().iter().enumerate() {
        let (model, folder) = (model.to_str().unwrap(), scratch.path(&format!("crowd{index}")));
        let command = ["check", model, "--itf", &folder, "--itf-names", "portable"];
        let outcome = throng(&[&command[..], &one_instance(model)].concat());
        assert!(outcome.code <= 1, "{outcome:?}");
        traces.extend(files_in(&folder));
    }
    let root = env!("CARGO_MANIFEST_DIR");
    let mut python = Command::new(format!("{root}/.ci/venv/bin/python"));
    let lengths =
        run_tool(python.arg(format!("{root}/tests/outside/read_traces.py")).args(&traces));
    assert!(traces.len() > 30 && lengths.lines().count() == traces.len(), "{lengths}");
}
