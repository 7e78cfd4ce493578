//! Small models as trees. Nothing here comes from the crate.

/// What a quantifier, a loop or a parameter binds.
pub type Name = &'static str;

/// The cells of a thread: those of its process, and from here on those of the procedures.
pub const FIRST_PROCEDURE_CELL: usize = 4;
/// The names of the parameters of every `def` and `proc`.
pub const PARAMETERS: [Name; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Bool,
    /// From 0 up to this.
    Int(i64),
    Colour,
    Nat,
    Integer,
    /// To a contributor of this kind. 0 is `none`, and threads count from 1.
    Ref(usize),
    Waitset,
}

impl Type {
    /// The highest constant worth writing.
    pub fn highest(self) -> i64 {
        match self {
            Type::Bool => 1,
            Type::Int(highest) => highest,
            Type::Colour | Type::Nat | Type::Integer => 2,
            Type::Ref(_) | Type::Waitset => 0,
        }
    }

    pub fn grows(self) -> bool {
        matches!(self, Type::Nat | Type::Integer)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Any,
    Value(i64),
    Parameter(usize),
    Size(usize),
}

#[derive(Clone, Copy, PartialEq)]
pub struct Variable {
    pub is_local: bool,
    /// Its first cell, among the shared ones or those of its thread.
    pub offset: usize,
    /// More than one makes it an array.
    pub cells: usize,
    pub ty: Type,
    pub start: Start,
}

/// A leader, or a contributor that a property binds.
#[derive(Clone, Copy, PartialEq)]
pub struct Subject {
    pub process: usize,
    /// `None` for a leader.
    pub member: Option<usize>,
}

#[derive(Clone, Copy)]
pub enum Domain {
    Kind(usize),
    Others(usize),
    Range(i64, i64),
}

#[derive(Clone, Copy)]
pub struct Binder(pub Name, pub Domain);

/// Operators and quantifiers are their own spelling.
#[derive(Clone)]
pub enum Expr {
    Value(Type, i64),
    Variable(Variable),
    /// A local of the thread that the expression names.
    Field(Box<Expr>, Variable),
    Index(Box<Expr>, Box<Expr>),
    Name(Name),
    Subject(Subject),
    Myself,
    Parameter(usize),
    Size(usize),
    Sleepers(Box<Expr>),
    At(Box<Expr>, String),
    Count(usize, String),
    Over(&'static str, Binder, Box<Expr>),
    Def(usize, Vec<Expr>),
    If(Box<[Expr; 3]>),
    Unary(&'static str, Box<Expr>),
    Binary(Box<Expr>, &'static str, Box<Expr>),
}

impl Expr {
    pub fn join(self, op: &'static str, right: Expr) -> Expr {
        Expr::Binary(Box::new(self), op, Box::new(right))
    }

    pub fn under(self, op: &'static str) -> Expr {
        Expr::Unary(op, Box::new(self))
    }

    pub fn at(self, label: &str) -> Expr {
        Expr::At(Box::new(self), label.into())
    }

    pub fn field(self, local: Variable) -> Expr {
        Expr::Field(Box::new(self), local)
    }

    pub fn index(self, index: Expr) -> Expr {
        Expr::Index(Box::new(self), Box::new(index))
    }

    pub fn over(self, quantifier: &'static str, binder: Binder) -> Expr {
        Expr::Over(quantifier, binder, Box::new(self))
    }
}

#[derive(Clone)]
pub struct Statement {
    pub label: Option<String>,
    pub action: Action,
    /// Both arms of an `if`, the branches of an `either`, or a body and perhaps its `else`.
    pub blocks: Vec<Vec<Statement>>,
}

#[derive(Clone)]
pub enum Action {
    /// No value stands for `any`.
    Assign(Expr, Option<Expr>),
    Await(Expr),
    Assert(Expr),
    Skip,
    Break,
    Continue,
    Return,
    Goto(String),
    If(Expr),
    While(Expr),
    Loop,
    Block,
    /// With a bit for each branch that is a `maybe`.
    Either(u8),
    Atomic,
    Wait(Expr),
    WakeOne(Expr),
    WakeAll(Expr),
    ForRange(Name, i64, i64),
    For(Binder, Option<Expr>),
    With(Binder, Option<Expr>),
    Call(usize, Vec<Expr>),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fairness {
    Unfair,
    Weak,
    Strong,
}

#[derive(Clone)]
pub struct Process {
    pub is_leader: bool,
    pub fairness: Fairness,
    pub locals: Vec<Variable>,
    pub body: Vec<Statement>,
    pub labels: Vec<String>,
}

#[derive(Clone)]
pub struct Procedure {
    pub parameters: usize,
    pub locals: Vec<Variable>,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub enum Claim {
    Assertions,
    DeadlockFree,
    Invariant(Expr),
    Reachable(Expr),
    Ltl(Expr),
}

#[derive(Clone)]
pub struct Property {
    pub bound: Vec<(Subject, Fairness)>,
    pub claim: Claim,
}

/// Leaders come after the kinds of contributor, and `assertions` is the last property.
#[derive(Clone, Default)]
pub struct Model {
    pub parameters: usize,
    pub assumption: Option<Expr>,
    pub shared: Vec<Variable>,
    /// For each, whether it is spurious.
    pub waitsets: Vec<bool>,
    /// Each with its number of parameters.
    pub defs: Vec<(usize, Expr)>,
    pub procedures: Vec<Procedure>,
    pub processes: Vec<Process>,
    pub properties: Vec<Property>,
    /// Whether no step of a contributor writes a shared variable that it reads.
    pub is_repeatable: bool,
    /// Whether it may count, quantify, wake, refer and use `maybe` or strong fairness.
    pub knows_its_crowd: bool,
}

impl Model {
    pub fn kinds(&self) -> usize {
        self.processes.iter().filter(|process| !process.is_leader).count()
    }
}
