//! Forgetting, by explanation.
//!
//! When a frame finishes without a failure, most of its facts played no part. Its *lemma* is the
//! few absent facts that did: those that block a step, and those that in turn keep these absent.
//! Any later node without them is covered, however its other facts differ.

use smallvec::SmallVec;

use super::facts::{Fact, Facts, Meaning, occupied};
use crate::engine::lcs::steps::{Crowd, StepId};
use crate::engine::system::Hub;
use crate::model::lcs::{Op, Value};
use crate::model::typed_index;

typed_index! {
    LemmaId,
    /// Lemmas along a chain often share their set.
    SetId,
}

/// The words of a set of facts that are not zero, each with its position.
type Sparse = SmallVec<[(u32, u64); 2]>;

#[derive(Default)]
struct Lemma {
    set: SetId,
    /// Members that are kept absent only while nobody writes.
    unsettled: SmallVec<[Fact; 4]>,
}

/// A lemma on a hub state, with the word that ruled it out last time.
#[derive(Clone, Copy)]
struct Entry {
    lemma: LemmaId,
    word: u32,
    bits: u64,
}

pub(super) struct Lemmas {
    sets: Vec<Sparse>,
    lemmas: Vec<Lemma>,
    by_hub: Vec<SmallVec<[Entry; 1]>>,
}

impl Lemmas {
    /// The lemma with no facts, for hub states that reach no final state at all.
    pub(super) const HOPELESS: LemmaId = LemmaId(0);

    pub(super) fn new(hubs: usize) -> Self {
        Lemmas {
            sets: vec![Sparse::new()],
            lemmas: vec![Lemma::default()],
            by_hub: vec![SmallVec::new(); hubs],
        }
    }

    pub(super) fn len(&self) -> usize {
        self.lemmas.len()
    }

    pub(super) fn set_of(&self, lemma: LemmaId) -> SetId {
        self.lemmas[lemma.index()].set
    }

    pub(super) fn facts(&self, set: SetId) -> impl Iterator<Item = Fact> {
        self.sets[set.index()].iter().flat_map(|&(word, bits)| members(word, bits))
    }

    pub(super) fn attach(&mut self, hub: Hub, lemma: LemmaId) {
        self.by_hub[hub.index()].push(Entry { lemma, word: 0, bits: 0 });
    }

    /// A lemma on `hub` that none of `facts` contradicts, and how many were looked at.
    pub(super) fn find(&mut self, hub: Hub, facts: &[u64]) -> (Option<LemmaId>, usize) {
        let entries = &mut self.by_hub[hub.index()][..];
        let mut work = 0;
        for index in (0..entries.len()).rev() {
            let entry = &mut entries[index];
            work += 1;
            if facts[entry.word as usize] & entry.bits != 0 {
                continue;
            }
            let set = &self.sets[self.lemmas[entry.lemma.index()].set.index()];
            work += 4 + set.len();
            match set.iter().find(|&&(word, bits)| facts[word as usize] & bits != 0) {
                Some(&(word, bits)) => (entry.word, entry.bits) = (word, bits),
                None => {
                    let lemma = entry.lemma;
                    // Useful lemmas drift to where the search starts.
                    entries.swap(index, (index + entries.len()) / 2);
                    return (Some(lemma), work);
                }
            }
        }
        (None, work)
    }
}

fn members(word: u32, bits: u64) -> impl Iterator<Item = Fact> {
    let rest = std::iter::successors(Some(bits), |&bits| Some(bits & bits.wrapping_sub(1)));
    rest.take_while(|&bits| bits != 0).map(move |bits| Fact(word * 64 + bits.trailing_zeros()))
}

/// A lemma in the making.
pub(super) struct Explanation {
    words: Vec<u64>,
    touched: Vec<u32>,
    /// Members whose absence has yet to be explained.
    open: Vec<Fact>,
    /// The sets of the exits. The result is often one of them.
    inherited: Vec<SetId>,
    /// By step: a read is blamed on its value, not on its source. A choice that was once forced
    /// stays, so that lemmas settle on the facts that are absent on every path.
    blames_value: Vec<bool>,
    pub work: usize,
}

impl Explanation {
    pub(super) fn new(crowd: &Crowd) -> Self {
        let fewer_ways = |step: &crate::model::lcs::Transition| {
            let ways_in = crowd.incoming[step.from.index()].len();
            step.op.read().is_some_and(|value| crowd.writes[value.index()].len() <= ways_in)
        };
        Explanation {
            words: vec![0; crowd.facts().div_ceil(64)],
            touched: Vec::new(),
            open: Vec::new(),
            inherited: Vec::new(),
            blames_value: crowd.lcs.contributor.transitions.iter().map(fewer_ways).collect(),
            work: 0,
        }
    }

    fn has(&self, fact: Fact) -> bool {
        self.words[fact.index() / 64] >> (fact.0 % 64) & 1 != 0
    }

