//! A concrete state in which each contributor has its number.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::math::typed_index;
use crate::model::program::machine::{self, Exact, Group, Local, Machine};
use crate::model::program::{Cell, CellKind, PointId, ProcessId, Program, Property};
use crate::model::{Datum, Run};

/// Of one kind. Members that take no step cost nothing, so this only keeps the sums small.
const MOST_MEMBERS: u64 = 1_000_000_000;

/// A leader, or one contributor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Who {
    pub process: ProcessId,
    /// Counted from 1; a leader is the one member of its process.
    pub member: u64,
}

typed_index! {
    /// A [`Local`] that some process has been in.
    LocalId,
}

/// What the names in a run stand for in one process.
#[derive(Clone)]
pub(super) struct Directory<'a> {
    members: u64,
    pub points: FxHashMap<&'a str, PointId>,
    pub cells: FxHashMap<&'a str, usize>,
    /// The state of the members that have neither stepped nor chosen a first value.
    fresh: LocalId,
}

/// A cell of the shared memory or of a leader, as in [`Program::hub_cells`].
pub(super) type HubCell = (Option<usize>, usize);

/// A reference holds the number of its contributor.
#[derive(Clone)]
pub(crate) struct State<'a> {
    pub program: &'a Program,
    /// The contributors that the property binds, in its order.
    pub bound: Vec<Who>,
    pub shared: Vec<i64>,
    pub(super) leaders: Vec<Who>,
    pub(super) parameters: Vec<i64>,
    pub(super) process_ids: FxHashMap<&'a str, ProcessId>,
    pub(super) shared_cells: FxHashMap<&'a str, usize>,
    pub(super) directories: Vec<Directory<'a>>,
    pub(super) counters: Vec<HubCell>,
    /// For each counter, what it gains with each further round of a loop.
    pub(super) slopes: Vec<i64>,
    pub(super) references: Vec<(HubCell, ProcessId)>,
    locals: IndexSet<Local, FxBuildHasher>,
    /// How many processes are in each of `locals`, if any are.
    counts: BTreeMap<LocalId, u64>,
    /// The state of each process that is not fresh.
    placed: FxHashMap<Who, LocalId>,
}

/// A [`State`] as the machine takes it, with who is named in it and where its groups are.
pub(crate) struct Frame {
    pub state: machine::State,
    pub names: IndexSet<Who, FxBuildHasher>,
    pub places: Vec<LocalId>,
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
    pub(crate) fn start(
        program: &'a Program,
        property: &Property,
        run: &Run,
        meter: &Meter,
    ) -> Result<Self, Doubt> {
        let referent = |(at, cell): (_, &Cell)| match cell.kind {
            CellKind::Ref(kind) => Some((at, kind)),
            _ => None,
        };
        let counters = program.counters();
        let mut state = State {
            program,
            bound: Vec::new(),
            shared: Vec::new(),
            leaders: program.leaders().map(|process| Who { process, member: 1 }).collect(),
            parameters: parameters(program, run)?,
            process_ids: by_name(program.processes.iter().map(|p| &p.name), ProcessId::new),
            shared_cells: cells_by_name(&program.shared),
            directories: Vec::new(),
            slopes: vec![0; counters.len()],
            counters,
            references: program.hub_cells().filter_map(referent).collect(),
            locals: IndexSet::default(),
            counts: BTreeMap::new(),
            placed: FxHashMap::default(),
        };
        let kinds = program.kinds().count();
        require!(run.contributors.len() == kinds, "the model has other kinds of contributor");
        let mut chosen = 0;
        state.shared = state.first_values(&program.shared, "", run, &mut chosen, meter)?;
        for process in ProcessId::range(program.processes.len()) {
            state.populate(process, run, &mut chosen, meter)?;
        }
        require!(chosen == run.start.len(), "`start` names a cell that does not start at `any`");
        state.require_referents()?;
        require!(run.bound.len() == property.bound.len(), "the property binds other names");
        for binding in &property.bound {
            let (name, process) = (&binding.name, binding.kind);
            let who = run.bound.get(name).map(|&member| Who { process, member });
            let who = who.filter(|&who| state.has(who));
            let who = who.ok_or_else(|| wrong!("`{name}` is bound to no contributor"))?;
            require!(!state.bound.contains(&who), "`{name}` is not a contributor of its own");
            state.bound.push(who);
        }
        state.start_counters(meter)?;
        Ok(state)
    }

