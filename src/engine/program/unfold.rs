//! A product as an explicit Petri net, for the backward search.

use std::cell::RefCell;

use super::product::{Goal, Product};
use super::query::Query;
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::liveness::MarkedSystem;
use crate::engine::schedule::Outcome;
use crate::engine::search::backward::{self, Answer};
use crate::engine::search::certify::Reasons;
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, Hub, Move, System, Trace, demand};
use crate::math::graph::Components;
use crate::model::net::{Control, Net, Rule};
use crate::model::program::{Expr, LabelId, ProcessId};
use crate::model::{Certificate, Marking, Place, Stats};

/// Each way to make this many counts true or false is tried.
const MOST_COUNTS: usize = 10;

pub(super) struct Unfolded {
    /// Its first rules lead to the product's starts.
    net: Net,
    /// The move of each of the other rules.
    steps: Vec<Move>,
    counters: Counters,
    merged: Merged,
}

/// The proof of a backward search, with only the reductions that the checker knows.
pub(super) fn certify(question: &Question, meter: &Meter) -> Result<Option<Certificate>, Stop> {
    let mut query = question.query(true, meter)?;
    // The checker evaluates a formula in every node, even one that no run reaches.
    if query.goal.is_none() && question.property.may_fault {
        return Ok(None);
    }
    let Unfolded { net, merged, .. } = Unfolded::new(&mut query, meter)?;
    let Answer::Safe(proof) = backward::decide(&net, meter)?.0 else { return Ok(None) };
    let Outcome::NoRun(Some(Certificate::Cover(mut cover))) =
        query.nothing(&merged, Reasons::default(), meter)?
    else {
        return Ok(None);
    };
    let are_all_listed = (cover.hubs.len(), cover.places.len())
        == (query.product.hub_states(), query.product.places());
    cover.basis = Some(proof.basis(&net, meter)?);
    Ok(are_all_listed.then_some(Certificate::Cover(cover)))
}

impl Unfolded {
    /// All that merging reaches, with the states that meet the goal as the targets. With no goal,
    /// they are the hub states on a cycle that the automaton may accept.
    pub(super) fn new<'p>(query: &mut Query<'p>, meter: &Meter) -> Result<Self, Stop> {
        let (product, goal) = (&mut query.product, query.goal);
        let mut merged = Merged::new(product, meter)?;
        while merged.next(product, meter)?.is_some() {}
        let labels = match goal {
            Some(Goal::Value(expr, _)) => expr.counted_labels(),
            _ => Vec::new(),
        };
        let counters = Counters { places: product.places(), labels, with_faults: query.certify };
        let mut net = Net::numbered(product.hub_states(), counters.places, counters.labels.len());
        net.initial_most = counters.counted(product, &product.start().most());
        let (root, nobody) = (net.initial_control, Marking::default);
        let start = |hub: &Hub| Rule::plain(root, Control(hub.0), nobody(), nobody());
        net.rules.extend(product.start().hubs.iter().map(start));
        let (mut steps, mut marks, mut moves) = (Vec::new(), Vec::new(), Vec::<Move>::new());
        let nodes: &dyn Explorer<Product<'p>> = &merged;
        for (hub, crowd) in nodes.maximal().into_iter().map(|node| nodes.node(node)) {
            product.moves(hub, crowd, &mut moves, meter)?;
            for &step in &moves {
                meter.tick(6)?;
                let action = product.action(step.action);
                let [take, give] =
                    [&action.take, &action.give].map(|side| counters.counted(product, side));
                net.rules.push(Rule::plain(Control(hub.0), Control(step.to.0), take, give));
                steps.push(step);
                marks.extend(goal.is_none().then_some((hub.index(), step.to.index(), step.marks)));
            }
            if let Some(goal) = goal {
                let targets = counters.targets(product, goal, hub, crowd, meter)?;
                net.targets.extend(targets.into_iter().map(|target| (Control(hub.0), target)));
            }
        }
        let looping = Components::meeting(product.hub_states(), &marks, product.required());
        net.targets.extend(looping.into_iter().map(|hub| (Control::new(hub), nobody())));
        Ok(Unfolded { net, steps, counters, merged })
    }

    /// A run to the goal, if there is one, and what the search counted.
    pub(super) fn decide(
        &self,
        product: &Product,
        meter: &Meter,
    ) -> Result<(Option<Trace>, Stats), Stop> {
        let Unfolded { net, steps, counters, .. } = self;
        let (answer, stats) = backward::decide(net, meter)?;
        let Answer::Covered(firing) = answer else { return Ok((None, stats)) };
        let starts = &product.start().hubs;
        let mut crowd = firing.start.clone();
        crowd.retain(|place| place.index() < counters.places);
        // A counter that starts higher than its places stands for members that never move.
        for (counter, &(kind, label)) in counters.labels.iter().enumerate() {
            if let Some(place) =
                product.start().most().places().find(|&place| product.is_at(place, kind, label))
            {
                crowd.add(place, firing.start.get(Place::new(counters.places + counter)))?;
            }
        }
        let taken = firing.steps[1..]
            .iter()
            .map(|&(rule, count)| (steps[rule.index() - starts.len()], count));
        let trace = Trace {
            start: starts[firing.steps[0].0.index()],
            crowd,
            steps: taken.collect(),
            loop_start: None,
        };
        Ok((Some(trace), stats))
    }
}

