//! Small models as trees, and their text. Nothing here comes from the crate.

use std::fmt::{self, Display, Formatter};

pub const COLOURS: [&str; 3] = ["Red", "Green", "Blue"];

#[derive(Clone, Copy, PartialEq)]
pub enum Type {
    Bool,
    /// From 0 up to this.
    Int(i64),
    Colour,
}

impl Type {
    pub fn highest(self) -> i64 {
        match self {
            Type::Bool => 1,
            Type::Int(highest) => highest,
            Type::Colour => 2,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub struct Variable {
    pub is_local: bool,
    /// Its first cell, among the shared ones or those of its process.
    pub offset: usize,
    /// More than one makes it an array.
    pub cells: usize,
    pub ty: Type,
    pub start: Option<i64>,
}

/// A leader, or a contributor that a property binds.
#[derive(Clone, Copy, PartialEq)]
pub struct Subject {
    pub process: usize,
    /// `None` for a leader.
    pub member: Option<usize>,
}

#[derive(Clone)]
pub struct Place {
    pub owner: Option<Subject>,
    pub variable: Variable,
    pub index: Option<Box<Expr>>,
}

/// Operators are their own spelling.
#[derive(Clone)]
pub enum Expr {
    Value(Type, i64),
    Read(Place),
    At(Subject, String),
    Count(usize, String),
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

    /// How tightly its operator binds.
    fn level(&self) -> u8 {
        match self {
            Expr::Unary("not", _) => 3,
            Expr::Unary(..) => 0,
            Expr::Binary(_, op, _) => match *op {
                "or" => 1,
                "and" => 2,
                "==" | "!=" | "<" | "<=" | ">" | ">=" => 4,
                "+" | "-" => 5,
                "*" | "/" | "%" => 6,
                _ => 0,
            },
            _ => 7,
        }
    }

    /// Its text, in parentheses unless it binds at least as tightly as `level`.
    fn at_level(&self, level: u8) -> String {
        if self.level() >= level { self.to_string() } else { format!("({self})") }
    }
}

#[derive(Clone)]
pub struct Statement {
    pub label: Option<String>,
    pub action: Action,
    /// Both arms of an `if`, the branches of an `either`, or the one body.
    pub blocks: Vec<Vec<Statement>>,
}

#[derive(Clone)]
pub enum Action {
    /// No value stands for `any`.
    Assign(Place, Option<Expr>),
    Await(Expr),
    Assert(Expr),
    Skip,
    Break,
    Continue,
    Goto(String),
    If(Expr),
    While(Expr),
    Loop,
    Block,
    Either,
    Atomic,
}

#[derive(Clone)]
pub struct Process {
    pub is_leader: bool,
    pub fair: bool,
    pub locals: Vec<Variable>,
    pub body: Vec<Statement>,
    pub labels: Vec<String>,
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
    /// Each with whether it is bound as `fair`.
    pub bound: Vec<(Subject, bool)>,
    pub claim: Claim,
}

/// Leaders come after the kinds of contributor, and `assertions` is the last property.
#[derive(Clone)]
pub struct Model {
    pub shared: Vec<Variable>,
    pub processes: Vec<Process>,
    pub properties: Vec<Property>,
    /// Whether no step of a contributor writes a shared variable that it reads.
    pub is_repeatable: bool,
}

impl Model {
    pub fn kinds(&self) -> usize {
        self.processes.iter().filter(|process| !process.is_leader).count()
    }
}

pub fn process_name(process: usize) -> String {
    format!("P{process}")
}

impl Display for Variable {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        write!(f, "{}{}", if self.is_local { "v" } else { "g" }, self.offset)
    }
}

impl Display for Subject {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self.member {
            Some(member) => write!(f, "c{}_{member}", self.process),
            None => f.write_str(&process_name(self.process)),
        }
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.owner.iter().try_for_each(|owner| write!(f, "{owner}."))?;
        self.variable.fmt(f)?;
        self.index.iter().try_for_each(|index| write!(f, "[{index}]"))
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Expr::Value(Type::Bool, value) => (*value == 1).fmt(f),
            Expr::Value(Type::Int(_), value) => value.fmt(f),
            Expr::Value(Type::Colour, value) => f.write_str(COLOURS[*value as usize]),
            Expr::Read(place) => place.fmt(f),
            Expr::At(subject, label) => write!(f, "{subject}@{label}"),
            Expr::Count(kind, label) => write!(f, "count({}@{label})", process_name(*kind)),
            Expr::Unary(op, operand) => write!(f, "{op} {}", operand.at_level(3)),
            Expr::Binary(left, op, right) => {
                let (left_level, right_level) = match self.level() {
                    0 if matches!(*op, "until" | "unless") => (3, 3),
                    level @ (0 | 4) => (level + 1, level + 1),
                    level => (level, level + 1),
                };
                write!(f, "{} {op} {}", left.at_level(left_level), right.at_level(right_level))
            }
        }
    }
}

