//! A proof for a person to read: the facts that it rests on, and for liveness what runs out.

mod facts;
mod vocabulary;

use std::collections::{BTreeMap, BTreeSet};

use facts::{Fact, Finder, Threat};
use vocabulary::{Vocabulary, lines};

use super::proof::Proved;
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::evidence::regions::{Cycles, Reason, RegionGraph};
use crate::math::linear::{Form, Var};
use crate::model::counters::{Actor, Case, CounterSystem, HubId, Sort};
use crate::model::program::machine::Local;
use crate::model::program::unfolding::Unfolding;
use crate::model::program::{Claim, Fairness};
use crate::model::{Explanation, Span};

const MOST_FACTS: usize = 8;
/// What the search for facts may cost.
const FACT_TICKS: u64 = 60_000_000;

pub(super) fn explain(
    question: &Question,
    proved: Proved,
    meter: &Meter,
) -> Result<Explanation, Stop> {
    let Proved { mut unfolding, system, proof } = proved;
    let automaton = question.automata(meter)?.map(|automata| &automata.violations);
    let graph = RegionGraph::closed(&system, automaton, &proof.regions, meter)
        .map_err(|doubt| doubt.into_stop(""))?;
    let mut cycles = Cycles::new(&graph, meter)?;
    proof.regions.rankings.iter().try_for_each(|ranking| cycles.rank(ranking, meter).map(drop))?;
    let occupied = graph.nodes.iter().filter_map(|node| Some((node.id?, &node.places[..])));
    let words = Vocabulary::new(&unfolding, question.source, occupied)?;
    let mut finder =
        Finder { words: &words, regions: &graph.nodes, equations: Default::default(), meter };
    let mut facts = Vec::new();
    let find = || {
        let threats = threats(&graph, &mut unfolding, meter)?;
        cover(&mut finder, &threats, &mut facts)
    };
    let is_complete = meter.capped(FACT_TICKS, find)? == Some(true);
    let mut explanation = Explanation {
        facts: facts.into_iter().map(|fact| fact.text).collect(),
        ..Explanation::default()
    };
    explanation.summary = summary(question, &explanation.facts, is_complete);
    explanation.progress = progress(&cycles.reasons, (&system, &unfolding), &words, question);
    if explanation.facts.iter().any(|fact| fact.contains(" [") || fact.starts_with('[')) {
        explanation.notes.push("A condition in square brackets counts as 1 or 0.".into());
    }
    if unfolding.reduction.merges() && !explanation.facts.is_empty() {
        explanation
            .notes
            .push("A process counts as already past the steps that nobody else can notice.".into());
    }
    Ok(explanation)
}

fn summary(question: &Question, facts: &[String], is_complete: bool) -> String {
    let (states, bad) = match question.property.claim {
        Claim::Ltl { .. } => {
            ("On every run that could still break the formula", "its coming to rest")
        }
        Claim::DeadlockFree => ("In every reachable state", "a deadlock"),
        Claim::Assertions => ("In every reachable state", "every fault"),
        Claim::Reachable(_) => ("In every reachable state", "the state asked for"),
        Claim::Invariant(_) => ("In every reachable state", "the states that break it"),
    };
    match (facts.len(), is_complete) {
        (0, true) if question.is_temporal() => {
            "No run that breaks the formula can come to rest.".into()
        }
        (0, true) => format!(
            "The values that the variables and the processes can take rule out {bad}, with no need to count."
        ),
        (0, false) => format!(
            "No short list of facts was found to rule out {bad}; `--certify` gives the whole proof."
        ),
        (1, true) => format!("{states} this holds, and it rules out {bad}:"),
        (_, true) => format!("{states} these hold, and together they rule out {bad}:"),
        (_, false) => {
            format!("{states} these hold; with others that `--certify` lists, they rule out {bad}:")
        }
    }
}

/// What would break the property at each hub state of the proof, if any place could be occupied.
fn threats(
    graph: &RegionGraph,
    unfolding: &mut Unfolding,
    meter: &Meter,
) -> Result<Vec<Threat>, Stop> {
    let (system, mut threats) = (graph.system, Vec::new());
    let regions = || graph.nodes.iter().filter_map(|node| Some((node.id?, node)));
    let places = Vec::from_iter(BTreeSet::<Var>::from_iter(
        regions().flat_map(|(_, node)| node.places.iter().copied()),
    ));
    let hubs = BTreeSet::from_iter(regions().map(|(id, _)| id));
    let all = system.tableau(&places);
    for &id in &hubs {
        let hub = unfolding.expand(id, places.clone(), meter)?;
        let steps = |counts: &dyn Fn(&Case) -> bool| {
            Vec::from_iter(
                hub.cases
                    .iter()
                    .filter(|case| case.is_sure && counts(case))
                    .map(|case| case.guard.clone()),
            )
        };
        let is_fair =
            |case: &Case| case.mover.is_some_and(|mover| system.fairness(id, mover).is_fair());
        let mut wanted = Vec::from_iter(hub.bad.iter().map(|guard| (guard.clone(), Vec::new())));
        wanted.extend(hub.unrest.iter().map(|unrest| (vec![unrest.clone()], steps(&|_| true))));
        for (guard, letter) in &hub.readings {
            let idles = regions().any(|(other, node)| {
                other == id && node.idles.iter().any(|idle| idle.1 == *letter)
            });
            wanted.extend(idles.then(|| (guard.clone(), steps(&is_fair))));
        }
        // Where the property speaks of the hub alone, what matters is the step into a bad hub state.
        let mut is_bad = BTreeMap::new();
        for case in hub
            .cases
            .iter()
            .filter(|case| !hubs.contains(&case.target) && graph.automaton.is_none())
        {
            if !is_bad.contains_key(&case.target) {
                is_bad.extend([(
                    case.target,
                    unfolding.expand(case.target, Vec::new(), meter)?.bad.contains(&Vec::new()),
                )]);
            }
            wanted.extend(is_bad[&case.target].then(|| (case.guard.clone(), Vec::new())));
        }
        let mut possible = all.clone();
        for form in unfolding.census(id, &places)? {
            possible.add_equation(&form, meter)?;
        }
        possible.add_all(
            system.start.cases.first().into_iter().flat_map(|first| &first.guard).filter(|form| {
                form.vars().all(|var| !system.is_place(var))
                    && system.start.cases.iter().all(|case| case.guard.contains(form))
            }),
            meter,
        )?;
        for (guard, steps) in wanted {
            threats.extend(possible.with(&guard, meter)?.map(|states| Threat {
                hub: id,
                states,
                steps,
            }));
        }
    }
    Ok(threats)
}

