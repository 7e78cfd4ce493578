//! From a trace over counts to a run in which each contributor has a number and its real locals.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::product::{Mover, Product};
use super::role::{Local, Role, Scratch, Successor};
use crate::budget::{Meter, Stop};
use crate::engine::system::{Move, System, Trace};
use crate::model::program::{Cell, Effects, Transition};
use crate::model::{Count, Datum, Place, Run, Source, Step};

/// A larger run could be neither replayed nor read.
const MOST_MEMBERS: u64 = 1_000_000;

/// One process of the run.
struct Instance {
    role: usize,
    local: Local,
    start: Vec<i64>,
    /// Its number within its kind, given when it first matters.
    member: Option<u64>,
}

struct RunBuilder<'a> {
    product: &'a Product<'a>,
    source: &'a Source,
    shared: Vec<i64>,
    /// The processes of the hub, then the crowd.
    instances: Vec<Instance>,
    /// Who stands in each place. The one that has waited longest moves first, which is fair.
    queues: BTreeMap<Place, VecDeque<usize>>,
    run: Run,
    scratch: Scratch,
}

/// With `ends_in_fault`, the run gets a last step that faults.
pub(super) fn run(
    product: &Product,
    source: &Source,
    trace: &Trace,
    ends_in_fault: bool,
    meter: &Meter,
) -> Result<Run, Stop> {
    if trace.crowd.total() > MOST_MEMBERS {
        let size = trace.crowd.total();
        return Err(Stop::limit(format!(
            "a run with {size} contributors was found, which is too many to replay"
        )));
    }
    let mut builder = RunBuilder::new(product, source, trace, meter)?;
    let shared_start = builder.shared.clone();
    let (stem, cycle) = trace.steps.split_at(trace.loop_start.unwrap_or(trace.steps.len()));
    builder.play(stem, meter)?;
    if trace.loop_start.is_some() {
        // Locals that the search had cleared can take a few rounds to repeat.
        let mut seen = FxHashMap::default();
        builder.run.loop_start = loop {
            meter.tick(4 * builder.instances.len())?;
            if let Some(start) = seen.insert(builder.standing(), builder.run.steps.len()) {
                break Some(start);
            }
            builder.play(cycle, meter)?;
        };
    }
    if ends_in_fault {
        builder.fault(meter)?;
    }
    Ok(builder.finish(&shared_start))
}

impl<'a> RunBuilder<'a> {
    fn new(
        product: &'a Product<'a>,
        source: &'a Source,
        trace: &Trace,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let program = product.scope.program;
        let (shared, actors) = product.unpacked(trace.start);
        let contributors =
            program.kinds().map(|kind| (program.process(kind).name.clone(), 0)).collect();
        let run = Run { contributors, ..Run::default() };
        let (instances, queues, scratch) = Default::default();
        let mut builder = RunBuilder { product, source, shared, instances, queues, run, scratch };
        actors.iter().enumerate().for_each(|(role, local)| builder.enter(role, local));
        for (binding, instance) in
            product.scope.bound.iter().zip(actors.len() - product.scope.bound.len()..)
        {
            let member = builder.number(instance);
            builder.run.bound.extend(member.map(|member| (binding.name.clone(), member)));
        }
        let mut crowd = trace.crowd.clone();
        for pool in &product.start().pools {
            if pool.places.iter().all(|&place| crowd.get(place) == 0) {
                crowd.set(pool.places[0], pool.least);
            }
        }
        for &(place, count) in crowd.entries() {
            let (role, local) = product.member(place);
            for _ in 0..count {
                meter.tick(8)?;
                builder.queues.entry(place).or_default().push_back(builder.instances.len());
                builder.enter(role, local);
            }
        }
        Ok(builder)
    }

    fn role(&self, instance: usize) -> &'a Role<'a> {
        &self.product.roles()[self.instances[instance].role]
    }

    fn enter(&mut self, role: usize, local: &Local) {
        let declared = self.product.roles()[role].process.locals.iter().zip(&local.cells);
        let start: Vec<_> = declared.map(|(cell, &value)| cell.start.unwrap_or(value)).collect();
        self.instances.push(Instance {
            role,
            local: Local { point: local.point, cells: start.clone() },
            start,
            member: None,
        });
    }

    /// The instance's number within its kind; a leader has none.
    fn number(&mut self, instance: usize) -> Option<u64> {
        let numbered = self.run.contributors.get_mut(&self.role(instance).process.name)?;
        Some(*self.instances[instance].member.get_or_insert_with(|| {
            *numbered += 1;
            *numbered
        }))
    }

    /// Every process's state, with the crowd in the order of its queues.
    fn standing(&self) -> Vec<Local> {
        let instances = (0..self.product.actors()).chain(self.queues.values().flatten().copied());
        instances.map(|instance| self.instances[instance].local.clone()).collect()
    }

