//! What can happen in a net if nothing is ever used up, and how many steps that takes.
//!
//! This is the additive estimate of planning (Bonet and Geffner), found in order of distance. What
//! it never reaches is dead in the real net too.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::budget::{Meter, Stop};
use crate::math::graph::Lists;
use crate::model::net::{Control, Net, RuleId};
use crate::model::{Marking, Place};

const DEAD: u32 = u32::MAX;

pub(super) struct Relaxation {
    /// The rules that may fire, in the net's order.
    pub rules: Vec<RuleId>,
    /// For each place, then for each control state.
    distances: Vec<u32>,
    places: usize,
}

impl Relaxation {
    pub(super) fn new(net: &Net, meter: &Meter) -> Result<Relaxation, Stop> {
        let places = net.places.len();
        let facts = |control: Control, marking| {
            Marking::entries(marking)
                .iter()
                .map(|entry| entry.0.index())
                .chain([places + control.index()])
        };
        let needs = net.rules.iter().enumerate().flat_map(|(index, rule)| {
            facts(rule.from, &rule.take).map(move |fact| (fact, index as u32))
        });
        meter.tick(net.rules.len() + places / 8)?;
        let waiting = Lists::new(places + net.controls.len(), needs);
        // For each rule, how many of its needs are unmet, and the distance of those that are met.
        let mut progress: Vec<_> =
            net.rules.iter().map(|rule| (rule.take.entries().len() + 1, 1u32)).collect();
        let mut distances = vec![DEAD; waiting.keys()];
        let mut queue = BinaryHeap::new();
        for fact in facts(net.initial_control, &net.initial_most) {
            distances[fact] = 0;
            queue.push(Reverse((0, fact)));
        }
        while let Some(Reverse((distance, fact))) = queue.pop() {
            if distance > distances[fact] {
                continue;
            }
            meter.tick(2 + waiting[fact].len() / 2)?;
            for &rule in &waiting[fact] {
                let (unmet, total) = &mut progress[rule as usize];
                (*unmet, *total) = (*unmet - 1, total.saturating_add(distance).min(DEAD - 1));
                let rule = &net.rules[rule as usize];
                let gains = facts(rule.to, &rule.give).chain(rule.destinations().map(Place::index));
                for gained in gains.take_while(|_| *unmet == 0) {
                    if *total < distances[gained] {
                        distances[gained] = *total;
                        queue.push(Reverse((*total, gained)));
                    }
                }
            }
        }
        let rules = RuleId::range(net.rules.len()).filter(|rule| progress[rule.index()].0 == 0);
        Ok(Relaxation { rules: rules.collect(), distances, places })
    }

    pub(super) fn has_place(&self, place: Place) -> bool {
        self.distances[place.index()] != DEAD
    }

    pub(super) fn has_control(&self, control: Control) -> bool {
        self.distances[self.places + control.index()] != DEAD
    }

    /// A guess at how far a state is from the start.
    pub(super) fn distance(&self, control: Control, marking: &Marking) -> u64 {
        let own = u64::from(self.distances[self.places + control.index()]);
        marking.entries().iter().fold(own, |sum, &(place, count)| {
            sum.saturating_add((u64::from(self.distances[place.index()]) + 1) * u64::from(count))
        })
    }
}
