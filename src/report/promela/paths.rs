//! Splits a step into guarded commands, by symbolic execution.
//!
//! A `d_step` may block at its first statement alone, while an `atomic` of ours may meet an
//! `await` or a fault anywhere. So each path through a step gets one guard, in terms of the state
//! before the step, that is true just if the whole path can be taken.

use super::layout::{Layout, Variable, Viewpoint};
use super::term::{Refusal, Term};
use crate::model::program::{
    Access, BinaryOp, Expr, PointId, Statement, StatementKind, Transition,
};

const MOST_PATHS: usize = 1024;

/// All the ways in which one step can go.
#[derive(Default)]
pub(super) struct Paths {
    pub commands: Vec<Command>,
    /// For each fault, when the step meets it.
    pub faults: Vec<Term>,
}

pub(super) struct Command {
    pub guard: Term,
    pub assignments: Vec<String>,
    pub target: PointId,
}

/// The value of an expression, and the condition under which evaluating it does not fault.
pub(super) struct Checked {
    pub value: Term,
    pub is_safe: Term,
}

/// Who evaluates an expression, and what the step has assigned so far.
#[derive(Clone)]
pub(super) struct Context<'a> {
    layout: &'a Layout<'a>,
    /// For a step, the process that takes it. For a property, that property's bindings.
    viewpoint: &'a Viewpoint,
    /// Each variable that was written, with the offset of the cell and its new value.
    written: Vec<(&'a Variable, Term, Term)>,
}

#[derive(Clone)]
struct Path<'a> {
    context: Context<'a>,
    guard: Term,
    assignments: Vec<String>,
    /// What is left to do, the next statement last.
    rest: Vec<&'a Statement>,
}

impl<'a> Context<'a> {
    pub(super) fn new(layout: &'a Layout, viewpoint: &'a Viewpoint) -> Self {
        Context { layout, viewpoint, written: Vec::new() }
    }

    pub(super) fn evaluate(&self, expression: &Expr) -> Checked {
        let safe = |value| Checked { value, is_safe: Term::constant(true) };
        match expression {
            Expr::Constant(value) => safe(Term::constant(*value)),
            Expr::Read(access) => {
                let (variable, Checked { value: offset, is_safe }) = self.locate(access);
                let mut value = variable.cell(&offset);
                for (_, at, new) in
                    self.written.iter().filter(|write| write.0.name == variable.name)
                {
                    value = offset.binary(BinaryOp::Equal, at).select(new, &value);
                }
                Checked { value, is_safe }
            }
            Expr::Not(operand) => {
                let Checked { value, is_safe } = self.evaluate(operand);
                Checked { value: value.not(), is_safe }
            }
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.evaluate(left), self.evaluate(right));
                let right_is_safe = match op {
                    BinaryOp::And => left.value.not().or(&right.is_safe),
                    BinaryOp::Or => left.value.or(&right.is_safe),
                    BinaryOp::Divide | BinaryOp::Remainder => right
                        .is_safe
                        .and(&right.value.binary(BinaryOp::NotEqual, &Term::constant(0))),
                    _ => right.is_safe,
                };
                let value = left.value.binary(*op, &right.value);
                Checked { value, is_safe: left.is_safe.and(&right_is_safe) }
            }
            Expr::Select(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| self.evaluate(part));
                let is_safe =
                    test.is_safe.and(&test.value.select(&then.is_safe, &otherwise.is_safe));
                Checked { value: test.value.select(&then.value, &otherwise.value), is_safe }
            }
            Expr::Crowd(_) => unreachable!("the model is plain"),
            Expr::At(subject, process, label) => {
                let (_, member) = self.viewpoint.resolve(*subject);
                safe(self.layout.is_at(*process, &member, *label))
            }
            Expr::AtLeast { kind, label, least } => {
                safe(self.layout.at_least(*kind, *label, *least))
            }
        }
    }

    /// The variable, and the offset of the cell in it.
    fn locate(&self, access: &Access) -> (&'a Variable, Checked) {
        let (variable, mut offset) = self.layout.locate(access, self.viewpoint);
        let mut is_safe = Term::constant(true);
        for index in &access.indices {
            let (last, checked) = (index.length as i64 - 1, self.evaluate(&index.value));
            is_safe = is_safe.and(&checked.is_safe).and(&checked.value.is_within(0, last));
            let stride = Term::constant(index.stride as i64);
            let distance = checked.value.narrowed(0, last).binary(BinaryOp::Multiply, &stride);
            offset = offset.binary(BinaryOp::Add, &distance);
        }
        (variable, Checked { value: offset, is_safe })
    }

    /// The ways through `transition`, from a context in which nothing is written yet.
    pub(super) fn paths(&self, transition: &'a Transition) -> Result<Paths, Refusal> {
        let rest = transition.body.iter().rev().collect();
        let guard = Term::constant(true);
        let mut open = vec![Path { context: self.clone(), guard, assignments: Vec::new(), rest }];
        let (mut paths, mut started) = (Paths::default(), 1);
        while let Some(mut path) = open.pop() {
            let Some(statement) = path.rest.pop().filter(|_| !path.guard.is_false()) else {
                continue;
            };
            if let StatementKind::Jump(target) = statement.kind {
                paths.commands.push(Command {
                    guard: path.guard,
                    assignments: path.assignments,
                    target,
                });
                continue;
            }
            let next = path.execute(statement, self, &mut paths.faults)?;
            started += next.len() - 1;
            if started > MOST_PATHS {
                return Err(TOO_MANY_PATHS);
            }
            open.extend(next.into_iter().rev());
        }
        let mut terms = paths.commands.iter().map(|command| &command.guard).chain(&paths.faults);
        terms.find_map(|term| term.flaw).map_or(Ok(paths), Err)
    }
}

