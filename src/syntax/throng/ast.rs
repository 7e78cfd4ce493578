//! The syntax tree. Chains of operators and of `else if` are flat, so only nesting adds depth.

use std::ops::Range;

use super::lexer::{Connective, Prefix};
use crate::model::Span;
use crate::model::program::BinaryOp;

/// The built-in label of a process that has finished.
pub(super) const END: &str = "end";

#[derive(Clone, Copy)]
pub(super) struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Default)]
pub(super) struct File<'a> {
    pub constants: Vec<(Name<'a>, Expr<'a>)>,
    pub enums: Vec<(Name<'a>, Vec<Name<'a>>)>,
    pub shared: Vec<Variable<'a>>,
    pub processes: Vec<Process<'a>>,
    pub properties: Vec<Property<'a>>,
}

pub(super) struct Variable<'a> {
    pub name: Name<'a>,
    /// The lengths of the arrays around `element`, outermost first.
    pub lengths: Vec<Expr<'a>>,
    pub element: Scalar<'a>,
    pub start: Value<'a>,
}

pub(super) enum Scalar<'a> {
    Bool,
    Range(Expr<'a>, Expr<'a>),
    Enum(Name<'a>),
}

pub(super) enum Value<'a> {
    Any,
    Constant(Expr<'a>),
    List(Vec<Value<'a>>, Span),
}

/// Each step and each `either` outside `atomic` has a position, counted from 0 in the order of the
/// text. So a statement covers a range of positions, and control enters it at the first.
pub(super) type Positions = Range<usize>;

pub(super) struct Process<'a> {
    pub name: Name<'a>,
    pub is_leader: bool,
    pub fair: bool,
    pub locals: Vec<Variable<'a>>,
    pub body: Block<'a>,
    /// An outer label comes before those inside it.
    pub labels: Vec<(Name<'a>, Positions)>,
    pub span: Span,
}

pub(super) struct Block<'a> {
    pub statements: Vec<Statement<'a>>,
    pub positions: Positions,
}

pub(super) struct Statement<'a> {
    pub kind: Box<StatementKind<'a>>,
    pub positions: Positions,
    /// Without its labels.
    pub span: Span,
}

pub(super) enum StatementKind<'a> {
    /// No value stands for `any`.
    Assign(Place<'a>, Option<Expr<'a>>),
    Await(Expr<'a>),
    Assert(Expr<'a>),
    Skip,
    Break,
    Continue,
    Goto(Name<'a>),
    If(Vec<Guarded<'a>>, Option<Block<'a>>),
    While(Guarded<'a>),
    Loop(Block<'a>),
    Block(Block<'a>),
    Either(Vec<Block<'a>>),
    Atomic(Block<'a>),
}

/// A test and the block that it guards.
pub(super) struct Guarded<'a> {
    pub condition: Expr<'a>,
    pub position: usize,
    /// The keyword and the condition.
    pub span: Span,
    pub body: Block<'a>,
}

pub(super) struct Property<'a> {
    pub name: Name<'a>,
    pub bound: Vec<Binding<'a>>,
    pub claim: Claim<'a>,
    pub span: Span,
}

pub(super) struct Binding<'a> {
    pub name: Name<'a>,
    pub kind: Name<'a>,
    pub fair: bool,
}

pub(super) enum Claim<'a> {
    Invariant(Expr<'a>),
    Reachable(Expr<'a>),
    Ltl(Expr<'a>),
    DeadlockFree,
}

/// `name`, or `owner.name`, with its indices.
pub(super) struct Place<'a> {
    pub owner: Option<Name<'a>>,
    pub name: Name<'a>,
    pub indices: Vec<Expr<'a>>,
    pub span: Span,
}

pub(super) struct Expr<'a> {
    pub kind: Box<ExprKind<'a>>,
    pub span: Span,
    /// Whether there is a temporal operator in it.
    pub is_temporal: bool,
}

pub(super) enum ExprKind<'a> {
    Int(i64),
    Bool(bool),
    Place(Place<'a>),
    /// `process@label`.
    At(Name<'a>, Name<'a>),
    /// `count(kind@label)`.
    Count(Name<'a>, Name<'a>),
    Parentheses(Expr<'a>),
    Negative(Expr<'a>),
    Product(Expr<'a>, Vec<(BinaryOp, Expr<'a>)>),
    Sum(Expr<'a>, Vec<(BinaryOp, Expr<'a>)>),
    Comparison(BinaryOp, Expr<'a>, Expr<'a>),
    Prefix(Prefix, Expr<'a>),
    /// Two or more operands of `and`, or of `or`.
    Junction(BinaryOp, Vec<Expr<'a>>),
    Connective(Connective, Expr<'a>, Expr<'a>),
}

impl<'a> ExprKind<'a> {
    pub(super) fn is_temporal_operator(&self) -> bool {
        use Connective::{LeadsTo, Unless, Until};
        matches!(
            self,
            ExprKind::Prefix(Prefix::Always | Prefix::Eventually, _)
                | ExprKind::Connective(Until | Unless | LeadsTo, ..)
        )
    }

    pub(super) fn operands(&self) -> Vec<&Expr<'a>> {
        match self {
            ExprKind::Int(_) | ExprKind::Bool(_) | ExprKind::At(..) | ExprKind::Count(..) => vec![],
            ExprKind::Place(place) => place.indices.iter().collect(),
            ExprKind::Parentheses(only) | ExprKind::Negative(only) | ExprKind::Prefix(_, only) => {
                vec![only]
            }
            ExprKind::Product(first, rest) | ExprKind::Sum(first, rest) => {
                std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand)).collect()
            }
            ExprKind::Comparison(_, left, right) | ExprKind::Connective(_, left, right) => {
                vec![left, right]
            }
            ExprKind::Junction(_, operands) => operands.iter().collect(),
        }
    }
}

impl<'a> Expr<'a> {
    pub(super) fn new(kind: ExprKind<'a>, span: Span) -> Self {
        let is_temporal =
            kind.is_temporal_operator() || kind.operands().iter().any(|inner| inner.is_temporal);
        Expr { kind: Box::new(kind), span, is_temporal }
    }

    /// What stands inside any parentheses around the whole.
    pub(super) fn bare(&self) -> &Self {
        let mut bare = self;
        while let ExprKind::Parentheses(inner) = &*bare.kind {
            bare = inner;
        }
        bare
    }
}
