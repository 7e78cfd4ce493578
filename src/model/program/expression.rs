//! Expressions and their values.
//!
//! The type checker bounds the depth of an expression, so recursion is safe here, and refuses one
//! that could leave `i64`, so arithmetic is exact.

use std::fmt;

use super::{CrowdExpr, LabelId, ProcessId};

/// A single process that a property can speak of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Subject {
    Leader(ProcessId),
    /// An index into the property's bindings.
    Bound(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Scope {
    Shared,
    /// The locals of the process that takes the step.
    Own,
    /// The locals of a process, in a property.
    Of(Subject),
    /// The locals of the contributor of this kind that [`Access::owner`] names.
    Referent(ProcessId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Index {
    pub value: Expr,
    pub length: usize,
    /// The number of cells in one element.
    pub stride: usize,
}

/// The cell `first + Σ index · stride` of a scope.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub scope: Scope,
    pub first: usize,
    pub indices: Vec<Index>,
    /// For [`Scope::Referent`]. It is evaluated before the indices.
    pub owner: Option<Box<Expr>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    And,
    Or,
    BitAnd,
    BitOr,
    BitXor,
    ShiftLeft,
    ShiftRight,
}

/// Booleans are 0 and 1. `a implies b` is `not a or b`, `iff` is `Equal`, and `-a` is `0 - a`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expr {
    Constant(i64),
    Read(Access),
    Not(Box<Expr>),
    Binary(BinaryOp, Box<Expr>, Box<Expr>),
    /// `if c { a } else { b }`, of which one side is evaluated.
    Select(Box<[Expr; 3]>),
    At(Subject, ProcessId, LabelId),
    /// `count(kind@label) >= least`. It stands only under `Not`, `And` and `Or`, and in the
    /// polarity in which more contributors break an invariant or help a `reachable`.
    AtLeast {
        kind: ProcessId,
        label: LabelId,
        least: u64,
    },
    /// Any other look at the crowd or at a growing number.
    Crowd(Box<CrowdExpr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fault {
    Assertion,
    OutOfRange {
        value: i64,
        low: i64,
        high: i64,
    },
    Index {
        index: i64,
        length: usize,
    },
    DivisionByZero,
    NegativeBits,
    NegativeNat,
    ThroughNone,
    /// No fault of the model: a growing number has left the 64 bits that we compute with.
    Overflow,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Fault::Assertion => f.write_str("the assertion is false"),
            Fault::OutOfRange { value, low, high } => {
                write!(f, "{value} is outside the range {low}..{high}")
            }
            Fault::Index { index, length } => {
                write!(f, "index {index} is outside an array of length {length}")
            }
            Fault::DivisionByZero => f.write_str("division by zero"),
            Fault::NegativeBits => f.write_str("a bit operator has a negative operand"),
            Fault::NegativeNat => f.write_str("a `nat` would fall below 0"),
            Fault::ThroughNone => f.write_str("the reference is `none`"),
            Fault::Overflow => f.write_str("a number has grown past 64 bits"),
        }
    }
}

/// The part of a state that an expression looks at.
pub(crate) trait View {
    fn read(&self, scope: Scope, cell: usize) -> i64;
    fn is_at(&self, subject: Subject, process: ProcessId, label: LabelId) -> bool;
    /// Whether at least `least` contributors of `kind`, bound ones included, are at `label`.
    fn at_least(&self, kind: ProcessId, label: LabelId, least: u64) -> bool;
    /// Only the views of models that know their crowd are asked this.
    fn crowd(&self, _: &CrowdExpr) -> Result<i64, Fault> {
        unreachable!("this view is for plain models")
    }
}

impl BinaryOp {
    pub(crate) fn apply(self, left: i64, right: i64) -> Result<i64, Fault> {
        Ok(match self {
            BinaryOp::Add => left + right,
            BinaryOp::Subtract => left - right,
            BinaryOp::Multiply => left * right,
            BinaryOp::Divide => left.checked_div_euclid(right).ok_or(Fault::DivisionByZero)?,
            BinaryOp::Remainder => left.checked_rem_euclid(right).ok_or(Fault::DivisionByZero)?,
            BinaryOp::Equal => (left == right).into(),
            BinaryOp::NotEqual => (left != right).into(),
            BinaryOp::Less => (left < right).into(),
            BinaryOp::LessOrEqual => (left <= right).into(),
            BinaryOp::Greater => (left > right).into(),
            BinaryOp::GreaterOrEqual => (left >= right).into(),
            BinaryOp::And => left & right,
            BinaryOp::Or => left | right,
            _ if left < 0 || right < 0 => return Err(Fault::NegativeBits),
            BinaryOp::BitAnd => left & right,
            BinaryOp::BitOr => left | right,
            BinaryOp::BitXor => left ^ right,
            // Only 0 passes the type checker with a distance of 63 or more.
            BinaryOp::ShiftLeft => left << right.min(63),
            BinaryOp::ShiftRight => left >> right.min(63),
        })
    }
}

impl Access {
    /// The expressions that are evaluated to find the cell.
    pub(crate) fn operands(&self) -> impl Iterator<Item = &Expr> {
        self.owner.as_deref().into_iter().chain(self.indices.iter().map(|index| &index.value))
    }

    /// The position of the cell in its scope.
    #[inline]
    pub(crate) fn cell(&self, view: &impl View) -> Result<usize, Fault> {
        self.indices.iter().try_fold(self.first, |cell, Index { value, length, stride }| {
            let index = value.evaluate(view)?;
            match usize::try_from(index) {
                Ok(index) if index < *length => Ok(cell + index * stride),
                _ => Err(Fault::Index { index, length: *length }),
            }
        })
    }
}

impl Expr {
    pub(crate) fn evaluate(&self, view: &impl View) -> Result<i64, Fault> {
        Ok(match self {
            Expr::Constant(value) => *value,
            Expr::Read(access) => view.read(access.scope, access.cell(view)?),
            Expr::Not(operand) => 1 - operand.evaluate(view)?,
            Expr::Binary(op, left, right) => match (op, left.evaluate(view)?) {
                (BinaryOp::And, 0) => 0,
                (BinaryOp::Or, 1) => 1,
                (_, left) => op.apply(left, right.evaluate(view)?)?,
            },
            Expr::Select(parts) => parts[2 - parts[0].evaluate(view)? as usize].evaluate(view)?,
            Expr::Crowd(expr) => view.crowd(expr)?,
            Expr::At(subject, process, label) => view.is_at(*subject, *process, *label).into(),
            Expr::AtLeast { kind, label, least } => view.at_least(*kind, *label, *least).into(),
        })
    }

    pub(crate) fn holds(&self, view: &impl View) -> Result<bool, Fault> {
        Ok(self.evaluate(view)? != 0)
    }

    /// Whether the expression can be false, and whether it can be true, when fewer contributors
    /// than in `view` may be at each label. Faults if any such evaluation does.
    pub(crate) fn with_fewer(&self, view: &impl View) -> Result<[bool; 2], Fault> {
        Ok(match self {
            Expr::AtLeast { .. } => [true, self.holds(view)?],
            Expr::Not(operand) => {
                let [may_be_false, may_be_true] = operand.with_fewer(view)?;
                [may_be_true, may_be_false]
            }
            Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let (deciding, left) = (usize::from(*op == BinaryOp::Or), left.with_fewer(view)?);
                let mut values =
                    if left[1 - deciding] { right.with_fewer(view)? } else { [false; 2] };
                values[deciding] |= left[deciding];
                values
            }
            _ => self.holds(view).map(|value| [!value, value])?,
        })
    }

    /// The labels at which this asks for members, in the order in which they first occur.
    pub(crate) fn counted_labels(&self) -> Vec<(ProcessId, LabelId)> {
        let mut labels = Vec::new();
        self.visit(&mut |part| match *part {
            Expr::AtLeast { kind, label, .. } if !labels.contains(&(kind, label)) => {
                labels.push((kind, label))
            }
            _ => {}
        });
        labels
    }

    /// Calls `visit` on this expression and on every one inside it.
    pub(crate) fn visit<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        match self {
            Expr::Read(access) => access.operands().for_each(|operand| operand.visit(visit)),
            Expr::Select(parts) => parts.iter().for_each(|part| part.visit(visit)),
            Expr::Crowd(expr) => expr.operands(&mut |operand| operand.visit(visit)),
            Expr::Not(operand) => operand.visit(visit),
            Expr::Binary(_, left, right) => {
                left.visit(visit);
                right.visit(visit);
            }
            Expr::Constant(_) | Expr::At(..) | Expr::AtLeast { .. } => {}
        }
    }
}
