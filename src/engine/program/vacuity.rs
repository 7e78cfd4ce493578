//! Warnings for verdicts that hold for a dull reason: code that no run reaches, a trigger that never
//! occurs, a premise that no fair run meets, and a counter with a cap.

use super::automata::within;
use super::product::{Goal, Product, Scope};
use super::question::{Asked, Question, crowds, groups, shared_scope};
use super::role::Reductions;
use super::strategy::Strategy;
use super::{safety, sweep};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Outcome};
use crate::engine::search::merged::Merged;
use crate::engine::system::Explorer;
use crate::model::Diagnostic;
use crate::model::program::{Claim, Program};
use crate::model::vacuity::{self, Suspicion};

/// What the search for vacuous verdicts may cost.
const VACUITY_TICKS: u64 = 10_000_000;
/// What one premise may cost of that, and what all caps may.
const PREMISE_TICKS: u64 = 4_000_000;
const CAPS_TICKS: u64 = 2_000_000;

/// Gives `sink` all the warnings that a fixed amount of work finds.
pub(super) fn warn(
    strategy: Strategy,
    asked: &[Asked],
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let strategy = Strategy { engine: Engine::Auto, ..strategy };
    let mut suspicions = Vec::new();
    for (_, Question { program, property, .. }) in asked {
        let crowds = strategy.sizes.map(|sizes| crowds(program, sizes, &property.bound));
        if matches!(crowds, Some(Ok(crowds)) if crowds.is_empty()) {
            sink.warn(vacuity::too_few_to_bind(property));
        } else {
            suspicions.extend(vacuity::premises(property));
        }
    }
    if strategy.sizes.is_none() && !asked.is_empty() {
        warn_of_caps(strategy, sink, meter)?;
    }
    let questions: Vec<_> = suspicions.iter().map(|one| question(strategy, one)).collect();
    let (triggers, premises): (Vec<_>, Vec<_>) =
        questions.iter().enumerate().partition(|one| one.1.safety_goal().is_some());
    let judge_premises = || {
        for (index, premise) in premises {
            let found =
                within(PREMISE_TICKS, || strategy.single(premise, false, &|_| {}, meter), meter)?;
            if found.is_some_and(|finding| matches!(finding.outcome, Outcome::NoRun(_))) {
                sink.warn(suspicions[index].warning.clone());
            }
        }
        Ok(())
    };
    meter.capped(VACUITY_TICKS, judge_premises)?;
    let mut groups = groups(triggers);
    // Statements are looked for with no contributor bound.
    let unbound = groups.iter().position(|group| group[0].1.property.bound.is_empty());
    let unbound = unbound.map(|index| groups.remove(index)).unwrap_or_default();
    let look = || {
        warn_of_group(strategy, (&unbound, &suspicions), true, sink, meter)?;
        if !asked.iter().any(|(_, question)| matches!(question.property.claim, Claim::Assertions)) {
            hidden_fault(strategy, meter)?.into_iter().for_each(|warning| sink.warn(warning));
        }
        groups
            .iter()
            .try_for_each(|group| warn_of_group(strategy, (group, &suspicions), false, sink, meter))
    };
    meter.capped(VACUITY_TICKS, look).map(drop)
}

fn question<'a>(strategy: Strategy<'a>, suspicion: &'a Suspicion) -> Question<'a> {
    Question::new(strategy.program, strategy.source, &suspicion.property, strategy.sizes)
}

/// Warns of each cap, unless a short search shows that its counter never gets there.
fn warn_of_caps(strategy: Strategy, sink: &dyn AnswerSink, meter: &Meter) -> Result<(), Stop> {
    let caps = vacuity::caps(strategy.program);
    for cap in &caps {
        let question = question(strategy, cap);
        let Some(goal) = question.safety_goal() else { continue };
        let look = |product: &mut _, search: &mut dyn Explorer<_>| match safety::first(
            product, search, goal, meter,
        )? {
            Some(_) if !search.is_exact() => Err(Merged::inconclusive()),
            found => Ok(found.is_some()),
        };
        let is_reached = || strategy.explore(question.scope(Reductions::ALL), look, meter);
        if within(CAPS_TICKS / caps.len() as u64, is_reached, meter)? != Some(false) {
            sink.warn(cap.warning.clone());
        }
    }
    Ok(())
}

