//! The syntax tree. Chains of operators and of `else if` are flat, so only nesting adds depth.

use super::lexer::{Connective, Prefix};
use crate::model::Span;
use crate::model::program::{BinaryOp, Fairness};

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
    pub parameters: Vec<Name<'a>>,
    pub assumptions: Vec<Expr<'a>>,
    /// Each with whether it is `spurious`.
    pub wait_sets: Vec<(Name<'a>, bool)>,
    pub definitions: Vec<Definition<'a>>,
    pub procedures: Vec<Procedure<'a>>,
    pub shared: Vec<Variable<'a>>,
    pub processes: Vec<Process<'a>>,
    pub properties: Vec<Property<'a>>,
}

pub(super) struct Definition<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Name<'a>>,
    pub body: Expr<'a>,
}

pub(super) struct Procedure<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Name<'a>>,
    pub locals: Vec<Variable<'a>>,
    pub body: Block<'a>,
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
    /// An enum, `nat` or `int`.
    Named(Name<'a>),
    Ref(Name<'a>),
}

pub(super) enum Value<'a> {
    Any,
    Constant(Expr<'a>),
    List(Vec<Value<'a>>, Span),
}

pub(super) struct Process<'a> {
    pub name: Name<'a>,
    pub is_leader: bool,
    pub fairness: Fairness,
    pub locals: Vec<Variable<'a>>,
    pub body: Block<'a>,
    pub span: Span,
}

pub(super) struct Block<'a> {
    pub statements: Vec<Statement<'a>>,
    pub span: Span,
}

pub(super) struct Statement<'a> {
    pub kind: Box<StatementKind<'a>>,
    pub span: Span,
}

pub(super) enum StatementKind<'a> {
    /// No value stands for `any`.
    Assign(Path<'a>, Option<Expr<'a>>),
    Await(Expr<'a>),
    Assert(Expr<'a>),
    Skip,
    Break,
    Continue,
    Return,
    Goto(Name<'a>),
    /// Of a procedure, be it declared or built in.
    Call(Name<'a>, Vec<Expr<'a>>),
    Labelled(Name<'a>, Statement<'a>),
    If(Vec<Guarded<'a>>, Option<Block<'a>>),
    While(Guarded<'a>),
    Loop(Block<'a>),
    Block(Block<'a>),
    Either(Vec<Branch<'a>>),
    Atomic(Block<'a>),
    For(Selection<'a>, Block<'a>),
    With(Selection<'a>, Block<'a>, Option<Block<'a>>),
}

impl<'a> Statement<'a> {
    /// The statements directly inside it.
    pub(super) fn inner(&self) -> Vec<&Statement<'a>> {
        let blocks: Vec<&Block> = match &*self.kind {
            StatementKind::Labelled(_, inner) => return vec![inner],
            StatementKind::If(arms, otherwise) => {
                arms.iter().map(|arm| &arm.body).chain(otherwise).collect()
            }
            StatementKind::Either(branches) => branches.iter().map(|branch| &branch.body).collect(),
            StatementKind::With(_, body, otherwise) => {
                [body].into_iter().chain(otherwise).collect()
            }
            StatementKind::While(Guarded { body, .. })
            | StatementKind::Loop(body)
            | StatementKind::Block(body)
            | StatementKind::Atomic(body)
            | StatementKind::For(_, body) => vec![body],
            _ => Vec::new(),
        };
        blocks.into_iter().flat_map(|block| &block.statements).collect()
    }
}

pub(super) struct Branch<'a> {
    /// The word `maybe`, if it stands there.
    pub maybe: Option<Span>,
    pub body: Block<'a>,
}

/// A test and the block that it guards.
pub(super) struct Guarded<'a> {
    pub condition: Expr<'a>,
    /// The keyword and the condition.
    pub span: Span,
    pub body: Block<'a>,
}

/// `[other] name in domain`.
pub(super) struct Binder<'a> {
    pub other: Option<Span>,
    pub name: Name<'a>,
    pub domain: Domain<'a>,
}

pub(super) enum Domain<'a> {
    Kind(Name<'a>),
    Range(Expr<'a>, Expr<'a>),
}

/// What a `for` or a `with` says before its block.
pub(super) struct Selection<'a> {
    pub binder: Binder<'a>,
    pub condition: Option<Expr<'a>>,
    pub span: Span,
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
    pub fairness: Fairness,
}

pub(super) enum Claim<'a> {
    Invariant(Expr<'a>),
    Reachable(Expr<'a>),
    Ltl(Expr<'a>),
    DeadlockFree,
}

/// A name or a call, and the way from there to a cell or a label.
pub(super) struct Path<'a> {
    pub root: Name<'a>,
    pub arguments: Option<Vec<Expr<'a>>>,
    pub selectors: Vec<Selector<'a>>,
    pub span: Span,
}

impl<'a> Path<'a> {
    /// The name, if that is all of it.
    pub(super) fn name(&self) -> Option<Name<'a>> {
        (self.span == self.root.span).then_some(self.root)
    }
}

pub(super) enum Selector<'a> {
    Index(Expr<'a>),
    /// `.local`
    Local(Name<'a>),
    /// `@label`
    Label(Name<'a>),
}

pub(super) struct Expr<'a> {
    pub kind: Box<ExprKind<'a>>,
    pub span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quantifier {
    Forall,
    Exists,
    Count,
}

pub(super) enum ExprKind<'a> {
    Int(i64),
    Bool(bool),
    Path(Path<'a>),
    Quantified(Quantifier, Box<Binder<'a>>, Expr<'a>),
    /// Conditions with their values, and the value after the last `else`.
    Select(Vec<(Expr<'a>, Expr<'a>)>, Expr<'a>),
    Parentheses(Expr<'a>),
    Negative(Expr<'a>),
    /// Of `*`, `/` and `%`, or of one bit operator.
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
            ExprKind::Int(_) | ExprKind::Bool(_) => vec![],
            ExprKind::Path(path) => {
                let indices = path.selectors.iter().filter_map(|selector| match selector {
                    Selector::Index(index) => Some(index),
                    _ => None,
                });
                path.arguments.iter().flatten().chain(indices).collect()
            }
            ExprKind::Quantified(_, binder, body) => match &binder.domain {
                Domain::Range(first, last) => vec![first, last, body],
                Domain::Kind(_) => vec![body],
            },
            ExprKind::Select(arms, last) => {
                arms.iter().flat_map(|(test, value)| [test, value]).chain([last]).collect()
            }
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
        Expr { kind: Box::new(kind), span }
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