/// Adds to `facts` until they rule out all `threats`, and says whether they do.
fn cover(finder: &mut Finder, threats: &[Threat], facts: &mut Vec<Fact>) -> Result<bool, Stop> {
    let mut is_complete = true;
    for threat in threats {
        while let Some(point) = finder.survivor(threat, facts.iter())? {
            let fact = if facts.len() < 2 * MOST_FACTS {
                finder.against(&point, threat.hub)?
            } else {
                None
            };
            let Some(fact) = fact.filter(|fact| facts.iter().all(|known| known.text != fact.text))
            else {
                is_complete = false;
                break;
            };
            facts.push(fact);
        }
    }
    facts.sort_by_key(|fact| fact.text.len());
    for index in (0..facts.len()).rev().filter(|_| is_complete) {
        let (fact, mut is_needed) = (facts.remove(index), false);
        for threat in threats {
            is_needed = is_needed
                || finder.survivor(threat, facts.iter()).inspect_err(|_| facts.clear())?.is_some();
        }
        if is_needed {
            facts.insert(index, fact);
        }
    }
    is_complete &= facts.len() <= MOST_FACTS;
    facts.truncate(MOST_FACTS);
    Ok(is_complete)
}

/// Why no run goes on for ever and breaks the formula. The rules take turns in the proof, each in
/// some of its cases; this gathers what each has said.
fn progress(
    reasons: &[Reason],
    (system, unfolding): (&CounterSystem, &Unfolding),
    words: &Vocabulary,
    question: &Question,
) -> Vec<String> {
    let (mut finite, mut starving) =
        (BTreeMap::<_, BTreeSet<Span>>::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for reason in reasons {
        match reason {
            Reason::RunsOut(form, steps) => {
                let counters = form
                    .terms()
                    .iter()
                    .filter(|term| matches!(system.sort(term.0), Sort::Natural | Sort::Integer));
                finite
                    .entry(Vec::from_iter(counters.map(|&(var, factor)| (var, factor > 0))))
                    .or_default()
                    .extend(steps);
            }
            Reason::Starves(actors) => {
                for &(hub, actor) in actors {
                    let local = standing(unfolding, hub, actor);
                    starving
                        .entry((local.process, system.fairness(hub, actor)))
                        .or_default()
                        .insert(local.point);
                }
            }
        }
    }
    let mut sentences = Vec::new();
    for (counters, steps) in finite.into_iter().filter(|(_, steps)| !steps.is_empty()) {
        let numbers = BTreeSet::from_iter(steps.iter().map(|&span| question.source.line(span)));
        let uses = counters.iter().map(|&(var, falls)| {
            let name = words.terms(&Form::var(var, 0)).concat();
            if falls {
                format!("lower `{name}`")
            } else {
                format!("raise `{name}` towards its bound")
            }
        });
        let uses = Vec::from_iter(uses.chain(["move a process on".into()])).join(" or ");
        let steps = lines(numbers.iter().map(u32::to_string).collect(), "and");
        sentences.push(format!(
            "The steps {steps} run out: they {uses}, and no step that is left undoes that."
        ));
    }
    for ((process, fairness), points) in starving {
        let numbers = BTreeSet::from_iter(
            points.into_iter().filter_map(|point| Some(words.spot(process, point)?.0)),
        );
        let (name, spots) = (
            &question.program.process(process).name,
            lines(numbers.iter().map(u32::to_string).collect(), "or"),
        );
        sentences.push(match fairness {
            Fairness::Strong => format!("By strong fairness, no {name} waits for good {spots} while it can step again and again."),
            _ => format!("By fairness, no {name} waits for good {spots} while it can step."),
        });
    }
    sentences
}

fn standing(unfolding: &Unfolding, hub: HubId, actor: Actor) -> Local {
    match actor {
        Actor::Named(position) => unfolding.hub_state(hub).named.swap_remove(position),
        Actor::Place(place) => unfolding.local(place).clone(),
    }
}