    /// Adds the members of `process`, and counts in `chosen` the cells that `run` has to choose.
    fn populate(
        &mut self,
        id: ProcessId,
        run: &Run,
        chosen: &mut usize,
        meter: &Meter,
    ) -> Result<(), Doubt> {
        let process = self.program.process(id);
        let (name, point) = (&process.name, process.start);
        meter.tick(process.points.len() + process.locals.len())?;
        let members = if process.is_leader { Some(&1) } else { run.contributors.get(name) };
        let members = *members
            .filter(|members| (1..=MOST_MEMBERS).contains(members))
            .ok_or_else(|| wrong!("the number of `{name}` must be from 1 to {MOST_MEMBERS}"))?;
        let fresh = LocalId::new(self.locals.insert_full(Local::start(self.program, id)).0);
        self.counts.insert(fresh, members);
        let points = by_name(process.points.iter().map(|point| &point.name), PointId::new);
        let cells = cells_by_name(&process.locals);
        self.directories.push(Directory { members, points, cells, fresh });
        if process.locals.iter().any(|cell| cell.start.is_none()) {
            // This ends early unless the run is large enough to give each member its values.
            for member in 1..=members {
                let who = Who { process: id, member };
                let prefix = format!("{}.", self.name(who));
                let values =
                    self.first_values(&process.locals, &prefix, run, chosen, meter)?.into();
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
        meter: &Meter,
    ) -> Result<Vec<i64>, Doubt> {
        meter.tick(4 * cells.len())?;
        let first_value = |cell: &Cell| {
            if let Some(start) = cell.start {
                return Ok(start);
            }
            *chosen += 1;
            let name = format!("{prefix}{}", cell.name);
            self.value(
                cell,
                run.start.get(&name).ok_or_else(|| wrong!("`start` lacks `{name}`"))?,
                meter,
            )
        };
        cells.iter().map(first_value).collect()
    }

    /// Also confirms the assumptions.
    fn start_counters(&mut self, meter: &Meter) -> Result<(), Doubt> {
        let mut machine = Machine::new(self.program, Exact::default());
        machine.rewind();
        let way = machine.next_instance(&self.frame([], false).state, meter)?;
        require!(
            matches!(way, Some(Ok(()))),
            "the sizes and parameters do not meet the assumptions"
        );
        for at in self.counters.clone() {
            let value = machine.after.hub_cell(at);
            match at.0.map(|seat| self.leaders[seat]) {
                None => self.shared[at.1] = value,
                Some(leader) => {
                    let mut local = self.local_of(leader).clone();
                    local.values[at.1] = value;
                    self.place(leader, local);
                }
            }
        }
        Ok(())
    }

    pub(super) fn value(&self, cell: &Cell, datum: &Datum, meter: &Meter) -> Result<i64, Doubt> {
        if let CellKind::Enum(index) = cell.kind {
            meter.tick(self.program.enums[index].len() / 4)?;
        }
        self.program
            .value(cell, datum)
            .ok_or_else(|| wrong!("`{datum}` is not a value of `{}`", cell.name))
    }

    pub(super) fn has(&self, who: Who) -> bool {
        (1..=self.directories[who.process.index()].members).contains(&who.member)
    }

    pub(super) fn require_referents(&self) -> Result<(), Doubt> {
        require!(self.referents().all(|who| self.has(who)), "a reference names nobody of the run");
        Ok(())
    }

    pub(super) fn place(&mut self, who: Who, local: Local) {
        let (from, to) = (self.place_of(who), LocalId::new(self.locals.insert_full(local).0));
        *self.counts.entry(to).or_default() += 1;
        self.counts.entry(from).and_modify(|count| *count -= 1);
        if self.counts[&from] == 0 {
            self.counts.remove(&from);
        }
        self.placed.insert(who, to);
    }

    pub(crate) fn place_of(&self, who: Who) -> LocalId {
        self.placed.get(&who).copied().unwrap_or(self.directories[who.process.index()].fresh)
    }

    pub(crate) fn local_of(&self, who: Who) -> &Local {
        &self.locals[self.place_of(who).index()]
    }

    pub(super) fn hub_cell(&self, (leader, cell): HubCell) -> i64 {
        leader.map_or_else(
            || self.shared[cell],
            |seat| self.local_of(self.leaders[seat]).values[cell],
        )
    }

    /// Those whom a reference names.
    pub(crate) fn referents(&self) -> impl Iterator<Item = Who> + '_ {
        let referent = |&(at, process): &_| Who { process, member: self.hub_cell(at) as u64 };
        self.references.iter().map(referent).filter(|who| who.member > 0)
    }

    pub(crate) fn name(&self, Who { process, member }: Who) -> String {
        let process = self.program.process(process);
        if process.is_leader { process.name.clone() } else { format!("{}[{member}]", process.name) }
    }

    pub(super) fn describe(&self, local: &Local) -> String {
        let process = self.program.process(local.process);
        format!("`{}` at `{}`", process.name, local.point(self.program).name)
    }

    /// This state with the leaders, the bound, the referents and `others` named, in that order.
    /// Without `with_crowd` it lacks all the rest.
    pub(crate) fn frame(&self, others: impl IntoIterator<Item = Who>, with_crowd: bool) -> Frame {
        let fixed = self.leaders.iter().chain(&self.bound).copied();
        let names: IndexSet<_, _> = fixed.chain(self.referents()).chain(others).collect();
        let mut state = machine::State {
            sizes: self.directories.iter().map(|directory| directory.members as i64).collect(),
            parameters: self.parameters.clone(),
            shared: self.shared.clone(),
            named: names.iter().map(|&who| self.local_of(who).clone()).collect(),
            bound: (self.leaders.len()..).take(self.bound.len()).collect(),
            crowd: Vec::new(),
        };
        for &(at, process) in &self.references {
            let who = Who { process, member: state.hub_cell(at) as u64 };
            *state.hub_cell_mut(at) =
                names.get_index_of(&who).map_or(0, |position| position as i64 + 1);
        }
        let mut counts = if with_crowd { self.counts.clone() } else { BTreeMap::new() };
        for &who in &names {
            counts.entry(self.place_of(who)).and_modify(|count| *count -= 1);
        }
        counts.retain(|_, count| *count > 0);
        let group = |(place, &count): (&LocalId, _)| Group {
            local: self.locals[place.index()].clone(),
            count: count as i64,
        };
        state.crowd = counts.iter().map(group).collect();
        Frame { state, names, places: counts.into_keys().collect() }
    }
}

fn parameters(program: &Program, run: &Run) -> Result<Vec<i64>, Doubt> {
    require!(run.parameters.len() == program.parameters.len(), "the model has other parameters");
    let value = |parameter: &crate::model::program::Parameter| {
        let value =
            run.parameters.get(&parameter.name).and_then(|&value| i64::try_from(value).ok());
        let value = value.filter(|&value| parameter.fixed.is_none_or(|fixed| fixed == value));
        value.ok_or_else(|| wrong!("the run has no value, or another, for `{}`", parameter.name))
    };
    program.parameters.iter().map(value).collect()
}
