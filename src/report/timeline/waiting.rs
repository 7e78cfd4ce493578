//! Says why each process that takes no step in a loop, or in a deadlock, takes none.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Event;
use super::ending::Ending;
use super::facts::Observer;
use crate::budget::Stop;
use crate::evidence::{Prospects, State, Walker, Who};
use crate::model::program::{Fairness, Point, Transition};
use crate::report::words::{abridge, list};

/// Trying the steps of waiting processes ends after this much work, and they go unexplained.
const MOST_TICKS: u64 = 1 << 22;
const LONGEST_QUOTE: usize = 60;

pub(super) struct Waiting<'e, 'a> {
    ending: &'e Ending<'e, 'a>,
    /// Whether no step at all is to come, so that the values on which a process waits are final.
    is_final: bool,
    chances: IndexMap<Who, Chances<'a>>,
    ticks_left: u64,
}

/// What a process could have done in the states seen so far.
#[derive(Clone, Copy, Default)]
struct Chances<'a> {
    /// What is true of at least one state.
    sometimes: Prospects<'a>,
    sometimes_unable: bool,
}

/// A sentence without its subject.
#[derive(PartialEq, Eq, Hash)]
struct Plight {
    /// For one process, and for several.
    verb: (&'static str, &'static str),
    rest: String,
}

impl<'e, 'a> Waiting<'e, 'a> {
    /// Whoever trades places does something else in the next round, and so is left out.
    pub(super) fn new(ending: &'e Ending<'e, 'a>, round: &[Event]) -> Self {
        let stepping: FxHashSet<_> = round.iter().map(|event| event.lane).collect();
        let lanes = ending.timeline.lanes.iter().zip(&ending.cast.members).enumerate();
        let waiting =
            lanes.filter(|(at, (lane, _))| !stepping.contains(at) && lane.next_part.is_none());
        let chances = waiting.map(|(_, (_, &who))| (who, Chances::default())).collect();
        Waiting { ending, is_final: round.is_empty(), chances, ticks_left: MOST_TICKS }
    }

    /// Tries the steps of each waiting process in the current state.
    pub(super) fn observe(&mut self, walker: &mut Walker<'a>) -> Result<(), Stop> {
        let (meter, referents) = (self.ending.meter, Vec::from_iter(walker.state.referents()));
        let (start, mut known) = (meter.ticks(), FxHashMap::default());
        let try_all = || {
            for (&who, chances) in &mut self.chances {
                meter.tick(1)?;
                let role = (walker.state.place_of(who), referents.contains(&who).then_some(who));
                let now = match known.get(&role) {
                    Some(&now) => now,
                    None => *known.entry(role).or_insert(walker.prospects(who)?),
                };
                chances.sometimes.can_step |= now.can_step;
                chances.sometimes.has_maybe_step |= now.has_maybe_step;
                chances.sometimes.will_change |= now.will_change;
                chances.sometimes.fault = chances.sometimes.fault.or(now.fault);
                chances.sometimes_unable |= !now.can_step;
            }
            Ok(())
        };
        if meter.capped(self.ticks_left, try_all)?.is_none() {
            self.chances.clear();
        }
        self.ticks_left = self.ticks_left.saturating_sub(meter.ticks() - start);
        Ok(())
    }

    pub(super) fn has_maybe_steps(&self) -> bool {
        self.chances.values().any(|chances| chances.sometimes.has_maybe_step)
    }

    /// Alike processes share a sentence.
    pub(super) fn sentences(&self, state: &State<'a>) -> Vec<String> {
        let mut groups: IndexMap<Plight, Vec<Who>> = IndexMap::new();
        for (&who, &chances) in &self.chances {
            groups.entry(self.plight(state, who, chances)).or_default().push(who);
        }
        let sentence = |(plight, group): (Plight, Vec<Who>)| {
            let verb = if group.len() == 1 { plight.verb.0 } else { plight.verb.1 };
            let names = list(group.iter().map(|&who| self.ending.cast.title(state, who)));
            format!("{names} {verb}{}.", plight.rest)
        };
        groups.into_iter().map(sentence).collect()
    }

