//! One state of a run of a `.throng` model, with every contributor told apart.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::REPLAYED;
use crate::model::program::{
    Cell, CellKind, Expr, LabelId, PointId, Process, ProcessId, Program, Property, Scope, Subject,
    Transition, View,
};
use crate::model::{Datum, Run, Source, Step};

/// Of a crowd larger than this, those past the last one that the run names are only counted.
const MOST_BYSTANDERS: u64 = 100;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Actor {
    pub process: ProcessId,
    pub point: PointId,
    pub locals: Vec<i64>,
}

/// What stays the same throughout a run. An actor's index is its lane.
pub(super) struct Cast<'a> {
    pub program: &'a Program,
    pub property: &'a Property,
    /// For each actor, its process and its number within its kind.
    pub members: Vec<(ProcessId, Option<u64>)>,
    /// For each binding of the property, its actor.
    pub bound: Vec<usize>,
    /// For each process, how many more members stay at the start without being actors.
    pub extras: Vec<u64>,
    /// For each process by name, its first actor.
    first_actors: FxHashMap<&'a str, usize>,
    /// Positions by owner and name. Shared cells have no owner.
    points: FxHashMap<(ProcessId, &'a str), usize>,
    cells: FxHashMap<(Option<ProcessId>, &'a str), usize>,
}

#[derive(Clone)]
pub(super) struct Scene<'a> {
    pub cast: &'a Cast<'a>,
    pub shared: Vec<i64>,
    pub actors: Vec<Actor>,
    /// The actor whose locals [`Scope::Own`] means.
    pub own: usize,
}

fn positions(
    owner: Option<ProcessId>,
    cells: &[Cell],
) -> impl Iterator<Item = ((Option<ProcessId>, &str), usize)> {
    cells.iter().map(move |cell| (owner, cell.name.as_str())).zip(0..)
}

impl<'a> Cast<'a> {
    pub(super) fn new(program: &'a Program, property: &'a Property, run: &Run) -> Self {
        let mut cast = Cast {
            program,
            property,
            members: Vec::new(),
            bound: Vec::new(),
            extras: Vec::new(),
            first_actors: FxHashMap::default(),
            points: FxHashMap::default(),
            cells: positions(None, &program.shared).collect(),
        };
        for (id, process) in ProcessId::range(program.processes.len()).zip(&program.processes) {
            cast.first_actors.insert(&process.name, cast.members.len());
            let points = process.points.iter().map(|point| (id, point.name.as_str()));
            cast.points.extend(points.zip(0..));
            cast.cells.extend(positions(Some(id), &process.locals));
            let size = run.contributors.get(&process.name).copied().unwrap_or(0);
            let stepping = run.steps.iter().filter(|step| step.process == process.name);
            let named = stepping.filter_map(|step| step.member).chain(run.bound.values().copied());
            // Members that choose their own start differ from each other even without a step.
            let alike = process.locals.iter().all(|cell| cell.start.is_some());
            let shown = if alike { named.fold(MOST_BYSTANDERS, u64::max).min(size) } else { size };
            if process.is_leader {
                cast.members.push((id, None));
            }
            cast.members.extend((1..=shown).map(|number| (id, Some(number))));
            cast.extras.push(size - shown);
        }
        let bound = property.bound.iter().map(|binding| {
            cast.actor(&program.process(binding.kind).name, run.bound.get(&binding.name).copied())
        });
        cast.bound = bound.collect();
        cast
    }

    pub(super) fn actor(&self, process: &str, member: Option<u64>) -> usize {
        self.first_actors[process] + member.map_or(0, |number| number as usize - 1)
    }

    pub(super) fn process(&self, actor: usize) -> &'a Process {
        self.program.process(self.members[actor].0)
    }

    /// `Leader`, or `Client[2]`.
    pub(super) fn name(&self, actor: usize) -> String {
        let name = &self.process(actor).name;
        self.members[actor].1.map_or_else(|| name.clone(), |number| format!("{name}[{number}]"))
    }

    /// The index of the binding that names this actor.
    pub(super) fn binding(&self, actor: usize) -> Option<usize> {
        self.bound.iter().position(|&bound| bound == actor)
    }

    /// The name, followed by the one that the property uses.
    pub(super) fn title(&self, actor: usize) -> String {
        match self.binding(actor) {
            Some(binding) => {
                format!("{} ({})", self.name(actor), self.property.bound[binding].name)
            }
            None => self.name(actor),
        }
    }

    /// The actor, and what the property calls it.
    fn subject(&self, subject: Subject) -> (usize, &'a str) {
        match subject {
            Subject::Leader(leader) => {
                let name = &self.program.process(leader).name;
                (self.actor(name, None), name)
            }
            Subject::Bound(binding) => (self.bound[binding], &self.property.bound[binding].name),
        }
    }

    fn value(&self, cell: &Cell, datum: &Datum) -> i64 {
        match (datum, cell.kind) {
            (Datum::Bool(value), _) => (*value).into(),
            (Datum::Int(value), _) => *value,
            (Datum::Name(name), CellKind::Enum(index)) => {
                let position = self.program.enums[index].iter().position(|value| value == name);
                position.expect(REPLAYED) as i64
            }
            (Datum::Name(_), _) => unreachable!("{REPLAYED}"),
        }
    }
}

