//! The occupied states and the supplied values, kept closed by differences and undone by a trail.

use crate::engine::lcs::steps::{Crowd, StepId};
use crate::engine::system::Hub;
use crate::model::lcs::{Op, State, Value};
use crate::model::typed_index;

typed_index! {
    /// "This state is occupied", or, numbered after all those, "the crowd can write this value".
    Fact,
}

pub(super) enum Meaning {
    Occupied(State),
    Supplied(Value),
}

impl Crowd<'_> {
    pub(super) fn supplied(&self, value: Value) -> Fact {
        Fact::new(self.states() + value.index())
    }

    pub(super) fn meaning(&self, fact: Fact) -> Meaning {
        match fact.index().checked_sub(self.states()) {
            Some(value) => Meaning::Supplied(Value::new(value)),
            None => Meaning::Occupied(State(fact.0)),
        }
    }

    pub(super) fn facts(&self) -> usize {
        self.states() + self.reads.keys()
    }
}

pub(super) fn occupied(state: State) -> Fact {
    Fact(state.0)
}

/// How a fact was gained.
#[derive(Clone, Copy, Debug)]
pub(super) struct Gain {
    pub fact: Fact,
    /// `None` for the initial state.
    pub step: Option<StepId>,
    /// Where the hub stood.
    pub at: Hub,
}

/// What the hub has to know of the closure.
pub(super) enum ValueEvent {
    /// A read of this value has become possible, were the register to hold it.
    Awaited(Value),
    Supplied(Value),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Checkpoint {
    pub facts: u32,
    settled: u32,
    served: u32,
}

pub(super) struct Facts<'a> {
    crowd: &'a Crowd<'a>,
    words: Vec<u64>,
    pub trail: Vec<Gain>,
    /// For each fact that holds, its position in the trail.
    since: Vec<u32>,
    /// How much of the trail has been followed through internal steps, and through writes too.
    followed: usize,
    settled: usize,
    /// For each value, the reads of it that start in an occupied state, and how many were taken.
    waiting: Vec<(Vec<StepId>, u32)>,
    /// The earlier numbers of reads taken.
    served: Vec<(Value, u32)>,
    pub value_events: Vec<ValueEvent>,
    /// Steps looked at since the meter was last told.
    pub work: usize,
}

impl<'a> Facts<'a> {
    pub(super) fn new(crowd: &'a Crowd<'a>, root: Hub) -> Self {
        let mut facts = Facts {
            crowd,
            words: vec![0; crowd.facts().div_ceil(64)],
            trail: Vec::new(),
            since: vec![0; crowd.facts()],
            followed: 0,
            settled: 0,
            waiting: vec![Default::default(); crowd.reads.keys()],
            served: Vec::new(),
            value_events: Vec::new(),
            work: 0,
        };
        facts.gain(occupied(crowd.lcs.contributor.initial), None, root);
        facts.follow(root);
        facts
    }

    /// One bit for each fact.
    pub(super) fn words(&self) -> &[u64] {
        &self.words
    }

    #[inline]
    pub(super) fn has(&self, fact: Fact) -> bool {
        self.words[fact.index() / 64] >> (fact.0 % 64) & 1 != 0
    }

    pub(super) fn allows(&self, need: Option<Value>) -> bool {
        need.is_none_or(|value| self.has(self.crowd.supplied(value)))
    }

    pub(super) fn since(&self, fact: Fact) -> usize {
        self.since[fact.index()] as usize
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        let [facts, settled, served] =
            [self.trail.len(), self.settled, self.served.len()].map(|n| n as u32);
        Checkpoint { facts, settled, served }
    }

    pub(super) fn undo(&mut self, checkpoint: Checkpoint) {
        for (value, served) in self.served.drain(checkpoint.served as usize..).rev() {
            self.waiting[value.index()].1 = served;
        }
        for Gain { fact, .. } in self.trail.drain(checkpoint.facts as usize..) {
            self.words[fact.index() / 64] &= !(1 << (fact.0 % 64));
            if let Meaning::Occupied(state) = self.crowd.meaning(fact) {
                for &step in &self.crowd.outgoing[state.index()] {
                    if let Op::Read(value) = self.crowd.step(step).op {
                        self.waiting[value.index()].0.pop();
                    }
                }
            }
        }
        self.followed = self.trail.len();
        self.settled = checkpoint.settled as usize;
        self.value_events.clear();
    }

    /// Closes under the reads of `value` and internal steps, with no write between.
    pub(super) fn offer(&mut self, value: Value, at: Hub) {
        let before = self.waiting[value.index()].1;
        let mut next = before;
        while let Some(&step) = self.waiting[value.index()].0.get(next as usize) {
            next += 1;
            self.gain(occupied(self.crowd.step(step).to), Some(step), at);
            self.follow(at);
        }
        if next > before {
            self.waiting[value.index()].1 = next;
            self.served.push((value, before));
        }
    }

    /// Closes under all that the crowd can do by itself, in the open hub state `at`.
    pub(super) fn settle(&mut self, at: Hub) {
        let crowd = self.crowd;
        while let Some(&Gain { fact, .. }) = self.trail.get(self.settled) {
            self.settled += 1;
            match crowd.meaning(fact) {
                Meaning::Supplied(value) => {
                    self.value_events.push(ValueEvent::Supplied(value));
                    self.offer(value, at);
                }
                Meaning::Occupied(state) => {
                    for &id in &crowd.outgoing[state.index()] {
                        let step = crowd.step(id);
                        if let Op::Write(value) = step.op {
                            self.gain(crowd.supplied(value), Some(id), at);
                        }
                        if self.allows(step.op.read()) {
                            self.gain(occupied(step.to), Some(id), at);
                        }
                    }
                    self.follow(at);
                }
            }
        }
    }

    fn follow(&mut self, at: Hub) {
        let crowd = self.crowd;
        while let Some(&Gain { fact, .. }) = self.trail.get(self.followed) {
            self.followed += 1;
            let Meaning::Occupied(state) = crowd.meaning(fact) else { continue };
            for &id in &crowd.outgoing[state.index()] {
                match crowd.step(id).op {
                    Op::Internal => self.gain(occupied(crowd.step(id).to), Some(id), at),
                    Op::Read(value) => {
                        self.waiting[value.index()].0.push(id);
                        self.value_events.push(ValueEvent::Awaited(value));
                    }
                    Op::Write(_) => {}
                }
            }
        }
    }

    fn gain(&mut self, fact: Fact, step: Option<StepId>, at: Hub) {
        self.work += 1;
        if !self.has(fact) {
            self.words[fact.index() / 64] |= 1 << (fact.0 % 64);
            self.since[fact.index()] = self.trail.len() as u32;
            self.trail.push(Gain { fact, step, at });
        }
    }
}
