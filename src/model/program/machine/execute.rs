//! The effects of statements.

use super::evaluate::{Classes, reference};
use super::{Class, Machine, Number, Numbers, Ran, Way};
use crate::model::Span;
use crate::model::program::{
    Access, Cell, CellKind, Fault, Members, PointId, Scope, Statement, StatementKind,
};

/// How a block ends.
enum Flow {
    Next,
    Leave(usize),
    Jump(PointId),
    Blocked,
}

/// Whose cells an assignment writes.
#[derive(Clone, Copy)]
enum Owner {
    Shared,
    Process(Class),
    /// The contributor that a `for` is changing.
    Scratch,
}

impl<'a, N: Numbers> Machine<'a, N> {
    /// The point to which the step leads; `None` if this way is blocked.
    pub(super) fn run(&mut self, body: &[Statement]) -> Way<Option<PointId>> {
        match self.block(body)? {
            Flow::Jump(point) => Ok(Some(point)),
            Flow::Blocked => Ok(None),
            Flow::Next | Flow::Leave(_) => {
                unreachable!("every path of a transition ends in a jump")
            }
        }
    }

    fn block(&mut self, block: &[Statement]) -> Way<Flow> {
        for statement in block {
            if let Some(trace) = &mut self.trace
                && self.scratch.is_none()
            {
                let (span, resets) = (statement.span, statement.resets());
                let is_shown = span != Span::default() || resets.is_some();
                trace.extend(is_shown.then_some(Ran { span, outcome: None, resets }));
            }
            match self.statement(statement)? {
                Flow::Next => {}
                flow => return Ok(flow),
            }
        }
        Ok(Flow::Next)
    }

    fn record(&mut self, statement: &Statement, outcome: bool) {
        let last = self.trace.as_mut().and_then(|trace| trace.last_mut());
        if let Some(ran) = last.filter(|ran| ran.span == statement.span) {
            ran.outcome = Some(outcome);
        }
    }

    fn statement(&mut self, statement: &Statement) -> Way<Flow> {
        match &statement.kind {
            StatementKind::Assign(access, value) => {
                let (owner, index, &Cell { low, high, .. }) = self.locate(access)?;
                let value = value.evaluate(self)?;
                if !(low..=high).contains(&value) {
                    return Err(Fault::OutOfRange { value, low, high });
                }
                *self.cell(owner, index) = value;
            }
            StatementKind::AssignAny(access) => {
                let (owner, index, cell) = self.locate(access)?;
                let Some(value) = self.any(cell) else { return Ok(Flow::Blocked) };
                *self.cell(owner, index) = value;
            }
            StatementKind::AssignGrowing(access, number) => {
                let (owner, index, cell) = self.locate(access)?;
                *self.cell(owner, index) = self.fitted(cell, self.number(number)?)?;
            }
            StatementKind::Await(condition) if !condition.holds(self)? => return Ok(Flow::Blocked),
            StatementKind::Assert(condition) if !condition.holds(self)? => {
                return Err(Fault::Assertion);
            }
            StatementKind::Await(_) | StatementKind::Assert(_) => {}
            StatementKind::If(condition, then, otherwise) => {
                let holds = condition.holds(self)?;
                self.record(statement, holds);
                return self.block(if holds { then } else { otherwise });
            }
            StatementKind::Either(branches) => {
                return self.block(&branches[self.choices.choose(branches.len() as u64) as usize]);
            }
            StatementKind::Jump(point) => return Ok(Flow::Jump(*point)),
            StatementKind::Leave(blocks) => return Ok(Flow::Leave(*blocks)),
            StatementKind::Block(body) => {
                return Ok(match self.block(body)? {
                    Flow::Leave(1) => Flow::Next,
                    Flow::Leave(blocks) => Flow::Leave(blocks - 1),
                    flow => flow,
                });
            }
            StatementKind::For(members, body) => self.for_each(members, body)?,
            StatementKind::With(members, body, otherwise) => {
                let candidates = self.matching(members)?;
                if let Some(otherwise) = otherwise
                    && !self.has_at_least(&candidates, 1)
                {
                    self.record(statement, false);
                    return self.block(otherwise);
                }
                let Some(picked) = self.pick(&candidates) else { return Ok(Flow::Blocked) };
                self.record(statement, true);
                self.set_picked(members.level, Class::Named(picked));
                return self.block(body);
            }
            StatementKind::WakeOne(set) => {
                let sleepers = self.sleepers(*set);
                if self.has_at_least(&sleepers, 1) {
                    let Some(picked) = self.pick(&sleepers) else { return Ok(Flow::Blocked) };
                    self.wake(Class::Named(picked));
                }
            }
            StatementKind::WakeAll(set) => {
                self.sleepers(*set).into_iter().for_each(|c| self.wake(c))
            }
        }
        Ok(Flow::Next)
    }

