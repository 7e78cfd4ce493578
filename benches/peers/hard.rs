//! The lower-bound families: 3-SAT beside CaDiCaL, set cover and clique; and `auto` beside the
//! single engines.

use std::path::Path;

use crate::measure::{
    best, check, file, files, generated, has_peer, once, ratio, stem, table, throng, time,
};

const SEEDS: u32 = 20;
/// The exit code of a SAT solver for "satisfiable".
const SATISFIABLE: i32 = 10;

pub fn run() {
    let row = |family: &str| {
        let runs: Vec<_> = (1..=SEEDS)
            .map(|seed| once(throng("check").arg(generated(&format!("{family} {seed}")))))
            .collect();
        let failing = runs.iter().filter(|run| run.code == Some(1)).count();
        let slowest = runs.iter().map(|run| run.seconds).fold(0.0, f64::max);
        vec![format!("`{family}`"), format!("{failing} of {SEEDS}"), time(slowest)]
    };
    table(
        &format!("Set cover and clique, seeds 1 to {SEEDS}"),
        &["system", "failing", "slowest"],
        &["cover 20", "clique 5"].map(row),
    );
    let systems = [
        "relay 10000",
        "workers 10000",
        "ladder 2000",
        "cover 20 1",
        "cover 20 2",
        "clique 5 1",
        "clique 5 2",
    ];
    let rows = systems.map(|system| {
        against_single_engines(&format!("`{system}`"), &generated(system), &["saturation", "sat"])
    });
    table("`auto` beside the single engines", &AUTO_COLUMNS, &rows);
}

pub const AUTO_COLUMNS: [&str; 5] = ["model", "best engine", "its time", "`auto`", "ratio"];

pub fn against_single_engines(name: &str, model: &Path, engines: &[&str]) -> Vec<String> {
    let auto = check(model, &[]).seconds;
    let patience = (2.0 * auto + 0.1).to_string();
    let single = engines
        .iter()
        .map(|engine| (engine, check(model, &["--engine", engine, "--timeout", &patience])));
    let decided = single.filter(|(_, run)| !run.verdicts().contains(&"unknown".into()));
    match decided.min_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)) {
        Some((engine, run)) => vec![
            name.into(),
            format!("`{engine}`"),
            time(run.seconds),
            time(auto),
            ratio(auto / run.seconds),
        ],
        None => vec![name.into(), "none".into(), String::new(), time(auto), String::new()],
    }
}

pub fn satlib(folder: &Path) {
    let has_cadical = has_peer("cadical");
    let (mut rows, mut auto_rows, mut totals) = (Vec::new(), Vec::new(), [0.0; 2]);
    for formula in files(folder, &["cnf"]) {
        let system = file("formula.lcs", &once(throng("generate").arg("sat").arg(&formula)).output);
        let ours = check(&system, &[]);
        let mut row = vec![stem(&formula), ours.verdicts().concat(), time(ours.seconds)];
        // SATLIB ends some files with a line that solvers refuse.
        let text = std::fs::read_to_string(&formula).expect("the formula is text");
        let text = text.split("\n%").next().unwrap_or_default();
        let variables = text
            .lines()
            .find_map(|line| line.strip_prefix("p cnf")?.split_whitespace().next()?.parse().ok());
        let is_large = variables.is_some_and(|variables: u32| variables >= 100);
        if has_cadical {
            let theirs = best(
                std::process::Command::new("cadical")
                    .arg("-q")
                    .arg(file("formula.cnf", &format!("{text}\n"))),
            );
            assert_eq!(
                theirs.code == Some(SATISFIABLE),
                ours.code == Some(1),
                "the verdicts on {} differ",
                formula.display()
            );
            row.extend([time(theirs.seconds), ratio(ours.seconds / theirs.seconds)]);
            if is_large {
                totals = [totals[0] + ours.seconds, totals[1] + theirs.seconds];
            }
        }
        rows.push(row);
        auto_rows.extend(
            is_large
                .then(|| against_single_engines(&stem(&formula), &system, &["saturation", "sat"])),
        );
    }
    if has_cadical {
        rows.push(vec![
            "100 variables and more".into(),
            String::new(),
            time(totals[0]),
            time(totals[1]),
            ratio(totals[0] / totals[1]),
        ]);
    }
    table("SATLIB", &["formula", "verdict", "throng", "CaDiCaL on the formula", "ratio"], &rows);
    table("`auto` beside the single engines, on SATLIB", &AUTO_COLUMNS, &auto_rows);
}
