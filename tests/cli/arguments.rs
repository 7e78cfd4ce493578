//! Options, exit codes, help and examples.

use serde_json::json;

use crate::command::{files_in, throng};
use crate::{PING, assert_has, assert_refused, check};

#[test]
fn the_exit_code_follows_the_verdicts() {
    check("lcs", PING, &[]).exits(1);
    check("lcs", PING, &["--property", "busy"]).exits(0);
    check("lcs", PING, &["--property", "busy", "--property", "safe"]).exits(1);
    check("lcs", PING, &["--contributors", "0"]).exits(0);
}

#[test]
fn bad_usage_is_explained() {
    for (options, message) in [
        (&["--property", "saef"][..], "did you mean `safe`?"),
        (&["--engine", "fast"], "possible values: auto"),
        (&["--timeout", "-1"], "expected a number of seconds"),
        (&["--timeout", "NaN"], "expected a number of seconds"),
        (&["--memory", "0"], "--memory"),
        (&["--contributors", "-1"], "expected a number"),
        (&["--contributors", "Client=1"], "no kind of contributor `Client`"),
        (&["--set", "K"], "expected NAME=VALUE"),
        (&["--set", "K=1"], "`--set` applies to .throng"),
        (&["--target", "1|2"], "apply to .tts"),
    ] {
        assert_refused(check("lcs", PING, options), message);
    }
    assert_refused(throng(&[]), "Usage");
    assert_refused(throng(&["check", "-"]), "--format");
    assert_refused(throng(&["check", "missing.lcs"]), "cannot read missing.lcs");
    assert_refused(check("lcs", "memory a\nleader q\ncontributor p\n", &[]), "nothing to check");
}

#[test]
fn a_bare_number_of_contributors_stands_for_the_kinds_not_named() {
    let model = "examples/readers_writers.throng";
    for sizes in ["Reader=2,1", "1,Reader=2", "Writer=1,Reader=2"] {
        let results = throng(&["check", model, "--json", "--contributors", sizes]).json();
        assert_eq!(results["properties"][0]["contributors"], json!({"Reader": 2, "Writer": 1}));
    }
    assert_refused(throng(&["check", model, "--contributors", "Reader=2"]), "`Writer` is missing");
}

#[test]
fn set_overrides_a_constant() {
    let model = "const K = 1\nshared x: 0..9 = K\ninvariant small: x < 5";
    check("throng", model, &[]).exits(0);
    check("throng", model, &["--set", "K=7"]).exits(1);
}

#[test]
fn json_holds_the_run() {
    let results = check("lcs", PING, &["--json"]).json();
    assert_eq!((&results["format"], &results["model"]), (&json!(1), &json!("<stdin>")));
    let run = &results["properties"][0]["run"];
    assert_eq!((&run["contributors"], &run["loop"]), (&json!({"contributor": 1}), &json!(null)));
    let first = json!({"process": "leader", "count": 1, "from": "q0", "to": "q1", "op": "!go"});
    assert_eq!(run["steps"][0], first);
}

#[test]
fn stats_are_shown_on_request() {
    let options = ["--engine", "saturation", "--stats"];
    assert_has(&check("lcs", PING, &options).out, "\n    engine: saturation\n");
    assert!(!check("lcs", PING, &options[..2]).out.contains("engine:"));
}

#[test]
fn help_has_examples() {
    for command in [&[][..], &["check"], &["verify"], &["export"], &["generate"]] {
        assert_has(&throng(&[command, &["--help"]].concat()).exits(0), "Examples:\n  throng ");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_has(&throng(&["completions", shell]).exits(0), "contributors");
    }
}

#[test]
fn the_binary_holds_every_example() {
    let list = throng(&["example"]).exits(0);
    assert_has(&list, "\n\nCache coherence:\n  cache_mesi.throng\n      The MESI protocol");
    let entries = list.lines().filter_map(|line| line.strip_prefix("  "));
    let mut listed: Vec<_> = entries.filter(|line| !line.starts_with(' ')).collect();
    listed.sort_unstable();
    let files = files_in("examples");
    let names: Vec<_> =
        files.iter().map(|file| file.file_name().unwrap().to_str().unwrap()).collect();
    assert_eq!(listed, names, "src/cli/example.rs must list the files of examples/");
    for file in &files {
        let printed = throng(&["example", file.file_stem().unwrap().to_str().unwrap()]).exits(0);
        assert_eq!(printed, std::fs::read_to_string(file).unwrap());
    }
    assert_refused(throng(&["example", "semaphor_pool"]), "did you mean `semaphore_pool`?");
}

#[test]
fn the_examples_of_the_first_release_keep_their_names() {
    let names = "client_server.lcs heartbeat_watchdog.throng in_flight_overflow.throng
        job_queue_lost_wakeup.throng overflow_filter.throng peterson_gated_crowd.throng
        rcu_one_flag.throng read_then_write_lock.throng readers_writers.throng
        refcount_use_after_free.throng semaphore_pool.throng sensor_flood.lcs sensor_network.throng
        seqlock_wraparound.throng test_and_set_lock.throng two_phase_commit.throng";
    for name in names.split_whitespace() {
        let (stem, _) = name.split_once('.').unwrap();
        assert_eq!(throng(&["example", name]).exits(0), throng(&["example", stem]).exits(0));
    }
}