    fn wake(&mut self, class: Class) {
        let local = self.after.local_mut(class);
        local.point = local.point(self.program).sleep.expect("it sleeps").woken;
    }

    /// All writes wait until the block has run for everybody.
    fn for_each(&mut self, members: &Members, body: &[Statement]) -> Way<()> {
        let mut changed = Vec::new();
        for class in self.matching(members)? {
            self.set_picked(members.level, class);
            self.scratch = Some((members.level, self.after.local(class).clone()));
            let result = self.block(body);
            let (_, local) = self.scratch.take().expect("a `for` holds no other");
            changed.extend(self.unless_empty(class, result)?.map(|_| (class, local)));
        }
        changed.into_iter().for_each(|(class, local)| *self.after.local_mut(class) = local);
        Ok(())
    }

    fn locate(&self, access: &Access) -> Way<(Owner, usize, &'a Cell)> {
        let locals = |process| &self.program.process(process).locals;
        let (owner, cells) = match (access.scope, &access.owner) {
            (Scope::Referent(kind), _) if self.scratch.is_some() => (Owner::Scratch, locals(kind)),
            (Scope::Referent(kind), Some(owner)) => {
                (Owner::Process(self.referent(owner)?), locals(kind))
            }
            (Scope::Own, _) => {
                let process = self.after.named[self.mover].process;
                (Owner::Process(Class::Named(self.mover)), locals(process))
            }
            _ => (Owner::Shared, &self.program.shared),
        };
        let index = access.cell(self)?;
        Ok((owner, index, &cells[index]))
    }

    fn cell(&mut self, owner: Owner, index: usize) -> &mut i64 {
        match owner {
            Owner::Shared => &mut self.after.shared[index],
            Owner::Process(class) => &mut self.after.local_mut(class).values[index],
            Owner::Scratch => &mut self.scratch.as_mut().expect("a `for` is open").1.values[index],
        }
    }

    /// Chooses a value for `cell`; `None` if that choice is a group that turns out empty.
    fn any(&mut self, cell: &Cell) -> Option<i64> {
        let CellKind::Ref(kind) = cell.kind else {
            return Some(cell.low + self.choices.choose(cell.high.abs_diff(cell.low) + 1) as i64);
        };
        if self.choices.choose(2) == 0 {
            return Some(0);
        }
        let candidates: Classes = self.classes(kind).collect();
        self.pick(&candidates).map(|position| reference(Class::Named(position)))
    }

    fn fitted(&self, cell: &Cell, number: Number) -> Way<Number> {
        let fits = cell.low < 0 || self.numbers.is_natural(number, &self.choices);
        if fits { Ok(number) } else { Err(Fault::NegativeNat) }
    }

    /// `place` follows the first value that is being worked out.
    pub(super) fn start_counters(&mut self, place: &mut Span) -> Way<()> {
        for (at, cell) in self.program.hub_cells() {
            if let Some((number, span)) = cell.growing_start.as_deref() {
                *place = *span;
                *self.after.hub_cell_mut(at) = self.fitted(cell, self.number(number)?)?;
            }
        }
        Ok(())
    }

    /// Gives the shared cells and those of the leaders their first values.
    pub(super) fn initialise(&mut self, place: &mut Span) -> Way<Option<()>> {
        self.start_counters(place)?;
        for (at, cell) in self.program.hub_cells().filter(|(_, cell)| cell.start.is_none()) {
            let Some(value) = self.any(cell) else { return Ok(None) };
            *self.after.hub_cell_mut(at) = value;
        }
        Ok(Some(()))
    }
}
