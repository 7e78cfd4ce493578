//! An `.lcs` system for the cover checker. The hub is the leader's state and the register.

use super::{Move, Moves, Node, Pool, Semantics, Start, State, States, only_name};
use crate::budget::Meter;
use crate::evidence::Doubt;
use crate::evidence::certificate::grouped;
use crate::model::lcs::{Check, CheckKind, Lcs, Transition, Value};
use crate::model::{Count, Datum, Marking, OMEGA, Place};

pub(super) struct Register<'a> {
    lcs: &'a Lcs,
    kind: CheckKind,
    finals: Vec<bool>,
    size: Option<Count>,
    /// The steps of the leader and of the contributor, by source.
    steps: [Vec<Vec<&'a Transition>>; 2],
}

impl<'a> Register<'a> {
    pub(super) fn new(lcs: &'a Lcs, check: &Check, sizes: Option<&[Count]>) -> Self {
        let steps = [&lcs.leader, &lcs.contributor].map(|automaton| {
            grouped(automaton.states.len(), &automaton.transitions, |step| Some(step.from.index()))
        });
        Register {
            lcs,
            kind: check.kind,
            finals: lcs.finals(check),
            size: sizes.map(|sizes| sizes[0]),
            steps,
        }
    }
}

impl Semantics for Register<'_> {
    fn hub(&self, data: &[Datum]) -> Option<State> {
        let (leader, memory) = data.split_at_checked(1)?;
        Some(vec![
            self.lcs.leader.state(only_name(leader)?)?.0.into(),
            self.lcs.value(only_name(memory)?)?.0.into(),
        ])
    }

    fn place(&self, data: &[Datum]) -> Option<State> {
        Some(vec![self.lcs.contributor.state(only_name(data)?)?.0.into()])
    }

    fn start(&self, states: &mut States, _: &Meter) -> Result<Start, Doubt> {
        let hub =
            states.hub(vec![self.lcs.leader.initial.0.into(), self.lcs.initial_value.0.into()]);
        let places = vec![states.place(vec![self.lcs.contributor.initial.0.into()])];
        let pool = Pool { places, least: self.size.unwrap_or(0), most: self.size.unwrap_or(OMEGA) };
        Ok(Start { hubs: vec![hub], fixed: Marking::default(), pools: vec![pool] })
    }

    fn moves(
        &self,
        hub: &[i64],
        place: Option<Place>,
        states: &mut States,
        meter: &Meter,
    ) -> Result<Moves, Doubt> {
        let steps = match place {
            None => &self.steps[0][hub[0] as usize],
            Some(place) => &self.steps[1][states.places[place.index()][0] as usize],
        };
        meter.tick(1 + steps.len())?;
        let mut moves = Moves::default();
        for step in steps {
            let Some(memory) = step.op.apply(Value(hub[1] as u32)) else { continue };
            let leader = if place.is_none() { step.to.0.into() } else { hub[0] };
            let counts = self.finals[leader as usize]
                && (place.is_none() || self.kind == CheckKind::FinitelyOften);
            moves.moves.push(Move {
                to: states.hub(vec![leader, memory.0.into()]),
                take: place.map(Marking::single).unwrap_or_default(),
                give: place
                    .map(|_| Marking::single(states.place(vec![step.to.0.into()])))
                    .unwrap_or_default(),
                marks: counts.into(),
            });
        }
        Ok(moves)
    }

    fn flaw(&self, node: &Node) -> Option<&'static str> {
        (self.kind == CheckKind::Never && self.finals[node.hub[0] as usize])
            .then_some("the leader is in a state that the check forbids")
    }

    fn marks(&self) -> Option<u64> {
        (self.kind != CheckKind::Never).then_some(1)
    }
}