    fn insert_word(&mut self, word: u32, bits: u64) {
        if self.words[word as usize] == 0 {
            self.touched.push(word);
        }
        self.words[word as usize] |= bits;
    }

    pub(super) fn add(&mut self, fact: Fact) {
        if !self.has(fact) {
            self.insert_word(fact.0 / 64, 1 << (fact.0 % 64));
            self.open.push(fact);
        }
    }

    pub(super) fn inherit(&mut self, lemma: LemmaId, lemmas: &Lemmas) {
        let Lemma { set, unsettled } = &lemmas.lemmas[lemma.index()];
        self.open.extend_from_slice(unsettled);
        if self.inherited.last() != Some(set) {
            self.inherited.push(*set);
            self.work += lemmas.sets[set.index()].len();
            lemmas.sets[set.index()].iter().for_each(|&(word, bits)| self.insert_word(word, bits));
        }
    }

    /// Adds what keeps the members absent while the hub offers the sorted values `offered` and, if
    /// `may_write`, the crowd writes. `facts` is closed under just that.
    pub(super) fn close(
        &mut self,
        crowd: &Crowd,
        facts: &Facts,
        offered: &[Value],
        may_write: bool,
        lemmas: &mut Lemmas,
    ) -> LemmaId {
        self.open.sort_unstable();
        self.open.dedup();
        let is_offered =
            |op: Op| op.read().is_some_and(|value| offered.binary_search(&value).is_ok());
        for step in self.offered_reads(crowd, offered) {
            let step = crowd.step(step);
            if is_offered(step.op) && self.has(occupied(step.to)) {
                self.add(occupied(step.from));
            }
        }
        let mut next = 0;
        while let Some(&fact) = self.open.get(next) {
            next += 1;
            debug_assert!(!facts.has(fact), "a lemma holds only absent facts");
            let steps = match crowd.meaning(fact) {
                Meaning::Occupied(state) => &crowd.incoming[state.index()],
                Meaning::Supplied(value) => &crowd.writes[value.index()],
            };
            self.work += 1 + steps.len();
            for &id in steps {
                let step = crowd.step(id);
                let source = occupied(step.from);
                match step.op {
                    op if op == Op::Internal || is_offered(op) => self.add(source),
                    _ if !may_write => {}
                    Op::Read(value) => self.blame(id, source, value, crowd, facts),
                    _ => self.add(source),
                }
            }
        }
        let unsettled = if may_write { SmallVec::new() } else { self.open[..].into() };
        self.open.clear();
        let set = self.finish(lemmas);
        lemmas.lemmas.push(Lemma { set, unsettled });
        LemmaId::new(lemmas.lemmas.len() - 1)
    }

    /// Steps among which are all reads of `offered` into a member, found from the smaller side.
    fn offered_reads(&mut self, crowd: &Crowd, offered: &[Value]) -> Vec<StepId> {
        let reads = || offered.iter().map(|value| &crowd.reads[value.index()]);
        let steps: Vec<_> = if reads().map(<[_]>::len).sum::<usize>() <= 8 + 2 * self.size() {
            reads().flatten().copied().collect()
        } else {
            let facts =
                self.touched.iter().flat_map(|&word| members(word, self.words[word as usize]));
            let states = facts.filter(|fact| fact.index() < crowd.states());
            states.flat_map(|state| &crowd.incoming[state.index()]).copied().collect()
        };
        self.work += steps.len();
        steps
    }

    /// Makes sure that the lemma blocks a read of a value that only the crowd could supply.
    fn blame(&mut self, step: StepId, source: Fact, value: Value, crowd: &Crowd, facts: &Facts) {
        let supplied = crowd.supplied(value);
        if crowd.writes[value.index()].is_empty() || self.has(source) || self.has(supplied) {
            return;
        }
        let blames_value = &mut self.blames_value[step.index()];
        *blames_value = facts.has(source) || (*blames_value && !facts.has(supplied));
        let blamed = if *blames_value { supplied } else { source };
        self.add(blamed);
    }

    fn size(&self) -> usize {
        self.touched.iter().map(|&word| self.words[word as usize].count_ones() as usize).sum()
    }

    fn finish(&mut self, lemmas: &mut Lemmas) -> SetId {
        let same = self.inherited.drain(..).find(|set| {
            let set = &lemmas.sets[set.index()];
            set.len() == self.touched.len()
                && set.iter().all(|&(word, bits)| self.words[word as usize] == bits)
        });
        let words = self
            .touched
            .drain(..)
            .map(|word| (word, std::mem::take(&mut self.words[word as usize])));
        match same {
            Some(set) => {
                words.for_each(drop);
                set
            }
            None => {
                lemmas.sets.push(words.collect());
                SetId::new(lemmas.sets.len() - 1)
            }
        }
    }
}
