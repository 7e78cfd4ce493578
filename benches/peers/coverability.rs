//! Coverability on `.tts` systems and `.spec` nets, beside BFC.

use std::collections::HashMap;
use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use crate::formats::TRANSFERS;
use crate::hard::{AUTO_COLUMNS, against_single_engines};
use crate::measure::{self, Measured, memory, ratio, time};

const SECONDS: u32 = 10;
const MEBIBYTES: &str = "4096";
/// On a quicker instance, the choice of engine hardly shows.
const SLOW_SECONDS: f64 = 0.05;

/// A verdict, with what it cost.
type Answer = (String, Measured);

/// A `verdicts.tsv` in `folder`, with a path and a verdict on each line, is held against the answers.
pub fn run(folder: &Path) {
    let published = std::fs::read_to_string(folder.join("verdicts.tsv")).unwrap_or_default();
    let published = published.lines().filter_map(|line| line.split_once('\t'));
    let published: HashMap<_, _> =
        published.map(|(name, verdict)| (folder.join(name), verdict)).collect();
    let has_bfc = measure::has_peer("bfc");
    let mut answers = Vec::new();
    let (mut rows, mut slow) = (Vec::new(), Vec::new());
    let paths = measure::files(folder, &["tts", "spec"]).into_iter();
    for path in paths.filter(|path| !path.starts_with(folder.join(TRANSFERS))) {
        let pair = [throng(&path), has_bfc.then(|| bfc(&path, &[])).flatten()];
        let expected = published.get(&path).copied();
        let mut row = vec![measure::stem(&path), expected.unwrap_or_default().into()];
        for answer in &pair {
            row.extend(match answer {
                Some((verdict, cost)) => {
                    [verdict.clone(), time(cost.seconds), memory(cost.mebibytes)]
                }
                None => Default::default(),
            });
        }
        rows.push(row);
        if pair[0].as_ref().is_none_or(|(_, cost)| cost.seconds > SLOW_SECONDS) {
            let name = path.strip_prefix(folder).unwrap_or(&path).display().to_string();
            slow.push(against_single_engines(&name, &path, &["forward", "backward"]));
        }
        answers.push((expected, pair));
    }
    let columns = ["instance", "published", "throng", "time", "memory", "BFC", "time", "memory"];
    measure::table(&format!("Coverability, with {SECONDS} s for each instance"), &columns, &rows);
    summarise(&answers, has_bfc);
    measure::table("`auto` beside the single engines, on the slowest", &AUTO_COLUMNS, &slow);
}

fn summarise(answers: &[(Option<&str>, [Option<Answer>; 2])], has_bfc: bool) {
    let mut shared = [0.0; 2];
    let mut rows = Vec::new();
    for (tool, name) in ["throng", "BFC"].into_iter().enumerate().take(1 + usize::from(has_bfc)) {
        let (mut decided, mut wrong, mut total, mut slowest, mut peak) = (0, 0, 0.0, 0f64, 0f64);
        for (expected, pair) in answers {
            let Some((verdict, cost)) = &pair[tool] else { continue };
            decided += 1;
            wrong += usize::from(expected.is_some_and(|expected| expected != verdict));
            total += cost.seconds;
            (slowest, peak) = (slowest.max(cost.seconds), peak.max(cost.mebibytes));
            shared[tool] += if pair[1 - tool].is_some() { cost.seconds } else { 0.0 };
        }
        let decided = format!("{decided} of {}", answers.len());
        rows.push(vec![
            name.into(),
            decided,
            wrong.to_string(),
            time(total),
            time(slowest),
            memory(peak),
        ]);
    }
    let columns = ["tool", "decided", "wrong", "total", "slowest", "most memory"];
    measure::table("Coverability, over the instances that each tool decides", &columns, &rows);
    let both = answers.iter().filter(|(_, pair)| pair.iter().all(Option::is_some)).count();
    if both > 0 {
        let ([own, peer], factor) = (shared.map(time), ratio(shared[1] / shared[0]));
        println!("On the {both} that both decide, throng takes {own} and BFC {peer}: {factor}.\n");
    }
}

fn throng(path: &Path) -> Option<Answer> {
    // It runs under `timeout` too, so that both tools pay for that process.
    let mut command = measure::limited(env!("CARGO_BIN_EXE_throng"), SECONDS);
    command.arg("check").arg(path).args(["--json", "--memory", MEBIBYTES]);
    answer(&mut command, 1)
}

