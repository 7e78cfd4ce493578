//! Looks among the nodes of a search for a state that is a goal.

use super::concrete;
use super::product::{Goal, Product};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Finding, Outcome};
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, NodeId, Trace};
use crate::model::program::Binding;
use crate::model::{Marking, Run, Source};

/// The first node that meets `goal`, with the members that it takes.
pub(super) fn first<'a>(
    product: &mut Product<'a>,
    search: &mut (impl Explorer<Product<'a>> + ?Sized),
    goal: Goal,
    meter: &Meter,
) -> Result<Option<(NodeId, Marking)>, Stop> {
    while let Some(node) = search.next(product, meter)? {
        if let Some(demand) = meets(product, search, (node, goal), meter)? {
            return Ok(Some((node, demand)));
        }
    }
    Ok(None)
}

/// Spares a large crowd the look at each of its places for a fault that no step has shown.
#[inline]
fn meets<'a>(
    product: &mut Product<'a>,
    search: &(impl Explorer<Product<'a>> + ?Sized),
    (node, goal): (NodeId, Goal),
    meter: &Meter,
) -> Result<Option<Marking>, Stop> {
    if search.expands_first() && !product.may_meet_expanded(goal) {
        return Ok(None);
    }
    let (hub, crowd) = search.node(node);
    product.meets(goal, hub, crowd, meter)
}

/// A safety property that shares its search with others.
#[derive(Clone, Copy)]
pub(super) struct Target<'a> {
    pub property: usize,
    pub goal: Goal<'a>,
    pub bound: &'a [Binding],
}

impl Target<'_> {
    pub(super) fn run(
        &self,
        product: &Product,
        source: &Source,
        trace: &Trace,
        meter: &Meter,
    ) -> Result<Run, Stop> {
        let run = concrete::run(product, source, trace, matches!(self.goal, Goal::Fault), meter)?;
        // The properties bind the same contributors, each under its own names.
        let names = self.bound.iter().map(|binding| binding.name.clone());
        Ok(Run { bound: names.zip(run.bound.into_values()).collect(), ..run })
    }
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
            let target @ &Target { property, goal, .. } = open[index];
            let Some(demand) = meets(product, search, (node, goal), meter).transpose() else {
                continue;
            };
            open.remove(index);
            if !search.is_exact() {
                ending = Err(Merged::inconclusive());
            } else if sink.is_open(property) {
                let run = demand.and_then(|demand| {
                    let trace = search.trace(product, node, &demand, meter)?;
                    target.run(product, source, &trace, meter)
                });
                match run {
                    Ok(run) => {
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
