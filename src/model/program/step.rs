//! The statements of a step, and what a *plain* one does: one that touches only finite shared
//! variables and its own locals. [`super::machine`] runs all others.

use super::{
    Access, Cell, Expr, Fault, Growing, LabelId, Members, PointId, ProcessId, Scope, Subject,
    Transition, View, WaitSetId,
};
use crate::budget::{Meter, Stop};
use crate::model::Span;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Statement {
    pub kind: StatementKind,
    /// Empty if nobody wrote it. For an `if`, a `for` or a `with`, the part before its block.
    pub span: Span,
}

impl Statement {
    pub(crate) fn unwritten(kind: StatementKind) -> Self {
        Statement { kind, span: Span::default() }
    }

    /// The local of a procedure that it gives its first value again, as a call ends.
    pub(crate) fn resets(&self) -> Option<usize> {
        match &self.kind {
            StatementKind::Assign(local, _) | StatementKind::AssignGrowing(local, _) => {
                (self.span == Span::default()).then_some(local.first)
            }
            _ => None,
        }
    }

    /// The blocks directly inside it.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = &Vec<Statement>> {
        let (first, rest): (_, &[_]) = match &self.kind {
            StatementKind::If(_, then, otherwise) => (Some(then), std::slice::from_ref(otherwise)),
            StatementKind::With(_, body, otherwise) => (Some(body), otherwise.as_slice()),
            StatementKind::Block(body) | StatementKind::For(_, body) => (Some(body), &[]),
            StatementKind::Either(branches) => (None, branches),
            _ => (None, &[]),
        };
        first.into_iter().chain(rest)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum StatementKind {
    /// The indices are evaluated before the value.
    Assign(Access, Expr),
    AssignAny(Access),
    Await(Expr),
    Assert(Expr),
    If(Expr, Vec<Statement>, Vec<Statement>),
    /// An `either` inside `atomic`.
    Either(Vec<Vec<Statement>>),
    /// Ends the step.
    Jump(PointId),
    /// A call or a range loop inside a step, or one copy of such a loop's body.
    Block(Vec<Statement>),
    /// Goes on after the nth `Block` around it, counted from 1.
    Leave(usize),
    AssignGrowing(Access, Growing),
    For(Members, Vec<Statement>),
    With(Members, Vec<Statement>, Option<Vec<Statement>>),
    WakeOne(WaitSetId),
    WakeAll(WaitSetId),
}

/// Runs transitions and keeps their outcomes, in buffers that are used again.
#[derive(Debug, Default)]
pub(crate) struct Effects {
    /// For each outcome, the shared cells and then the locals.
    cells: Vec<i64>,
    targets: Vec<PointId>,
    shared_len: usize,
    width: usize,
    /// The first fault that a path met. Such a path has no outcome.
    pub fault: Option<Fault>,
}

/// The state after a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Outcome<'a> {
    pub shared: &'a [i64],
    pub locals: &'a [i64],
    pub point: PointId,
}

/// The blocks that a path has yet to finish, innermost last; each with whether `Leave` counts it.
type Continuation<'a> = smallvec::SmallVec<[(&'a [Statement], bool); 4]>;

/// A path that branched off and waits for its turn.
struct Fork<'a> {
    rest: Continuation<'a>,
    cells: Vec<i64>,
    /// For `any`: the cell, which holds the next value to try, and the last value.
    counting: Option<(usize, i64)>,
}

struct Memory<'a> {
    cells: &'a mut [i64],
    shared: &'a [Cell],
    locals: &'a [Cell],
}

impl Effects {
    /// Replaces the outcomes by those of `transition`. Each pair is declarations and their values.
    pub(crate) fn run(
        &mut self,
        transition: &Transition,
        shared: (&[Cell], &[i64]),
        locals: (&[Cell], &[i64]),
        meter: &Meter,
    ) -> Result<(), Stop> {
        self.cells.clear();
        self.targets.clear();
        self.fault = None;
        self.shared_len = shared.1.len();
        self.width = shared.1.len() + locals.1.len();
        self.cells.extend_from_slice(shared.1);
        self.cells.extend_from_slice(locals.1);
        let mut forks = Vec::new();
        let mut rest: Continuation = smallvec::smallvec![(&transition.body[..], false)];
        loop {
            meter.tick(1 + self.width / 16)?;
            let start = self.targets.len() * self.width;
            let mut memory =
                Memory { cells: &mut self.cells[start..], shared: shared.0, locals: locals.0 };
            match memory.follow(&mut rest, &mut forks) {
                Ok(Some(target)) => self.targets.push(target),
                Ok(None) => {}
                Err(fault) => self.fault = self.fault.or(Some(fault)),
            }
            self.cells.truncate(self.targets.len() * self.width);
            let Some(fork) = forks.last_mut() else { return Ok(()) };
            self.cells.extend_from_slice(&fork.cells);
            rest = fork.rest.clone();
            match fork.counting {
                Some((cell, last)) if fork.cells[cell] < last => fork.cells[cell] += 1,
                _ => drop(forks.pop()),
            }
        }
    }

