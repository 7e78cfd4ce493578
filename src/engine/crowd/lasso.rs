//! A loop through a fair component that is fair to each process by its own number.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::follower::{Candidate, Follower};
use crate::budget::{Meter, Stop};
use crate::evidence::{FairComponent, Move, Product, all_marks};
use crate::model::program::Fairness;

/// Takes `follower`, which is at the node `entry`, round until it is where it has been before.
/// That can take a few rounds, as dead locals must come back too.
pub(super) fn close(
    follower: &mut Follower,
    (product, component): (&Product, &FairComponent),
    entry: u32,
    meter: &Meter,
) -> Result<bool, Stop> {
    let mut seen = FxHashMap::default();
    loop {
        let start = follower.run.steps.len();
        if let Some(earlier) = seen.insert(follower.snapshot(), start) {
            follower.run.loop_start = Some(earlier);
            return Ok(true);
        }
        follower.run.loop_start = Some(start);
        follower.has_had_turn.fill(false);
        let was_unable = vec![false; follower.roles.len()];
        let mut round =
            Round { follower, product, component, node: entry, marks: 0, was_unable, meter };
        if !round.complete(entry)? {
            return Ok(false);
        }
    }
}

struct Round<'r, 'f, 'a> {
    follower: &'r mut Follower<'f, 'a>,
    product: &'r Product<'r>,
    component: &'r FairComponent,
    node: u32,
    marks: u64,
    was_unable: Vec<bool>,
    meter: &'r Meter<'r>,
}

/// A step, and the role that the process being followed has after it.
type Leg<'r> = (&'r Move, u32);

impl<'r> Round<'r, '_, '_> {
    fn complete(&mut self, entry: u32) -> Result<bool, Stop> {
        let (component, start) = (self.component, self.follower.run.steps.len());
        self.note_unable();
        while let missing @ 1.. = all_marks(self.product.automaton) & !self.marks {
            if !self.go(None, |step, _| step.marks & missing != 0)? {
                return Ok(false);
            }
        }
        for process in 0..self.was_unable.len() {
            let is_weak = self.follower.fairness(process) == Fairness::Weak;
            let is_content =
                self.follower.has_had_turn[process] || (is_weak && self.was_unable[process]);
            if is_content || !self.follower.fairness(process).is_fair() {
                continue;
            }
            let contents = |step: &Move, (before, after)| {
                is_turn(step, before) || (is_weak && !component.able.contains(&(step.to, after)))
            };
            // One that is strongly fair and has no turn here is never able to step either.
            if !self.go(Some(process), contents)? && is_weak {
                return Ok(false);
            }
        }
        let is_back = self.node == entry && self.follower.run.steps.len() > start;
        Ok(is_back || self.go(None, |step, _| step.to == entry)?)
    }

    fn note_unable(&mut self) {
        for (was_unable, &role) in self.was_unable.iter_mut().zip(&self.follower.roles) {
            *was_unable |= !self.component.able.contains(&(self.node, role));
        }
    }

    /// Takes a shortest path that ends in a step that `is_goal`, given the roles of `process` around it.
    fn go(
        &mut self,
        process: Option<usize>,
        is_goal: impl Fn(&Move, (u32, u32)) -> bool,
    ) -> Result<bool, Stop> {
        let Some(legs) = self.path(process, is_goal)? else { return Ok(false) };
        for (index, &(step, role)) in legs.iter().enumerate() {
            let before = process.map(|process| self.follower.roles[process]);
            let is_own =
                index + 1 == legs.len() && before.is_some_and(|before| is_turn(step, before));
            let suits = |candidate: Candidate| match process {
                Some(process) if is_own => candidate.mover == process && !candidate.is_maybe,
                Some(process) => candidate.roles[process] == role,
                None => true,
            };
            if !self.follower.step(self.product.nodes[step.to as usize].0, suits, self.meter)? {
                return Ok(false);
            }
            (self.node, self.marks) = (step.to, self.marks | step.marks);
            self.note_unable();
        }
        Ok(true)
    }

    fn path(
        &self,
        process: Option<usize>,
        is_goal: impl Fn(&Move, (u32, u32)) -> bool,
    ) -> Result<Option<Vec<Leg<'r>>>, Stop> {
        let first = (self.node, process.map_or(0, |process| self.follower.roles[process]));
        let mut reached: IndexMap<_, Option<(usize, &Move)>, FxBuildHasher> =
            [(first, None)].into_iter().collect();
        let mut next = 0;
        while let Some((&(node, role), _)) = reached.get_index(next) {
            for step in &self.component.moves[&node] {
                self.meter.tick(2 + step.roles.len() / 4)?;
                let roles = if process.is_some() {
                    &self.component.roles[step.roles.clone()]
                } else {
                    &[(0, 0)]
                };
                for &(_, after) in roles.iter().filter(|(before, _)| *before == role) {
                    if is_goal(step, (role, after)) {
                        let (mut legs, mut at) = (vec![(step, after)], next);
                        while let Some((&(_, role), &Some((parent, step)))) = reached.get_index(at)
                        {
                            legs.push((step, role));
                            at = parent;
                        }
                        legs.reverse();
                        return Ok(Some(legs));
                    }
                    reached.entry((step.to, after)).or_insert(Some((next, step)));
                }
            }
            next += 1;
        }
        Ok(None)
    }
}

fn is_turn(step: &Move, role: u32) -> bool {
    step.mover == role && !step.is_maybe
}
