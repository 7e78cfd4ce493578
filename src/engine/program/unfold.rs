//! A product as an explicit Petri net, for the backward search.

use std::cell::RefCell;

use super::product::{Goal, Product};
use crate::budget::{Meter, Stop};
use crate::engine::search::backward::{self, Answer};
use crate::engine::search::merged::Merged;
use crate::engine::system::{Explorer, Hub, Move, System, Trace, demand};
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::program::{Expr, LabelId, ProcessId};
use crate::model::{Marking, Place, Span, Stats};

/// Each way to make this many counts true or false is tried.
const MOST_COUNTS: usize = 10;

pub(super) struct Unfolded {
    /// Its first rules lead to the product's starts.
    net: Net,
    /// The move of each of the other rules.
    steps: Vec<Move>,
    counters: Counters,
}

impl Unfolded {
    /// All that merging reaches, with the states that meet `goal` as the targets.
    pub(super) fn new<'p>(
        product: &mut Product<'p>,
        goal: Goal,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut merged = Merged::new(product, meter)?;
        while merged.next(product, meter)?.is_some() {}
        let merged: &dyn Explorer<Product<'p>> = &merged;
        let mut counters = Counters { places: product.places(), labels: Vec::new() };
        if let Goal::Value(expr, _) = goal {
            expr.visit(&mut |part| match *part {
                Expr::AtLeast { kind, label, .. } if !counters.labels.contains(&(kind, label)) => {
                    counters.labels.push((kind, label))
                }
                _ => {}
            });
        }
        // One more control state leads to each start.
        let root = Control::new(product.hub_states());
        let rule = |from, to: Hub, take, give| Rule {
            from,
            to: Control(to.0),
            take,
            give,
            extension: None,
            span: Span::default(),
        };
        let starts = product
            .start()
            .hubs
            .iter()
            .map(|&hub| rule(root, hub, Marking::default(), Marking::default()));
        let mut rules: Vec<_> = starts.collect();
        let (mut steps, mut targets, mut moves) = (Vec::<Move>::new(), Vec::new(), Vec::new());
        for (hub, crowd) in merged.maximal().into_iter().map(|node| merged.node(node)) {
            product.moves(hub, crowd, &mut moves, meter)?;
            for &step in &moves {
                meter.tick(6)?;
                let action = product.action(step.action);
                let [take, give] =
                    [&action.take, &action.give].map(|side| counters.counted(product, side));
                rules.push(rule(Control(hub.0), step.to, take, give));
                steps.push(step);
            }
            targets.extend(
                counters
                    .targets(product, goal, hub, crowd, meter)?
                    .into_iter()
                    .map(|target| (Control(hub.0), target)),
            );
        }
        let initial_most = counters.counted(product, &product.start().most());
        let net = Net {
            kind: NetKind::Spec,
            controls: vec![String::new(); root.index() + 1],
            places: vec![String::new(); counters.places + counters.labels.len()],
            rules,
            initial_control: root,
            initial_least: Marking::default(),
            initial_most,
            targets,
            ceilings: Vec::new(),
        };
        Ok(Unfolded { net, steps, counters })
    }

    /// A run to the goal, if there is one, and what the search counted.
    pub(super) fn decide(
        &self,
        product: &Product,
        meter: &Meter,
    ) -> Result<(Option<Trace>, Stats), Stop> {
        let Unfolded { net, steps, counters } = self;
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
            if product.evaluate(expr, hub, crowd_has) == Ok(wanted) {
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
