//! Verdicts, runs and certificates.

use throng::{
    Budget, CheckOptions, Contributors, Engine, LoadOptions, Model, Results, Standing, Verdict,
};

use crate::common::seeds;
use crate::oracle;
use crate::system::{Sizes, System};

const ENGINES: [Engine; 5] =
    [Engine::Auto, Engine::Saturation, Engine::Subset, Engine::Witness, Engine::Sat];
/// Brute force goes up to this many contributors.
const LARGEST: usize = 5;

fn standing(model: &Model, results: &Results) -> Standing {
    let stored = Results::from_json(results.to_json()).unwrap();
    model.verify(&stored, &Budget::new())[0].standing
}

/// The results, whose evidence has been confirmed.
fn check(model: &Model, engine: Engine, contributors: Contributors, text: &str) -> Results {
    let mut options = CheckOptions::default();
    (options.engine, options.contributors, options.certify) = (engine, contributors, true);
    let results = model.check(&options).unwrap();
    let stored = Results::from_json(results.to_json()).unwrap();
    for confirmation in model.verify(&stored, &Budget::new()) {
        assert_eq!(
            confirmation.standing,
            Standing::Confirmed,
            "{engine}: {confirmation:?}\n{:?}\n{text}",
            results.properties
        );
    }
    results
}

/// The fewest contributors that break the check, and the results of each engine.
fn agreed(system: &System) -> (Option<usize>, Vec<Results>) {
    let (model, text) = (system.model(), system.text());
    let fewest = (0..=LARGEST).find(|&size| oracle::fails(system, size));
    let all: Vec<_> =
        ENGINES.iter().map(|&engine| check(&model, engine, Contributors::Any, &text)).collect();
    for (results, engine) in all.iter().zip(ENGINES) {
        let result = &results.properties[0];
        assert_eq!(result.verdict, all[0].properties[0].verdict, "{engine}\n{text}");
        let size = result.run.as_ref().map(|run| run.contributors["contributor"] as usize);
        assert_eq!(size.filter(|&size| size <= LARGEST), fewest, "{engine}\n{text}");
        assert!(fewest.is_none() || result.run.as_ref().unwrap().smallest, "{engine}\n{text}");
    }
    (fewest, all)
}

#[test]
fn every_engine_agrees_with_brute_force_at_the_border() {
    let (mut pairs, mut borders, mut crowds) = (0, 0, 0);
    for seed in seeds(400) {
        let size = |shift: u64, least: u8| least + (seed >> shift) as u8 % 4;
        let [before, after] = System::pair(
            seed,
            Sizes { leader: size(0, 3), contributor: size(2, 3), values: size(4, 2) },
        );
        let ((fewest_before, proofs), (fewest_after, _)) = (agreed(&before), agreed(&after));
        pairs += 1;
        crowds += usize::from(fewest_after.is_some_and(|size| size >= 2));
        if fewest_before.is_none()
            && fewest_after.is_some()
            && proofs[0].properties[0].verdict == Verdict::Holds
        {
            borders += 1;
            for proof in &proofs {
                assert_eq!(
                    standing(&after.model(), proof),
                    Standing::Wrong,
                    "a stale proof passed\n{}",
                    after.text()
                );
            }
        }
    }
    assert!(3 * borders >= pairs, "only {borders} of {pairs} systems only just hold");
    assert!(12 * crowds >= pairs, "only {crowds} of {pairs} systems need two contributors");
}

#[test]
fn a_fixed_number_agrees_with_brute_force() {
    for seed in seeds(150) {
        let [_, system] = System::pair(seed, Sizes { leader: 4, contributor: 4, values: 3 });
        let (model, text) = (system.model(), system.text());
        for size in 0..4 {
            let results = check(&model, Engine::Auto, Contributors::Each(size), &text);
            let fails = results.properties[0].verdict == Verdict::Fails;
            assert_eq!(fails, oracle::fails(&system, size as usize), "with {size}\n{text}");
        }
    }
}

#[test]
fn every_engine_gives_the_known_answers() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = ["tests/cases", "examples"]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(root.join(folder)).unwrap());
    let mut checked = 0;
    for path in files
        .map(|file| file.unwrap().path())
        .filter(|path| path.extension().is_some_and(|e| e == "lcs"))
    {
        let text = std::fs::read_to_string(&path).unwrap();
        let model = Model::load(&path, &LoadOptions::default()).unwrap();
        let stated = text
            .lines()
            .filter(|line| line.starts_with("check "))
            .map(|line| line.split_once("# ").unwrap().1);
        let stated: Vec<_> = stated.collect();
        for engine in ENGINES {
            let found = check(&model, engine, Contributors::Any, &text).properties.into_iter().map(
                |result| match result.run {
                    Some(run) => format!("fails from {}", run.contributors["contributor"]),
                    None => result.verdict.to_string(),
                },
            );
            assert_eq!(found.collect::<Vec<_>>(), stated, "{engine} on {}", path.display());
            checked += stated.len();
        }
    }
    assert!(checked >= 200);
}
