//! Real protocols with one small mistake: the verdicts for every size against those for small ones.

use throng::{Budget, CheckOptions, Contributors, Model, PropertyResult, Verdict};

use super::check;
use crate::common::seeds;
use crate::parse;

const TICKS: u64 = 2_000_000;

const MISTAKES: [(&str, &str); 22] = [
    (" == ", " != "),
    (" != ", " == "),
    (" == ", " >= "),
    (" >= ", " > "),
    (" > ", " >= "),
    (" < ", " <= "),
    (" <= ", " < "),
    (" + 1", " + 2"),
    (" + 1", ""),
    (" - 1", ""),
    (" and ", " or "),
    ("not ", ""),
    ("true", "false"),
    ("false", "true"),
    ("atomic {", "{"),
    ("wake_all", "wake_one"),
    ("\nwaitset", "\nspurious waitset"),
    ("other ", ""),
    ("forall", "exists"),
    ("fair ", ""),
    ("strongly ", ""),
    ("or {", "or maybe {"),
];

/// Without their comments.
fn protocols() -> Vec<String> {
    let code = |line: &str| format!("{}\n", line.split("//").next().unwrap());
    crate::models::crowd_models()
        .iter()
        .map(|path| std::fs::read_to_string(path).unwrap().lines().map(code).collect())
        .collect()
}

/// `None` if the mistake makes the model ill-formed, or a property undefined.
fn mutant(random: &mut fastrand::Rng, original: &str) -> Option<(String, Model)> {
    let places = MISTAKES.iter().flat_map(|&(old, new)| {
        original.match_indices(old).map(move |(at, _)| (at..at + old.len(), new))
    });
    let (range, new) = random.choice(places.collect::<Vec<_>>())?;
    let mut text = original.to_owned();
    text.replace_range(range, new);
    let model = parse(&text).ok()?;
    let mut options = CheckOptions::default();
    options.budget = Budget::new().with_ticks(TICKS / 10);
    model.check(&options).is_ok().then_some((text, model))
}

#[test]
fn verdicts_on_mutants_agree_with_those_at_small_sizes() {
    let (protocols, mut asked, mut proved, mut unknown) = (protocols(), 0, 0, 0);
    for seed in seeds(protocols.len() as u64) {
        let (mut random, original) =
            (fastrand::Rng::with_seed(seed), &protocols[seed as usize % protocols.len()]);
        let (text, model) = (0..100).find_map(|_| mutant(&mut random, original)).unwrap();
        let general = check(&model, Contributors::Any, TICKS).properties;
        let is_proof = |r: &PropertyResult| r.verdict != Verdict::Unknown && r.run.is_none();
        asked += general.len();
        proved += general.iter().filter(|result| is_proof(result)).count();
        unknown += general.iter().filter(|result| result.verdict == Verdict::Unknown).count();
        for size in 1..=3 {
            let mut options = CheckOptions::default();
            options.contributors = Contributors::Each(size);
            options.budget = Budget::new().with_ticks(TICKS / 4);
            let fixed = match model.check(&options) {
                Ok(results) => results.properties,
                Err(error) if error.to_string().contains("assum") => continue,
                Err(error) => panic!("{error}\nTHRONG_SEED={seed}\n{text}"),
            };
            for (general, fixed) in general.iter().zip(fixed) {
                let total = |run: &throng::Run| run.contributors.values().sum::<u64>();
                let least = general.run.as_ref().filter(|run| run.smallest).map_or(0, total);
                let is_contrary =
                    fixed.run.as_ref().is_some_and(|run| is_proof(general) || total(run) < least);
                assert!(!is_contrary, "{general:?}\n{fixed:?}\nTHRONG_SEED={seed}\n{text}");
            }
        }
    }
    println!("of {asked}: {proved} proofs, {unknown} unknown ({}%)", 100 * unknown / asked);
    assert!(unknown * 4 < asked && proved * 4 > asked);
}