impl<'a> Scene<'a> {
    pub(super) fn start(cast: &'a Cast<'a>, run: &Run) -> Self {
        let values = |cells: &[Cell], owner: &str| -> Vec<i64> {
            let chosen = |cell: &Cell| match run.start.get(&format!("{owner}{}", cell.name)) {
                Some(datum) => cast.value(cell, datum),
                None => cell.low,
            };
            cells.iter().map(|cell| cell.start.unwrap_or_else(|| chosen(cell))).collect()
        };
        let actors = cast.members.iter().enumerate().map(|(actor, &(process, _))| Actor {
            process,
            point: cast.process(actor).start,
            locals: values(&cast.process(actor).locals, &(cast.name(actor) + ".")),
        });
        Scene { cast, shared: values(&cast.program.shared, ""), actors: actors.collect(), own: 0 }
    }

    /// Takes `step`, and gives the scope and the index of each of its changes.
    pub(super) fn take(&mut self, step: &Step) -> Vec<(Scope, usize)> {
        let cast = self.cast;
        let index = cast.actor(&step.process, step.member);
        let (process, actor) = (cast.process(index), &mut self.actors[index]);
        actor.point = PointId::new(cast.points[&(actor.process, step.to.as_str())]);
        let mut assign = |name: &str, datum| {
            let find = |owner| cast.cells.get(&(owner, name)).copied();
            if let Some(cell) = find(Some(actor.process)) {
                actor.locals[cell] = cast.value(&process.locals[cell], datum);
                return (Scope::Own, cell);
            }
            let cell = find(None).expect(REPLAYED);
            self.shared[cell] = cast.value(&cast.program.shared[cell], datum);
            (Scope::Shared, cell)
        };
        step.changes.iter().map(|(name, datum)| assign(name, datum)).collect()
    }

    /// The transition that `step` takes or tries, from where its process stands.
    pub(super) fn transition(&self, source: &Source, step: &Step) -> Option<&'a Transition> {
        let actor = self.cast.actor(&step.process, step.member);
        match &self.cast.process(actor).point(self.actors[actor].point).transitions[..] {
            [only] => Some(only),
            branches => branches.iter().find(|branch| {
                Some(source.line(branch.span)) == step.line
                    && source.statement(branch.span) == step.op
            }),
        }
    }

    fn count(&self, kind: ProcessId, label: LabelId) -> u64 {
        let process = self.cast.program.process(kind);
        let here = |actor: &&Actor| actor.process == kind && process.is_at(actor.point, label);
        let extras =
            self.cast.extras[kind.index()] * u64::from(process.is_at(process.start, label));
        self.actors.iter().filter(here).count() as u64 + extras
    }

    /// The value of each variable, label and count that `expressions` name, by its spelling.
    pub(super) fn facts<'e>(
        &self,
        expressions: impl IntoIterator<Item = &'e Expr>,
    ) -> IndexMap<String, Datum> {
        let mut facts = IndexMap::new();
        for expression in expressions {
            expression.visit(&mut |part| facts.extend(self.fact(part)));
        }
        facts
    }

    fn fact(&self, expression: &Expr) -> Option<(String, Datum)> {
        let (cast, program) = (self.cast, self.cast.program);
        let label_name = |process, label: LabelId| &program.process(process).labels[label.index()];
        match *expression {
            Expr::Read(ref access) => {
                let index = access.cell(self).ok()?;
                let (owner, cells) = match access.scope {
                    Scope::Shared => (String::new(), &program.shared),
                    Scope::Own => (String::new(), &cast.process(self.own).locals),
                    Scope::Referent(_) => return None,
                    Scope::Of(subject) => {
                        let (actor, name) = cast.subject(subject);
                        (format!("{name}."), &cast.process(actor).locals)
                    }
                };
                let value = program.datum(&cells[index], self.read(access.scope, index));
                Some((owner + &cells[index].name, value))
            }
            Expr::At(subject, process, label) => {
                let name = format!("{}@{}", cast.subject(subject).1, label_name(process, label));
                Some((name, Datum::Bool(self.is_at(subject, process, label))))
            }
            Expr::AtLeast { kind, label, .. } => {
                let place = format!("{}@{}", program.process(kind).name, label_name(kind, label));
                Some((format!("count({place})"), Datum::Int(self.count(kind, label).cast_signed())))
            }
            _ => None,
        }
    }
}

impl View for Scene<'_> {
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        match scope {
            Scope::Shared => self.shared[cell],
            Scope::Own | Scope::Referent(_) => self.actors[self.own].locals[cell],
            Scope::Of(subject) => self.actors[self.cast.subject(subject).0].locals[cell],
        }
    }

    fn is_at(&self, subject: Subject, process: ProcessId, label: LabelId) -> bool {
        let actor = &self.actors[self.cast.subject(subject).0];
        self.cast.program.process(process).is_at(actor.point, label)
    }

    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool {
        self.count(kind, label) >= least
    }
}
