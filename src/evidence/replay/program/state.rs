//! A concrete state in which each contributor has its number, and the steps between such states.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::program::{
    Cell, CellKind, Effects, Expr, LabelId, Point, PointId, ProcessId, Program, Property, Scope,
    Subject, View,
};
use crate::model::{Datum, Run, Step, typed_index};

/// Of one kind. Members that take no step cost nothing, so this only keeps the sums small.
const MOST_MEMBERS: u64 = 1_000_000_000;

/// A leader, or one contributor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Who {
    pub process: ProcessId,
    /// Counted from 1; a leader is the one member of its process.
    pub member: u64,
}

typed_index! {
    /// A [`Local`] that some process has been in.
    LocalId,
}

/// All that belongs to one process.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Local {
    pub process: ProcessId,
    point: PointId,
    values: Vec<i64>,
}

/// What the names in a run stand for in one process.
struct Directory<'a> {
    members: u64,
    points: FxHashMap<&'a str, PointId>,
    cells: FxHashMap<&'a str, usize>,
    /// The state of the members that have neither stepped nor chosen a first value.
    fresh: LocalId,
}

pub(super) struct State<'a> {
    pub program: &'a Program,
    /// The contributors that the property binds, in its order.
    pub bound: Vec<Who>,
    meter: &'a Meter<'a>,
    process_ids: FxHashMap<&'a str, ProcessId>,
    shared_cells: FxHashMap<&'a str, usize>,
    directories: Vec<Directory<'a>>,
    shared: Vec<i64>,
    locals: IndexSet<Local, FxBuildHasher>,
    /// How many processes are in each of `locals`.
    counts: Vec<u64>,
    /// The state of each process that is not fresh.
    placed: FxHashMap<Who, LocalId>,
}

/// The position of each name.
fn by_name<'a, T>(
    names: impl Iterator<Item = &'a String>,
    id: fn(usize) -> T,
) -> FxHashMap<&'a str, T> {
    names.enumerate().map(|(index, name)| (name.as_str(), id(index))).collect()
}

fn cells_by_name(cells: &[Cell]) -> FxHashMap<&str, usize> {
    by_name(cells.iter().map(|cell| &cell.name), |index| index)
}

impl<'a> State<'a> {
    pub(super) fn start(
        program: &'a Program,
        property: &Property,
        run: &Run,
        meter: &'a Meter<'a>,
    ) -> Result<Self, Doubt> {
        let mut state = State {
            program,
            bound: Vec::new(),
            meter,
            process_ids: by_name(program.processes.iter().map(|p| &p.name), ProcessId::new),
            shared_cells: cells_by_name(&program.shared),
            directories: Vec::new(),
            shared: Vec::new(),
            locals: IndexSet::default(),
            counts: Vec::new(),
            placed: FxHashMap::default(),
        };
        let kinds = program.kinds().count();
        require!(run.contributors.len() == kinds, "the model has other kinds of contributor");
        let mut chosen = 0;
        state.shared = state.first_values(&program.shared, "", run, &mut chosen)?;
        for process in ProcessId::range(program.processes.len()) {
            state.populate(process, run, &mut chosen)?;
        }
        require!(chosen == run.start.len(), "`start` names a cell that does not start at `any`");
        require!(run.bound.len() == property.bound.len(), "the property binds other names");
        for binding in &property.bound {
            let (name, process) = (&binding.name, binding.kind);
            let member = run.bound.get(name).filter(|&&member| state.has(process, member));
            let member = *member.ok_or_else(|| wrong!("`{name}` is bound to no contributor"))?;
            let who = Who { process, member };
            require!(!state.bound.contains(&who), "`{name}` is not a contributor of its own");
            state.bound.push(who);
        }
        Ok(state)
    }

