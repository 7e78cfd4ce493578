//! Expressions as terms, in the middle of a step or in a property.

use super::layout::{Layout, Member, Variable, Viewpoint};
use super::term::{Term, all, any, sum};
use crate::model::program::{
    Access, BinaryOp, CrowdExpr, Expr, Growing, Members, ProcessId, Scope, Subject, WaitSetId,
};

/// The value of an expression, and the condition under which evaluating it does not fault.
pub(super) struct Checked {
    pub value: Term,
    pub is_safe: Term,
}

/// A variable, the offset of a cell in it, and that cell's new value.
pub(super) type Write<'a> = (&'a Variable, Term, Term);

/// Who evaluates an expression, and what the step has assigned so far.
#[derive(Clone)]
pub(super) struct Context<'a> {
    pub layout: &'a Layout<'a>,
    /// For a step, the process that takes it. For a property, that property's bindings.
    viewpoint: &'a Viewpoint,
    pub written: Vec<Write<'a>>,
    /// For each level of binding, the member at hand.
    picked: Vec<usize>,
    /// Inside a `for`: its level, and what its block has written, which only its own name sees.
    pub pending: Option<(usize, Vec<Write<'a>>)>,
}

fn safe(value: Term) -> Checked {
    Checked { value, is_safe: Term::constant(true) }
}

fn reference(member: &Term) -> Term {
    member.binary(BinaryOp::Add, &Term::constant(1))
}

/// The value of a cell after `writes`, if it was `value` before.
pub(super) fn overwritten(
    value: Term,
    (variable, offset): (&Variable, &Term),
    writes: &[Write],
) -> Term {
    let own = writes.iter().filter(|write| write.0.name == variable.name);
    own.fold(value, |value, (_, at, new)| {
        match at.text == offset.text && at.flaw.or(offset.flaw).is_none() {
            true => new.clone(),
            false => offset.binary(BinaryOp::Equal, at).select(new, &value),
        }
    })
}

impl Checked {
    fn binary(&self, op: BinaryOp, right: &Checked) -> Checked {
        use BinaryOp::{And, BitAnd, BitOr, BitXor, Divide, Or, Remainder, ShiftLeft, ShiftRight};
        let (left, zero) = (self, Term::constant(0));
        let right_is_safe = match op {
            And => left.value.not().or(&right.is_safe),
            Or => left.value.or(&right.is_safe),
            Divide | Remainder => right.is_safe.and(&right.value.binary(BinaryOp::NotEqual, &zero)),
            BitAnd | BitOr | BitXor | ShiftLeft | ShiftRight => {
                let is_natural =
                    |side: &Checked| side.value.binary(BinaryOp::GreaterOrEqual, &zero);
                right.is_safe.and(&is_natural(left)).and(&is_natural(right))
            }
            _ => right.is_safe.clone(),
        };
        let value = left.value.binary(op, &right.value);
        Checked { value, is_safe: left.is_safe.and(&right_is_safe) }
    }

    fn select(&self, then: &Checked, otherwise: &Checked) -> Checked {
        let is_safe = self.is_safe.and(&self.value.select(&then.is_safe, &otherwise.is_safe));
        Checked { value: self.value.select(&then.value, &otherwise.value), is_safe }
    }
}

impl<'a> Context<'a> {
    pub(super) fn new(layout: &'a Layout, viewpoint: &'a Viewpoint) -> Self {
        Context { layout, viewpoint, written: Vec::new(), picked: Vec::new(), pending: None }
    }

    /// The context for statements that Spin runs after it has made the assignments so far.
    pub(super) fn afterwards(&self) -> Self {
        Context { picked: self.picked.clone(), ..Context::new(self.layout, self.viewpoint) }
    }

    /// This context with the name of `members` bound to `member`.
    pub(super) fn picking(&self, members: &Members, member: usize) -> Self {
        let mut context = self.clone();
        context.picked.resize(members.level, 0);
        context.picked.push(member);
        context
    }

    pub(super) fn evaluate(&self, expression: &Expr) -> Checked {
        match expression {
            Expr::Constant(value) => safe(Term::constant(*value)),
            Expr::Read(access) => self.read(access),
            Expr::Not(operand) => {
                let Checked { value, is_safe } = self.evaluate(operand);
                Checked { value: value.not(), is_safe }
            }
            Expr::Binary(op, left, right) => self.evaluate(left).binary(*op, &self.evaluate(right)),
            Expr::Select(parts) => {
                let [test, then, otherwise] = parts.each_ref().map(|part| self.evaluate(part));
                test.select(&then, &otherwise)
            }
            Expr::Crowd(expression) => self.crowd(expression),
            Expr::At(subject, process, label) => {
                let (_, member) = self.viewpoint.resolve(*subject);
                safe(self.layout.is_at(*process, &member, *label))
            }
            Expr::AtLeast { kind, label, least } => {
                let count = self.layout.count_at(*kind, *label);
                let least = Term::constant((*least).min(count.high as u64 + 1) as i64);
                safe(count.binary(BinaryOp::GreaterOrEqual, &least))
            }
        }
    }

    fn crowd(&self, expression: &CrowdExpr) -> Checked {
        match expression {
            CrowdExpr::Compare(op, number) => {
                self.number(number).binary(*op, &safe(Term::constant(0)))
            }
            CrowdExpr::Exists(members) => {
                let (matching, is_safe) = self.matching(members);
                Checked { value: any(matching), is_safe }
            }
            CrowdExpr::Mover => safe(reference(&self.me())),
            CrowdExpr::Bound(index) => {
                safe(reference(&self.viewpoint.resolve(Subject::Bound(*index)).1))
            }
            CrowdExpr::Picked(level) => safe(Term::constant(self.picked[*level] as i64 + 1)),
            CrowdExpr::Field(access) => self.read(access),
            CrowdExpr::At(owner, kind, label) => {
                let Checked { value: member, is_safe } = self.referent(owner, *kind);
                Checked { value: self.layout.is_at(*kind, &member, *label), is_safe }
            }
        }
    }