    fn plight(&self, state: &State<'a>, who: Who, chances: Chances) -> Plight {
        let (cast, Chances { sometimes, sometimes_unable }) = (self.ending.cast, chances);
        let (program, binding) = (cast.program, cast.binding(who));
        let (process, point) = (program.process(who.process), state.local_of(who).point(program));
        if let Some(sleep) = point.sleep {
            let (set, wait) = (&program.wait_sets[sleep.set.index()], process.point(sleep.woken));
            let mut rest = format!(" in {set} for ever, at {}", self.place(wait));
            if sometimes.has_maybe_step {
                rest += ". Nothing may rely on a spurious wake-up";
            }
            return Plight { verb: ("sleeps", "sleep"), rest };
        }
        if point.transitions.is_empty() {
            return Plight { verb: ("has", "have"), rest: " finished".into() };
        }
        let place = self.place(point);
        let fairness = binding.map_or(process.fairness, |binding| binding.fairness);
        let is_owed_a_step = match fairness {
            Fairness::None => false,
            Fairness::Weak => !sometimes_unable,
            Fairness::Strong => sometimes.can_step,
        };
        let (verb, mut rest) = match sometimes {
            Prospects { will_change: true, .. } => (("stays", "stay"), format!(" at {place}")),
            _ if is_owed_a_step => (
                ("stays", "stay"),
                format!(
                    " at {place} in this round. The run is fair all the same, as in later rounds \
                     one `{}` can take the part of another in the same state",
                    process.name
                ),
            ),
            _ if !sometimes_unable => {
                let role = if process.is_leader { "leader" } else { "contributor" };
                let mut cure = format!("`fair {role} {}`", process.name);
                if let Some(binding) = binding {
                    cure += &format!(" or `forall fair {} in {}`", binding.name, process.name);
                }
                (
                    ("just stops", "just stop"),
                    format!(" at {place}. To rule that out, write {cure}"),
                )
            }
            Prospects { fault: Some((step, fault)), .. } => (
                ("is", "are"),
                format!(" held up at {}, which would fault: {fault}", self.quote(step)),
            ),
            Prospects { can_step: true, .. } => (
                ("waits", "wait"),
                format!(
                    " at {place}. That step is possible only now and then, so `fair` cannot force \
                     it; `strongly fair` would"
                ),
            ),
            _ if point.resting => (("rests", "rest"), format!(" at {place}")),
            _ => (("is", "are"), format!(" stuck at {place}")),
        };
        if self.is_final && !sometimes.can_step {
            let found = Observer::new(cast, state, Some(who)).of_steps(&point.transitions);
            let link = |found: &str| if found.contains('`') { "where" } else { "with" };
            rest.extend(found.told().map(|found| format!(", {} {found}", link(&found))));
        }
        if sometimes.has_maybe_step && !sometimes.can_step && !sometimes.will_change {
            rest += ". Only a `maybe` step is possible, and nothing may rely on that";
        }
        Plight { verb, rest }
    }

    /// Where a process stands that has a step from `point`.
    fn place(&self, point: &Point) -> String {
        let first = &point.transitions[0];
        if point.transitions.len() == 1 {
            return self.quote(first);
        }
        // A branch may begin with a call, and the `either` then stands outside of that.
        let is_common = |depth: &usize| {
            point
                .transitions
                .iter()
                .all(|step| step.calls.get(*depth) == Some(&first.calls[*depth]))
        };
        let depth = (0..first.calls.len()).take_while(is_common).count();
        let line = self.ending.source.line(*first.calls.get(depth).unwrap_or(&first.span));
        format!("the `either` whose first branch is on line {line}{}", self.calls(first, depth))
    }

    fn quote(&self, step: &Transition) -> String {
        let source = self.ending.source;
        let text = abridge(&source.statement(step.span), LONGEST_QUOTE);
        format!("line {} (`{text}`){}", source.line(step.span), self.calls(step, step.calls.len()))
    }

    /// The outermost `depth` calls that lead to `step`, from the inside out.
    fn calls(&self, step: &Transition, depth: usize) -> String {
        let source = self.ending.source;
        let call = |&call| {
            let text = abridge(&source.statement(call), LONGEST_QUOTE);
            format!(" in `{text}` of line {}", source.line(call))
        };
        step.calls[..depth].iter().rev().map(call).collect()
    }
}
