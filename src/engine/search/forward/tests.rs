//! On random systems, every node has a run and the maximal nodes are closed under steps. Together
//! these say that the nodes are exactly the cover.

use super::*;
use crate::engine::system::{ActionId, Pool, Start};

struct RandomSystem {
    start: Start,
    rules: Vec<(Hub, Hub, Action)>,
}

impl RandomSystem {
    fn random(random: &mut fastrand::Rng) -> RandomSystem {
        let (hubs, places) = (random.u32(1..5), random.u32(3..9));
        let mut rules = Vec::new();
        for _ in 0..random.usize(4..16) {
            let (from, to) = (Hub(random.u32(..hubs)), Hub(random.u32(..hubs)));
            let repeatable = random.u8(..5) == 0;
            let mut side = || match repeatable {
                true => Marking::single(Place(random.u32(..places))),
                false => (0..random.u8(1..3))
                    .map(|_| (Place(random.u32(..places)), 1 + random.u32(..5) / 4))
                    .collect(),
            };
            let action = Action { take: side(), give: side(), repeatable };
            rules.extend(repeatable.then(|| (to, to, action.clone())));
            rules.push((from, to, action));
        }
        let fixed = (1..3).map(|place| (Place(place), random.u32(..5))).collect();
        let pools =
            Vec::from_iter(random.bool().then(|| Pool { places: vec![Place(0)], least: 0 }));
        RandomSystem { start: Start { hubs: vec![Hub(0)], fixed, pools }, rules }
    }

    fn filed(&self, hub: Hub, place: Option<Place>) -> impl Iterator<Item = Move> {
        let rules = ActionId::range(self.rules.len()).zip(&self.rules);
        let filed =
            rules.filter(move |(_, rule)| rule.0 == hub && rule.2.take.places().next() == place);
        filed.map(|(action, rule)| Move { to: rule.1, action, marks: 0 })
    }

    fn replay(&self, trace: &Trace) -> (Hub, Marking) {
        assert!(self.start.most().covers(&trace.crowd));
        let (mut hub, mut crowd) = (trace.start, trace.crowd.clone());
        for &(step, count) in &trace.steps {
            let (from, to, action) = &self.rules[step.action.index()];
            assert!(*from == hub && (count == 1 || from == to || action.repeatable));
            for _ in 0..count {
                assert!(crowd.covers(&action.take));
                crowd.exchange(&action.take, &action.give).unwrap();
            }
            hub = *to;
        }
        (hub, crowd)
    }
}

impl System for RandomSystem {
    fn start(&self) -> &Start {
        &self.start
    }

    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, _: &Meter) -> Result<(), Stop> {
        moves.extend(self.filed(hub, None));
        Ok(())
    }

    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        _: &Meter,
    ) -> Result<(), Stop> {
        moves.extend(self.filed(hub, Some(place)));
        Ok(())
    }

    fn action(&self, action: ActionId) -> &Action {
        &self.rules[action.index()].2
    }
}

#[test]
fn the_maximal_nodes_are_the_cover_even_with_stops_on_the_way() {
    let meter = Meter::unlimited();
    let mut large = 0;
    for seed in 0..1500 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut table = RandomSystem::random(random);
        let mut forward = Forward::new(&table);
        loop {
            let cap = 1 << random.u8(..20);
            let Some(next) = meter.capped(cap, || forward.next(&mut table, &meter)).unwrap() else {
                continue;
            };
            let Some(node) = next else { break };
            let (hub, marking) = (forward.tree[node].hub, &forward.tree[node].marking);
            let finite = |&(place, count): &_| (place, if count == OMEGA { 3 } else { count });
            let demand: Marking = marking.entries().iter().map(finite).collect();
            let trace = forward.trace(&mut table, node, &demand, &meter).unwrap();
            let end = table.replay(&trace);
            assert!(end.0 == hub && end.1.covers(&demand), "seed {seed}");
        }
        large += usize::from(forward.nodes() > 100);
        let maximal = Explorer::<RandomSystem>::maximal(&forward);
        let maximal: Vec<_> = maximal.iter().map(|&node| &forward.tree[node]).collect();
        let covering = |hub, marking: &Marking| {
            maximal.iter().filter(|node| node.hub == hub && node.marking.covers(marking)).count()
        };
        assert!(covering(Hub(0), &table.start.most()) > 0, "seed {seed}");
        for node in &maximal {
            assert_eq!(covering(node.hub, &node.marking), 1, "seed {seed}");
            for (_, to, action) in table.rules.iter().filter(|rule| rule.0 == node.hub) {
                let mut next = node.marking.clone();
                next.exchange(&action.take, &action.give).unwrap();
                assert!(
                    !node.marking.covers(&action.take) || covering(*to, &next) > 0,
                    "seed {seed}"
                );
            }
        }
    }
    assert!(large > 20, "only {large} searches were large enough for the index");
}
