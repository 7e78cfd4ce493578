//! Random protocols that count, wake and remember their crowd, held against the interpreter.

mod expressions;
mod jugglers;
mod mutation;
mod protocols;
mod statements;

use std::num::NonZeroUsize;

pub use expressions::observation;
use fastrand::Rng;
use throng::{
    Budget, CheckOptions, Engine, LoadOptions, Model, PropertyResult, Results, Standing, Verdict,
};

use super::ast::{Claim, Expr, Fairness, Property};
use super::case::Case;
use super::programs::number;
use super::state::Instance;
use super::text::{parameter_name, process_name};
use super::{BRIEF, Trial, ample, claims_run, exactly};
use crate::common::seeds;

/// The labels of every process.
pub const TRYING: &str = "trying";
pub const CRITICAL: &str = "critical";
pub const LEAVING: &str = "leaving";

fn trials(default_count: u64) -> impl Iterator<Item = Trial> {
    let draw = |seed| if seed % 5 == 4 { jugglers::draw } else { protocols::draw };
    seeds(default_count).map(move |seed| Trial::new(seed, Case::draw(seed, draw(seed))))
}

fn by_regions(mut options: CheckOptions) -> CheckOptions {
    options.engine = Engine::Regions;
    options
}

/// How many verdicts there were of each sort.
#[derive(Default)]
struct Tally {
    with_run: usize,
    without_run: usize,
    unknown: usize,
}

impl Tally {
    fn add(&mut self, result: &PropertyResult) {
        match result {
            result if result.verdict == Verdict::Unknown => self.unknown += 1,
            result if result.run.is_some() => self.with_run += 1,
            _ => self.without_run += 1,
        }
    }

    /// Both in percent of all.
    fn require(&self, least_without_run: usize, most_unknown: usize) {
        let Tally { with_run, without_run, unknown } = self;
        let all = with_run + without_run + unknown;
        let share = 100 * unknown / all;
        println!("of {all}: {with_run} runs, {without_run} proofs, {unknown} unknown ({share}%)");
        assert!(100 * without_run >= least_without_run * all && share <= most_unknown);
    }
}

impl Trial {
    /// Checks with evidence, and verifies whatever evidence there is.
    fn check_briefly(&self, name: &str, ticks: u64, mut options: CheckOptions) -> Option<Results> {
        options.certify = true;
        let results = self.check(name, ample().with_ticks(ticks), options)?;
        if results.properties[0].run.is_some() || results.properties[0].is_certified() {
            self.confirm(&results);
        }
        Some(results)
    }

    fn set_parameters(&mut self, values: &[i64]) {
        let mut options = LoadOptions::default();
        let setting = |(index, value): (_, &i64)| (parameter_name(index), value.to_string());
        options.constants = values.iter().enumerate().map(setting).collect();
        let model = Model::parse("test.throng", self.case.model.to_string(), &options);
        self.require(model.is_ok(), "refused", &(values, model.as_ref().err()));
        self.model = model.unwrap();
    }
}

#[test]
fn the_generator_draws_every_form_and_telling_properties() {
    let cases: Vec<_> = (0..40).map(|seed| Case::draw(seed, protocols::draw)).collect();
    let text: String = cases.iter().map(|case| case.model.to_string()).collect();
    let forms = ": nat|: int|param |assume |: ref |self|none|(forall other|(exists p in P|count(p in P\
        |count(w|count(P0)|count(P0@|for other|with other| where |spurious|wait(|wake_one(|wake_all(\
        |def |proc |return|for p in 0|continue|= if | ^ | << |) / |maybe|strongly fair contributor";
    forms.split('|').for_each(|form| assert!(text.contains(form), "no `{form}`"));
    let (mut all, mut hold, mut by_fairness, mut by_strength) = (0, 0, 0, 0);
    for case in &cases {
        for property in case.model.properties.iter().filter(|p| matches!(p.claim, Claim::Ltl(_))) {
            all += 1;
            if case.fewest(property).is_none() {
                hold += 1;
                by_fairness += usize::from(case.needs(property, Fairness::Weak));
                by_strength += usize::from(case.needs(property, Fairness::Strong));
            }
        }
    }
    let mix = format!("of {all}: {hold} hold, {by_fairness} by fairness, {by_strength} by strong");
    println!("{mix}");
    assert!(hold * 4 > all && hold * 4 < all * 3, "{mix}");
    assert!(by_fairness * 8 > all && by_strength * 50 > all, "{mix}");
}

