//! Where the state of a `.throng` model lives in Promela.
//!
//! All of it is global, so that claims can see it. The locals of a kind are arrays that hold the
//! cells of one member after another, and `at_NAME` repeats where each process stands. A reference
//! is 0 for `none`, and otherwise 1 more than the number of its member.

use super::declaration;
use super::instance::Instance;
use super::names::Names;
use super::term::{LARGEST, Refusal, Term, one_of, sum};
use crate::model::Diagnostic;
use crate::model::program::{
    Access, BinaryOp, Cell, CellKind, LabelId, Point, ProcessId, Program, Property, Scope, Subject,
};

/// A scalar or a whole array, for all members of its process.
pub(super) struct Variable {
    pub name: String,
    pub low: i64,
    pub high: i64,
    /// Whether it is a `nat` or an `int`, whose range is the export's and not the model's.
    pub is_counter: bool,
    /// Its first cell in its scope.
    first: usize,
    /// The start of each cell of one member; `None` for `any`.
    starts: Vec<Option<i64>>,
    /// `None` if there is one cell in all, which then is no array.
    length: Option<usize>,
}

pub(super) struct Layout<'a> {
    pub program: &'a Program,
    pub parameters: Vec<i64>,
    shared: Vec<Variable>,
    /// By process.
    pub groups: Vec<Group>,
}

/// One member of one process.
pub(super) type Member = (ProcessId, usize);

/// The members of one process.
pub(super) struct Group {
    pub size: usize,
    /// What the identifiers of this process end in.
    pub stem: String,
    pub control: Variable,
    locals: Vec<Variable>,
}

/// Whose locals an expression means.
pub(super) enum Viewpoint {
    /// The member `me` of this process.
    Step(ProcessId),
    /// The kind and the member for each binding of a property.
    Property(Vec<Member>),
}

impl Viewpoint {
    /// Members of a kind are alike, so the first few stand for any few.
    pub(super) fn of(property: &Property) -> Vec<Member> {
        let bound = property.bound.iter().enumerate().map(|(index, binding)| {
            let earlier = property.bound[..index].iter().filter(|other| other.kind == binding.kind);
            (binding.kind, earlier.count())
        });
        bound.collect()
    }

    pub(super) fn resolve(&self, subject: Subject) -> (ProcessId, Term) {
        match (subject, self) {
            (Subject::Leader(leader), _) => (leader, Term::constant(0)),
            (Subject::Bound(binding), Viewpoint::Property(bound)) => {
                (bound[binding].0, Term::constant(bound[binding].1 as i64))
            }
            (Subject::Bound(_), Viewpoint::Step(_)) => unreachable!("only properties bind names"),
        }
    }
}

impl Variable {
    fn new(name: String, cells: &[Cell], first: usize, members: usize) -> Variable {
        let starts = cells.iter().map(|cell| cell.start).collect();
        let length = Some(members * cells.len()).filter(|&length| length > 1);
        let (Cell { low, high, .. }, is_counter) =
            (cells[0].clone(), cells[0].kind == CellKind::Growing);
        Variable { name, low, high, is_counter, first, starts, length }
    }

    pub(super) fn spelling(&self, offset: &Term) -> String {
        if self.length.is_some() { format!("{}[{offset}]", self.name) } else { self.name.clone() }
    }

    pub(super) fn cell(&self, offset: &Term) -> Term {
        Term::of(&[offset], self.spelling(offset), (self.low, self.high))
    }

    pub(super) fn assignment(&self, offset: &Term, value: &Term) -> Result<String, Refusal> {
        offset
            .flaw
            .or(value.flaw)
            .map_or_else(|| Ok(format!("{} = {value}", self.spelling(offset))), Err)
    }

    fn declaration(&self) -> String {
        let declaration = declaration(&self.name, self.length, (self.low, self.high));
        match self.declared_start() {
            0 => format!("{declaration};\n"),
            start => format!("{declaration} = {start};\n"),
        }
    }

    /// The value that the declaration gives to every cell.
    fn declared_start(&self) -> i64 {
        self.starts.iter().flatten().next().copied().unwrap_or(0)
    }

    /// Statements that give each cell its start, where the declaration does not.
    fn initialisation(&self) -> impl Iterator<Item = String> {
        let starts = self.starts.iter().cycle().take(self.length.unwrap_or(1)).zip(0..);
        let declared = Some(self.declared_start());
        starts.filter(move |(start, _)| **start != declared).map(|(start, offset)| {
            let cell = self.spelling(&Term::constant(offset));
            let (low, high) = (Term::constant(self.low), Term::constant(self.high));
            match start {
                Some(start) => format!("{cell} = {}", Term::constant(*start)),
                None => format!("{cell} = {low}; do :: {cell} < {high} -> {cell}++ :: break od"),
            }
        })
    }
}

/// Gathers cells such as `a[0]` and `a[1]` into their variables.
fn variables(cells: &[Cell], owner: &str, members: usize, names: &mut Names) -> Vec<Variable> {
    fn variable_name(cell: &Cell) -> &str {
        cell.name.split_once('[').map_or(&cell.name, |(name, _)| name)
    }
    let mut first = 0;
    let variables = cells.chunk_by(|a, b| variable_name(a) == variable_name(b)).map(|cells| {
        let name = names.fresh("var", &format!("{owner}{}", variable_name(&cells[0])));
        first += cells.len();
        Variable::new(name, cells, first - cells.len(), members)
    });
    variables.collect()
}

