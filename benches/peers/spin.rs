//! throng beside Spin and Rumur, on protocols written for each tool as its users would.
//!
//! The models are in `benches/protocols`. `$N` is the number of threads, and a leader that names
//! `$ME` is written out once for each.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::measure::{
    Measured, best, check, file, has_peer, memory, once, ratio, scratch, table, time,
};

#[derive(Clone, Copy, PartialEq)]
enum Claim {
    Safety,
    DeadlockFree,
    /// Under weak fairness, which Rumur does not have.
    Liveness,
}

/// Each with its size, the property that throng checks, and what sort of property that is.
const PROTOCOLS: [(&str, u32, &str, Claim); 9] = [
    ("szymanski", 5, "exclusion", Claim::Safety),
    ("filter", 4, "exclusion", Claim::Safety),
    ("philosophers", 12, "dines", Claim::DeadlockFree),
    ("election", 10, "unique", Claim::Safety),
    ("increment", 5, "in_step", Claim::Safety),
    ("futex", 7, "no_lost_wakeup", Claim::DeadlockFree),
    ("barrier", 8, "assertions", Claim::Safety),
    ("filter", 4, "progress", Claim::Liveness),
    ("increment", 4, "lock_free", Claim::Liveness),
];

fn text(name: &str, extension: &str, size: u32) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/protocols");
    let text = std::fs::read_to_string(folder.join(format!("{name}.{extension}")));
    text.expect("the protocol is shipped").replace("$N", &size.to_string())
}

pub fn model(name: &str, size: u32) -> PathBuf {
    let written_out = |part: &str| match part.contains("$ME") {
        true => (0..size).map(|me| part.replace("$ME", &me.to_string()) + "\n").collect(),
        false => format!("{part}\n"),
    };
    let text: String = text(name, "throng.in", size).split("\n\n").map(written_out).collect();
    file(&format!("{name}_{size}.throng"), &text)
}

fn shell(line: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", line]).current_dir(scratch(""));
    command
}

fn succeeded(measured: Measured) -> Measured {
    assert_eq!(measured.code, Some(0), "{}", measured.output);
    measured
}

/// The number in front of `words` in a verifier's report.
fn number_before(output: &str, words: &str) -> f64 {
    let before = output.rsplit_once(words).and_then(|(before, _)| before.split_whitespace().last());
    let number = before.and_then(|number| number.trim_end_matches(',').parse().ok());
    number.unwrap_or_else(|| panic!("no `{words}` in {output}"))
}

/// Spin's verifier, with its table and its stack sized by a first run.
fn spin(name: &str, size: u32, claim: Claim) -> Measured {
    file("model.pml", &text(name, "pml", size));
    let (spin, cc, pan) = match claim {
        Claim::Safety => ("", "-DSAFETY", "-E"),
        Claim::DeadlockFree => ("", "-DSAFETY", ""),
        Claim::Liveness => ("-DLIVENESS", "", "-a -f"),
    };
    succeeded(once(&mut shell(&format!("spin {spin} -a model.pml && cc -O2 {cc} -o pan pan.c"))));
    let first = succeeded(once(&mut shell(&format!("./pan {pan} -m10000000 -w24")))).output;
    let depth = number_before(&first, "errors:") + 100.0;
    let width = number_before(&first, "states, stored").log2().ceil() + 1.0;
    let run = succeeded(best(&mut shell(&format!("./pan {pan} -m{depth} -w{width}"))));
    assert!(
        run.output.contains("errors: 0") && !run.output.contains("too small"),
        "{}",
        run.output
    );
    run
}

/// Rumur's verifier, on all cores and with its symmetry reduction.
fn rumur(name: &str, size: u32, claim: Claim) -> Measured {
    file("model.m", &text(name, "m", size));
    let deadlock = if claim == Claim::DeadlockFree { "stuck" } else { "off" };
    succeeded(once(&mut shell(&format!(
        "rumur --deadlock-detection {deadlock} --output model.c model.m \
        && cc -std=c11 -O3 -march=native -fwhole-program -o verifier model.c -lpthread"
    ))));
    succeeded(best(&mut shell("./verifier")))
}

pub fn run() {
    if !has_peer("spin") || !has_peer("rumur") {
        return;
    }
    let row = |(name, size, property, claim): (&str, u32, &str, Claim)| {
        let (model, count) = (model(name, size), size.to_string());
        let has_crowd = text(name, "throng.in", size).contains("contributor ");
        // The peers check assertions in the same search.
        let mut options = vec!["--property", property, "--property", "assertions"];
        options.extend(has_crowd.then_some(["--contributors", &count]).into_iter().flatten());
        let ours = succeeded(check(&model, &options));
        let alone = succeeded(check(&model, &[&options[..], &["--threads", "1"]].concat()));
        let beside = |peer: &Measured| [time(peer.seconds), ratio(peer.seconds / ours.seconds)];
        let spin = spin(name, size, claim);
        let rumur = (claim != Claim::Liveness).then(|| rumur(name, size, claim));
        [format!("{name}, `{property}`"), count.clone(), time(ours.seconds), time(alone.seconds)]
            .into_iter()
            .chain(beside(&spin))
            .chain(rumur.as_ref().map(beside).unwrap_or_default())
            .chain([ours, spin].map(|run| memory(run.mebibytes)))
            .collect()
    };
    let columns = [
        "protocol",
        "threads",
        "throng",
        "on one core",
        "Spin",
        "ratio",
        "Rumur",
        "ratio",
        "throng's memory",
        "Spin's",
    ];
    table("Beside Spin and Rumur", &columns, &PROTOCOLS.map(row));
}