fn declaration(variable: &Variable) -> String {
    let ty = match variable.ty {
        Type::Bool => "bool".into(),
        Type::Int(highest) => format!("0..{highest}"),
        Type::Colour => "Colour".into(),
    };
    let ty = if variable.cells > 1 { format!("[{ty}; {}]", variable.cells) } else { ty };
    let start = variable.start.map_or("any".into(), |v| Expr::Value(variable.ty, v).to_string());
    format!("{variable}: {ty} = {start}")
}

fn braces(lines: impl Iterator<Item = String>) -> String {
    let lines: String = lines.map(|line| format!("\n{line}")).collect();
    format!("{{{}\n}}", lines.replace('\n', "\n    "))
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.label.iter().try_for_each(|label| write!(f, "{label}: "))?;
        let text = |block: &Vec<Statement>| braces(block.iter().map(Statement::to_string));
        let blocks: Vec<_> = self.blocks.iter().map(text).collect();
        match &self.action {
            Action::Assign(place, Some(value)) => write!(f, "{place} = {value}"),
            Action::Assign(place, None) => write!(f, "{place} = any"),
            Action::Await(condition) => write!(f, "await {condition}"),
            Action::Assert(condition) => write!(f, "assert {condition}"),
            Action::Skip => f.write_str("skip"),
            Action::Break => f.write_str("break"),
            Action::Continue => f.write_str("continue"),
            Action::Goto(label) => write!(f, "goto {label}"),
            Action::If(condition) => {
                write!(f, "if {condition} {}", blocks[0])?;
                match &self.blocks[1][..] {
                    [] => Ok(()),
                    [arm @ Statement { label: None, action: Action::If(_), .. }] => {
                        write!(f, " else {arm}")
                    }
                    _ => write!(f, " else {}", blocks[1]),
                }
            }
            Action::While(condition) => write!(f, "while {condition} {}", blocks[0]),
            Action::Loop => write!(f, "loop {}", blocks[0]),
            Action::Block => f.write_str(&blocks[0]),
            Action::Either => write!(f, "either {}", blocks.join(" or ")),
            Action::Atomic => write!(f, "atomic {}", blocks[0]),
        }
    }
}

impl Display for Model {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let fair = |fair| if fair { "fair " } else { "" };
        writeln!(f, "enum Colour {{ {} }}", COLOURS.join(", "))?;
        self.shared.iter().try_for_each(|shared| writeln!(f, "shared {}", declaration(shared)))?;
        for (index, process) in self.processes.iter().enumerate() {
            let role = if process.is_leader { "leader" } else { "contributor" };
            let locals = process.locals.iter().map(|local| format!("var {}", declaration(local)));
            let body = braces(locals.chain(process.body.iter().map(Statement::to_string)));
            writeln!(f, "{}{role} {} {body}", fair(process.fair), process_name(index))?;
        }
        for (index, Property { bound, claim }) in self.properties.iter().enumerate() {
            let binding = |&(subject, is_fair): &(Subject, bool)| {
                format!("{}{subject} in {}", fair(is_fair), process_name(subject.process))
            };
            let bound = bound.iter().map(binding).collect::<Vec<_>>().join(", ");
            let (keyword, quantifier, condition) = match claim {
                Claim::Assertions => continue,
                Claim::DeadlockFree => {
                    writeln!(f, "deadlock_free p{index}")?;
                    continue;
                }
                Claim::Invariant(condition) => ("invariant", "forall", condition),
                Claim::Reachable(condition) => ("reachable", "exists", condition),
                Claim::Ltl(formula) => ("ltl", "forall", formula),
            };
            let binder = if bound.is_empty() { bound } else { format!("{quantifier} {bound}: ") };
            writeln!(f, "{keyword} p{index}: {binder}{condition}")?;
        }
        Ok(())
    }
}
