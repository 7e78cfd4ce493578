//! Backward search that widens its goals against a sample of the reachable states, as in Cubicle
//! (Conchon, Goel, Krstić, Mebsout and Zaïdi).
//!
//! This is [`widening`](super::widening) for nets with transfers, on which a Karp-Miller tree is of
//! no use. The sample comes from random walks, and gains each guess that turns out to be wrong.

use fastrand::Rng;

use super::sizes::left;
use super::widening::widen;
use crate::budget::{Meter, Stop};
use crate::engine::search::backward::{Answer, Firing, Origin, Search};
use crate::engine::search::forward::Index;
use crate::engine::system::NodeId;
use crate::model::net::{Control, Net};
use crate::model::transfer::Route;
use crate::model::{Count, Marking, Stats};

/// The walks get one of this many ticks, and some in advance for each rule.
const SAMPLE_SHARE: u64 = 3;
const ADVANCE: u64 = 2_000;
const WALK_LENGTH: usize = 300;
/// A walk starts with up to this many members more than the least in each open place.
const SURPLUS: Count = 6;

struct Sample<'a> {
    net: &'a Net,
    markings: Vec<Marking>,
    /// One for each control state.
    indices: Vec<Index>,
    random: Rng,
}

/// Decides whether `net` can cover a target, and says what the search counted.
pub(super) fn decide(net: &Net, meter: &Meter) -> Result<(Answer, Stats), Stop> {
    let born = meter.ticks();
    let mut search = Search::new(net, meter)?;
    let indices = net.controls.iter().map(|_| Index::default()).collect();
    let mut sample = Sample { net, markings: Vec::new(), indices, random: Rng::with_seed(0) };
    let (mut sample_ticks, mut restarts) = (0, 0u64);
    let advance = ADVANCE * net.rules.len().min(500) as u64;
    let answer = loop {
        while sample_ticks < advance + (meter.ticks() - born) / SAMPLE_SHARE {
            let began = meter.ticks();
            sample.walk(meter)?;
            sample_ticks += meter.ticks() - began;
        }
        let reached = search.reached();
        let Some(goal) = reached.map_or_else(|| search.next(meter), |goal| Ok(Some(goal)))? else {
            break Answer::Safe(search.proof(meter)?);
        };
        let (control, marking) = search.goal(goal);
        if reached.is_none() && !sample.covers(control, marking, meter)? {
            match widen(&search, marking, |part| sample.covers(control, part, meter))? {
                wider if wider == *marking => search.expand(goal, meter)?,
                wider => search.guess(control, wider, meter)?,
            }
            continue;
        }
        match search.way(goal).1 {
            Origin::Target(_) if reached.is_none() => search.expand(goal, meter)?,
            Origin::Target(target) => {
                break Answer::Covered(Firing::along(net, &search, goal, target as usize, meter)?);
            }
            Origin::Guess => {
                for (_, _, next) in search.steps(goal) {
                    sample.add(search.goal(next).0, search.goal(next).1, meter)?;
                }
                sample.add(control, marking, meter)?;
                search.restart(meter)?;
                restarts += 1;
            }
        }
    };
    let mut stats = search.stats();
    stats.extend([
        ("samples".into(), sample.markings.len().into()),
        ("wrong guesses".into(), restarts.into()),
    ]);
    Ok((answer, stats))
}

impl Sample<'_> {
    fn covers(&self, control: Control, marking: &Marking, meter: &Meter) -> Result<bool, Stop> {
        let covers = |node: NodeId| self.markings[node.index()].covers(marking);
        Ok(self.indices[control.index()].find(marking, NodeId(0), false, covers, meter)?.is_some())
    }

    fn add(&mut self, control: Control, marking: &Marking, meter: &Meter) -> Result<(), Stop> {
        if !self.covers(control, marking, meter)? {
            self.indices[control.index()].push(NodeId::new(self.markings.len()), marking);
            self.markings.push(marking.clone());
        }
        Ok(())
    }

    /// All members of a place take the same route, so that large counts cost nothing.
    fn walk(&mut self, meter: &Meter) -> Result<(), Stop> {
        let net = self.net;
        let (mut control, mut marking) = (net.initial_control, net.initial_least.clone());
        net.open_places().try_for_each(|place| marking.add(place, self.random.u32(..=SURPLUS)))?;
        for _ in 0..WALK_LENGTH {
            meter.tick(8 + net.rules.len() / 2)?;
            self.add(control, &marking, meter)?;
            let ready = net.rules.iter().filter(|r| r.from == control && marking.covers(&r.take));
            let Some(rule) = self.random.choice(ready.collect::<Vec<_>>()) else { break };
            let routing = rule.transfers().iter().enumerate().map(|(index, transfer)| {
                let option = self.random.u32(..transfer.options.len() as u32) as usize;
                (Route { transfer: index, option }, left(rule, &marking, transfer.source))
            });
            // A count that overflows is no reason to give up the search.
            if let Ok(Some(after)) = rule.fire(&marking, &routing.collect()) {
                (control, marking) = (rule.to, after);
            }
        }
        Ok(())
    }
}
