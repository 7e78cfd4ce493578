//! Random models, held against a brute-force interpreter that shares no code with the crate.

mod ast;
mod case;
mod control;
mod crowds;
mod evaluate;
mod interpreter;
mod oracle;
mod programs;
mod properties;
mod state;
mod temporal;
mod text;

use std::time::Duration;

use ast::{Claim, Fairness, Property};
use case::Case;
use oracle::Graph;
use state::Instance;
use text::{parameter_name, process_name};
use throng::{
    Budget, CheckOptions, Contributors, Engine, Model, PropertyResult, Results, Standing, Verdict,
};

/// For what must be decided; it only turns a hang into a failure.
fn ample() -> Budget {
    Budget::new().with_timeout(Duration::from_secs(60))
}

/// Ticks for what may stay unknown, so that the machine's load does not decide what is compared.
const BRIEF: u64 = 8_000_000;

/// A case, and the crate's reading of its text.
struct Trial {
    seed: u64,
    case: Case,
    model: Model,
}

fn trials(default_count: u64) -> impl Iterator<Item = Trial> {
    let trial = |seed| Trial::new(seed, Case::draw(seed, programs::draw));
    crate::common::seeds(default_count).map(trial)
}

impl Trial {
    fn new(seed: u64, case: Case) -> Trial {
        let text = case.model.to_string();
        let model =
            crate::parse(&text).unwrap_or_else(|e| panic!("{e}\nTHRONG_SEED={seed}\n{text}"));
        Trial { seed, case, model }
    }

    fn properties(&self) -> impl Iterator<Item = (&str, &Property)> {
        self.model.properties().into_iter().zip(&self.case.model.properties)
    }

    #[track_caller]
    fn require(&self, condition: bool, complaint: &str, about: &dyn std::fmt::Debug) {
        assert!(
            condition,
            "{complaint}\n{about:?}\nTHRONG_SEED={}\n{}",
            self.seed, self.case.model
        );
    }

    /// Whether the theory promises an answer for every number of contributors.
    fn is_decidable(&self, property: &Property) -> bool {
        let model = &self.case.model;
        let has_fair_crowd =
            model.processes.iter().any(|p| p.fairness != Fairness::Unfair && !p.is_leader);
        model.is_repeatable
            || match property.claim {
                Claim::DeadlockFree => false,
                Claim::Ltl(_) => !has_fair_crowd,
                _ => true,
            }
    }

    /// `None` if the engine says that it does not apply.
    fn check(&self, name: &str, budget: Budget, mut options: CheckOptions) -> Option<Results> {
        options.properties = vec![name.into()];
        options.budget = budget;
        options.threads = std::num::NonZeroUsize::new(1 + (self.seed % 2) as usize);
        let results = self.model.check(&options);
        self.require(results.is_ok() || options.engine != Engine::Auto, "refused", &results);
        results.ok()
    }

    /// Checks one property with the engines that the crate chooses.
    fn decide(&self, name: &str, property: &Property, options: CheckOptions) -> Results {
        let must = self.is_decidable(property) || options.contributors != Contributors::Any;
        let results = self
            .check(name, if must { ample() } else { ample().with_ticks(BRIEF) }, options)
            .unwrap();
        let result = &results.properties[0];
        self.require(!must || result.verdict != Verdict::Unknown, "no verdict", result);
        results
    }

    /// Holds a verdict for every number of contributors against the oracle.
    fn compare(&self, property: &Property, result: &PropertyResult) {
        if result.verdict == Verdict::Unknown {
            return;
        }
        self.require(result.run.is_some() == claims_run(property, result), "run or not", result);
        let fewest = self.case.fewest(property);
        let Some(run) = &result.run else {
            return self.require(fewest.is_none(), "the oracle has a run", result);
        };
        let sizes = (0..self.case.model.kinds()).map(|kind| run.contributors[&process_name(kind)]);
        let sizes: Vec<_> = sizes.map(|size| size as usize).collect();
        let total: usize = sizes.iter().sum();
        let values = (0..self.case.model.parameters).map(|p| run.parameters[&parameter_name(p)]);
        let values: Vec<_> = values.map(|value| value as i64).collect();
        let instance = Instance::new(&self.case.model, &sizes, &values);
        self.require(instance.is_assumed(), "the run breaks the assumption", result);
        let graph = (total <= 6).then(|| Graph::explore(instance, 10_000)).flatten();
        self.require(
            graph.is_none_or(|g| !g.is_whole || g.has_run(property)),
            "the oracle has no such run",
            result,
        );
        let is_smallest = fewest.is_none_or(|fewest| total <= fewest);
        self.require(is_smallest || !run.smallest, "fewer contributors will do", result);
    }

    /// Asks for the verdict of `plain` again, with evidence, and verifies that from its JSON.
    fn certify(&self, plain: &PropertyResult, mut options: CheckOptions) {
        options.certify = true;
        let results = self.check(&plain.name, ample(), options).unwrap();
        self.require(results.properties[0].verdict == plain.verdict, "the verdict changed", plain);
        self.confirm(&results);
    }

    fn confirm(&self, results: &Results) {
        let stored = Results::from_json(results.to_json()).unwrap();
        let confirmation = &self.model.verify(&stored, &Budget::new())[0];
        self.require(confirmation.standing == Standing::Confirmed, "not confirmed", confirmation);
    }
}

fn claims_run(property: &Property, result: &PropertyResult) -> bool {
    (result.verdict == Verdict::Holds) == matches!(property.claim, Claim::Reachable(_))
}