#[test]
fn fixed_sizes_and_parameters_agree_with_the_oracle() {
    let mut tally = Tally::default();
    for mut trial in trials(40) {
        let count = trial.case.graphs.len();
        for index in [trial.seed as usize % count, count / 2] {
            trial.set_parameters(&trial.case.graphs[index].instance.parameters.clone());
            let graph = &trial.case.graphs[index];
            let ticks = if graph.is_whole { 100 * BRIEF } else { BRIEF / 10 };
            for (name, property) in trial.properties() {
                let results = trial.check_briefly(name, ticks, exactly(&graph.instance.sizes));
                let results = results.unwrap();
                tally.add(&results.properties[0]);
                let result = &results.properties[0];
                let about = (&graph.instance.parameters, result);
                if result.verdict == Verdict::Unknown {
                    trial.require(!graph.is_whole, "no verdict on a finite system", &about);
                } else if claims_run(property, result) {
                    let agrees = !graph.is_whole || graph.has_run(property);
                    trial.require(agrees, "the oracle has no run", &about);
                } else {
                    trial.require(!graph.has_run(property), "the oracle has a run", &about);
                    trial.require(!graph.is_whole || result.is_certified(), "no proof", &about);
                }
            }
        }
    }
    tally.require(30, 10);
}

#[test]
fn several_cores_give_the_states_and_runs_of_one() {
    let (mut tally, mut large) = (Tally::default(), 0);
    for mut trial in trials(40) {
        let Some(index) = trial.case.graphs.iter().rposition(|graph| graph.is_whole) else {
            continue;
        };
        trial.set_parameters(&trial.case.graphs[index].instance.parameters.clone());
        let graph = &trial.case.graphs[index];
        let is_safety = |one: &(_, &Property)| !matches!(one.1.claim, Claim::Ltl(_));
        for (name, property) in trial.properties().filter(is_safety) {
            let [one, six] = [1, 6].map(|threads| {
                let mut options = exactly(&graph.instance.sizes);
                (options.engine, options.threads) = (Engine::Explicit, NonZeroUsize::new(threads));
                options.stats = true;
                trial.check_briefly(name, 100 * BRIEF, options).unwrap().properties.remove(0)
            });
            tally.add(&six);
            let agrees = claims_run(property, &six) == graph.has_run(property);
            trial.require(agrees, "the oracle disagrees", &six);
            let is_same = format!("{:?}", one.run) == format!("{:?}", six.run)
                && (six.run.is_some() || one.stats().eq(six.stats()));
            trial.require(is_same, "the cores matter", &(&one, &six));
            large += usize::from(
                six.stats().any(|(_, states)| states.parse().is_ok_and(|states: u32| states > 50)),
            );
        }
    }
    println!("{large} have over 50 states");
    assert!(large >= 10);
    tally.require(20, 0);
}

