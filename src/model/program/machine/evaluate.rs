//! The values of expressions that look at the crowd.

use smallvec::SmallVec;

use super::{Class, Local, Machine, Number, Numbers, Way};
use crate::model::program::{
    Access, BinaryOp, CrowdExpr, Expr, Fault, Growing, LabelId, Members, ProcessId, Scope, Subject,
    View, WaitSetId,
};

pub(crate) type Classes = SmallVec<[Class; 16]>;

/// While a condition is tested on a whole group, a negative reference stands for any one in it.
pub(super) fn reference(class: Class) -> i64 {
    match class {
        Class::Named(position) => position as i64 + 1,
        Class::Group(group) => -(group as i64) - 1,
    }
}

impl<N: Numbers> Machine<'_, N> {
    pub(crate) fn referent(&self, owner: &Expr) -> Way<Class> {
        match owner.evaluate(self)? {
            0 => Err(Fault::ThroughNone),
            named @ 1.. => Ok(Class::Named(named as usize - 1)),
            group => Ok(Class::Group((-group) as usize - 1)),
        }
    }

    /// The locals that a `for` is changing, if `owner` is the name that it binds.
    fn changing(&self, owner: &Expr) -> Option<&Local> {
        let (level, local) = self.scratch.as_ref()?;
        matches!(owner, Expr::Crowd(name) if **name == CrowdExpr::Picked(*level)).then_some(local)
    }

    fn field(&self, access: &Access) -> Way<i64> {
        let owner = access.owner.as_deref().expect("a field has an owner");
        let local = match self.changing(owner) {
            Some(local) => local,
            None => self.after.local(self.referent(owner)?),
        };
        Ok(local.values[access.cell(self)?])
    }

    fn subject(&self, subject: Subject) -> &Local {
        &self.after.named[match subject {
            Subject::Leader(leader) => self.seats[leader.index()],
            Subject::Bound(index) => self.after.bound[index],
        }]
    }

    pub(super) fn set_picked(&self, level: usize, class: Class) {
        let mut picked = self.picked.borrow_mut();
        picked.resize(level, 0);
        picked.push(reference(class));
    }

    /// A fault for a group counts only if somebody is in it.
    pub(super) fn unless_empty<T>(&self, class: Class, result: Way<T>) -> Way<Option<T>> {
        match result {
            Err(_) if !self.has_at_least(&[class], 1) => Ok(None),
            result => result.map(Some),
        }
    }

    pub(crate) fn matching(&self, members: &Members) -> Way<Classes> {
        let mut matching = Classes::new();
        for class in self.classes(members.kind) {
            if members.others_only && class == Class::Named(self.mover) {
                continue;
            }
            self.set_picked(members.level, class);
            if self.unless_empty(class, members.condition.holds(self))? == Some(true) {
                matching.push(class);
            }
        }
        Ok(matching)
    }

    pub(crate) fn sleepers(&self, set: WaitSetId) -> Classes {
        let sleeps = |&class: &Class| {
            let sleep = self.after.local(class).point(self.program).sleep;
            sleep.is_some_and(|sleep| sleep.set == set) && !self.is_surely_empty(class)
        };
        self.after.classes().filter(sleeps).collect()
    }

    fn at_label(&self, kind: ProcessId, label: LabelId) -> Classes {
        let process = self.program.process(kind);
        self.classes(kind).filter(|&c| process.is_at(self.after.local(c).point, label)).collect()
    }

    /// `offset` plus the number of processes in `classes`.
    fn count(&self, classes: &[Class], mut offset: i64) -> Number {
        let mut terms = SmallVec::<[_; 16]>::new();
        for &class in classes {
            match class {
                Class::Named(_) => offset += 1,
                Class::Group(group) => terms.push((1, self.after.crowd[group].count)),
            }
        }
        self.numbers.combine(&terms, offset)
    }

    pub(super) fn has_at_least(&self, classes: &[Class], least: i64) -> bool {
        self.numbers.is_natural(self.count(classes, -least), &self.choices)
    }

    pub(crate) fn number(&self, number: &Growing) -> Way<Number> {
        let numbers = &self.numbers;
        Ok(match number {
            Growing::Finite(value) => numbers.combine(&[], value.evaluate(self)?),
            Growing::Read(access) => self.read(access.scope, access.cell(self)?),
            Growing::Parameter(index) => self.after.parameters[*index],
            Growing::Size(kind) => self.after.sizes[kind.index()],
            Growing::Sleepers(set) => self.count(&self.sleepers(*set), 0),
            Growing::AtLabel(kind, label) => self.count(&self.at_label(*kind, *label), 0),
            Growing::Count(members) => self.count(&self.matching(members)?, 0),
            Growing::Sum(parts) => {
                numbers.combine(&[(1, self.number(&parts[0])?), (1, self.number(&parts[1])?)], 0)
            }
            Growing::Scaled(factor, part) => {
                numbers.combine(&[(factor.evaluate(self)?, self.number(part)?)], 0)
            }
            Growing::Select(condition, parts) => {
                self.number(&parts[usize::from(!condition.holds(self)?)])?
            }
        })
    }

    fn compare(&self, op: BinaryOp, number: Number) -> bool {
        let is_at_least = |least: i64| {
            self.numbers.is_natural(self.numbers.combine(&[(1, number)], -least), &self.choices)
        };
        match op {
            BinaryOp::GreaterOrEqual => is_at_least(0),
            BinaryOp::Greater => is_at_least(1),
            BinaryOp::Less => !is_at_least(0),
            BinaryOp::LessOrEqual => !is_at_least(1),
            _ => (is_at_least(0) && !is_at_least(1)) == (op == BinaryOp::Equal),
        }
    }
}

impl<N: Numbers> View for Machine<'_, N> {
    #[inline]
    fn read(&self, scope: Scope, cell: usize) -> i64 {
        match scope {
            Scope::Shared => self.after.shared[cell],
            Scope::Own => self.after.named[self.mover].values[cell],
            Scope::Of(subject) => self.subject(subject).values[cell],
            Scope::Referent(_) => unreachable!("such a cell is read as a field"),
        }
    }

    fn is_at(&self, subject: Subject, process: ProcessId, label: LabelId) -> bool {
        self.program.process(process).is_at(self.subject(subject).point, label)
    }

    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool {
        self.has_at_least(&self.at_label(kind, label), i64::try_from(least).unwrap_or(i64::MAX))
    }

    fn crowd(&self, expr: &CrowdExpr) -> Way<i64> {
        Ok(match expr {
            CrowdExpr::Compare(op, number) => self.compare(*op, self.number(number)?).into(),
            CrowdExpr::Exists(members) => self.has_at_least(&self.matching(members)?, 1).into(),
            CrowdExpr::Mover => reference(Class::Named(self.mover)),
            CrowdExpr::Bound(index) => reference(Class::Named(self.after.bound[*index])),
            CrowdExpr::Picked(level) => self.picked.borrow()[*level],
            CrowdExpr::Field(access) => self.field(access)?,
            CrowdExpr::At(owner, kind, label) => {
                let point = self.after.local(self.referent(owner)?).point;
                self.program.process(*kind).is_at(point, *label).into()
            }
        })
    }
}
