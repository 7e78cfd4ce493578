//! LCR in time O*(2^C): the table T[S] of Chini, Meyer and Saivasan.
//!
//! T[S] holds the pairs (q, a) that some run reaches while its contributors discover exactly the
//! states in S. A step that stays within S keeps a pair in T[S]; one to a new state p puts it in
//! T[S ∪ {p}]. The table is filled in order of growing S. Only reachable S are stored, and of each
//! only the pairs that enter it, from which the rest follow.

use std::ops::ControlFlow;

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::interfaces::States;
use super::reachability::{Reachability, Visit};
use super::steps::{Crowd, Outgoing, StepId};
use crate::budget::{Meter, Stop};
use crate::model::Stats;
use crate::model::lcs::{Op, State, Value};

type Pair = (State, Value);

/// A pair in T[S]: the position of S in the table, and the pair's position in its entry.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin {
    set: u32,
    pair: u32,
}

#[derive(Clone, Copy)]
enum Source {
    Start,
    /// By a contributor's step to a new state.
    Smaller(Origin),
    /// From an earlier pair of the same entry, by a step of the leader or else of a contributor.
    Within(u32, Option<StepId>),
}

type Entry = IndexMap<Pair, Source, FxBuildHasher>;

pub(super) struct SubsetTable<'a> {
    crowd: &'a Crowd<'a>,
    leader: Outgoing,
    /// Each set is found from one with a state less, so they stand in order of size.
    seeds: IndexMap<States, Vec<(Pair, Source)>, FxBuildHasher>,
    entries: usize,
}

/// What the contributors in S can do.
struct Moves {
    /// Each write that stays within S.
    writes: Vec<Value>,
    /// The steps to a new state, sorted.
    discoveries: Vec<(Op, State)>,
}

impl<'a> SubsetTable<'a> {
    pub(super) fn new(crowd: &'a Crowd<'a>) -> Self {
        let lcs = crowd.lcs;
        let mut states = FixedBitSet::with_capacity(crowd.states());
        states.insert(lcs.contributor.initial.index());
        let start = ((lcs.leader.initial, lcs.initial_value), Source::Start);
        let seeds = [(states.into(), vec![start])].into_iter().collect();
        SubsetTable { crowd, leader: Outgoing::new(&lcs.leader, |_| true), seeds, entries: 0 }
    }

    fn moves(&self, states: &FixedBitSet, meter: &Meter) -> Result<Moves, Stop> {
        let mut moves = Moves { writes: Vec::new(), discoveries: Vec::new() };
        for step in states.ones().flat_map(|state| &self.crowd.outgoing[state]) {
            meter.tick(1)?;
            let step = self.crowd.step(*step);
            if states[step.to.index()] {
                moves.writes.extend(step.op.written());
            } else {
                moves.discoveries.push((step.op, step.to));
            }
        }
        moves.writes.sort_unstable();
        moves.writes.dedup();
        moves.discoveries.sort_unstable();
        moves.discoveries.dedup();
        Ok(moves)
    }

    /// Fills `entry` with T[S]; returns for each leader state the position of its first pair.
    fn fill(
        &self,
        set: usize,
        moves: &Moves,
        entry: &mut Entry,
        meter: &Meter,
    ) -> Result<Vec<(State, u32)>, Stop> {
        entry.clear();
        for &(pair, source) in &self.seeds[set] {
            entry.entry(pair).or_insert(source);
        }
        let transitions = &self.crowd.lcs.leader.transitions;
        let mut seen = FixedBitSet::with_capacity(self.crowd.lcs.leader.states.len());
        let mut firsts = Vec::new();
        let mut next = 0;
        while let Some((&(state, memory), _)) = entry.get_index(next as usize) {
            meter.tick(1)?;
            // Writes do not depend on the register, so they are taken once for each leader state.
            let is_first = !seen.put(state.index());
            let writes = is_first.then(|| self.leader.writes(state)).into_iter().flatten();
            for id in self.leader.quiet(state, memory).chain(writes) {
                let step = &transitions[id.index()];
                let pair = (step.to, step.op.written().unwrap_or(memory));
                entry.entry(pair).or_insert(Source::Within(next, Some(id)));
            }
            if is_first {
                firsts.push((state, next));
                for &value in &moves.writes {
                    entry.entry((state, value)).or_insert(Source::Within(next, None));
                }
            }
            next += 1;
        }
        Ok(firsts)
    }

    /// Seeds T[S ∪ {p}] for each new state p.
    fn discover(
        &mut self,
        set: usize,
        moves: &Moves,
        entry: &Entry,
        firsts: &[(State, u32)],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let smaller = |pair| Source::Smaller(Origin { set: set as u32, pair });
        for &(op, new) in &moves.discoveries {
            let seeds: Vec<_> = match op {
                Op::Internal => {
                    entry.keys().zip(0..).map(|(&pair, at)| (pair, smaller(at))).collect()
                }
                Op::Write(value) => {
                    firsts.iter().map(|&(state, at)| ((state, value), smaller(at))).collect()
                }
                Op::Read(value) => {
                    let found = |&(state, _): &(State, u32)| {
                        Some(((state, value), smaller(entry.get_index_of(&(state, value))? as u32)))
                    };
                    firsts.iter().filter_map(found).collect()
                }
            };
            meter.tick(4 + seeds.len() + firsts.len() / 2 + self.crowd.states() / 512)?;
            if !seeds.is_empty() {
                let mut larger =
                    FixedBitSet::clone(self.seeds.get_index(set).expect("S is stored").0);
                larger.insert(new.index());
                self.seeds.entry(larger.into()).or_default().extend(seeds);
            }
        }
        Ok(())
    }
}

impl Reachability for SubsetTable<'_> {
    type Origin = Origin;

    fn explore(
        &mut self,
        wanted: &[bool],
        visit: Visit<Origin>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let mut entry = Entry::default();
        let mut set = 0;
        while let Some((states, _)) = self.seeds.get_index(set) {
            let moves = self.moves(states, meter)?;
            let firsts = self.fill(set, &moves, &mut entry, meter)?;
            self.entries += entry.len();
            for (&(state, value), pair) in
                entry.keys().zip(0..).filter(|((state, _), _)| wanted[state.index()])
            {
                if visit(states, state, value, &|| Origin { set: set as u32, pair })?
                    == ControlFlow::Break(())
                {
                    return Ok(());
                }
            }
            self.discover(set, &moves, &entry, &firsts, meter)?;
            set += 1;
        }
        Ok(())
    }

    fn leader_steps(&self, origin: &Origin, meter: &Meter) -> Result<Vec<StepId>, Stop> {
        let (mut steps, mut entry) = (Vec::new(), Entry::default());
        let mut source = Source::Smaller(*origin);
        loop {
            source = match source {
                Source::Start => return Ok(steps),
                Source::Smaller(Origin { set, pair }) => {
                    let states = self.seeds.get_index(set as usize).expect("S is stored").0;
                    self.fill(set as usize, &self.moves(states, meter)?, &mut entry, meter)?;
                    entry[pair as usize]
                }
                Source::Within(pair, step) => {
                    steps.extend(step);
                    entry[pair as usize]
                }
            };
        }
    }

    fn stats(&self, _: Option<&Origin>) -> Stats {
        [("sets", self.seeds.len()), ("table entries", self.entries)]
            .map(|(name, n)| (name.into(), n.into()))
            .into()
    }
}
