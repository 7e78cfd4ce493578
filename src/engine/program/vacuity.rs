//! Warnings for verdicts that hold for a dull reason: code that no run reaches, and a `leadsto`
//! whose trigger never occurs.

use rustc_hash::FxHashSet;

use super::product::{Goal, Product, Scope};
use super::question::{Asked, Question, groups, shared_scope};
use super::role::Reductions;
use super::strategy::Strategy;
use super::{fixed, safety};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine};
use crate::engine::system::Explorer;
use crate::model::program::{Claim, PointId, ProcessId, Program, usage};
use crate::model::{Diagnostic, Span};

/// What the search for vacuous verdicts may cost.
const VACUITY_TICKS: u64 = 10_000_000;

/// Gives `sink` all the warnings that a fixed amount of work finds.
pub(super) fn warn(
    strategy: Strategy,
    asked: &[Asked],
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let strategy = Strategy { engine: Engine::Auto, ..strategy };
    for (_, Question { program, property, .. }) in asked {
        let crowds = strategy.sizes.map(|sizes| fixed::crowds(program, sizes, &property.bound));
        if matches!(crowds, Some(Ok(crowds)) if crowds.is_empty()) {
            let message = format!(
                "`{}` binds more contributors than there are, so its verdict is vacuous",
                property.name
            );
            sink.warn(Diagnostic::new(message).at(property.span, ""));
        }
    }
    let mut groups =
        groups(asked.iter().copied().filter(|(_, question)| !triggers(question).is_empty()));
    // Statements are looked for with no contributor bound.
    let unbound = groups.iter().position(|group| group[0].1.property.bound.is_empty());
    let unbound = unbound.map(|index| groups.remove(index)).unwrap_or_default();
    let look = || {
        warn_of_group(strategy, &unbound, true, sink, meter)?;
        if !asked.iter().any(|(_, question)| matches!(question.property.claim, Claim::Assertions)) {
            let reductions = Reductions { hold_onlookers: false, ..Reductions::ALL };
            let look = |product: &mut _, search: &mut dyn Explorer<_>| {
                hidden_fault(product, search, meter)
            };
            let warning =
                strategy.explore(unobserved(strategy.program, reductions), look, meter)?;
            warning.into_iter().for_each(|warning| sink.warn(warning));
        }
        groups.iter().try_for_each(|group| warn_of_group(strategy, group, false, sink, meter))
    };
    meter.capped(VACUITY_TICKS, look).map(drop)
}

/// Warns of the triggers of `group` that never occur and, with `statements`, of dead code.
fn warn_of_group(
    strategy: Strategy,
    group: &[Asked],
    statements: bool,
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let reductions = if statements { Reductions::CHECKABLE } else { Reductions::ALL };
    let scope = match group {
        [] => unobserved(strategy.program, reductions),
        _ => shared_scope(group, reductions),
    };
    let triggers: Vec<_> = group.iter().flat_map(|(_, question)| triggers(question)).collect();
    let look = |product: &mut _, search: &mut dyn Explorer<_>| {
        warnings(product, search, &triggers, statements, meter)
    };
    strategy.explore(scope, look, meter)?.into_iter().for_each(|warning| sink.warn(warning));
    Ok(())
}

fn unobserved(program: &Program, reductions: Reductions) -> Scope<'_> {
    Scope { program, bound: &[], observed: Vec::new(), automaton: None, reductions }
}

/// The triggers of `question`, each as a goal and with its place.
fn triggers<'a>(question: &Question<'a>) -> Vec<(Goal<'a>, Span)> {
    let Claim::Ltl { atoms, triggers, .. } = &question.property.claim else { return Vec::new() };
    triggers.iter().map(|&(atom, span)| (Goal::Value(&atoms[atom], true), span)).collect()
}

/// Searches until all of `triggers`, and with `statements` every statement, have been seen.
fn warnings<'p>(
    product: &mut Product<'p>,
    search: &mut dyn Explorer<Product<'p>>,
    triggers: &[(Goal, Span)],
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
    let never = |(_, span): (Goal, Span)| {
        Diagnostic::new("this trigger never occurs, so its `leadsto` holds vacuously")
            .at(span, "false in every reachable state")
    };
    let dead = |span| {
        Diagnostic::new("no run reaches this statement")
            .at(span, "never reached")
            .help("what the properties say about it holds vacuously")
    };
    let dead_code = if statements { unreached(product) } else { Vec::new() };
    Ok(unseen.into_iter().map(never).chain(dead_code.into_iter().map(dead)).collect())
}

/// A warning if some step can fault, for checks that leave out `assertions`.
fn hidden_fault<'p>(
    product: &mut Product<'p>,
    search: &mut dyn Explorer<Product<'p>>,
    meter: &Meter,
) -> Result<Option<Diagnostic>, Stop> {
    let faults = safety::first(product, search, Goal::Fault, meter)?.is_some() && search.is_exact();
    let warning = Diagnostic::new("a step can fault, and these verdicts take it to be impossible");
    Ok(faults.then(|| warning.help("`--property assertions` shows the run")))
}

/// The first statement of each stretch that the search has not come to.
fn unreached(product: &Product) -> Vec<Span> {
    let program = product.scope.program;
    let mut spans = Vec::new();
    for id in ProcessId::range(program.processes.len()) {
        let process = program.process(id);
        let roles =
            || product.roles().iter().zip(product.visited()).filter(|(role, _)| role.id == id);
        let points = PointId::range(process.points.len());
        let (reached, missed): (Vec<_>, Vec<_>) =
            points.partition(|point| roles().any(|(_, visited)| visited[point.index()]));
        let statements =
            |point: PointId| process.point(point).transitions.iter().map(|step| step.span);
        let mut known: FxHashSet<_> = reached.into_iter().flat_map(statements).collect();
        let mut missed: Vec<_> = missed
            .into_iter()
            .filter(|&point| !process.point(point).is_switched_off)
            .filter_map(|point| Some((statements(point).next()?, point)))
            .collect();
        missed.sort_unstable();
        let mut follows_missed = FxHashSet::default();
        for (span, point) in missed {
            if !follows_missed.contains(&point) && known.insert(span) {
                spans.push(span);
            }
            follows_missed.extend(usage::successors(process, point));
        }
    }
    spans
}
