//! On random nets the engines agree with each other and with plain search, and prove what they say.

use fastrand::Rng;
use throng::{
    Budget, CheckOptions, Contributors, Engine, Model, PropertyResult, Results, Standing, Verdict,
};

use crate::options;
use crate::random::Case;

/// The plain search tries up to this many contributors.
const LARGEST: u64 = 6;

/// The result, after its evidence has gone through JSON and been confirmed.
pub fn confirmed(model: &Model, options: &CheckOptions, context: &str) -> PropertyResult {
    let json = model.check(options).unwrap().to_json();
    let mut results = Results::from_json(&json).unwrap();
    let confirmation = &model.verify(&results, &Budget::new())[0];
    assert_eq!(confirmation.standing, Standing::Confirmed, "{confirmation:?}\n{json}\n{context}");
    results.properties.remove(0)
}

/// Returns the fewest contributors that cover a target, if any do.
fn compare(case: &Case, seed: u64) -> Option<u64> {
    let context = format!("seed {seed}, start {:?}\n{}", case.initial, case.text);
    let model = case.model();
    // On nets this small the first job wins: widening under `Backward`, plain search under `Auto`.
    let runs = [Engine::Forward, Engine::Backward, Engine::Auto].map(|engine| {
        let run = confirmed(&model, &options(engine), &context).run?;
        Some((run.contributors.values().sum::<u64>(), run.smallest))
    });
    assert!(runs.iter().all(|run| run.is_some() == runs[0].is_some()), "{runs:?}\n{context}");
    let best = runs.iter().flatten().map(|run| run.0).min();
    let fewest: Vec<_> = runs.iter().flatten().filter(|run| run.1).collect();
    assert!(fewest.iter().all(|run| Some(run.0) == best), "{runs:?}\n{context}");
    for total in 0..=LARGEST {
        let too_few = best.is_none() || fewest.iter().any(|run| total < run.0);
        for (index, sizes) in case.sizes(total).into_iter().enumerate() {
            let Some(covered) = case.is_covered(&sizes) else { continue };
            assert!(!(covered && too_few), "{sizes:?} cover a target\n{context}");
            if index == 0 && total % 3 == seed % 3 {
                let mut options = options([Engine::Explicit, Engine::Backward][seed as usize % 2]);
                let names = case.open.iter().map(|(_, name)| name.clone());
                options.contributors = Contributors::PerKind(names.zip(sizes).collect());
                let verdict = confirmed(&model, &options, &context).verdict;
                assert_eq!(verdict == Verdict::Fails, covered, "with {total}\n{context}");
            }
        }
    }
    best
}

fn agree_on(generate: fn(&mut Rng) -> Case) {
    let fewest =
        crate::common::seeds(300).map(|seed| compare(&generate(&mut Rng::with_seed(seed)), seed));
    let fewest: Vec<_> = fewest.collect();
    let holding = fewest.iter().filter(|fewest| fewest.is_none()).count();
    let crowded = fewest.iter().flatten().filter(|&&fewest| fewest >= 2).count();
    let (all, rarer) = (fewest.len(), holding.min(crowded));
    assert!(100 * rarer >= 15 * all, "of {all}, {holding} hold and {crowded} need a crowd to fail");
}

#[test]
fn on_thread_transition_systems() {
    agree_on(Case::threads);
}

#[test]
fn on_petri_nets() {
    agree_on(Case::spec);
}
