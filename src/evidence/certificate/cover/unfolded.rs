//! A cover with a `basis`: the steps of its nodes are the rules of a net, and what may be bad in
//! them its targets, which the basis must exclude.

use std::cell::RefCell;

use super::Checker;
use super::program::Product;
use crate::budget::Meter;
use crate::evidence::certificate::basis;
use crate::evidence::{Doubt, require, wrong};
use crate::math::graph::Components;
use crate::model::certificate::Basis;
use crate::model::net::{Control, Net, Rule};
use crate::model::program::{Claim, Expr, LabelId, ProcessId, Property};
use crate::model::{Count, Marking, OMEGA, Place};

/// Each way to answer this many counts is tried.
const MOST_COUNTS: usize = 16;

struct Unfolding<'a> {
    checker: &'a Checker<'a>,
    product: &'a Product<'a>,
    /// The labels at which the property counts. Each has a place after the listed ones.
    labels: Vec<(ProcessId, LabelId)>,
}

/// The nodes of `checker` must be known to be closed under steps.
pub(super) fn check(
    (checker, start): (&Checker, &super::Start),
    (product, property): (&Product, &Property),
    basis: &Basis,
    meter: &Meter,
) -> Result<(), Doubt> {
    let labels = match &property.claim {
        Claim::Invariant(expr) | Claim::Reachable(expr) => expr.counted_labels(),
        _ => Vec::new(),
    };
    let unfolding = Unfolding { checker, product, labels };
    let (hubs, places) = (checker.cover.hubs.len(), checker.cover.places.len());
    let mut net = Net::numbered(hubs, places, unfolding.labels.len());
    let pools = start.pools.iter().flat_map(|pool| &pool.places);
    net.initial_most = unfolding.counted(&pools.map(|&place| (place, OMEGA)).collect());
    let (root, nobody) = (net.initial_control, Marking::default);
    let starts = start.hubs.iter().map(|&hub| Rule::plain(root, Control(hub), nobody(), nobody()));
    net.rules.extend(starts);
    let (mut marks, mut faulty) = (Vec::new(), Vec::new());
    for (hub, mover) in unfolding.movers() {
        let moves = &checker.moves[&(hub, mover)];
        for step in &moves.moves {
            meter.tick(6)?;
            let [take, give] = [&step.take, &step.give].map(|side| unfolding.counted(side));
            net.rules.push(Rule::plain(Control(hub), Control(step.to), take, give));
            marks.push((hub as usize, step.to as usize, step.marks));
        }
        faulty
            .extend(moves.faults.then(|| (Control(hub), mover.map_or(nobody(), Marking::single))));
    }
    net.targets = match &property.claim {
        Claim::Assertions => faulty,
        Claim::Invariant(expr) => unfolding.states_without(expr, true, meter)?,
        Claim::Reachable(expr) => unfolding.states_without(expr, false, meter)?,
        Claim::Ltl { .. } => {
            let required = checker.semantics.marks().unwrap_or_default();
            let looping = Components::meeting(hubs, &marks, required);
            looping.into_iter().map(|hub| (Control::new(hub), nobody())).collect()
        }
        Claim::DeadlockFree => return Err(wrong!("a basis proves nothing of deadlock")),
    };
    basis::check(&net, None, basis, meter)
}

impl Unfolding<'_> {
    /// Each hub state with who can step in it: the hub, or a member in a place.
    fn movers(&self) -> impl Iterator<Item = (u32, Option<Place>)> {
        self.checker.cover.nodes.iter().flat_map(|&(hub, marking)| {
            let places = self.checker.markings[marking as usize].places();
            std::iter::once(None).chain(places.map(Some)).map(move |mover| (hub, mover))
        })
    }

    fn counter(&self, position: usize) -> Place {
        Place::new(self.checker.cover.places.len() + position)
    }

    /// `crowd`, which has one member or only ω, with the counters of its labels.
    fn counted(&self, crowd: &Marking) -> Marking {
        let mut counted = crowd.clone();
        for &(place, count) in crowd.entries() {
            let member = &self.checker.states.places[place.index()];
            for (position, &(kind, label)) in self.labels.iter().enumerate() {
                if self.product.is_member_at(member, kind, label) {
                    counted.set(self.counter(position), count);
                }
            }
        }
        counted
    }

    /// States such that each in which `expr` does not have the value `good` covers one of them.
    fn states_without(
        &self,
        expr: &Expr,
        good: bool,
        meter: &Meter,
    ) -> Result<Vec<(Control, Marking)>, Doubt> {
        let mut counts = 0;
        expr.visit(&mut |part| counts += usize::from(matches!(part, Expr::AtLeast { .. })));
        require!(counts <= MOST_COUNTS, "the property has too many counts for a basis");
        let mut states = Vec::new();
        for &(hub, _) in &self.checker.cover.nodes {
            for answers in 0..1u32 << counts {
                meter.tick(4)?;
                // The counts that are answered with yes, and how many have been asked.
                let (needs, asked) = (RefCell::new(Marking::default()), RefCell::new(0));
                let crowd_has = |kind, label, least: u64| {
                    let answer = answers >> asked.replace_with(|asked| *asked + 1) & 1 == 1;
                    let position = self.labels.iter().position(|&known| known == (kind, label));
                    if let Some(place) = position.filter(|_| answer).map(|at| self.counter(at)) {
                        let least = Count::try_from(least).unwrap_or(OMEGA).min(OMEGA - 1);
                        let most = least.max(needs.borrow().get(place));
                        needs.borrow_mut().set(place, most);
                    }
                    answer
                };
                let state = &self.checker.states.hubs[hub as usize];
                if self.product.evaluate(expr, state, &crowd_has) != Ok(good) {
                    states.push((Control(hub), needs.into_inner()));
                }
            }
        }
        Ok(states)
    }
}
