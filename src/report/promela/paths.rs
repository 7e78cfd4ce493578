//! Splits a step into guarded commands, by symbolic execution.
//!
//! A `d_step` may block at its first statement alone, while an `atomic` of ours may meet an
//! `await` or a fault anywhere. So each path through a step gets one guard, in terms of the state
//! before the step, that is true just if the whole path can be taken.

use super::context::{Checked, Context, Write};
use super::for_each;
use super::layout::Member;
use super::term::{Refusal, Term, any};
use crate::model::program::{
    Access, BinaryOp, Members, PointId, Statement, StatementKind, Transition, WaitSetId,
};

const MOST_PATHS: usize = 1024;
const TOO_MANY_PATHS: Refusal = "it has too many outcomes";

/// A bit that is never set, and is asserted where a counter leaves the range that it has here.
pub(super) const OVERFLOW: &str = "counters_fit";

/// All the ways in which one step can go.
#[derive(Default)]
pub(super) struct Paths {
    pub commands: Vec<Command>,
    /// For each fault, when the step meets it.
    pub faults: Vec<Term>,
    /// How many cells of [`for_each::SCRATCH`] it needs.
    pub scratch: usize,
}

pub(super) struct Command {
    pub guard: Term,
    pub assignments: Vec<String>,
    /// `None` for one that only reports an overflow.
    pub target: Option<PointId>,
}

#[derive(Clone)]
struct Path<'a> {
    context: Context<'a>,
    guard: Term,
    assignments: Vec<String>,
    /// What is left to do, the next statement last. `None` ends a call or a range loop.
    rest: Vec<Option<&'a Statement>>,
}

/// The ways through `transition`, from a context in which nothing is written yet.
pub(super) fn paths<'a>(
    context: &Context<'a>,
    transition: &'a Transition,
) -> Result<Paths, Refusal> {
    let (context, guard) = (context.clone(), Term::constant(true));
    let start = Path { context, guard: guard.clone(), assignments: Vec::new(), rest: Vec::new() };
    let (mut open, mut paths, mut started) =
        (vec![start.branch(&guard, &transition.body)], Paths::default(), 1);
    while let Some(mut path) = open.pop() {
        match path.rest.pop().filter(|_| !path.guard.is_false()) {
            None => {}
            Some(None) => open.push(path),
            Some(Some(Statement { kind: StatementKind::Jump(target), .. })) => {
                let Path { guard, assignments, .. } = path;
                paths.commands.push(Command { guard, assignments, target: Some(*target) });
            }
            Some(Some(statement)) => {
                let next = path.execute(statement, &mut paths)?;
                started += next.len() - 1;
                if started > MOST_PATHS {
                    return Err(TOO_MANY_PATHS);
                }
                open.extend(next.into_iter().rev());
            }
        }
    }
    let mut terms = paths.commands.iter().map(|command| &command.guard).chain(&paths.faults);
    terms.find_map(|term| term.flaw).map_or(Ok(paths), Err)
}

