//! Spells an expression. Its text in the model would not do: in a `def`,
//! one text stands for a different one with each argument.

use crate::model::program::{
    Access, BinaryOp, Cell, CellKind, CrowdExpr, Expr, Growing, LabelId, Members, ProcessId,
    Program, Property, Scope, Subject,
};
use crate::report::words::abridge;

const LONGEST_CONDITION: usize = 90;
/// How tightly each sort of expression binds.
const OR: u8 = 1;
const AND: u8 = 2;
const NOT: u8 = 3;
const COMPARISON: u8 = 4;
const BITS: u8 = 5;
const SUM: u8 = 6;
const PRODUCT: u8 = 7;
const NAME: u8 = 8;

pub(super) struct Spelling<'a> {
    pub program: &'a Program,
    pub property: &'a Property,
    /// The process in whose step the expressions stand.
    pub own: Option<ProcessId>,
}

impl<'a> Spelling<'a> {
    /// A name for the contributor at hand that means nothing else.
    pub(super) fn name(&self) -> String {
        let own = self.own.iter().flat_map(|&own| &self.program.process(own).locals);
        let variables = self.program.shared.iter().chain(own).map(|cell| &cell.name);
        let mut taken = variables.chain(self.property.bound.iter().map(|binding| &binding.name));
        if taken.any(|name| name == "p") { "p'" } else { "p" }.into()
    }

    /// `other p in Cache`.
    pub(super) fn binder(&self, members: &Members) -> String {
        let other = if members.others_only { "other " } else { "" };
        format!("{other}{} in {}", self.name(), self.program.process(members.kind).name)
    }

