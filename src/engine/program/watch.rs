//! Watching the nodes of a search for goals.

use super::concrete;
use super::product::{Goal, Product};
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::system::{Explorer, NodeId};
use crate::engine::{Desk, Finding, Outcome};
use crate::model::Marking;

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

/// Decides several safety properties, each given with its index, in one search.
pub(super) fn all<'a>(
    product: &mut Product<'a>,
    search: &mut (impl Explorer<Product<'a>> + ?Sized),
    questions: &[(usize, &Question)],
    desk: &dyn Desk,
    meter: &Meter,
) -> Result<(), Stop> {
    let open = questions.iter().filter(|&&(property, _)| desk.is_open(property));
    let mut open: Vec<_> = open
        .filter_map(|&(property, question)| Some((property, question, question.safety_goal()?)))
        .collect();
    let mut nodes = 0;
    while !open.is_empty()
        && let Some(node) = search.next(product, meter)?
    {
        nodes += 1;
        for index in (0..open.len()).rev() {
            let ((property, question, goal), (hub, crowd)) = (open[index], search.node(node));
            let Some(demand) = product.meets(goal, hub, crowd, meter)? else { continue };
            if desk.is_open(property) {
                let trace = search.trace(product, node, &demand, meter)?;
                match concrete::run(
                    product,
                    question.source,
                    &trace,
                    matches!(goal, Goal::Fault),
                    meter,
                ) {
                    Ok(mut run) => {
                        // The properties bind the same contributors, each under its own names.
                        let names =
                            question.property.bound.iter().map(|binding| binding.name.clone());
                        run.bound = names.zip(run.bound.into_values()).collect();
                        desk.submit(property, finding(product, Outcome::Run(run), nodes), meter)?;
                    }
                    Err(Stop::Limit(reason)) => desk.note(property, reason),
                    Err(stop) => return Err(stop),
                }
            }
            open.remove(index);
        }
    }
    open.iter().try_for_each(|&(property, ..)| {
        desk.submit(property, finding(product, Outcome::NoRun(None), nodes), meter)
    })
}

pub(super) fn finding(product: &Product, outcome: Outcome, nodes: usize) -> Finding {
    let finding = Finding::new(outcome).stat("hub states", product.hub_states());
    finding.stat("contributor states", product.places()).stat("nodes", nodes)
}
