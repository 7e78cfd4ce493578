//! throng for every number of contributors, beside Spin for one number on the exported model.

use std::path::Path;
use std::process::Command;

use crate::hubs;
use crate::measure::{
    Measured, check, examples, file, generated, has_peer, memory, once, ratio, scratch, stem,
    table, throng, time,
};

/// The exit code of coreutils' `timeout` when the time is up.
const TIMED_OUT: i32 = 124;

/// What Spin took, for all properties together.
#[derive(Default)]
struct Effort {
    compiling: f64,
    searching: f64,
    mebibytes: f64,
    /// Whether a search was stopped, so that the times are too low.
    unfinished: bool,
}

fn shell(line: &str) -> Measured {
    let measured = once(Command::new("sh").args(["-c", line]).current_dir(scratch("")));
    assert!(matches!(measured.code, Some(0 | TIMED_OUT)), "{line}: {}", measured.output);
    measured
}

/// Follows the instructions at the top of the export, for one `property` or for all.
fn spin(model: &Path, size: u32, property: Option<&str>) -> Effort {
    let patience = if property.is_some() { 120 } else { 5 };
    let promela = once(throng("export").arg(model).args([
        "--to",
        "promela",
        "--contributors",
        &size.to_string(),
    ]))
    .output;
    file("model.pml", &promela);
    let (mut effort, mut compile) = (Effort::default(), None);
    for line in promela
        .lines()
        .take_while(|line| *line != " */")
        .filter_map(|line| line.strip_prefix(" *   "))
    {
        match line.split_once("  # ") {
            None => compile = Some(line),
            Some((_, remark)) if property.is_some_and(|name| remark != name) => {}
            Some((pan, _)) => {
                effort.compiling += compile.take().map_or(0.0, |line| shell(line).seconds);
                let deep_enough = |depth| {
                    Some(shell(&format!("timeout {patience} {pan} -m{depth}"))).filter(|run| {
                        run.code == Some(TIMED_OUT) || !run.output.contains("too small")
                    })
                };
                let run = [10_000, 1_000_000, 50_000_000]
                    .into_iter()
                    .find_map(deep_enough)
                    .expect("the search is too deep");
                effort.searching += run.seconds;
                effort.unfinished |= run.code == Some(TIMED_OUT);
                effort.mebibytes = effort.mebibytes.max(run.mebibytes);
            }
        }
    }
    effort
}

pub fn run() {
    if !has_peer("spin") {
        return;
    }
    let workers = generated("workers 5");
    let (ours, theirs) =
        (check(&workers, &["--property", "drains"]), spin(&workers, 6, Some("drains")));
    let row =
        vec![time(ours.seconds), time(theirs.searching), ratio(theirs.searching / ours.seconds)];
    table(
        "`drains` of `workers 5`",
        &["throng, every N", "Spin's verifier, N = 6", "ratio"],
        &[row],
    );

    let (mut rows, mut logarithms) = (Vec::new(), [0.0; 2]);
    for model in examples() {
        let (ours, theirs) = (check(&model, &[]), spin(&model, 5, None));
        let ratios = [theirs.compiling + theirs.searching, theirs.searching]
            .map(|seconds| seconds / ours.seconds);
        logarithms = [0, 1].map(|index| logarithms[index] + ratios[index].ln());
        let times = [ours.seconds, theirs.compiling, theirs.searching].map(time);
        let name = stem(&model) + if theirs.unfinished { " (Spin stopped early)" } else { "" };
        rows.push([name].into_iter().chain(times).chain(ratios.map(ratio)).collect());
    }
    let means = logarithms.map(|sum| ratio((sum / rows.len() as f64).exp()));
    rows.push(["geometric mean", "", "", ""].map(String::from).into_iter().chain(means).collect());
    let columns = [
        "example",
        "throng, every N",
        "Spin compiling",
        "Spin searching, N = 5",
        "ratio",
        "without compiling",
    ];
    table("The examples beside Spin", &columns, &rows);

    let row = |(name, model): (&str, String)| {
        let model = file("hub.throng", &model);
        let (ours, theirs) =
            (check(&model, &["--property", "safe"]), spin(&model, 1, Some("safe")));
        assert_eq!(ours.verdicts(), ["holds"]);
        let figures = [
            time(ours.seconds),
            memory(ours.mebibytes),
            time(theirs.searching),
            memory(theirs.mebibytes),
        ];
        [name.into()].into_iter().chain(figures).collect()
    };
    let models = [
        ("three counters that stop", hubs::counters(216, false)),
        ("three counters that wrap", hubs::counters(216, true)),
    ];
    table(
        "Ten million hub states, no crowd",
        &["model", "throng", "memory", "Spin's verifier", "memory"],
        &models.map(row),
    );
}
