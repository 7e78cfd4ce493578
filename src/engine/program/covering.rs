//! What a search that covers the states of every number of contributors proves by itself.

use super::automata::within;
use super::product::Product;
use super::query::Query;
use super::safety;
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::liveness::{self, endings};
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::certify::Reasons;
use crate::engine::search::merged::Merged;
use crate::engine::search::threshold::Thresholds;
use crate::engine::system::{Explorer, Hub, NodeId, Trace};
use crate::model::{Marking, OMEGA};

/// Whatever holds a product.
pub(super) trait Searched<'p> {
    fn product(&mut self) -> &mut Product<'p>;
}

impl<'p> Searched<'p> for Product<'p> {
    fn product(&mut self) -> &mut Product<'p> {
        self
    }
}

impl<'p> Searched<'p> for Query<'p> {
    fn product(&mut self) -> &mut Product<'p> {
        &mut self.product
    }
}

/// Merging may take this many times as long as the search that gave up.
const MERGING_SHARE: u64 = 16;

pub(super) enum Attempt<T> {
    Ended(Result<T, Stop>),
    GaveUp { ticks: u64 },
}

/// Calls `body` with `search`, which gives up when it keeps coming back to the same hub states with
/// other crowds. It is then time to try merging them; before, merging would only double the work.
pub(super) fn bounded<'p, H: Searched<'p>, T>(
    search: impl Explorer<Product<'p>>,
    holder: &mut H,
    body: impl FnOnce(&mut H, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
    meter: &Meter,
) -> Attempt<T> {
    let (started, mut bounded) = (meter.ticks(), Bounded { search, nodes: 0, gave_up: false });
    match body(holder, &mut bounded) {
        _ if bounded.gave_up => Attempt::GaveUp { ticks: meter.ticks() - started },
        result => Attempt::Ended(result),
    }
}

/// What `body` proves by merging, after a search that gave up in `ticks`.
pub(super) fn merging<'p, H: Searched<'p>, T>(
    ticks: u64,
    holder: &mut H,
    body: impl FnOnce(&mut H, &mut dyn Explorer<Product<'p>>) -> Result<T, Stop>,
    meter: &Meter,
) -> Result<Option<T>, Stop> {
    let mut merged = Merged::new(holder.product(), meter)?;
    within(MERGING_SHARE * ticks, || body(holder, &mut merged), meter)
}

struct Bounded<E> {
    search: E,
    nodes: usize,
    gave_up: bool,
}

impl<'p, E: Explorer<Product<'p>>> Explorer<Product<'p>> for Bounded<E> {
    fn next(&mut self, product: &mut Product<'p>, meter: &Meter) -> Result<Option<NodeId>, Stop> {
        const VISITS_PER_HUB_STATE: usize = 16;
        const FREE_VISITS: usize = 5000;
        self.nodes += 1;
        self.gave_up = self.nodes > FREE_VISITS + VISITS_PER_HUB_STATE * product.hub_states();
        if self.gave_up { Err(Stop::Capped) } else { self.search.next(product, meter) }
    }

    fn node(&self, node: NodeId) -> (Hub, &Marking) {
        self.search.node(node)
    }

    fn trace(
        &self,
        product: &mut Product<'p>,
        node: NodeId,
        demand: &Marking,
        meter: &Meter,
    ) -> Result<Trace, Stop> {
        self.search.trace(product, node, demand, meter)
    }

    fn expands_first(&self) -> bool {
        self.search.expands_first()
    }

    fn maximal(&self) -> Vec<NodeId> {
        self.search.maximal()
    }
}

/// What a covering search makes of a property.
pub(super) enum Covered {
    Decided(Box<Finding>),
    /// It takes knowing which places are empty. The largest finite counts are worth keeping exact.
    Open(Thresholds),
}

impl<'p> Query<'p> {
    /// With `needs_emptiness`, a failure among the covering nodes proves nothing.
    pub(super) fn cover(
        &mut self,
        search: &mut dyn Explorer<Product<'p>>,
        needs_emptiness: bool,
        meter: &Meter,
    ) -> Result<Covered, Stop> {
        let mut log = CycleLog::new(self.certify);
        if let Some(goal) = self.goal.filter(|_| !needs_emptiness) {
            let outcome = match safety::first(&mut self.product, search, goal, meter)? {
                Some((node, demand)) => {
                    let trace = search.trace(&mut self.product, node, &demand, meter)?;
                    Outcome::Run(self.run(&trace, meter)?)
                }
                None => self.nothing(search, Reasons::default(), meter)?,
            };
            return Ok(Covered::Decided(Finding::new(outcome).into()));
        }
        while search.next(&mut self.product, meter)?.is_some() {}
        let maximal = search.maximal();
        let nodes: Vec<_> = maximal.iter().map(|&node| search.node(node)).collect();
        let outcome = if needs_emptiness {
            let endings = match self.goal {
                Some(_) => self.product.deadlock_endings(&nodes, meter)?,
                None => liveness::fair_endings(&mut self.product, &nodes, &mut log, meter)?,
            };
            match endings::refute(&mut self.product, &nodes, endings, meter)? {
                Some(endings) => {
                    self.nothing(search, Reasons { endings, ..log.reasons() }, meter)?
                }
                None if search.is_exact() => {
                    return Ok(Covered::Open(largest_counts(&nodes, self.product.places())));
                }
                None => return Err(Merged::inconclusive()),
            }
        } else if let Some(cycle) =
            liveness::among_maximal(&mut self.product, &nodes, &mut log, meter)?
        {
            let cycle = cycle.concrete(&mut self.product, meter)?;
            let stem =
                search.trace(&mut self.product, maximal[cycle.start], &cycle.demand, meter)?;
            Outcome::Run(self.run(&cycle.after(stem), meter)?)
        } else {
            self.nothing(search, log.reasons(), meter)?
        };
        Ok(Covered::Decided(self.finding(outcome, nodes.len(), &log).into()))
    }
}

fn largest_counts(nodes: &[(Hub, &Marking)], places: usize) -> Thresholds {
    let mut higher = vec![0; places];
    for &(place, count) in
        nodes.iter().flat_map(|(_, crowd)| crowd.entries()).filter(|entry| entry.1 != OMEGA)
    {
        higher[place.index()] = count.max(higher[place.index()]);
    }
    Thresholds { least: 0, higher }
}