impl<'a> Path<'a> {
    /// The paths after `statement`; at least one.
    fn execute(
        mut self,
        statement: &'a Statement,
        paths: &mut Paths,
    ) -> Result<Vec<Self>, Refusal> {
        let (faults, always) = (&mut paths.faults, Term::constant(true));
        match &statement.kind {
            StatementKind::Assign(access, value) => {
                self.assign(access, |context| context.evaluate(value), paths)?;
            }
            StatementKind::AssignGrowing(access, number) => {
                self.assign(access, |context| context.number(number), paths)?;
            }
            StatementKind::AssignAny(access) => return self.choose(access, faults),
            StatementKind::Await(condition) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                self.guard = self.guard.and(&condition);
            }
            StatementKind::Assert(condition) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                self.require(&condition, faults);
            }
            StatementKind::If(condition, then, otherwise) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                let then = self.clone().branch(&condition, then);
                return Ok(vec![then, self.branch(&condition.not(), otherwise)]);
            }
            StatementKind::Either(branches) => {
                return Ok(branches
                    .iter()
                    .map(|body| self.clone().branch(&always, body))
                    .collect());
            }
            StatementKind::Block(body) => {
                self.rest.push(None);
                self = self.branch(&always, body);
            }
            StatementKind::Leave(blocks) => {
                for _ in 0..*blocks {
                    while let Some(Some(_)) = self.rest.pop() {}
                }
            }
            StatementKind::For(members, body) => {
                let (writes, is_safe) = for_each::writes(&self.context, members, body);
                self.require(&is_safe, faults);
                let (late_writes, _) = for_each::writes(&self.context.afterwards(), members, body);
                let (assignments, scratch) = for_each::at_once(&late_writes)?;
                paths.scratch = paths.scratch.max(scratch);
                self.assignments.extend(assignments);
                self.context.written.extend(writes);
            }
            StatementKind::With(members, body, otherwise) => {
                return Ok(self.with(members, (body, otherwise.as_deref()), faults));
            }
            StatementKind::WakeOne(set) => {
                let mut next = Vec::new();
                let sleepers = self.sleepers(*set);
                for (member, sleeps) in &sleepers {
                    let mut path = self.clone().branch(sleeps, &[]);
                    path.wake(*member, *set)?;
                    next.push(path);
                }
                next.push(
                    self.branch(&any(sleepers.into_iter().map(|(_, sleeps)| sleeps)).not(), &[]),
                );
                return Ok(next);
            }
            StatementKind::WakeAll(set) => {
                for (member, _) in self.sleepers(*set) {
                    self.wake(member, *set)?;
                }
            }
            StatementKind::Jump(_) => unreachable!("a jump ends its path"),
        }
        Ok(vec![self])
    }

    fn assign(
        &mut self,
        access: &Access,
        evaluate: impl Fn(&Context<'a>) -> Checked,
        paths: &mut Paths,
    ) -> Result<(), Refusal> {
        let (faults, (variable, offset)) = (&mut paths.faults, self.context.locate(access));
        let offset = self.check(offset, faults);
        let value = self.check(evaluate(&self.context), faults);
        let fits = value.is_within(variable.low, variable.high);
        if !variable.is_counter {
            self.require(&fits, faults);
        } else {
            if variable.low == 0 {
                self.require(&value.binary(BinaryOp::GreaterOrEqual, &Term::constant(0)), faults);
            }
            let (guard, assignments) =
                (self.guard.and(&fits.not()), vec![format!("assert({OVERFLOW})")]);
            paths.commands.extend((!guard.is_false()).then_some(Command {
                guard,
                assignments,
                target: None,
            }));
            self.guard = self.guard.and(&fits);
        }
        let late = self.context.afterwards();
        let assignment =
            variable.assignment(&late.locate(access).1.value, &evaluate(&late).value)?;
        self.write(assignment, (variable, offset, value));
        Ok(())
    }

    /// A path for each value of the cell.
    fn choose(mut self, access: &Access, faults: &mut Vec<Term>) -> Result<Vec<Self>, Refusal> {
        let (variable, offset) = self.context.locate(access);
        let offset = self.check(offset, faults);
        let late_offset = self.context.afterwards().locate(access).1.value;
        if variable.high - variable.low >= MOST_PATHS as i64 {
            return Err(TOO_MANY_PATHS);
        }
        let choose = |value: Term| {
            let mut path = self.clone();
            path.write(
                variable.assignment(&late_offset, &value)?,
                (variable, offset.clone(), value),
            );
            Ok(path)
        };
        (variable.low..=variable.high).map(Term::constant).map(choose).collect()
    }

    /// A path for each member that can be picked, and one for the `else`.
    fn with(
        mut self,
        members: &Members,
        (body, otherwise): (&'a [Statement], Option<&'a [Statement]>),
        faults: &mut Vec<Term>,
    ) -> Vec<Self> {
        let (matching, is_safe) = self.context.matching(members);
        self.require(&is_safe, faults);
        let pick = |(member, matches)| {
            Path { context: self.context.picking(members, member), ..self.clone() }
                .branch(matches, body)
        };
        let mut next: Vec<_> = matching.iter().enumerate().map(pick).collect();
        next.extend(otherwise.map(|otherwise| self.branch(&any(matching).not(), otherwise)));
        next
    }

    /// The members that may sleep in `set`, and when each does.
    fn sleepers(&self, set: WaitSetId) -> Vec<(Member, Term)> {
        let members = self.context.layout.members();
        let sleepers = members.map(|member| (member, self.context.sleeps(member, set)));
        sleepers.filter(|(_, sleeps)| !sleeps.is_false()).collect()
    }

    fn wake(&mut self, member: Member, set: WaitSetId) -> Result<(), Refusal> {
        let control = &self.context.layout.groups[member.0.index()].control;
        let offset = Term::constant(member.1 as i64);
        let assignment =
            control.assignment(&offset, &self.context.afterwards().woken(member, set))?;
        self.write(assignment, (control, offset, self.context.woken(member, set)));
        Ok(())
    }

    /// Goes on where `condition` holds, and faults elsewhere.
    fn require(&mut self, condition: &Term, faults: &mut Vec<Term>) {
        faults.push(self.guard.and(&condition.not()));
        self.guard = self.guard.and(condition);
    }

    fn check(&mut self, checked: Checked, faults: &mut Vec<Term>) -> Term {
        self.require(&checked.is_safe, faults);
        checked.value
    }

    fn branch(mut self, condition: &Term, body: &'a [Statement]) -> Self {
        self.guard = self.guard.and(condition);
        self.rest.extend(body.iter().rev().map(Some));
        self
    }

    fn write(&mut self, assignment: String, (variable, offset, value): Write<'a>) {
        self.assignments.push(assignment);
        self.context.written.push((variable, offset, value.narrowed(variable.low, variable.high)));
    }
}