#[test]
fn fairness_is_to_each_member_however_others_move_it_about() {
    let (mut tally, mut by_fairness, mut proved) = (Tally::default(), 0, 0);
    let count = |label: &str| Expr::Count(0, label.into());
    let recurs = |expr: Expr| Claim::Ltl(expr.under("eventually").under("always"));
    let claims = [
        recurs(count(TRYING).join("<", Expr::Size(0))),
        recurs(count(TRYING).join("<", number(2))),
        recurs(count(TRYING).join("==", number(0))),
    ];
    for seed in seeds(20) {
        let mut random = Rng::with_seed(seed);
        let mut case = std::iter::repeat_with(|| Case::explore(jugglers::draw(&mut random), false))
            .flatten()
            .next()
            .unwrap();
        case.model.properties =
            claims.clone().map(|claim| Property { bound: Vec::new(), claim }).into();
        let trial = Trial::new(seed, case);
        for (graph, (name, property)) in
            trial.case.graphs[1..].iter().flat_map(|g| trial.properties().map(move |p| (g, p)))
        {
            let results =
                trial.check_briefly(name, 100 * BRIEF, exactly(&graph.instance.sizes)).unwrap();
            let expected = if graph.has_run(property) { Verdict::Fails } else { Verdict::Holds };
            trial.require(
                results.properties[0].verdict == expected,
                "the oracle disagrees",
                &results,
            );
            by_fairness += usize::from(
                expected == Verdict::Holds && graph.has_run_under(property, Fairness::Weak),
            );
            tally.add(&results.properties[0]);
        }
        for (name, property) in trial.properties() {
            let results = trial.check_briefly(name, BRIEF / 8, by_regions(CheckOptions::default()));
            let result = &results.unwrap().properties[0];
            trial.compare(property, result);
            proved += usize::from(result.verdict == Verdict::Holds);
        }
    }
    println!("{by_fairness} hold by strong fairness, {proved} are proved for every size");
    assert!(by_fairness > 0 && proved > 0);
    tally.require(10, 0);
}

#[test]
fn every_run_can_be_told_and_exported() {
    let (folder, mut runs) = (tempfile::tempdir().unwrap(), 0);
    for trial in trials(10) {
        let Some(graph) = trial.case.graphs.iter().rfind(|graph| graph.is_whole) else { continue };
        std::fs::write(folder.path().join("m.throng"), trial.case.model.to_string()).unwrap();
        let Instance { sizes, parameters, .. } = &graph.instance;
        let size = |(kind, size)| format!("{}={size}", process_name(kind));
        let sizes: Vec<_> = sizes.iter().enumerate().map(size).collect();
        let setting = |(index, value)| format!("--set={}={value}", parameter_name(index));
        let output = std::process::Command::new(env!("CARGO_BIN_EXE_throng"))
            .args(["check", "m.throng", "--html=m.html", "--itf=traces", "--contributors"])
            .arg(sizes.join(","))
            .args(parameters.iter().enumerate().map(setting))
            .current_dir(folder.path())
            .output()
            .unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        trial.require(matches!(output.status.code(), Some(0 | 1)), "no report", &errors);
        runs += String::from_utf8_lossy(&output.stdout).matches("\nHow ").count();
    }
    assert!(runs > 0);
}

#[test]
fn fixed_sizes_cover_every_value_of_the_parameters() {
    let mut tally = Tally::default();
    let has_parameters = |random: &mut Rng| {
        std::iter::repeat_with(|| protocols::draw(random)).find(|m| m.parameters > 0).unwrap()
    };
    for trial in seeds(8).map(|seed| Trial::new(seed, Case::draw(seed, has_parameters))) {
        let graphs = &trial.case.graphs;
        let sizes = &graphs[trial.seed as usize % graphs.len()].instance.sizes;
        for (name, property) in trial.properties() {
            let results = trial.check_briefly(name, BRIEF / 8, exactly(sizes)).unwrap();
            tally.add(&results.properties[0]);
            let result = &results.properties[0];
            if result.verdict != Verdict::Unknown && !claims_run(property, result) {
                let mut graphs = graphs.iter().filter(|graph| graph.instance.sizes == *sizes);
                trial.require(!graphs.any(|g| g.has_run(property)), "the oracle has a run", result);
            }
        }
    }
    tally.require(35, 25);
}

