//! Which steps of the crowd lie on a cycle of the crowd's own graph, as steps are taken away.
//!
//! The crowd is finite, so whoever takes a step infinitely often has to come back to it.

use super::CycleLog;
use crate::budget::{Meter, Stop};
use crate::math::graph::Numbering;

#[derive(Debug, Default)]
pub(crate) struct Loops {
    steps: Vec<(u32, u32)>,
    /// For each step that is left, its group: the steps of one component.
    group_of: Vec<Option<u32>>,
    groups: Vec<Vec<u32>>,
    /// Groups that have lost a step. Only these are looked at again, so a cascade costs linear time.
    damaged: Vec<Vec<u32>>,
    places: Numbering,
}

impl Loops {
    /// Starts afresh with `steps`, given as source and target.
    pub(crate) fn reset(&mut self, steps: impl Iterator<Item = (u32, u32)>) {
        self.steps = steps.collect();
        self.group_of = vec![Some(0); self.steps.len()];
        self.groups = vec![Vec::new()];
        self.damaged = vec![(0..self.steps.len() as u32).collect()];
    }

    pub(crate) fn has(&self, step: usize) -> bool {
        self.group_of[step].is_some()
    }

    pub(crate) fn remove(&mut self, step: usize) {
        if let Some(group) = self.group_of[step].take() {
            let steps = std::mem::take(&mut self.groups[group as usize]);
            if !steps.is_empty() {
                self.damaged.push(steps);
            }
        }
    }

    /// Removes the steps that lie on no cycle, and returns them.
    pub(crate) fn settle(&mut self, log: &mut CycleLog, meter: &Meter) -> Result<Vec<usize>, Stop> {
        let mut lost = Vec::new();
        while let Some(mut group) = self.damaged.pop() {
            meter.tick(8 + group.len())?;
            group.retain(|&step| self.has(step as usize));
            let components = self.places.components(group.iter().map(|&s| self.steps[s as usize]));
            if components.count > 1 {
                log.record(|| [Vec::new(), self.places.ranks(&components)]);
            }
            let first = self.groups.len();
            self.groups.resize(first + components.count, Vec::new());
            for step in group {
                let (from, to) = self.steps[step as usize];
                let (from, to) = (self.places.of(from), self.places.of(to));
                let home =
                    components.together(from, to).then(|| first as u32 + components.of[from]);
                self.group_of[step as usize] = home;
                match home {
                    Some(home) => self.groups[home as usize].push(step),
                    None => lost.push(step as usize),
                }
            }
        }
        Ok(lost)
    }
}
