//! A proof that the crowd cannot end where a failure needs it to, without counting.
//!
//! In a deadlock or a fair cycle, *every* member stands in one of a few places. Going backward from
//! there, a step can have been taken only if its member could get from its target to those places.
//! The places from which that is possible only grow, so this is saturation on the reversed steps of
//! a covering search. If it never gets back to a start, there is no such failure.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::budget::{Meter, Stop};
use crate::engine::search::saturation::Saturation;
use crate::engine::system::step_index::StepIndex;
use crate::engine::system::{Action, ActionId, Explorer, Hub, Move, Pool, Start, System};
use crate::model::{Marking, Place};

/// For each set of places, as ω, the hub states in which a failure can leave the crowd within it.
pub(crate) type Endings = BTreeMap<Marking, Vec<Hub>>;

/// The search is exponential at worst, so it gets this many ticks for each step and this many more.
const TICKS_PER_STEP: u64 = 200;
const FREE_TICKS: u64 = 2_000_000;

/// All hub states and sets of places from which one of `endings` can be reached, if no start is
/// among them. `nodes` covers the reachable states.
pub(crate) fn refute(
    system: &mut impl System,
    nodes: &[(Hub, &Marking)],
    endings: Endings,
    meter: &Meter,
) -> Result<Option<Vec<(Hub, Marking)>>, Stop> {
    if endings.is_empty() {
        return Ok(Some(Vec::new()));
    }
    let mut reversed = Reversed::new(system, nodes, meter)?;
    let start = system.start();
    let start_hubs: FxHashSet<_> = start.hubs.iter().collect();
    let ticks = FREE_TICKS + TICKS_PER_STEP * reversed.step_count as u64;
    let search_all = || {
        let mut earlier = Vec::new();
        for (places, hubs) in endings {
            reversed.start = Start { hubs, fixed: places, pools: Vec::new() };
            let search: &mut dyn Explorer<Reversed> = &mut Saturation::default();
            while let Some(node) = search.next(&mut reversed, meter)? {
                let (hub, places) = search.node(node);
                let has_room = |pool: &Pool| {
                    pool.least == 0 || pool.places.iter().any(|&place| places.is_endless(place))
                };
                if start_hubs.contains(&hub) && start.pools.iter().all(has_room) {
                    return Ok(None);
                }
            }
            earlier.extend(
                search
                    .maximal()
                    .into_iter()
                    .map(|node| search.node(node))
                    .map(|(hub, places)| (hub, places.clone())),
            );
        }
        Ok(Some(earlier))
    };
    Ok(meter.capped(ticks, search_all)?.flatten())
}

struct Reversed {
    start: Start,
    /// Each step leads from its target back to its source.
    steps: StepIndex,
    step_count: usize,
    actions: Vec<Action>,
}

impl Reversed {
    fn new(
        system: &mut impl System,
        nodes: &[(Hub, &Marking)],
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (mut steps, mut actions, mut moves) = (Vec::new(), Vec::new(), Vec::new());
        for same_hub in nodes.chunk_by(|a, b| a.0 == b.0) {
            let crowd = same_hub.iter().flat_map(|(_, crowd)| crowd.entries()).copied().collect();
            system.moves(same_hub[0].0, &crowd, &mut moves, meter)?;
            meter.tick(3 * moves.len())?;
            for &Move { to, action, .. } in &moves {
                let leg = system.action(action).leg();
                actions.resize(actions.len().max(action.index() + 1), Action::default());
                if let Some((from, to)) = leg {
                    actions[action.index()] = Action::moving(to, from, true);
                }
                steps.push((
                    to,
                    leg.map(|(_, to)| to),
                    Move { to: same_hub[0].0, action, marks: 0 },
                ));
            }
        }
        steps.sort_unstable_by_key(|&(hub, place, step)| (hub, place, step.to, step.action));
        let hubs = nodes.iter().map(|node| node.0).chain(steps.iter().map(|step| step.0)).max();
        let hubs = hubs.map_or(0, |last| last.index() + 1);
        let (step_count, steps) = (steps.len(), StepIndex::new(hubs, steps));
        Ok(Reversed { start: Start::default(), steps, step_count, actions })
    }
}

impl System for Reversed {
    fn start(&self) -> &Start {
        &self.start
    }

    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, meter: &Meter) -> Result<(), Stop> {
        moves.extend(self.steps.get(hub, None));
        meter.tick(1)
    }

    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        moves.extend(self.steps.get(hub, Some(place)));
        meter.tick(1)
    }

    fn action(&self, action: ActionId) -> &Action {
        &self.actions[action.index()]
    }
}