pub fn bfc(path: &Path, options: &[&str]) -> Option<Answer> {
    let mut command = measure::limited("bfc", SECONDS);
    command.args(options);
    if path.extension().is_some_and(|extension| extension == "spec") {
        let (threads, initial) = to_threads(&std::fs::read_to_string(path).ok()?)?;
        command
            .args(["--target", "1|0", "--initial", &initial])
            .arg(measure::file("net.tts", &threads));
    } else {
        let props = [path.with_extension("prop"), path.with_added_extension("prop")];
        if let Some(prop) = props.iter().find(|prop| prop.is_file()) {
            command.arg("--target").arg(prop);
        }
        command.arg(path);
    }
    answer(&mut command, 10)
}

/// Both tools exit with 0 if the target cannot be covered, and with `covered` if it can.
fn answer(command: &mut Command, covered: i32) -> Option<Answer> {
    let cost = measure::best(command);
    let verdict = match cost.code? {
        0 => "holds",
        code if code == covered => "fails",
        _ => return None,
    };
    Some((verdict.into(), cost))
}

/// A `.spec` net and its start in the one format that BFC reads; `None` for syntax beyond the usual.
///
/// Each place is a local state, and local state 0 is an endless supply. A rule is a chain of steps
/// from shared state 0 back to it, and a target is such a chain to shared state 1.
fn to_threads(spec: &str) -> Option<(String, String)> {
    let lines = spec.lines().map(|line| line.split('#').next().unwrap_or_default());
    let text = format!("\n{}", lines.collect::<Vec<_>>().join("\n"));
    let (vars, rest) = text.split_once("\nvars")?.1.split_once("\nrules")?;
    let (rules, rest) = rest.split_once("\ninit")?;
    let (init, rest) = rest.split_once("\ntarget")?;
    let targets = rest.split("\ninvariants").next()?;
    let places: HashMap<_, _> = vars.split_whitespace().zip(1..).collect();
    // Each of `x >= 1`, `x = 1` and `x' = x + 1` is a name at first and a number at last.
    let terms = |list: &str| -> Option<Vec<(usize, usize, String)>> {
        let term = |term: &str| {
            let (name, _) = term.split_once(['\'', '>', '='])?;
            let (_, number) = term.rsplit_once(['=', '+', '-'])?;
            Some((*places.get(name.trim())?, number.trim().parse().ok()?, term.into()))
        };
        list.split(',').filter(|term| !term.trim().is_empty()).map(term).collect()
    };
    let members = |terms: Vec<(usize, usize, String)>| -> Vec<usize> {
        terms.into_iter().flat_map(|(place, count, _)| vec![place; count]).collect()
    };

    let mut chains = Chains { steps: String::new(), shared: 2 };
    for rule in rules.split(';').filter(|rule| !rule.trim().is_empty()) {
        let (guards, updates) = rule.split_once("->")?;
        let (losses, gains) = terms(updates)?.into_iter().partition(|term| term.2.contains('-'));
        let take = members(terms(guards)?);
        let mut give = [take.clone(), members(gains)].concat();
        for lost in members(losses) {
            give.swap_remove(give.iter().position(|&place| place == lost)?);
        }
        chains.add(&take, give, 0);
    }
    for target in targets.replace(",\n", ",").lines().filter(|line| !line.trim().is_empty()) {
        chains.add(&members(terms(target)?), Vec::new(), 1);
    }
    let init = terms(init).filter(|init| init.len() == places.len())?;
    let (open, fixed): (Vec<_>, _) = init.into_iter().partition(|term| term.2.contains('>'));
    let fixed: Vec<_> = members(fixed).iter().map(usize::to_string).collect();
    let open: String = open.iter().map(|term| format!(",{}", term.0)).collect();
    let initial =
        format!("0{}{}/0{open}", if fixed.is_empty() { "" } else { "|" }, fixed.join(","));
    Some((format!("{} {}\n{}", chains.shared, places.len() + 1, chains.steps), initial))
}

struct Chains {
    steps: String,
    /// The number of shared states so far.
    shared: usize,
}

impl Chains {
    fn add(&mut self, take: &[usize], mut give: Vec<usize>, end: usize) {
        let mut legs = Vec::new();
        for (index, &source) in take.iter().enumerate() {
            // A thread goes straight to its new place, unless a later step could take it from there.
            let free = give.iter().position(|place| !take[index + 1..].contains(place));
            legs.push((source, free.map_or(0, |at| give.swap_remove(at))));
        }
        legs.extend(give.into_iter().map(|place| (0, place)));
        let mut from = 0;
        for (index, (source, target)) in legs.iter().enumerate() {
            let to = if index + 1 == legs.len() { end } else { self.shared };
            self.shared = self.shared.max(to + 1);
            writeln!(self.steps, "{from} {source} -> {to} {target}").expect("a string has room");
            from = to;
        }
    }
}