    pub(super) fn number(&self, number: &Growing) -> Checked {
        let layout = self.layout;
        match number {
            Growing::Finite(value) => self.evaluate(value),
            Growing::Read(access) => self.read(access),
            Growing::Parameter(index) => safe(Term::constant(layout.parameters[*index])),
            Growing::Size(kind) => safe(Term::constant(layout.groups[kind.index()].size as i64)),
            Growing::Sleepers(set) => safe(sum(layout.members().map(|m| self.sleeps(m, *set)))),
            Growing::AtLabel(kind, label) => safe(layout.count_at(*kind, *label)),
            Growing::Count(members) => {
                let (matching, is_safe) = self.matching(members);
                Checked { value: sum(matching), is_safe }
            }
            Growing::Sum(parts) => {
                self.number(&parts[0]).binary(BinaryOp::Add, &self.number(&parts[1]))
            }
            Growing::Scaled(factor, part) => {
                self.evaluate(factor).binary(BinaryOp::Multiply, &self.number(part))
            }
            Growing::Select(test, parts) => {
                self.evaluate(test).select(&self.number(&parts[0]), &self.number(&parts[1]))
            }
        }
    }

    /// The number of the member that steps.
    fn me(&self) -> Term {
        match self.viewpoint {
            Viewpoint::Step(process) => self.layout.groups[process.index()].me(),
            Viewpoint::Property(_) => unreachable!("nobody steps in a property"),
        }
    }

    /// For each member of the kind, whether it is among `members`; and when that faults for none.
    pub(super) fn matching(&self, members: &Members) -> (Vec<Term>, Term) {
        let test = |member| {
            let counts = match members.others_only {
                true => self.me().equals(member).not(),
                false => Term::constant(true),
            };
            let condition = self.picking(members, member).evaluate(&members.condition);
            let Checked { value, is_safe } = safe(counts).binary(BinaryOp::And, &condition);
            (value, is_safe)
        };
        let size = self.layout.groups[members.kind.index()].size;
        let (matching, are_safe): (_, Vec<_>) = (0..size).map(test).unzip();
        (matching, all(are_safe))
    }

    /// The point at which a member stands. It differs from that before the step if it was woken.
    fn point(&self, (process, member): Member) -> Term {
        let (control, offset) =
            (&self.layout.groups[process.index()].control, Term::constant(member as i64));
        overwritten(control.cell(&offset), (control, &offset), &self.written)
    }

    /// Each point at which `process` sleeps in `set`, with the one to which waking leads.
    fn beds(&self, process: ProcessId, set: WaitSetId) -> impl Iterator<Item = (usize, usize)> {
        let points = self.layout.program.process(process).points.iter().enumerate();
        points.filter_map(move |(index, point)| {
            point.sleep.filter(|sleep| sleep.set == set).map(|sleep| (index, sleep.woken.index()))
        })
    }

    pub(super) fn sleeps(&self, member: Member, set: WaitSetId) -> Term {
        any(self.beds(member.0, set).map(|(asleep, _)| self.point(member).equals(asleep)))
    }

    /// The point of a member once it has been woken, if it slept in `set`.
    pub(super) fn woken(&self, member: Member, set: WaitSetId) -> Term {
        let point = self.point(member);
        self.beds(member.0, set).fold(point.clone(), |otherwise, (asleep, woken)| {
            point.equals(asleep).select(&Term::constant(woken as i64), &otherwise)
        })
    }

    /// The number of the member of `kind` that a reference names.
    fn referent(&self, owner: &Expr, kind: ProcessId) -> Checked {
        let (Checked { value, is_safe }, size) =
            (self.evaluate(owner), self.layout.groups[kind.index()].size as i64);
        let member = value.narrowed(1, size).binary(BinaryOp::Subtract, &Term::constant(1));
        Checked { value: member, is_safe: is_safe.and(&value.is_within(1, size)) }
    }

    fn read(&self, access: &Access) -> Checked {
        let (variable, Checked { value: offset, is_safe }) = self.locate(access);
        let mut value = overwritten(variable.cell(&offset), (variable, &offset), &self.written);
        if let (Some((level, writes)), Some(Expr::Crowd(owner))) =
            (&self.pending, access.owner.as_deref())
            && **owner == CrowdExpr::Picked(*level)
        {
            value = overwritten(value, (variable, &offset), writes);
        }
        Checked { value, is_safe }
    }

    /// The variable, and the offset of the cell in it.
    pub(super) fn locate(&self, access: &Access) -> (&'a Variable, Checked) {
        let Checked { value: referent, mut is_safe } = match (access.scope, &access.owner) {
            (Scope::Referent(kind), Some(owner)) => self.referent(owner, kind),
            _ => safe(Term::constant(0)),
        };
        let (variable, mut offset) = self.layout.locate(access, self.viewpoint, referent);
        for index in &access.indices {
            let (last, checked) = (index.length as i64 - 1, self.evaluate(&index.value));
            is_safe = is_safe.and(&checked.is_safe).and(&checked.value.is_within(0, last));
            let stride = Term::constant(index.stride as i64);
            let distance = checked.value.narrowed(0, last).binary(BinaryOp::Multiply, &stride);
            offset = offset.binary(BinaryOp::Add, &distance);
        }
        (variable, Checked { value: offset, is_safe })
    }
}