    pub(super) fn subject(&self, subject: Subject) -> &'a str {
        match subject {
            Subject::Leader(leader) => &self.program.process(leader).name,
            Subject::Bound(binding) => &self.property.bound[binding].name,
        }
    }

    pub(super) fn at(&self, owner: &str, process: ProcessId, label: LabelId) -> String {
        format!("{owner}@{}", self.program.process(process).labels[label.index()])
    }

    pub(super) fn cells(&self, scope: Scope) -> &'a [Cell] {
        let process = match scope {
            Scope::Shared => return &self.program.shared,
            Scope::Own => self.own.expect("only a step has locals of its own"),
            Scope::Of(Subject::Leader(process)) | Scope::Referent(process) => process,
            Scope::Of(Subject::Bound(binding)) => self.property.bound[binding].kind,
        };
        &self.program.process(process).locals
    }

    pub(super) fn condition(&self, condition: &Expr) -> String {
        abridge(&self.spell(condition, CellKind::Bool, 0), LONGEST_CONDITION)
    }

    /// The type of `expr`, unless it is made of constants, which do not tell.
    fn kind(&self, expr: &Expr) -> Option<CellKind> {
        Some(match expr {
            Expr::Constant(_) => return None,
            Expr::Read(access) => self.cells(access.scope)[access.first].kind,
            Expr::Select(parts) => return self.kind(&parts[1]).or_else(|| self.kind(&parts[2])),
            Expr::Binary(op, ..) if operator(*op).1 > COMPARISON => CellKind::Int,
            Expr::Crowd(crowd) => match &**crowd {
                CrowdExpr::Field(access) => self.cells(access.scope)[access.first].kind,
                CrowdExpr::Mover | CrowdExpr::Bound(_) | CrowdExpr::Picked(_) => {
                    CellKind::Ref(ProcessId::default())
                }
                _ => CellKind::Bool,
            },
            _ => CellKind::Bool,
        })
    }

    /// In parentheses if it binds less tightly than `least`.
    fn spell(&self, expr: &Expr, kind: CellKind, least: u8) -> String {
        let (text, tightness) = match expr {
            Expr::Constant(value) => {
                let cell = Cell::finite(String::new(), kind, (*value, *value), None);
                (self.program.datum(&cell, *value).to_string(), NAME)
            }
            Expr::Read(access) => (self.access(access), NAME),
            Expr::Not(inner) => (format!("not {}", self.spell(inner, CellKind::Bool, NAME)), NOT),
            Expr::Binary(op, left, right) => {
                let (symbol, tightness) = operator(*op);
                let (kind, least) = match tightness {
                    OR | AND => (CellKind::Bool, [tightness; 2]),
                    COMPARISON => {
                        let kind = self.kind(left).or_else(|| self.kind(right));
                        (kind.unwrap_or(CellKind::Int), [BITS; 2])
                    }
                    BITS => (CellKind::Int, [NAME; 2]),
                    _ => (CellKind::Int, [tightness, tightness + 1]),
                };
                let (left, right) =
                    (self.spell(left, kind, least[0]), self.spell(right, kind, least[1]));
                (format!("{left} {symbol} {right}"), tightness)
            }
            Expr::Select(parts) => {
                let test = self.spell(&parts[0], CellKind::Bool, 0);
                let [then, other] = [1, 2].map(|part| self.spell(&parts[part], kind, 0));
                (format!("if {test} {{ {then} }} else {{ {other} }}"), 0)
            }
            Expr::At(subject, process, label) => {
                (self.at(self.subject(*subject), *process, *label), NAME)
            }
            Expr::Crowd(crowd) => self.crowd(crowd),
            Expr::AtLeast { kind, label, least } => (
                format!("{} >= {least}", self.number(&Growing::AtLabel(*kind, *label))),
                COMPARISON,
            ),
        };
        if tightness < least { format!("({text})") } else { text }
    }

    fn crowd(&self, expr: &CrowdExpr) -> (String, u8) {
        let name = match expr {
            CrowdExpr::Mover => "self".into(),
            CrowdExpr::Bound(binding) => self.subject(Subject::Bound(*binding)).into(),
            CrowdExpr::Picked(_) => self.name(),
            CrowdExpr::Field(access) => self.access(access),
            CrowdExpr::At(owner, kind, label) => {
                self.at(&self.spell(owner, CellKind::Ref(*kind), NAME), *kind, *label)
            }
            CrowdExpr::Exists(members) => return (format!("exists {}", self.members(members)), 0),
            CrowdExpr::Compare(op, difference) => {
                let mut sides = [Vec::new(), Vec::new()];
                self.gather_terms(difference, false, &mut sides);
                let [left, right] = sides
                    .map(|terms| if terms.is_empty() { "0".into() } else { terms.join(" + ") });
                return (format!("{left} {} {right}", operator(*op).0), COMPARISON);
            }
        };
        (name, NAME)
    }

    fn members(&self, members: &Members) -> String {
        format!("{}: {}", self.binder(members), self.condition(&members.condition))
    }

    /// Sorts the terms of a sum into those that are added and those that are subtracted.
    fn gather_terms(&self, sum: &Growing, is_negated: bool, sides: &mut [Vec<String>; 2]) {
        match sum {
            Growing::Sum(parts) => {
                parts.iter().for_each(|part| self.gather_terms(part, is_negated, sides));
            }
            Growing::Scaled(Expr::Constant(-1), part) => {
                self.gather_terms(part, !is_negated, sides)
            }
            Growing::Finite(Expr::Constant(value)) => {
                sides[usize::from(is_negated ^ (*value < 0))]
                    .push(value.unsigned_abs().to_string());
            }
            term => sides[usize::from(is_negated)].push(self.number(term)),
        }
    }

    /// It binds at least as tightly as a product does.
    pub(super) fn number(&self, number: &Growing) -> String {
        let program = self.program;
        let counted = match number {
            Growing::Finite(value) => return self.spell(value, CellKind::Int, NAME),
            Growing::Read(access) => return self.access(access),
            Growing::Parameter(index) => return program.parameters[*index].name.clone(),
            Growing::Sum(parts) => {
                return format!("({} + {})", self.number(&parts[0]), self.number(&parts[1]));
            }
            Growing::Scaled(factor, part) => {
                return format!(
                    "{} * {}",
                    self.spell(factor, CellKind::Int, NAME),
                    self.number(part)
                );
            }
            Growing::Select(test, parts) => {
                let [then, other] = parts.each_ref().map(|part| self.number(part));
                return format!("(if {} {{ {then} }} else {{ {other} }})", self.condition(test));
            }
            Growing::Size(kind) => program.process(*kind).name.clone(),
            Growing::Sleepers(set) => program.wait_sets[set.index()].clone(),
            Growing::AtLabel(kind, label) => self.at(&program.process(*kind).name, *kind, *label),
            Growing::Count(members) => self.members(members),
        };
        format!("count({counted})")
    }

    fn access(&self, access: &Access) -> String {
        let cells = self.cells(access.scope);
        let parts = |cell: usize| cells[cell].name.split('[');
        let mut spelt: Vec<_> = parts(access.first).map(String::from).collect();
        // An index stands where the name of its next cell differs.
        for index in access.indices.iter().filter(|index| index.length > 1) {
            let mut pairs = parts(access.first).zip(parts(access.first + index.stride));
            if let Some(position) = pairs.position(|(first, next)| first != next) {
                spelt[position] = self.spell(&index.value, CellKind::Int, 0) + "]";
            }
        }
        let owner = match (access.scope, &access.owner) {
            (Scope::Referent(kind), Some(owner)) => {
                self.spell(owner, CellKind::Ref(kind), NAME) + "."
            }
            (Scope::Of(subject), _) => format!("{}.", self.subject(subject)),
            _ => String::new(),
        };
        owner + &spelt.join("[")
    }
}

fn operator(op: BinaryOp) -> (&'static str, u8) {
    match op {
        BinaryOp::Or => ("or", OR),
        BinaryOp::And => ("and", AND),
        BinaryOp::Equal => ("==", COMPARISON),
        BinaryOp::NotEqual => ("!=", COMPARISON),
        BinaryOp::Less => ("<", COMPARISON),
        BinaryOp::LessOrEqual => ("<=", COMPARISON),
        BinaryOp::Greater => (">", COMPARISON),
        BinaryOp::GreaterOrEqual => (">=", COMPARISON),
        BinaryOp::BitAnd => ("&", BITS),
        BinaryOp::BitOr => ("|", BITS),
        BinaryOp::BitXor => ("^", BITS),
        BinaryOp::ShiftLeft => ("<<", BITS),
        BinaryOp::ShiftRight => (">>", BITS),
        BinaryOp::Add => ("+", SUM),
        BinaryOp::Subtract => ("-", SUM),
        BinaryOp::Multiply => ("*", PRODUCT),
        BinaryOp::Divide => ("/", PRODUCT),
        BinaryOp::Remainder => ("%", PRODUCT),
    }
}