fn exactly(sizes: &[usize]) -> CheckOptions {
    let mut options = CheckOptions::default();
    options.contributors = match sizes {
        [first, rest @ ..] if rest.iter().all(|size| size == first) => {
            Contributors::Each(*first as u64)
        }
        _ => Contributors::PerKind(
            sizes.iter().enumerate().map(|(kind, &n)| (process_name(kind), n as u64)).collect(),
        ),
    };
    options
}

#[test]
fn the_generator_draws_telling_cases() {
    let (mut all, mut crowded, mut proved, mut by_fairness) = (0, 0, 0, 0);
    for case in (0..40).map(|seed| Case::draw(seed, programs::draw)) {
        for property in &case.model.properties {
            all += 1;
            match case.fewest(property) {
                Some(fewest) => crowded += usize::from(case.needs_a_crowd(property, fewest)),
                None => {
                    proved += 1;
                    by_fairness += usize::from(case.needs(property, Fairness::Weak));
                }
            }
        }
    }
    let mix = format!("of {all}: {crowded} need a crowd, {proved} hold, {by_fairness} by fairness");
    assert!(crowded * 8 > all && proved * 4 > all && by_fairness * 30 > all, "{mix}");
}

#[test]
fn fixed_numbers_agree_with_the_oracle() {
    for trial in trials(30) {
        for graph in &trial.case.graphs {
            let sizes = &graph.instance.sizes;
            for (name, property) in trial.properties() {
                let result = &trial.decide(name, property, exactly(sizes)).properties[0];
                let agrees = claims_run(property, result) == graph.has_run(property);
                trial.require(agrees, "the oracle disagrees", result);
            }
        }
    }
}

/// By name, the explicit engine sweeps even the smallest model.
#[test]
fn sweeps_agree_with_the_oracle_and_give_runs_as_short() {
    let (mut runs, mut longer, mut proofs) = (0, 0, 0);
    for trial in trials(60) {
        for graph in &trial.case.graphs {
            for (name, property) in
                trial.properties().filter(|one| !matches!(one.1.claim, Claim::Ltl(_)))
            {
                let ways = [(Engine::Auto, 1), (Engine::Explicit, 1), (Engine::Explicit, 6)];
                let [counted, alone, shared] = ways.map(|(engine, threads)| {
                    let mut options = exactly(&graph.instance.sizes);
                    options.engine = engine;
                    options.threads = std::num::NonZeroUsize::new(threads);
                    trial.decide(name, property, options)
                });
                let [counted, alone, swept] =
                    [&counted, &alone, &shared].map(|results| &results.properties[0]);
                let agrees = claims_run(property, swept) == graph.has_run(property);
                trial.require(agrees, "the oracle disagrees", swept);
                let is_same = format!("{:?}", alone.run) == format!("{:?}", swept.run);
                trial.require(is_same, "the cores matter", &(alone, swept));
                let Some(run) = &swept.run else {
                    proofs += 1;
                    continue;
                };
                runs += 1;
                trial.confirm(&shared);
                longer += usize::from(counted.run.as_ref().unwrap().steps.len() < run.steps.len());
            }
        }
    }
    // Both searches count merged local steps as one, so a tie can differ in what is shown.
    println!("{runs} runs, of which {longer} are longer, and {proofs} proofs");
    assert!(runs > 100 && proofs > 100 && 200 * longer <= runs);
}

#[test]
fn verdicts_for_every_number_agree_with_the_oracle() {
    for trial in trials(60) {
        for (name, property) in trial.properties() {
            let results = trial.decide(name, property, CheckOptions::default());
            trial.compare(property, &results.properties[0]);
        }
    }
}

#[test]
fn each_engine_agrees_with_the_oracle_and_the_others() {
    use Engine::{Auto, Backward, Forward, Saturation, Threshold};
    // Each engine with the percentage of all properties that it must decide. Saturation needs
    // repeatable steps, and the backward search a safety property.
    let engines = [(Auto, 95), (Saturation, 60), (Forward, 95), (Backward, 40), (Threshold, 95)];
    let (mut asked, mut decided) = (0, engines.map(|_| 0));
    for trial in trials(20) {
        for (name, property) in trial.properties() {
            let mut verdicts = Vec::new();
            asked += 1;
            for ((engine, _), decided) in engines.into_iter().zip(&mut decided) {
                let mut options = CheckOptions::default();
                (options.engine, options.certify) = (engine, true);
                let Some(results) = trial.check(name, ample().with_ticks(BRIEF / 10), options)
                else {
                    continue;
                };
                trial.compare(property, &results.properties[0]);
                let result = &results.properties[0];
                if result.run.is_some() || result.is_certified() {
                    trial.confirm(&results);
                }
                *decided += usize::from(result.verdict != Verdict::Unknown);
                verdicts.push((engine, result.verdict));
            }
            let gave = |verdict| verdicts.iter().any(|&(_, given)| given == verdict);
            trial.require(!verdicts.is_empty(), "no engine applies", &name);
            let agree = !(gave(Verdict::Holds) && gave(Verdict::Fails));
            trial.require(agree, "the engines disagree", &(name, verdicts));
        }
    }
    for ((engine, percent), decided) in engines.into_iter().zip(decided) {
        assert!(100 * decided >= percent * asked, "{engine} decided only {decided} of {asked}");
    }
}

#[test]
fn every_verdict_has_evidence_that_is_confirmed() {
    for trial in trials(25) {
        let graph = &trial.case.graphs[trial.seed as usize % trial.case.graphs.len()];
        let sizes = &graph.instance.sizes;
        for options in [CheckOptions::default(), exactly(sizes)] {
            for (name, property) in trial.properties() {
                let plain = trial.decide(name, property, options.clone());
                if plain.properties[0].verdict != Verdict::Unknown {
                    trial.certify(&plain.properties[0], options.clone());
                }
            }
        }
    }
}
