//! `.ta` threshold automata, tested through the library's public face.

#[path = "../common/mod.rs"]
mod common;
mod evidence;
mod format;
mod random;

use std::num::NonZeroUsize;

use throng::{Budget, CheckOptions, LoadOptions, Model, Results, Standing, Verdict};

const BROADCAST: &str = include_str!("broadcast.ta");

fn parse(text: &str) -> Model {
    Model::parse("a.ta", text, &LoadOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

/// Reproducible options, with evidence for every verdict.
fn options() -> CheckOptions {
    let mut options = CheckOptions::default();
    (options.certify, options.threads) = (true, NonZeroUsize::new(1));
    options
}

/// The results, after the evidence of each verdict has gone through JSON and been confirmed.
fn confirmed(model: &Model, options: &CheckOptions) -> Results {
    let results = Results::from_json(model.check(options).unwrap().to_json()).unwrap();
    for (confirmation, result) in
        model.verify(&results, &Budget::new()).iter().zip(&results.properties)
    {
        let is_confirmed = confirmation.standing == Standing::Confirmed;
        assert!(is_confirmed || result.verdict == Verdict::Unknown, "{confirmation:?}");
    }
    results
}

fn verdicts(text: &str) -> Vec<Verdict> {
    confirmed(&parse(text), &options()).properties.iter().map(|result| result.verdict).collect()
}