#[test]
fn verdicts_for_every_size_agree_with_the_oracle() {
    let mut tally = Tally::default();
    for trial in trials(30) {
        let mut options = CheckOptions::default();
        (options.certify, options.budget) = (true, ample().with_ticks(BRIEF / 8));
        options.threads = Some(NonZeroUsize::MIN);
        let results = trial.model.check(&options).unwrap();
        let confirmations = trial.model.verify(&results, &Budget::new());
        for (index, property) in trial.case.model.properties.iter().enumerate() {
            let (result, confirmation) = (&results.properties[index], &confirmations[index]);
            trial.compare(property, result);
            let has_evidence = result.run.is_some() || result.is_certified();
            let is_confirmed = confirmation.standing == Standing::Confirmed;
            trial.require(is_confirmed == has_evidence, "not confirmed", confirmation);
            tally.add(result);
        }
    }
    tally.require(35, 10);
}

/// Beside a search, a wrong proof would mostly come too late to be seen.
#[test]
fn the_regions_engine_alone_proves_nothing_that_the_oracle_refutes() {
    let mut tally = Tally::default();
    for trial in trials(15).chain(super::trials(4)) {
        for (name, property) in trial.properties() {
            let results = trial.check_briefly(name, BRIEF / 8, by_regions(CheckOptions::default()));
            let results = results.unwrap();
            trial.compare(property, &results.properties[0]);
            if trial.case.fewest(property).is_none() {
                tally.add(&results.properties[0]);
            }
        }
    }
    tally.require(75, 25);
}

#[test]
fn procedures_and_loops_alone_leave_a_model_to_the_exact_engines() {
    let mut tally = Tally::default();
    for trial in seeds(20).map(|seed| Trial::new(seed, Case::draw(seed, protocols::draw_finite))) {
        for (name, property) in trial.properties() {
            let mut options = CheckOptions::default();
            if matches!(property.claim, Claim::Assertions) {
                options.engine = Engine::Backward;
            }
            let results = trial.check_briefly(name, BRIEF / 8, options);
            trial.require(results.is_some(), "the backward search does not apply", &name);
            let results = results.unwrap();
            trial.compare(property, &results.properties[0]);
            tally.add(&results.properties[0]);
        }
    }
    tally.require(30, 10);
}

#[test]
fn no_certificate_is_confirmed_for_a_mutant_that_fails() {
    let (mut for_every_size, mut for_one_size) = (0, 0);
    for trial in trials(20) {
        let mut random = Rng::with_seed(trial.seed);
        let mut mutate = |_| {
            let mut model = trial.case.model.clone();
            mutation::mutate(&mut random, &mut model);
            Some(Trial::new(trial.seed, Case::explore(model, false)?))
        };
        let mutants: Vec<_> = (0..6).filter_map(&mut mutate).collect();
        let sizes = &trial.case.graphs[trial.case.graphs.len() / 2].instance.sizes;
        for (index, (name, property)) in trial.properties().enumerate() {
            for sizes in [None, Some(sizes)] {
                let fails = |mutant: &&Trial| {
                    let property = &mutant.case.model.properties[index];
                    let graphs = mutant.case.graphs.iter();
                    let mut graphs =
                        graphs.filter(|g| sizes.is_none_or(|s| *s == g.instance.sizes));
                    graphs.any(|graph| graph.has_run(property))
                };
                let failing: Vec<_> = mutants.iter().filter(fails).collect();
                if failing.is_empty() || trial.case.fewest(property).is_some() {
                    continue;
                }
                let options = sizes.map_or_else(CheckOptions::default, |sizes| exactly(sizes));
                let results = trial.check_briefly(name, BRIEF / 8, options).unwrap();
                for mutant in failing.iter().filter(|_| results.properties[0].is_certified()) {
                    let confirmation = &mutant.model.verify(&results, &Budget::new())[0];
                    let about = (confirmation, trial.case.model.to_string());
                    mutant.require(
                        confirmation.standing == Standing::Wrong,
                        "not rejected",
                        &about,
                    );
                    *(if sizes.is_some() { &mut for_one_size } else { &mut for_every_size }) += 1;
                }
            }
        }
    }
    println!("rejected: {for_every_size} for every size, {for_one_size} for one");
    assert!(for_every_size.min(for_one_size) >= seeds(20).count() / 2);
}