    /// Adds the members of `process`, and counts in `chosen` the cells that `run` has to choose.
    fn populate(&mut self, id: ProcessId, run: &Run, chosen: &mut usize) -> Result<(), Doubt> {
        let process = self.program.process(id);
        let (name, point) = (&process.name, process.start);
        self.meter.tick(process.points.len() + process.locals.len())?;
        let members = if process.is_leader { Some(&1) } else { run.contributors.get(name) };
        let members = *members
            .filter(|members| (1..=MOST_MEMBERS).contains(members))
            .ok_or_else(|| wrong!("the number of `{name}` must be from 1 to {MOST_MEMBERS}"))?;
        let values = process.locals.iter().map(|cell| *cell.starts().start()).collect();
        let fresh = self.intern(Local { process: id, point, values });
        self.counts[fresh.index()] = members;
        let points = by_name(process.points.iter().map(|point| &point.name), PointId::new);
        let cells = cells_by_name(&process.locals);
        self.directories.push(Directory { members, points, cells, fresh });
        if process.locals.iter().any(|cell| cell.start.is_none()) {
            // This ends early unless the run is large enough to give each member its values.
            for member in 1..=members {
                let who = Who { process: id, member };
                let prefix = format!("{}.", self.name(who));
                let values = self.first_values(&process.locals, &prefix, run, chosen)?;
                self.place(who, Local { process: id, point, values });
            }
        }
        Ok(())
    }

    fn first_values(
        &self,
        cells: &[Cell],
        prefix: &str,
        run: &Run,
        chosen: &mut usize,
    ) -> Result<Vec<i64>, Doubt> {
        self.meter.tick(4 * cells.len())?;
        let first_value = |cell: &Cell| {
            if let Some(start) = cell.start {
                return Ok(start);
            }
            *chosen += 1;
            let name = format!("{prefix}{}", cell.name);
            self.value(cell, run.start.get(&name).ok_or_else(|| wrong!("`start` lacks `{name}`"))?)
        };
        cells.iter().map(first_value).collect()
    }

    fn value(&self, cell: &Cell, datum: &Datum) -> Result<i64, Doubt> {
        let value = match (cell.kind, datum) {
            (CellKind::Bool, Datum::Bool(value)) => Some((*value).into()),
            (CellKind::Int, Datum::Int(value)) => Some(*value),
            (CellKind::Enum(index), Datum::Name(name)) => {
                let names = &self.program.enums[index];
                self.meter.tick(names.len() / 4)?;
                names.iter().position(|other| other == name).map(|value| value as i64)
            }
            _ => None,
        };
        value
            .filter(|value| (cell.low..=cell.high).contains(value))
            .ok_or_else(|| wrong!("`{datum}` is not a value of `{}`", cell.name))
    }

    fn has(&self, process: ProcessId, member: u64) -> bool {
        (1..=self.directories[process.index()].members).contains(&member)
    }

    fn intern(&mut self, local: Local) -> LocalId {
        let (index, _) = self.locals.insert_full(local);
        self.counts.resize(self.locals.len(), 0);
        LocalId::new(index)
    }

    fn place(&mut self, who: Who, local: Local) {
        let (from, to) = (self.local_of(who), self.intern(local));
        self.counts[from.index()] -= 1;
        self.counts[to.index()] += 1;
        self.placed.insert(who, to);
    }

    pub(super) fn shared(&self) -> &[i64] {
        &self.shared
    }

    pub(super) fn local_of(&self, who: Who) -> LocalId {
        self.placed.get(&who).copied().unwrap_or(self.directories[who.process.index()].fresh)
    }

    pub(super) fn local(&self, id: LocalId) -> &Local {
        &self.locals[id.index()]
    }

