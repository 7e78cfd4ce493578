//! A net as a hub and a crowd: control states are hub states, and rules are actions.

use crate::budget::{Meter, Stop};
use crate::engine::system::step_index::StepIndex;
use crate::engine::system::{Action, ActionId, Hub, Move, Pool, Start, System};
use crate::model::net::{Net, RuleId};
use crate::model::{OMEGA, Place};

pub(super) struct NetSystem {
    start: Start,
    actions: Vec<Action>,
    steps: StepIndex,
}

pub(super) fn as_move(net: &Net, rule: RuleId) -> Move {
    Move { to: Hub(net.rules[rule.index()].to.0), action: ActionId(rule.0), marks: 0 }
}

impl NetSystem {
    pub(super) fn new(net: &Net, meter: &Meter) -> Result<Self, Stop> {
        meter.tick(4 * net.rules.len())?;
        let mut takers = vec![0u32; net.places.len()];
        net.rules.iter().flat_map(|rule| rule.take.places()).for_each(|p| takers[p.index()] += 1);
        let filed = RuleId::range(net.rules.len()).zip(&net.rules).map(|(id, rule)| {
            let place = rule.take.places().min_by_key(|place| takers[place.index()]);
            (Hub(rule.from.0), place, as_move(net, id))
        });
        let pool = |place| Pool { places: vec![place], least: net.initial_least.get(place) };
        let mut fixed = net.initial_most.clone();
        fixed.retain(|place| net.initial_most.get(place) != OMEGA);
        let actions = net.rules.iter().map(|rule| Action {
            take: rule.take.clone(),
            give: rule.give.clone(),
            repeatable: false,
        });
        Ok(NetSystem {
            start: Start {
                hubs: vec![Hub(net.initial_control.0)],
                fixed,
                pools: net.open_places().map(pool).collect(),
            },
            actions: actions.collect(),
            steps: StepIndex::new(net.controls.len(), filed.collect()),
        })
    }
}

impl System for NetSystem {
    fn start(&self) -> &Start {
        &self.start
    }

    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, _: &Meter) -> Result<(), Stop> {
        moves.extend(self.steps.get(hub, None));
        Ok(())
    }

    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let before = moves.len();
        moves.extend(self.steps.get(hub, Some(place)));
        meter.tick(1 + (moves.len() - before) / 2)
    }

    fn action(&self, action: ActionId) -> &Action {
        &self.actions[action.index()]
    }
}
