//! Nets with transfers or upper bounds, beside mist and BFC, and threshold automata.
//!
//! Each has a subfolder with a `verdicts.tsv`, whose lines begin with a file and its verdict.

use std::path::Path;

use crate::coverability::bfc;
use crate::measure::{self, Measured, memory, ratio, time};

const SECONDS: u32 = 10;
/// For `.spec`, and for `.tts`.
const PEERS: [&str; 2] = ["mist", "BFC"];
/// The subfolder that [`transfers`] reads.
pub const TRANSFERS: &str = "transfers";

/// The columns of each line, of which the first two are there.
fn published(folder: &Path) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(folder.join("verdicts.tsv")).unwrap_or_default();
    let lines = text.lines().filter(|line| line.contains('\t'));
    lines.map(|line| line.split('\t').map(String::from).collect()).collect()
}

/// The fourth column has the options that a file needs.
pub fn transfers(folder: &Path) {
    let folder = folder.join(TRANSFERS);
    let has_peer = PEERS.map(|peer| measure::has_peer(&peer.to_lowercase()));
    let (mut rows, mut both) = (Vec::new(), [Vec::new(), Vec::new()]);
    for line in published(&folder) {
        let path = folder.join(&line[0]);
        let mut command = measure::limited(env!("CARGO_BIN_EXE_throng"), SECONDS);
        let options = line.get(3).into_iter().flat_map(|options| options.split_whitespace());
        let options = Vec::from_iter(options);
        let own = measure::best(command.arg("check").arg(&path).arg("--json").args(&options));
        let verdict = matches!(own.code, Some(0 | 1)).then(|| own.verdicts().concat());
        let which = usize::from(line[0].ends_with(".tts"));
        let ask = || if which == 0 { mist(&path) } else { bfc(&path, &options) };
        let peer = has_peer[which].then(ask).flatten();
        both[which].extend(
            peer.as_ref().filter(|_| verdict.is_some()).map(|peer| [own.seconds, peer.1.seconds]),
        );
        let mut row =
            vec![line[0].clone(), line[1].clone(), verdict.unwrap_or_default(), time(own.seconds)];
        row.extend(peer.map(|(verdict, cost)| [verdict, time(cost.seconds)]).unwrap_or_default());
        rows.push(row);
    }
    let title = format!("Transfers and upper bounds, with {SECONDS} s for each instance");
    measure::table(&title, &["instance", "published", "throng", "time", "peer", "time"], &rows);
    for (name, both) in PEERS.into_iter().zip(both).filter(|(_, both)| !both.is_empty()) {
        let [own, peer] = [0, 1].map(|tool| both.iter().map(|times| times[tool]).sum::<f64>());
        let (count, factor, own, peer) = (both.len(), ratio(peer / own), time(own), time(peer));
        println!(
            "On the {count} that both decide, throng takes {own} and {name} {peer}: {factor}.\n"
        );
    }
}

fn mist(path: &Path) -> Option<(String, Measured)> {
    let cost = measure::best(measure::limited("mist", SECONDS).arg("--backward").arg(path));
    let verdicts = [("concludes safe", "holds"), ("concludes unsafe", "fails")];
    let (_, verdict) = verdicts.into_iter().find(|(words, _)| cost.output.contains(words))?;
    Some((verdict.into(), cost))
}

/// The published verdict is on all safety properties together, and the third column has the best
/// published time for those, in seconds. throng decides liveness too.
pub fn automata(folder: &Path) {
    let folder = folder.join("automata");
    let row = |line: Vec<String>| {
        let path = folder.join(&line[0]);
        let cost = measure::check(&path, &["--timeout", "60"]);
        let text = std::fs::read_to_string(&path).unwrap_or_default();
        let results = throng::Results::from_json(&cost.output).expect("throng printed results");
        let is_safety = |name: &str| {
            let rest = text.split_once(&format!(" {name}:")).map_or("", |(_, rest)| rest);
            !rest.split(';').next().unwrap_or_default().contains("<>")
        };
        let tally = |safety: bool| {
            let all = results.properties.iter().filter(|result| is_safety(&result.name) == safety);
            let count = |verdict| all.clone().filter(|r| r.verdict.to_string() == verdict).count();
            ["holds", "fails", "unknown"].map(|verdict| count(verdict).to_string()).join(" / ")
        };
        let own = [tally(true), tally(false), time(cost.seconds), memory(cost.mebibytes)];
        line.into_iter().take(3).chain(own).collect()
    };
    let rows: Vec<_> = published(&folder).into_iter().map(row).collect();
    let columns = ["automaton", "published", "in seconds", "safety", "liveness", "time", "memory"];
    measure::table("Threshold automata: how many hold / fail / are unknown", &columns, &rows);
}