/// Warns of the triggers in `group` that never occur and, with `statements`, of dead code. Each
/// comes with its position among `suspicions`.
fn warn_of_group(
    strategy: Strategy,
    (group, suspicions): (&[Asked], &[Suspicion]),
    statements: bool,
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let reductions = if statements { Reductions::CHECKABLE } else { Reductions::ALL };
    let scope = match group {
        [] => unobserved(strategy.program, reductions),
        _ => shared_scope(group, reductions),
    };
    let triggers: Vec<_> = group
        .iter()
        .filter_map(|&(index, question)| {
            Some((question.safety_goal()?, &suspicions[index].warning))
        })
        .collect();
    let look = |product: &mut _, search: &mut dyn Explorer<_>| {
        warnings(product, search, &triggers, statements, meter)
    };
    let warnings = match strategy.crowd_to_sweep(&scope, 0)?.filter(|_| group.is_empty()) {
        Some(crowd) => {
            let is_enough = |product: &Product| unreached(product).is_empty();
            unreached(&sweep::survey(&scope, &crowd, is_enough, meter)?)
        }
        None => strategy.explore(scope, look, meter)?,
    };
    warnings.into_iter().for_each(|warning| sink.warn(warning));
    Ok(())
}

fn unobserved(program: &Program, reductions: Reductions) -> Scope<'_> {
    Scope {
        program,
        bound: &[],
        observed: Vec::new(),
        automaton: None,
        counts_fairness: false,
        sample: None,
        reductions,
    }
}

/// Searches until all of `triggers`, and with `statements` every statement, have been seen.
fn warnings<'p>(
    product: &mut Product<'p>,
    search: &mut dyn Explorer<Product<'p>>,
    triggers: &[(Goal, &Diagnostic)],
    statements: bool,
    meter: &Meter,
) -> Result<Vec<Diagnostic>, Stop> {
    let mut unseen = triggers.to_vec();
    let (mut nodes, mut all_reached) = (0usize, !statements);
    while let Some(node) = search.next(product, meter)? {
        let (hub, crowd) = search.node(node);
        for index in (0..unseen.len()).rev() {
            if product.meets(unseen[index].0, hub, crowd, meter)?.is_some() {
                unseen.remove(index);
            }
        }
        nodes += 1;
        if !all_reached && nodes.is_power_of_two() {
            all_reached = unreached(product).is_empty();
        }
        if all_reached && unseen.is_empty() {
            return Ok(Vec::new());
        }
    }
    // With too few contributors for the bound names, there is no state to speak of.
    if nodes == 0 {
        return Ok(Vec::new());
    }
    let dead_code = if statements { unreached(product) } else { Vec::new() };
    Ok(unseen.into_iter().map(|(_, warning)| warning.clone()).chain(dead_code).collect())
}

/// A warning if some step can fault, for checks that leave out `assertions`.
fn hidden_fault(strategy: Strategy, meter: &Meter) -> Result<Option<Diagnostic>, Stop> {
    let scope =
        unobserved(strategy.program, Reductions { hold_onlookers: false, ..Reductions::ALL });
    let look = |product: &mut _, search: &mut dyn Explorer<_>| {
        Ok(safety::first(product, search, Goal::Fault, meter)?.is_some() && search.is_exact())
    };
    let search = || strategy.explore(scope.clone(), look, meter);
    let has_run = |found: Finding| matches!(found.outcome, Outcome::Run(_));
    let faults = strategy.or_sweep(search, (&scope, Goal::Fault), has_run, meter)?;
    Ok(faults.then(vacuity::hidden_fault))
}

/// The warnings for the statements that the search has not come to.
fn unreached(product: &Product) -> Vec<Diagnostic> {
    vacuity::dead_code(product.scope.program, |id, point| {
        let mut roles = product.roles().iter().zip(product.visited());
        roles.any(|(role, visited)| role.id == id && visited[point.index()])
    })
}
