//! Turns a node of the forward search into a concrete run.
//!
//! The run is built from its end, carrying the least marking that the rest of it needs. The node in
//! hand always covers that demand. A pump is repeated until the demand on its place is down to what
//! the place held before. Repeating a cycle never repeats the pumps inside it: their places are ω
//! by then, so the demand on them waits for the first time round. At each node the run goes on from
//! the oldest one that covers the demand, which leaves out the detours of the search.

use super::tree::{Cycle, Pump, Tree};
use crate::budget::{Meter, Stop};
use crate::engine::system::{Hub, Move, NodeId, System, Trace};
use crate::model::marking::overflow;
use crate::model::{Count, Marking};

pub(super) fn trace(
    tree: &Tree,
    system: &impl System,
    mut node: NodeId,
    demand: &Marking,
    meter: &Meter,
) -> Result<Trace, Stop> {
    let mut rest = Rest { system, demand: demand.clone(), steps: Vec::new(), joinable: false };
    loop {
        node = tree.oldest_covering(tree[node].hub, &rest.demand, meter)?.unwrap_or(node);
        for pump in tree.pumps(node).iter().rev() {
            meter.tick(1)?;
            rest.pump(tree, node, pump, meter)?;
        }
        let parent = tree[node].parent;
        if parent == node {
            break;
        }
        if let Some(step) = tree[node].step {
            rest.prepend(tree[parent].hub, step, 1)?;
        }
        node = parent;
    }
    rest.steps.reverse();
    let crowd = rest.demand.entries().iter().chain(system.start().fixed.entries());
    Ok(Trace {
        start: tree[node].hub,
        crowd: crowd.copied().collect(),
        steps: rest.steps,
        loop_start: None,
    })
}

/// The end of a run, last step first, and what it needs.
struct Rest<'a, S> {
    system: &'a S,
    demand: Marking,
    steps: Vec<(Move, Count)>,
    /// Whether the earliest step so far leaves the hub as it is.
    joinable: bool,
}

impl<S: System> Rest<'_, S> {
    fn prepend(&mut self, from: Hub, step: Move, count: Count) -> Result<(), Stop> {
        let action = self.system.action(step.action);
        let stays = from == step.to;
        if stays && action.give.places().all(|place| self.demand.get(place) == 0) {
            return Ok(());
        }
        self.demand.regress(&action.take, &action.give, count)?;
        match self.steps.last_mut() {
            Some((next, total))
                if *next == step && self.joinable && (stays || action.repeatable) =>
            {
                *total = total.checked_add(count).ok_or_else(overflow)?;
            }
            _ => self.steps.push((step, count)),
        }
        self.joinable = stays;
        Ok(())
    }

    fn pump(&mut self, tree: &Tree, node: NodeId, pump: &Pump, meter: &Meter) -> Result<(), Stop> {
        while self.demand.get(pump.place) > pump.before {
            match pump.cycle {
                Cycle::Step(step) => {
                    let action = self.system.action(step.action);
                    let gain = action.give.get(pump.place) - action.take.get(pump.place);
                    let lack = self.demand.get(pump.place) - pump.before;
                    self.prepend(step.to, step, lack.div_ceil(gain))?;
                }
                Cycle::From(ancestor) => {
                    let mut at = node;
                    while at != ancestor {
                        meter.tick(4)?;
                        let parent = tree[at].parent;
                        if let Some(step) = tree[at].step {
                            self.prepend(tree[parent].hub, step, 1)?;
                        }
                        at = parent;
                    }
                }
            }
        }
        Ok(())
    }
}
