//! Looks for a run by plain breadth-first search, from ever larger starts.
//!
//! A start may have no end of states, so the sizes take turns: the smallest that is not exhausted
//! gets half of them, the next a quarter, and so on.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::budget::{Meter, Stop};
use crate::engine::search::backward::Firing;
use crate::math::graph::Lists;
use crate::model::net::{Control, Net, Rule, RuleId};
use crate::model::transfer::{Route, Routing};
use crate::model::{Count, Marking, OMEGA, Place};

/// The states that one size expands in a turn.
const TURN: usize = 256;

/// The search from all starts that have `surplus` members beyond the least in their open places.
struct Size {
    surplus: Count,
    /// Each state with the index of the state and the rule that led to it.
    states: IndexMap<(Control, Marking), Option<(u32, RuleId)>, FxBuildHasher>,
    expanded: usize,
}

/// A shortest run from the starts of some size, and whether all smaller ones are known to have
/// none. `None` if no start with a surplus of at most `largest` has a run.
pub(super) fn search(
    net: &Net,
    largest: Count,
    meter: &Meter,
) -> Result<Option<(Firing, bool)>, Stop> {
    let filed = RuleId::range(net.rules.len()).map(|id| (net.rules[id.index()].from.index(), id));
    let leaving = Lists::new(net.controls.len(), filed);
    let largest = if net.open_places().next().is_some() { largest } else { 0 };
    let (mut unopened, mut sizes) = (0..=largest, Vec::new());
    for turn in 1u64.. {
        let rank = turn.trailing_zeros() as usize;
        if rank >= sizes.len()
            && let Some(surplus) = unopened.next()
        {
            sizes.push(Size::new(net, surplus, meter)?);
        }
        let Some(last) = sizes.len().checked_sub(1) else { break };
        let rank = rank.min(last);
        if let Some(firing) = sizes[rank].advance(net, &leaving, meter)? {
            return Ok(Some((firing, rank == 0 || sizes[rank].surplus == 0)));
        }
        if sizes[rank].expanded == sizes[rank].states.len() {
            sizes.remove(rank);
        }
    }
    Ok(None)
}

impl Size {
    fn new(net: &Net, surplus: Count, meter: &Meter) -> Result<Size, Stop> {
        let open: Vec<_> = net.open_places().collect();
        let mut starts = Vec::new();
        for shares in shares(surplus, open.len(), meter)? {
            let mut start = net.initial_least.clone();
            open.iter().zip(shares).try_for_each(|(&place, share)| start.add(place, share))?;
            starts.push(start);
        }
        for place in net.ranged_places() {
            for start in std::mem::take(&mut starts) {
                for count in net.initial_least.get(place)..=net.initial_most.get(place) {
                    meter.tick(8 + start.entries().len())?;
                    let mut start = start.clone();
                    start.set(place, count);
                    starts.push(start);
                }
            }
        }
        let states = starts.into_iter().map(|start| ((net.initial_control, start), None)).collect();
        Ok(Size { surplus, states, expanded: 0 })
    }

    fn advance(
        &mut self,
        net: &Net,
        leaving: &Lists<RuleId>,
        meter: &Meter,
    ) -> Result<Option<Firing>, Stop> {
        for _ in 0..TURN {
            let Some((state, _)) = self.states.get_index(self.expanded) else { break };
            let (control, marking) = state.clone();
            meter.tick(4 + net.targets.len() + leaving[control.index()].len() / 2)?;
            if let Some(target) = net.target_at(control, |place| marking.get(place).into()) {
                return self.firing(net, target, meter).map(Some);
            }
            for &id in &leaving[control.index()] {
                let rule = &net.rules[id.index()];
                for (next, _) in successors(rule, &marking, meter)? {
                    self.states.entry((rule.to, next)).or_insert(Some((self.expanded as u32, id)));
                }
            }
            self.expanded += 1;
        }
        Ok(None)
    }

    /// The run to the state whose turn it is.
    fn firing(&self, net: &Net, target: usize, meter: &Meter) -> Result<Firing, Stop> {
        let state = |index| self.states.get_index(index).expect("a parent is a state");
        let (mut at, mut steps, mut routings) = (self.expanded, Vec::new(), Vec::new());
        while let ((_, after), &Some((parent, rule))) = state(at) {
            at = parent as usize;
            let ways = successors(&net.rules[rule.index()], &state(at).0.1, meter)?;
            routings.extend(ways.into_iter().find(|way| way.0 == *after).map(|way| way.1));
            steps.push((rule, 1));
        }
        steps.reverse();
        routings.reverse();
        Ok(Firing { start: state(at).0.1.clone(), steps, routings, target })
    }
}

fn successors(
    rule: &Rule,
    marking: &Marking,
    meter: &Meter,
) -> Result<Vec<(Marking, Routing)>, Stop> {
    if !marking.covers(&rule.take) {
        return Ok(Vec::new());
    }
    let mut routings = vec![Routing::new()];
    for (index, transfer) in rule.transfers().iter().enumerate() {
        let members = left(rule, marking, transfer.source);
        if members == 0 {
            continue;
        }
        let shares = shares(members, transfer.options.len(), meter)?;
        for routing in std::mem::take(&mut routings) {
            for shares in &shares {
                meter.tick(4 + routing.len())?;
                let routes = (0..).map(|option| Route { transfer: index, option });
                let added = routes.zip(shares.iter().copied());
                routings.push(routing.iter().copied().chain(added).collect());
            }
        }
    }
    let mut found = Vec::new();
    for routing in routings {
        meter.tick(10 + marking.entries().len() + routing.len())?;
        found.extend(rule.fire(marking, &routing)?.map(|after| (after, routing)));
    }
    Ok(found)
}

/// How many members of `place` are there for a transfer to move.
pub(super) fn left(rule: &Rule, marking: &Marking, place: Place) -> Count {
    debug_assert_ne!(marking.get(place), OMEGA);
    marking.get(place).saturating_sub(rule.take.get(place))
}

/// Each way to write `total` as a sum of `parts` numbers.
fn shares(total: Count, parts: usize, meter: &Meter) -> Result<Vec<Vec<Count>>, Stop> {
    let mut shares = vec![0; parts];
    let Some(last) = parts.checked_sub(1) else { return Ok(vec![shares]) };
    shares[0] = total;
    let mut all = Vec::new();
    loop {
        meter.tick(2 + parts / 4)?;
        all.push(shares.clone());
        let Some(first) = shares[..last].iter().position(|&share| share > 0) else {
            return Ok(all);
        };
        shares[0] = std::mem::take(&mut shares[first]) - 1;
        shares[first + 1] += 1;
    }
}
