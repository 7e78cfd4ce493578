//! Says what is wrong at the end of a run of a `.throng` model, or in its loop.

use super::cast::Cast;
use super::facts::{Facts, Observer};
use super::waiting::Waiting;
use super::{Event, Timeline};
use crate::budget::Meter;
use crate::evidence::{Doubt, State, Taken, Walker};
use crate::model::program::{Claim, Expr, Fairness};
use crate::model::{Run, Source, Step};
use crate::report::words::list;

pub(super) struct Ending<'e, 'a> {
    pub cast: &'e Cast<'a>,
    pub source: &'e Source,
    pub timeline: &'e Timeline,
    pub meter: &'e Meter<'a>,
}

fn sentence(lead: &str, facts: &Facts) -> Option<String> {
    facts.told().map(|values| format!("{lead} {values}."))
}

impl<'a> Ending<'_, 'a> {
    /// `walker` is at the start of the loop, or in the last state if there is none. `faulting` is
    /// the last step, with its fault, if it has one.
    pub(super) fn explain(
        &self,
        walker: &mut Walker<'a>,
        run: &Run,
        faulting: Option<(Taken, &str)>,
    ) -> Result<Vec<String>, Doubt> {
        let property = self.cast.property;
        let mut sentences = Vec::new();
        match (&property.claim, run.loop_start) {
            (Claim::Assertions, _) => {
                let Some((taken, fault)) = faulting else { return Ok(sentences) };
                let (who, transition) = (taken.affected[0].0, taken.transition);
                let last = taken.ran.iter().rfind(|ran| ran.resets.is_none());
                let line = self.source.line(last.map_or(transition.span, |ran| ran.span));
                let name = walker.state.name(who);
                sentences.push(format!("{name} faults on line {line}: {fault}."));
                let observer = Observer::new(self.cast, &walker.state, Some(who));
                let lead = if taken.ran.len() > 1 { "Before the step," } else { "It finds" };
                sentences.extend(sentence(lead, &observer.of_steps([transition])));
            }
            (Claim::DeadlockFree, _) => {
                let mut waiting = Waiting::new(self, &[]);
                waiting.observe(walker)?;
                let save =
                    if waiting.has_maybe_steps() { " in a way that can be relied on" } else { "" };
                sentences.push(format!("Now no process can step{save}."));
                sentences.extend(waiting.sentences(&walker.state));
            }
            (Claim::Ltl { atoms, .. }, Some(start)) => {
                sentences = self.explain_loop(walker, (&run.steps[start..], start), atoms)?;
            }
            (claim, _) => {
                let observer = Observer::new(self.cast, &walker.state, None);
                sentences.extend(sentence("Now", &observer.of(property.expressions())));
                if matches!(claim, Claim::Ltl { .. }) {
                    sentences.push("Whatever follows, the formula is already broken.".into());
                }
            }
        }
        Ok(sentences)
    }

    /// Whoever binds a contributor as strongly fair expects it to get on, and a step need not do that.
    fn served_in_vain(&self, state: &State, round: &[Event]) -> Option<String> {
        let has_turn = |who| round.iter().any(|e| e.lane == self.cast.lane(who) && !e.is_maybe);
        let bound = state.bound.iter().zip(&self.cast.property.bound);
        let served =
            bound.filter(|&(&who, binding)| binding.fairness == Fairness::Strong && has_turn(who));
        let names = list(served.map(|(&who, _)| self.cast.title(state, who)));
        (!names.is_empty()).then(|| {
            format!("Each round has a step of {names}, which is all that `strongly fair` asks.")
        })
    }

    fn explain_loop(
        &self,
        walker: &mut Walker<'a>,
        (round, start): (&[Step], usize),
        atoms: &[Expr],
    ) -> Result<Vec<String>, Doubt> {
        let (entry, Timeline { events, lanes, drift, .. }) = (walker.state.clone(), self.timeline);
        let mut waiting = Waiting::new(self, &events[start..]);
        let look = |state: &State<'a>| {
            let observer = Observer::new(self.cast, state, None);
            let both = |atom| [observer.of(std::slice::from_ref(atom)), observer.truth(atom)];
            atoms.iter().map(both).collect::<Vec<_>>()
        };
        let mut by_atom = look(&entry);
        let sizes: Vec<_> = by_atom.iter().map(|[values, _]| values.len()).collect();
        for step in round.iter().map(Some).chain([None]) {
            for ([values, truth], now) in by_atom.iter_mut().zip(look(&walker.state)) {
                values.keep_shared_with(&now[0]);
                truth.keep_shared_with(&now[1]);
                walker.state.drift().for_each(|(counter, _)| values.forget(&counter));
            }
            waiting.observe(walker)?;
            step.map(|step| walker.take(step)).transpose()?;
        }
        // An atom can keep its truth while the values in it change.
        let mut lasting = Facts::default();
        for ([values, truth], size) in by_atom.into_iter().zip(sizes) {
            lasting.extend(if values.len() < size && truth.len() > 0 { truth } else { values });
        }
        let mut sentences = Vec::from_iter(sentence("From then on,", &lasting));
        if !drift.is_empty() {
            let change = |(name, gain): &(String, i64)| {
                let verb = if *gain > 0 { "grows" } else { "falls" };
                format!("{name} {verb} by {}", gain.unsigned_abs())
            };
            sentences.push(format!(
                "With each round, {}. The values shown are those of the first round.",
                list(drift.iter().map(change))
            ));
        }
        sentences.extend(self.served_in_vain(&entry, &events[start..]));
        sentences.extend(waiting.sentences(&entry));
        if lanes.iter().any(|lane| lane.next_part.is_some()) {
            sentences.push("After each round, some contributors have traded places.".into());
        }
        Ok(sentences)
    }
}
