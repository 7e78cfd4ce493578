//! Counters, wait sets, references, procedures and fairness, as a user meets them.

mod expansion;
mod meanings;
mod mutants;
mod refusals;
mod runs;
mod words;

use throng::{Budget, CheckOptions, Contributors, Model, Results, Standing, Verdict};

fn load(text: &str) -> Model {
    crate::parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

/// Checks a model, and verifies the evidence for each verdict.
fn check(model: &Model, contributors: Contributors, ticks: u64) -> Results {
    let mut options = CheckOptions::default();
    (options.contributors, options.certify) = (contributors, true);
    options.budget = Budget::new().with_ticks(ticks);
    options.threads = std::num::NonZeroUsize::new(1);
    let results = model.check(&options).unwrap_or_else(|error| panic!("{error}"));
    for confirmation in model.verify(&results, &Budget::new()) {
        assert_ne!(confirmation.standing, Standing::Wrong, "{confirmation:?}");
    }
    results
}

/// With `size` of each kind, just the properties whose names start with `no_` fail.
#[track_caller]
fn means(size: u64, text: &str) {
    verdicts(size, text, Verdict::Holds);
}

/// The same, for a model in which a step can fault.
#[track_caller]
fn faults(size: u64, text: &str) {
    verdicts(size, text, Verdict::Fails);
}

#[track_caller]
fn verdicts(size: u64, text: &str, of_assertions: Verdict) {
    for result in check(&load(text), Contributors::Each(size), 100_000_000).properties {
        let expected = match result.name.as_str() {
            "assertions" => of_assertions,
            name if name.starts_with("no_") => Verdict::Fails,
            _ => Verdict::Holds,
        };
        assert_eq!(result.verdict, expected, "{result:?}\n{text}");
    }
}
