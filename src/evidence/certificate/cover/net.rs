//! A net for the cover checker. The hub is the control state.

use rustc_hash::FxHashMap;

use super::{Move, Moves, Node, Semantics, Start, State, States, only_name};
use crate::budget::Meter;
use crate::evidence::Doubt;
use crate::model::net::{Net, Rule};
use crate::model::{Count, Datum, Marking, Place};

pub(super) struct Petri<'a> {
    net: &'a Net,
    start: Marking,
    controls: FxHashMap<&'a str, i64>,
    places: FxHashMap<&'a str, i64>,
    /// By control state and the last place that they need.
    rules: FxHashMap<(i64, Option<i64>), Vec<&'a Rule>>,
    targets: FxHashMap<(i64, Option<i64>), Vec<&'a Marking>>,
}

impl<'a> Petri<'a> {
    pub(super) fn new(net: &'a Net, sizes: Option<&[Count]>) -> Self {
        let mut start = net.initial_most.clone();
        net.open_places()
            .zip(sizes.unwrap_or_default())
            .for_each(|(place, &size)| start.set(place, size));
        let [controls, places] = [&net.controls, &net.places]
            .map(|names| names.iter().map(String::as_str).zip(0..).collect());
        let mut petri = Petri {
            net,
            start,
            controls,
            places,
            rules: FxHashMap::default(),
            targets: FxHashMap::default(),
        };
        let last = |needs: &Marking| needs.places().last().map(|place| place.0.into());
        for rule in &net.rules {
            petri.rules.entry((rule.from.0.into(), last(&rule.take))).or_default().push(rule);
        }
        for (control, target) in &net.targets {
            petri.targets.entry((control.0.into(), last(target))).or_default().push(target);
        }
        petri
    }
}

fn renumbered(marking: &Marking, states: &mut States) -> Marking {
    marking
        .entries()
        .iter()
        .map(|&(place, count)| (states.place(vec![place.0.into()]), count))
        .collect()
}

impl Semantics for Petri<'_> {
    fn hub(&self, data: &[Datum]) -> Option<State> {
        Some(vec![*self.controls.get(only_name(data)?)?])
    }

    fn place(&self, data: &[Datum]) -> Option<State> {
        Some(vec![*self.places.get(only_name(data)?)?])
    }

    fn start(&self, states: &mut States, _: &Meter) -> Result<Start, Doubt> {
        let hubs = vec![states.hub(vec![self.net.initial_control.0.into()])];
        Ok(Start { hubs, fixed: renumbered(&self.start, states), pools: Vec::new() })
    }

    fn moves(
        &self,
        hub: &[i64],
        place: Option<Place>,
        states: &mut States,
        meter: &Meter,
    ) -> Result<Moves, Doubt> {
        let rules = self.rules.get(&(hub[0], place.map(|place| states.places[place.index()][0])));
        let step = |rule: &&Rule| Move {
            to: states.hub(vec![rule.to.0.into()]),
            take: renumbered(&rule.take, states),
            give: renumbered(&rule.give, states),
            marks: 0,
        };
        let moves: Vec<_> = rules.into_iter().flatten().map(step).collect();
        meter.tick(1 + 8 * moves.len())?;
        Ok(Moves { moves, ..Moves::default() })
    }

    fn flaw(&self, node: &Node) -> Option<&'static str> {
        let own = |&(place, count): &(Place, Count)| {
            (Place(node.states.places[place.index()][0] as u32), count)
        };
        let crowd: Marking = node.crowd.entries().iter().map(own).collect();
        let keys = crowd.places().map(|place| Some(place.0.into())).chain([None]);
        let mut targets =
            keys.filter_map(|place| self.targets.get(&(node.hub[0], place))).flatten();
        targets.any(|target| crowd.covers(target)).then_some("the target is covered")
    }

    fn marks(&self) -> Option<u64> {
        None
    }
}