impl<'a> Layout<'a> {
    /// `sizes` has one number for each kind.
    pub(super) fn new(program: &'a Program, sizes: &[u64]) -> Result<Self, Diagnostic> {
        let Instance { sizes, parameters, shared, locals } = Instance::new(program, sizes)?;
        let mut cells = shared.iter().chain(locals.iter().flatten());
        if let Some(cell) = cells.find(|cell| cell.low < -LARGEST || cell.high > LARGEST) {
            return Err(Diagnostic::new(format!(
                "the range of `{}` is too large for Spin",
                cell.name
            ))
            .help(format!("values must lie between -{LARGEST} and {LARGEST}")));
        }
        let mut names = Names::default();
        let shared = variables(&shared, "", 1, &mut names);
        let group = |id: ProcessId| {
            let (process, size) = (program.process(id), sizes[id.index()] as usize);
            let stem = names.fresh("", &process.name);
            let control = Variable {
                name: format!("at{stem}"),
                low: 0,
                high: process.points.len() as i64 - 1,
                is_counter: false,
                first: 0,
                starts: vec![Some(process.start.index() as i64)],
                length: Some(size).filter(|&size| size > 1),
            };
            let locals =
                variables(&locals[id.index()], &format!("{}_", process.name), size, &mut names);
            Group { size, stem, control, locals }
        };
        let groups = ProcessId::range(program.processes.len()).map(group).collect();
        Ok(Layout { program, parameters, shared, groups })
    }

    fn variables(&self) -> impl Iterator<Item = &Variable> {
        let own = self
            .groups
            .iter()
            .flat_map(|group| std::iter::once(&group.control).chain(&group.locals));
        self.shared.iter().chain(own)
    }

    pub(super) fn declarations(&self) -> String {
        self.variables().map(Variable::declaration).collect()
    }

    pub(super) fn initialisation(&self) -> impl Iterator<Item = String> {
        self.variables().flat_map(Variable::initialisation)
    }

    /// At most this many bytes make up a state.
    pub(super) fn state_bytes(&self) -> usize {
        let cells: usize = self.variables().map(|variable| variable.length.unwrap_or(1)).sum();
        64 + 4 * cells + 8 * self.groups.iter().map(|group| group.size).sum::<usize>()
    }

    /// The variable that `access` names, and the offset there before the indices are added.
    /// `referent` is the member that its owner names, if it has one.
    pub(super) fn locate(
        &self,
        access: &Access,
        viewpoint: &Viewpoint,
        referent: Term,
    ) -> (&Variable, Term) {
        let (variables, member) = match (access.scope, viewpoint) {
            (Scope::Shared, _) => (&self.shared, Term::constant(0)),
            (Scope::Own, Viewpoint::Step(process)) => {
                let group = &self.groups[process.index()];
                (&group.locals, group.me())
            }
            (Scope::Own, Viewpoint::Property(_)) => unreachable!("a property has no locals"),
            (Scope::Referent(kind), _) => (&self.groups[kind.index()].locals, referent),
            (Scope::Of(subject), _) => {
                let (process, member) = viewpoint.resolve(subject);
                (&self.groups[process.index()].locals, member)
            }
        };
        let variable = &variables[variables.partition_point(|v| v.first <= access.first) - 1];
        let base = member.binary(BinaryOp::Multiply, &Term::constant(variable.starts.len() as i64));
        (
            variable,
            base.binary(BinaryOp::Add, &Term::constant((access.first - variable.first) as i64)),
        )
    }

    /// A use of one of the macros that precede each process.
    pub(super) fn asks(&self, question: &str, (process, member): Member) -> Term {
        Term::condition(format!("{question}{}({member})", self.groups[process.index()].stem))
    }

    /// Whether `member` of `process` stands at a point that is `wanted`.
    pub(super) fn stands(
        &self,
        process: ProcessId,
        member: &Term,
        wanted: impl Fn(&Point) -> bool,
    ) -> Term {
        let points = self.program.process(process).points.iter().enumerate();
        let points = points.filter(|(_, point)| wanted(point)).map(|(index, _)| index);
        let control = self.groups[process.index()].control.spelling(member);
        let stands = one_of(&control, points);
        Term::of(&[member], stands.text, (stands.low, stands.high))
    }

    pub(super) fn is_at(&self, process: ProcessId, member: &Term, label: LabelId) -> Term {
        self.stands(process, member, |point| point.labels.contains(&label))
    }

    pub(super) fn count_at(&self, kind: ProcessId, label: LabelId) -> Term {
        let members = 0..self.groups[kind.index()].size as i64;
        sum(members.map(|member| self.is_at(kind, &Term::constant(member), label)))
    }

    /// Every process with every one of its members.
    pub(super) fn members(&self) -> impl Iterator<Item = Member> {
        let groups = ProcessId::range(self.groups.len()).zip(&self.groups);
        groups.flat_map(|(process, group)| (0..group.size).map(move |member| (process, member)))
    }
}

impl Group {
    /// The number of the member that steps.
    pub(super) fn me(&self) -> Term {
        Term::new("me".into(), (0, self.size as i64 - 1))
    }
}
