//! Checks that no run among the nodes of a cover ends in a deadlock or in a fair, bad cycle.
//!
//! Such a failure needs *every* member in one of a few places. Where nothing else rules it out, the
//! endings do: they hold those places, are closed under steps taken backward, and hold no start.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Checker, Leg, Pool, Start};
use crate::budget::Meter;
use crate::evidence::certificate::parts::{Edge, Parts};
use crate::evidence::{Doubt, require};
use crate::model::{Marking, Place};

type Places = FxHashSet<Place>;

/// The sets of places that are listed for each hub state.
pub(super) struct Endings(FxHashMap<u32, Vec<Places>>);

impl Endings {
    pub(super) fn new(listed: &[(u32, Vec<u32>)], start: &Start) -> Result<Self, Doubt> {
        let mut endings = FxHashMap::<_, Vec<Places>>::default();
        for (hub, places) in listed {
            endings.entry(*hub).or_default().push(places.iter().copied().map(Place).collect());
        }
        for places in start.hubs.iter().filter_map(|hub| endings.get(hub)).flatten() {
            let lacks_room = |pool: &Pool| {
                pool.least > 0 && !pool.places.iter().any(|place| places.contains(place))
            };
            require!(start.pools.iter().any(lacks_room), "the endings hold a start");
        }
        Ok(Endings(endings))
    }

    pub(super) fn hold(&self, hub: u32, places: impl Iterator<Item = Place> + Clone) -> bool {
        self.0
            .get(&hub)
            .into_iter()
            .flatten()
            .any(|listed| places.clone().all(|place| listed.contains(&place)))
    }

    /// Whether each ending after this step is one before it too.
    pub(super) fn pass_back(
        &self,
        from: u32,
        to: u32,
        leg: Leg,
        meter: &Meter,
    ) -> Result<bool, Doubt> {
        let mut after = self.0.get(&to).into_iter().flatten();
        meter.tick(after.clone().map(|places| places.len() / 4).sum())?;
        Ok(after.all(|places| {
            leg.is_some_and(|(_, target)| !places.contains(&Place(target)))
                || self
                    .hold(from, places.iter().copied().chain(leg.map(|(source, _)| Place(source))))
        }))
    }
}

impl Checker<'_> {
    pub(super) fn check_cycles(
        &self,
        edges: Vec<Edge<Leg>>,
        marks: u64,
        (start, endings): (&Start, &Endings),
        meter: &Meter,
    ) -> Result<(), Doubt> {
        let mut parts = Parts::new((0..self.cover.nodes.len() as u32).collect(), edges);
        for ranking in &self.cover.rankings {
            let part = parts.part_of(ranking.at);
            self.drop_unanswered(&mut parts.edges[part], meter)?;
            parts.apply(ranking, |&leg| leg, meter)?;
        }
        parts.edges.iter_mut().try_for_each(|part| self.drop_unanswered(part, meter))?;
        for part in parts.edges.iter().filter(|part| !part.is_empty()) {
            meter.tick(4 * part.len())?;
            let misses_a_mark = marks & !part.iter().fold(0, |met, edge| met | edge.marks) != 0;
            require!(
                misses_a_mark || self.has_no_fair_run(part, start, endings),
                "the rankings leave a bad cycle near node {}",
                part[0].from
            );
        }
        Ok(())
    }

    /// A bad run that stays in `part` makes only finitely many requests that nothing there answers.
    fn drop_unanswered(&self, part: &mut Vec<Edge<Leg>>, meter: &Meter) -> Result<(), Doubt> {
        loop {
            meter.tick(part.len() / 8)?;
            let met = part.iter().fold(0, |met, edge| met | edge.marks);
            let unanswered = self.semantics.requests() & met & !(met << 1);
            if unanswered == 0 {
                return Ok(());
            }
            part.retain(|edge| edge.marks & unanswered == 0);
        }
    }

    /// A fair member that stays in `part` stands in a place that is left, or in which it cannot always step.
    fn has_no_fair_run(&self, part: &[Edge<Leg>], start: &Start, endings: &Endings) -> bool {
        let pool = |place: Place| self.semantics.fair_pool(&self.states.places[place.index()]);
        let nodes = part
            .chunk_by(|a, b| a.from == b.from)
            .map(|edges| self.cover.nodes[edges[0].from as usize]);
        let nodes: Vec<(u32, &Marking)> =
            nodes.map(|(hub, marking)| (hub, &self.markings[marking as usize])).collect();
        let mut fair: Places =
            part.iter().filter_map(|edge| edge.label).map(|(from, _)| Place(from)).collect();
        for &(hub, crowd) in &nodes {
            fair.extend(crowd.places().filter(|&place| {
                pool(place).is_none() || !self.moves[&(hub, Some(place))].enabled
            }));
        }
        let is_neglected = |place: Place| match pool(place) {
            None => false,
            Some(_) if self.is_exact => {
                !fair.contains(&place) && nodes.iter().all(|(_, crowd)| crowd.get(place) > 0)
            }
            // Under upper bounds, the pool's member may be in any of its places.
            Some(own) => {
                start.pools[own].least > 0 && fair.iter().all(|&other| pool(other) != Some(own))
            }
        };
        nodes[0].1.places().any(is_neglected)
            || nodes.iter().all(|&(hub, _)| endings.hold(hub, fair.iter().copied()))
    }
}
