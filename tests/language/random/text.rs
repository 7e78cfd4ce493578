//! Writes a tree as a `.throng` file.

use std::fmt::{self, Display, Formatter};

use super::ast::{
    Action, Binder, Claim, Domain, Expr, Fairness, Model, PARAMETERS, Property, Start, Statement,
    Subject, Type, Variable,
};

const COLOURS: [&str; 3] = ["Red", "Green", "Blue"];

pub fn process_name(process: usize) -> String {
    format!("P{process}")
}

pub fn parameter_name(parameter: usize) -> String {
    format!("T{parameter}")
}

fn list(items: &[impl ToString]) -> String {
    items.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}

/// A `def` without parameters has no parentheses.
fn def(index: usize, arguments: &[impl ToString]) -> String {
    match arguments {
        [] => format!("d{index}"),
        _ => format!("d{index}({})", list(arguments)),
    }
}

impl Expr {
    /// How tightly its operator binds.
    fn level(&self) -> u8 {
        match self {
            Expr::Unary("not", _) => 3,
            Expr::Unary(..) | Expr::If(_) => 0,
            Expr::Binary(_, op, _) => match *op {
                "or" => 1,
                "and" => 2,
                "==" | "!=" | "<" | "<=" | ">" | ">=" => 4,
                "&" | "|" | "^" | "<<" | ">>" => 5,
                "+" | "-" => 6,
                "*" | "/" | "%" => 7,
                _ => 0,
            },
            _ => 8,
        }
    }

    /// Its text, in parentheses unless it binds at least as tightly as `level`.
    fn at_level(&self, level: u8) -> String {
        if self.level() >= level { self.to_string() } else { format!("({self})") }
    }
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

impl Display for Binder {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match *self {
            Binder(name, Domain::Kind(kind)) => write!(f, "{name} in {}", process_name(kind)),
            Binder(name, Domain::Others(kind)) => {
                write!(f, "other {name} in {}", process_name(kind))
            }
            Binder(name, Domain::Range(low, high)) => write!(f, "{name} in {low}..{high}"),
        }
    }
}

