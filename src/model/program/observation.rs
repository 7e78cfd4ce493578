//! Where the locals of a process can be seen from outside it.
//!
//! In `t@critical implies t.copy == x`, the local matters only while its process is at the label.

use fixedbitset::FixedBitSet;

use super::{
    Access, BinaryOp, CrowdExpr, Expr, LabelId, ProcessId, Program, Property, Scope, Subject, usage,
};

/// A process, as an expression names it.
#[derive(Clone, Copy, PartialEq)]
enum Owner<'a> {
    Subject(Subject),
    Reference(&'a Expr),
}

/// That a process is at a label, or is not.
type Known<'a> = (Owner<'a>, LabelId, bool);

/// For each process and each of its points, the locals that something else may read there.
pub(super) struct Observation<'a> {
    program: &'a Program,
    property: &'a Property,
    pub seen: Vec<Vec<FixedBitSet>>,
}

impl<'a> Observation<'a> {
    pub(super) fn new(program: &'a Program, property: &'a Property) -> Self {
        let nothing = |process: &super::Process| vec![FixedBitSet::new(); process.points.len()];
        Observation { program, property, seen: program.processes.iter().map(nothing).collect() }
    }

    /// Adds what `expr` reads.
    pub(super) fn add(&mut self, expr: &'a Expr) {
        self.walk(expr, &mut Vec::new());
    }

    fn walk(&mut self, expr: &'a Expr, known: &mut Vec<Known<'a>>) {
        match expr {
            Expr::Not(inner) => self.walk(inner, known),
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                self.walk(left, known);
                let outer = known.len();
                learn(left, *op == BinaryOp::And, known);
                self.walk(right, known);
                known.truncate(outer);
            }
            Expr::Crowd(crowd)
                if matches!(**crowd, CrowdExpr::Exists(_) | CrowdExpr::Compare(..)) =>
            {
                crowd.operands(&mut |operand| self.add(operand));
            }
            _ => usage::reads(expr, &mut |access| self.read(access, known)),
        }
    }

    fn read(&mut self, access: &'a Access, known: &[Known]) {
        let (id, owner): (ProcessId, _) = match (access.scope, access.owner.as_deref()) {
            (Scope::Referent(kind), Some(owner)) => (kind, Owner::Reference(owner)),
            (Scope::Of(subject @ Subject::Leader(leader)), _) => (leader, Owner::Subject(subject)),
            (Scope::Of(subject @ Subject::Bound(index)), _) => {
                (self.property.bound[index].kind, Owner::Subject(subject))
            }
            _ => return,
        };
        let process = self.program.process(id);
        for (point, seen) in process.points.iter().zip(&mut self.seen[id.index()]) {
            if known.iter().all(|&(other, label, is_at)| {
                other != owner || point.labels.contains(&label) == is_at
            }) {
                seen.grow(process.locals.len());
                seen.insert_range(usage::cells(access));
            }
        }
    }
}

/// Adds what follows from `condition` having `value`.
fn learn<'a>(condition: &'a Expr, value: bool, known: &mut Vec<Known<'a>>) {
    match condition {
        Expr::Not(inner) => learn(inner, !value, known),
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right)
            if (*op == BinaryOp::And) == value =>
        {
            [left, right].into_iter().for_each(|side| learn(side, value, known));
        }
        Expr::At(subject, _, label) => known.push((Owner::Subject(*subject), *label, value)),
        Expr::Crowd(crowd) if let CrowdExpr::At(owner, _, label) = &**crowd => {
            known.push((Owner::Reference(owner), *label, value));
        }
        _ => {}
    }
}