const TOO_MANY_PATHS: Refusal = "it has too many outcomes";

impl<'a> Path<'a> {
    /// The paths after `statement`; at least one. `now` evaluates in the state as it then is.
    fn execute(
        mut self,
        statement: &'a Statement,
        now: &Context<'a>,
        faults: &mut Vec<Term>,
    ) -> Result<Vec<Self>, Refusal> {
        Ok(match &statement.kind {
            StatementKind::Assign(access, expression) => {
                let (variable, offset) = self.context.locate(access);
                let (offset, value) =
                    (self.check(offset, faults), self.context.evaluate(expression));
                let value = self.check(value, faults);
                self.require(&value.is_within(variable.low, variable.high), faults);
                let assignment = variable
                    .assignment(&now.locate(access).1.value, &now.evaluate(expression).value)?;
                vec![self.assign(assignment, (variable, offset, value))]
            }
            StatementKind::AssignAny(access) => {
                let (variable, offset) = self.context.locate(access);
                let (offset, offset_now) = (self.check(offset, faults), now.locate(access).1.value);
                if variable.high - variable.low >= MOST_PATHS as i64 {
                    return Err(TOO_MANY_PATHS);
                }
                let choose = |value: Term| {
                    let assignment = variable.assignment(&offset_now, &value)?;
                    Ok(self.clone().assign(assignment, (variable, offset.clone(), value)))
                };
                (variable.low..=variable.high)
                    .map(Term::constant)
                    .map(choose)
                    .collect::<Result<_, Refusal>>()?
            }
            StatementKind::Await(condition) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                vec![self.branch(&condition, &[])]
            }
            StatementKind::Assert(condition) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                self.require(&condition, faults);
                vec![self]
            }
            StatementKind::If(condition, then, otherwise) => {
                let condition = self.check(self.context.evaluate(condition), faults);
                vec![
                    self.clone().branch(&condition, then),
                    self.branch(&condition.not(), otherwise),
                ]
            }
            StatementKind::Either(branches) => branches
                .iter()
                .map(|body| self.clone().branch(&Term::constant(true), body))
                .collect(),
            StatementKind::Jump(_) => unreachable!("a jump ends its path"),
            _ => return Err("it calls a procedure or loops over a range"),
        })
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
        self.rest.extend(body.iter().rev());
        self
    }

    fn assign(
        mut self,
        assignment: String,
        (variable, offset, value): (&'a Variable, Term, Term),
    ) -> Self {
        self.assignments.push(assignment);
        self.context.written.push((variable, offset, value.narrowed(variable.low, variable.high)));
        self
    }
}