struct Counters {
    /// The number of the product's places. One more follows for each counter.
    places: usize,
    /// The labels at which the goal counts members.
    labels: Vec<(ProcessId, LabelId)>,
    /// Whether a state in which the goal cannot be evaluated is a target too.
    with_faults: bool,
}

impl Counters {
    /// `crowd`, which has one member or only ω, with the counters that go with it.
    fn counted(&self, product: &Product, crowd: &Marking) -> Marking {
        let counters = self.labels.iter().enumerate().flat_map(|(counter, &(kind, label))| {
            let there =
                crowd.entries().iter().filter(move |entry| product.is_at(entry.0, kind, label));
            there.map(move |&(_, count)| (Place::new(self.places + counter), count))
        });
        crowd.entries().iter().copied().chain(counters).collect()
    }

    /// Markings that meet `goal` in `hub`, every least one among them.
    fn targets(
        &self,
        product: &mut Product,
        goal: Goal,
        hub: Hub,
        crowd: &Marking,
        meter: &Meter,
    ) -> Result<Vec<Marking>, Stop> {
        let mut targets = Vec::new();
        let Goal::Value(expr, wanted) = goal else {
            for members in crowd.places().map(Marking::single).chain([Marking::default()]) {
                targets.extend(product.meets(goal, hub, &members, meter)?);
            }
            return Ok(targets);
        };
        // Bit i of `answers` is the answer to the i-th count that the evaluation asks for.
        let mut counts = 0;
        expr.visit(&mut |part| counts += usize::from(matches!(part, Expr::AtLeast { .. })));
        if counts > MOST_COUNTS {
            return Err(Stop::limit(format!(
                "the backward engine takes at most {MOST_COUNTS} counts in a property"
            )));
        }
        for answers in 0..1u32 << counts {
            meter.tick(4)?;
            let asked = RefCell::new(Vec::new());
            let crowd_has = |kind, label, least| {
                let mut asked = asked.borrow_mut();
                let answer = answers >> asked.len() & 1 == 1;
                let counter = self.labels.iter().position(|&counter| counter == (kind, label));
                asked.push(
                    counter
                        .filter(|_| answer)
                        .map(|counter| (Place::new(self.places + counter), least)),
                );
                answer
            };
            if product.evaluate(expr, hub, crowd_has).map_or(self.with_faults, |is| is == wanted) {
                let needs = asked.into_inner().into_iter().flatten();
                targets.push(
                    needs
                        .map(|(place, least)| Ok((place, demand::count(least)?)))
                        .collect::<Result<_, Stop>>()?,
                );
            }
        }
        Ok(targets)
    }
}