    fn play(&mut self, steps: &[(Move, Count)], meter: &Meter) -> Result<(), Stop> {
        for &(step, count) in steps {
            let (shared, actors) = self.product.unpacked(step.to);
            match self.product.mover(step.action) {
                None => {}
                Some(Mover::Actor(actor)) => self.step(actor, &shared, &actors[actor], meter)?,
                Some(Mover::Member(from)) => {
                    let (_, to) = self.product.action(step.action).leg().expect("a member moves");
                    for _ in 0..count {
                        let instance =
                            self.queues.entry(from).or_default().pop_front().ok_or_else(lost)?;
                        self.step(instance, &shared, self.product.member(to).1, meter)?;
                        self.queues.entry(to).or_default().push_back(instance);
                    }
                }
            }
        }
        Ok(())
    }

    /// Has `instance` take the step, and those merged with it, that the search saw end in `local`.
    fn step(
        &mut self,
        instance: usize,
        shared: &[i64],
        local: &Local,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let role = self.role(instance);
        let transitions = &role.process.point(self.instances[instance].local.point).transitions;
        let mut found = None;
        let visit = |step: Successor| {
            if found.is_none() && step.shared == shared && step.local == local {
                let transition =
                    transitions.iter().find(|&other| std::ptr::eq(other, step.transition));
                let after = Local { point: step.unmerged.0, cells: step.unmerged.1.to_vec() };
                found = transition.map(|transition| (transition, after, step.merged_steps));
            }
            Ok(())
        };
        role.successors(
            (&self.shared, &self.instances[instance].local),
            &mut self.scratch,
            visit,
            meter,
        )?;
        let (transition, mut after, merged_steps) = found.ok_or_else(lost)?;
        self.record(instance, transition, shared, &after);
        for _ in 0..merged_steps {
            let transition = &role.process.point(after.point).transitions[0];
            role.take_unseen_step(&mut after, &mut Effects::default(), meter)?;
            self.record(instance, transition, shared, &after);
        }
        meter.tick(30 * (1 + merged_steps))
    }

    fn record(&mut self, instance: usize, transition: &Transition, shared: &[i64], after: &Local) {
        let (program, process) = (self.product.scope.program, self.role(instance).process);
        let before = std::mem::replace(&mut self.instances[instance].local, after.clone());
        let cells = program.shared.iter().chain(&process.locals);
        let values = self.shared.iter().chain(&before.cells).zip(shared.iter().chain(&after.cells));
        let changed = cells.zip(values).filter(|(_, (old, new))| old != new);
        let changes = changed
            .map(|(cell, (_, &new))| (cell.name.clone(), program.datum(cell, new)))
            .collect();
        shared.clone_into(&mut self.shared);
        let step = Step {
            process: process.name.clone(),
            member: self.number(instance),
            from: process.point(before.point).name.clone(),
            to: process.point(after.point).name.clone(),
            changes,
            ..Step::of(transition, self.source)
        };
        self.run.steps.push(step);
    }

    fn fault(&mut self, meter: &Meter) -> Result<(), Stop> {
        for instance in 0..self.instances.len() {
            let (shared, local) = (self.shared.clone(), self.instances[instance].local.clone());
            if let Some((transition, fault)) = self.role(instance).successors(
                (&shared, &local),
                &mut self.scratch,
                |_| Ok(()),
                meter,
            )? {
                self.record(instance, transition, &shared, &local);
                self.run.steps.last_mut().expect("a step was recorded").fault =
                    Some(fault.to_string());
                return Ok(());
            }
        }
        Err(lost())
    }

    fn finish(mut self, shared_start: &[i64]) -> Run {
        let program = self.product.scope.program;
        let mut start = IndexMap::<String, Datum>::new();
        let mut note = |owner: &str, cells: &[Cell], values: &[i64]| {
            let open = cells.iter().zip(values).filter(|(cell, _)| cell.start.is_none());
            start.extend(open.map(|(cell, &value)| {
                (format!("{owner}{}", cell.name), program.datum(cell, value))
            }));
        };
        note("", &program.shared, shared_start);
        let mut instances: Vec<_> = (0..self.instances.len())
            .map(|instance| (self.role(instance).id, self.number(instance), instance))
            .collect();
        instances.sort_unstable();
        for (id, member, instance) in instances {
            let process = program.process(id);
            let owner = member.map_or(format!("{}.", process.name), |member| {
                format!("{}[{member}].", process.name)
            });
            note(&owner, &process.locals, &self.instances[instance].start);
        }
        Run { start, ..self.run }
    }
}

fn lost() -> Stop {
    Stop::internal("a trace has no concrete run")
}