    /// The outcomes of the last [`Effects::run`]. Two paths may give the same one.
    pub(crate) fn outcomes(&self) -> impl ExactSizeIterator<Item = Outcome<'_>> {
        self.targets.iter().enumerate().map(|(index, &point)| {
            let cells = &self.cells[index * self.width..][..self.width];
            let (shared, locals) = cells.split_at(self.shared_len);
            Outcome { shared, locals, point }
        })
    }
}

impl Memory<'_> {
    /// Follows one path to its jump, or to a false `await`, and leaves the others in `forks`.
    fn follow<'a>(
        &mut self,
        rest: &mut Continuation<'a>,
        forks: &mut Vec<Fork<'a>>,
    ) -> Result<Option<PointId>, Fault> {
        while let Some((block, _)) = rest.last_mut() {
            let Some(statement) = block.split_off_first() else {
                rest.pop();
                continue;
            };
            match &statement.kind {
                StatementKind::Assign(access, value) => {
                    let (at, low, high) = self.locate(access)?;
                    let value = value.evaluate(self)?;
                    if !(low..=high).contains(&value) {
                        return Err(Fault::OutOfRange { value, low, high });
                    }
                    self.cells[at] = value;
                }
                StatementKind::AssignAny(access) => {
                    let (at, low, high) = self.locate(access)?;
                    if low < high {
                        self.cells[at] = low + 1;
                        let (rest, cells) = (rest.clone(), self.cells.to_vec());
                        forks.push(Fork { rest, cells, counting: Some((at, high)) });
                    }
                    self.cells[at] = low;
                }
                StatementKind::Await(condition) if !condition.holds(self)? => return Ok(None),
                StatementKind::Assert(condition) if !condition.holds(self)? => {
                    return Err(Fault::Assertion);
                }
                StatementKind::Await(_) | StatementKind::Assert(_) => {}
                StatementKind::If(condition, then, otherwise) => {
                    rest.push((if condition.holds(self)? { then } else { otherwise }, false));
                }
                StatementKind::Either(branches) => {
                    for branch in branches[1..].iter().rev() {
                        let rest = rest.iter().copied().chain([(&branch[..], false)]).collect();
                        forks.push(Fork { rest, cells: self.cells.to_vec(), counting: None });
                    }
                    rest.push((&branches[0], false));
                }
                StatementKind::Jump(target) => return Ok(Some(*target)),
                StatementKind::Block(body) => rest.push((body, true)),
                StatementKind::Leave(blocks) => {
                    for _ in 0..*blocks {
                        while rest.pop().is_some_and(|(_, counts)| !counts) {}
                    }
                }
                _ => unreachable!("the step is plain"),
            }
        }
        unreachable!("every path of a transition ends in a jump")
    }

    /// The position and the range of the cell that `access` names.
    fn locate(&self, access: &Access) -> Result<(usize, i64, i64), Fault> {
        let index = access.cell(self)?;
        let (at, cell) = match access.scope {
            Scope::Shared => (index, &self.shared[index]),
            _ => (self.shared.len() + index, &self.locals[index]),
        };
        Ok((at, cell.low, cell.high))
    }
}

impl View for Memory<'_> {
    #[inline]
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        self.cells[if scope == Scope::Shared { cell } else { self.shared.len() + cell }]
    }

    fn is_at(&self, _: Subject, _: ProcessId, _: LabelId) -> bool {
        unreachable!("only properties name labels")
    }

    fn at_least(&self, _: ProcessId, _: LabelId, _: u64) -> bool {
        unreachable!("only properties count")
    }
}