    pub(super) fn point(&self, id: LocalId) -> &'a Point {
        self.program.process(self.local(id).process).point(self.local(id).point)
    }

    /// The local states that some process is in, and how many are.
    pub(super) fn occupied(&self) -> impl Iterator<Item = (LocalId, u64)> {
        LocalId::range(self.counts.len()).zip(self.counts.iter().copied()).filter(|&(_, n)| n > 0)
    }

    fn name(&self, Who { process, member }: Who) -> String {
        let process = self.program.process(process);
        if process.is_leader { process.name.clone() } else { format!("{}[{member}]", process.name) }
    }

    pub(super) fn describe(&self, id: LocalId) -> String {
        let process = self.program.process(self.local(id).process);
        format!("`{}` at `{}`", process.name, self.point(id).name)
    }

    pub(super) fn holds(&self, condition: &Expr) -> Result<bool, Doubt> {
        condition.holds(self).map_err(|fault| wrong!("the property cannot be evaluated: {fault}"))
    }

    /// Whether `accept` takes the effects of some transition from the given state.
    fn some_transition(
        &self,
        id: LocalId,
        shared: &[i64],
        accept: impl Fn(&Effects) -> bool,
    ) -> Result<bool, Doubt> {
        let local = self.local(id);
        let locals = (&self.program.process(local.process).locals[..], &local.values[..]);
        let mut effects = Effects::default();
        for transition in &self.point(id).transitions {
            effects.run(transition, (&self.program.shared, shared), locals, self.meter)?;
            if accept(&effects) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn can_step(&self, id: LocalId, shared: &[i64]) -> Result<bool, Doubt> {
        self.some_transition(id, shared, |effects| effects.outcomes().len() > 0)
    }

    /// Who takes `step`, and the local state that it is in.
    fn mover(&self, step: &Step) -> Result<(Who, LocalId), Doubt> {
        self.meter.tick(16 + 4 * step.changes.len())?;
        let process = self.process_ids.get(step.process.as_str());
        let process = *process.ok_or_else(|| wrong!("there is no process `{}`", step.process))?;
        let member = match (self.program.process(process).is_leader, step.member) {
            (true, None) => 1,
            (false, Some(member)) if self.has(process, member) => member,
            _ => return Err(wrong!("`member` names no one of `{}`", step.process)),
        };
        require!(step.count == 1, "`count` must be 1");
        let who = Who { process, member };
        let id = self.local_of(who);
        let at = &self.point(id).name;
        require!(*at == step.from, "`{}` is at `{at}`, not at `{}`", self.name(who), step.from);
        Ok((who, id))
    }

    /// Takes `step`, and says who took it from which local state.
    pub(super) fn take(&mut self, step: &Step) -> Result<(Who, LocalId), Doubt> {
        let (who, from) = self.mover(step)?;
        require!(step.fault.is_none(), "only the last step of a run for `assertions` has a fault");
        let directory = &self.directories[who.process.index()];
        let point = directory.points.get(step.to.as_str());
        let point =
            *point.ok_or_else(|| wrong!("`{}` has no point `{}`", step.process, step.to))?;
        let (mut shared, mut values) = (self.shared.clone(), self.local(from).values.clone());
        for (name, datum) in &step.changes {
            let (cell, slot) = if let Some(&at) = self.shared_cells.get(name.as_str()) {
                (&self.program.shared[at], &mut shared[at])
            } else if let Some(&at) = directory.cells.get(name.as_str()) {
                (&self.program.process(who.process).locals[at], &mut values[at])
            } else {
                return Err(wrong!("`{}` has no variable `{name}`", step.process));
            };
            let value = self.value(cell, datum)?;
            require!(std::mem::replace(slot, value) != value, "`{name}` was `{datum}` already");
        }
        let leads_there = |effects: &Effects| {
            effects.outcomes().any(|o| o.point == point && o.shared == shared && o.locals == values)
        };
        require!(
            self.some_transition(from, &self.shared, leads_there)?,
            "no step of {} leads to `{}` with these changes",
            self.describe(from),
            step.to
        );
        self.shared = shared;
        self.place(who, Local { process: who.process, point, values });
        Ok((who, from))
    }

    /// Confirms that `step` is one that faults, and so is not taken.
    pub(super) fn require_fault(&self, step: &Step) -> Result<(), Doubt> {
        let (_, from) = self.mover(step)?;
        require!(step.fault.is_some(), "the last step must name a fault");
        require!(step.to == step.from && step.changes.is_empty(), "a fault changes nothing");
        let faults = self.some_transition(from, &self.shared, |effects| effects.fault.is_some())?;
        require!(faults, "no step of {} faults", self.describe(from));
        Ok(())
    }

    fn subject(&self, subject: Subject) -> &Local {
        self.local(self.local_of(match subject {
            Subject::Leader(process) => Who { process, member: 1 },
            Subject::Bound(index) => self.bound[index],
        }))
    }
}

impl View for State<'_> {
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        match scope {
            Scope::Of(subject) => self.subject(subject).values[cell],
            Scope::Shared => self.shared[cell],
            Scope::Own => unreachable!("a property has no locals of its own"),
        }
    }

    fn is_at(&self, subject: Subject, process: ProcessId, label: LabelId) -> bool {
        self.program.process(process).is_at(self.subject(subject).point, label)
    }

    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool {
        let is_there =
            |id| self.local(id).process == kind && self.point(id).labels.contains(&label);
        self.occupied().filter(|&(id, _)| is_there(id)).map(|(_, n)| n).sum::<u64>() >= least
    }
}