impl Display for Fairness {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(["", "fair ", "strongly fair "][*self as usize])
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Expr::Value(Type::Bool, value) => (*value == 1).fmt(f),
            Expr::Value(Type::Colour, value) => f.write_str(COLOURS[*value as usize]),
            Expr::Value(Type::Ref(_), _) => f.write_str("none"),
            Expr::Value(Type::Waitset, value) => write!(f, "w{value}"),
            Expr::Value(_, value) => value.fmt(f),
            Expr::Variable(variable) => variable.fmt(f),
            Expr::Field(owner, local) => write!(f, "{owner}.{local}"),
            Expr::Index(array, index) => write!(f, "{array}[{index}]"),
            Expr::Name(name) => f.write_str(name),
            Expr::Subject(subject) => subject.fmt(f),
            Expr::Myself => f.write_str("self"),
            Expr::Parameter(parameter) => f.write_str(&parameter_name(*parameter)),
            Expr::Size(kind) => write!(f, "count({})", process_name(*kind)),
            Expr::Sleepers(waitset) => write!(f, "count({waitset})"),
            Expr::At(subject, label) => write!(f, "{subject}@{label}"),
            Expr::Count(kind, label) => write!(f, "count({}@{label})", process_name(*kind)),
            Expr::Over("count", binder, body) => write!(f, "count({binder}: {body})"),
            Expr::Over(quantifier, binder, body) => write!(f, "({quantifier} {binder}: {body})"),
            Expr::Def(index, arguments) => f.write_str(&def(*index, arguments)),
            Expr::If(parts) => match &**parts {
                [test, then, chain @ Expr::If(_)] => {
                    write!(f, "if {} {{ {then} }} else {chain}", test.at_level(1))
                }
                [test, then, other] => {
                    write!(f, "if {} {{ {then} }} else {{ {other} }}", test.at_level(1))
                }
            },
            Expr::Unary(op, operand) => write!(f, "{op} {}", operand.at_level(3)),
            Expr::Binary(left, op, right) => {
                let (left_level, right_level) = match self.level() {
                    0 if matches!(*op, "until" | "unless") => (3, 3),
                    level @ (0 | 4) => (level + 1, level + 1),
                    5 => (8, 8),
                    6 => (6, 7),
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
        Type::Nat => "nat".into(),
        Type::Integer => "int".into(),
        Type::Ref(kind) => format!("ref {}", process_name(kind)),
        Type::Waitset => panic!("a wait set is no variable"),
    };
    let ty = if variable.cells > 1 { format!("[{ty}; {}]", variable.cells) } else { ty };
    let start = match variable.start {
        Start::Any => "any".into(),
        Start::Value(value) => Expr::Value(variable.ty, value).to_string(),
        Start::Parameter(parameter) => Expr::Parameter(parameter).to_string(),
        Start::Size(kind) => Expr::Size(kind).to_string(),
    };
    format!("{variable}: {ty} = {start}")
}

fn braces(locals: &[Variable], block: &[Statement]) -> String {
    let locals = locals.iter().map(|local| format!("var {}", declaration(local)));
    let lines = locals.chain(block.iter().map(Statement::to_string));
    let lines: String = lines.map(|line| format!("\n{line}")).collect();
    format!("{{{}\n}}", lines.replace('\n', "\n    "))
}

impl Display for Statement {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        self.label.iter().try_for_each(|label| write!(f, "{label}: "))?;
        let blocks: Vec<_> = self.blocks.iter().map(|block| braces(&[], block)).collect();
        let filter = |e: &Option<Expr>| e.as_ref().map_or(String::new(), |e| format!("where {e} "));
        match &self.action {
            Action::Assign(place, Some(value)) => write!(f, "{place} = {value}"),
            Action::Assign(place, None) => write!(f, "{place} = any"),
            Action::Await(condition) => write!(f, "await {condition}"),
            Action::Assert(condition) => write!(f, "assert {condition}"),
            Action::Skip => f.write_str("skip"),
            Action::Break => f.write_str("break"),
            Action::Continue => f.write_str("continue"),
            Action::Return => f.write_str("return"),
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
            Action::Either(maybe) => blocks.iter().enumerate().try_for_each(|(branch, block)| {
                let mark = if maybe >> branch & 1 == 1 { "maybe " } else { "" };
                write!(f, "{} {mark}{block}", if branch == 0 { "either" } else { " or" })
            }),
            Action::Atomic => write!(f, "atomic {}", blocks[0]),
            Action::Wait(waitset) => write!(f, "wait({waitset})"),
            Action::WakeOne(waitset) => write!(f, "wake_one({waitset})"),
            Action::WakeAll(waitset) => write!(f, "wake_all({waitset})"),
            Action::ForRange(name, low, high) => {
                write!(f, "for {name} in {low}..{high} {}", blocks[0])
            }
            Action::For(binder, test) => write!(f, "for {binder} {}{}", filter(test), blocks[0]),
            Action::With(binder, test) => {
                write!(f, "with {binder} {}{}", filter(test), blocks.join(" else "))
            }
            Action::Call(procedure, arguments) => write!(f, "f{procedure}({})", list(arguments)),
        }
    }
}

impl Display for Model {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        writeln!(f, "enum Colour {{ {} }}", COLOURS.join(", "))?;
        (0..self.parameters)
            .try_for_each(|index| writeln!(f, "param {}", parameter_name(index)))?;
        self.assumption.iter().try_for_each(|assumption| writeln!(f, "assume {assumption}"))?;
        self.shared.iter().try_for_each(|shared| writeln!(f, "shared {}", declaration(shared)))?;
        for (index, &is_spurious) in self.waitsets.iter().enumerate() {
            writeln!(f, "{}waitset w{index}", if is_spurious { "spurious " } else { "" })?;
        }
        for (index, (parameters, body)) in self.defs.iter().enumerate() {
            writeln!(f, "def {} = {body}", def(index, &PARAMETERS[..*parameters]))?;
        }
        for (index, procedure) in self.procedures.iter().enumerate() {
            let body = braces(&procedure.locals, &procedure.body);
            writeln!(f, "proc f{index}({}) {body}", list(&PARAMETERS[..procedure.parameters]))?;
        }
        for (index, process) in self.processes.iter().enumerate() {
            let role = if process.is_leader { "leader" } else { "contributor" };
            let body = braces(&process.locals, &process.body);
            writeln!(f, "{}{role} {} {body}", process.fairness, process_name(index))?;
        }
        for (index, Property { bound, claim }) in self.properties.iter().enumerate() {
            let binding = |(subject, fairness): &(Subject, Fairness)| {
                format!("{fairness}{subject} in {}", process_name(subject.process))
            };
            let bound = list(&bound.iter().map(binding).collect::<Vec<_>>());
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
