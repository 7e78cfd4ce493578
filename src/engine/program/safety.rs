//! Looks among the nodes of a search for a state that is a goal.

use super::concrete;
use super::product::{Goal, Product};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Finding, Outcome};
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, NodeId};
use crate::model::program::Binding;
use crate::model::{Marking, Source};

/// The first node that meets `goal`, with the members that it takes.
pub(super) fn first<'a>(
    product: &mut Product<'a>,
    search: &mut (impl Explorer<Product<'a>> + ?Sized),
    goal: Goal,
    meter: &Meter,
) -> Result<Option<(NodeId, Marking)>, Stop> {
    while let Some(node) = search.next(product, meter)? {
        let (hub, crowd) = search.node(node);
        if let Some(demand) = product.meets(goal, hub, crowd, meter)? {
            return Ok(Some((node, demand)));
        }
    }
    Ok(None)
}

/// A safety property that shares its search with others.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub property: usize,
    pub goal: Goal<'a>,
    pub bound: &'a [Binding],
}

/// Decides several safety properties in one search. A limit that one of them meets stops no other.
pub(super) fn all<'a>(
    product: &mut Product<'a>,
    search: &mut (impl Explorer<Product<'a>> + ?Sized),
    targets: &[Target],
    source: &Source,
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let mut open: Vec<_> = targets.iter().filter(|target| sink.is_open(target.property)).collect();
    let (mut nodes, mut ending) = (0, Ok(()));
    while !open.is_empty()
        && let Some(node) = search.next(product, meter)?
    {
        nodes += 1;
        for index in (0..open.len()).rev() {
            let (&Target { property, goal, bound }, (hub, crowd)) =
                (open[index], search.node(node));
            let Some(demand) = product.meets(goal, hub, crowd, meter).transpose() else { continue };
            open.remove(index);
            if !search.is_exact() {
                ending = Err(Merged::inconclusive());
            } else if sink.is_open(property) {
                let run = demand.and_then(|demand| {
                    let trace = search.trace(product, node, &demand, meter)?;
                    concrete::run(product, source, &trace, matches!(goal, Goal::Fault), meter)
                });
                match run {
                    Ok(mut run) => {
                        // The properties bind the same contributors, each under its own names.
                        let names = bound.iter().map(|binding| binding.name.clone());
                        run.bound = names.zip(run.bound.into_values()).collect();
                        sink.submit(property, finding(product, Outcome::Run(run), nodes), meter)?;
                    }
                    Err(Stop::Limit(reason)) => sink.note(property, reason),
                    Err(stop @ Stop::Memory { .. }) => ending = Err(stop),
                    Err(stop) => return Err(stop),
                }
            }
        }
    }
    for &&Target { property, .. } in &open {
        sink.submit(property, finding(product, Outcome::NoRun(None), nodes), meter)?;
    }
    ending
}

pub(super) fn finding(product: &Product, outcome: Outcome, nodes: usize) -> Finding {
    let finding = Finding::new(outcome).stat("hub states", product.hub_states());
    finding.stat("contributor states", product.places()).stat("nodes", nodes)
}
