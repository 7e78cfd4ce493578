//! Spin's verdicts on the Promela export are ours.

use std::collections::BTreeMap;
use std::process::Command;

use crate::command::{Scratch, files_in, throng};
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
        let model = file.to_str().unwrap();
        for size in sizes {
            let ours = throng(&["check", model, "--json", "--contributors", size]).json();
            let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
            let ours = ours["properties"].as_array().unwrap().iter();
            let ours: BTreeMap<_, _> =
                ours.map(|p| (text(&p["name"]), text(&p["verdict"]))).collect();
            let promela =
                throng(&["export", model, "--to", "promela", "--contributors", size]).exits(0);
            assert_eq!(spin_verdicts(&promela), ours, "{model} with {size}");
        }
    }
}

#[test]
fn on_the_examples() {
    // With three readers, the seqlock alone takes Spin minutes.
    compare("examples", &["1", "2"]);
}

#[test]
fn on_the_corner_cases() {
    compare("tests/models", &["1", "2"]);
    compare("tests/cases", &["0", "2"]);
}

#[test]
fn on_models_that_are_hard_to_export() {
    compare("tests/outside/models", &["1", "2"]);
}
