//! A program in which each wide `any` takes only some of its values.
//!
//! A search makes all starts, and all outcomes of a step, before it looks at one. With billions of
//! them it would never see a failure that the first few show.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::model::program::{
    Access, BinaryOp, Cell, CellKind, Expr, Program, Scope, Statement, StatementKind, start_values,
    usage,
};

/// No more constants than this are tried for one `any` in a step.
const MOST_CONSTANTS: usize = 32;
/// Replay tries the values of an `any` in order, so it would take too long to come to later ones.
const FURTHEST_CONSTANT: u64 = 1 << 22;

/// Which values to keep: the lowest, and those next to a constant of the model.
pub(super) struct Sample {
    /// About how many starts, and how many outcomes of a step.
    most: u64,
    constants: Vec<i64>,
}

/// The most starts of the hub or of a kind, or outcomes of a step, that `any` may give.
pub(super) fn width(program: &Program) -> u64 {
    let product = |cells: &mut dyn Iterator<Item = u64>| cells.fold(1, u64::saturating_mul);
    let mut widest = product(&mut program.cells().filter(|cell| cell.start.is_none()).map(size));
    for process in &program.processes {
        for transition in process.points.iter().flat_map(|point| &point.transitions) {
            let chosen = choices(&transition.body).into_iter();
            let mut sizes =
                chosen.map(|access| size(cell(access, &program.shared, &process.locals)));
            widest = widest.max(product(&mut sizes));
        }
    }
    widest
}

fn size(cell: &Cell) -> u64 {
    cell.high.abs_diff(cell.low).saturating_add(1)
}

fn cell<'a>(access: &Access, shared: &'a [Cell], locals: &'a [Cell]) -> &'a Cell {
    &(if access.scope == Scope::Shared { shared } else { locals })[access.first]
}

/// The target of each `any` in `block`.
pub(super) fn choices(block: &[Statement]) -> Vec<&Access> {
    let mut chosen = Vec::new();
    usage::statements(block, &mut |statement| {
        if let StatementKind::AssignAny(access) = &statement.kind {
            chosen.push(access);
        }
    });
    chosen
}

impl Sample {
    pub(super) fn new(program: &Program, most: u64) -> Self {
        let mut constants = BTreeSet::from([0]);
        let mut note = |expr: &Expr| {
            expr.visit(&mut |part| {
                if let Expr::Constant(value) = *part {
                    constants.extend([-1, 0, 1].map(|offset| value.saturating_add(offset)));
                }
            });
        };
        program.properties.iter().flat_map(|property| property.expressions()).for_each(&mut note);
        for transition in program.transitions() {
            usage::statements(&transition.body, &mut |statement| {
                usage::operands(statement).1.into_iter().for_each(&mut note);
            });
        }
        Sample { most, constants: constants.into_iter().collect() }
    }

    /// The first ways of starting `cells`, and as many drawn at random.
    pub(super) fn starts<'a>(&'a self, cells: &'a [Cell]) -> impl Iterator<Item = Vec<i64>> + 'a {
        let mut random = Rng::with_seed(self.most);
        let mut draw = move |cell: &Cell| {
            let (low, high) = cell.starts().into_inner();
            let constants = &self.constants[self.constants.partition_point(|&value| value < low)..];
            let constants = &constants[..constants.partition_point(|&value| value <= high)];
            match random.u8(..4) {
                0 => *random.choice(&[low, high]).unwrap_or(&low),
                1 => random.i64(low..=high),
                _ => *random.choice(constants).unwrap_or(&low),
            }
        };
        let drawn = (0..self.most).map(move |_| cells.iter().map(&mut draw).collect());
        start_values(cells).take(self.most as usize).chain(drawn)
    }

    /// `program` with fewer outcomes of its steps. So a step may be impossible in it, and not in
    /// `program`.
    pub(super) fn narrowed(&self, program: &Program) -> Program {
        let mut narrowed = program.clone();
        for process in &mut narrowed.processes {
            for transition in process.points.iter_mut().flat_map(|point| &mut point.transitions) {
                let count = choices(&transition.body).len().max(1) as u32;
                let each = (1 << (self.most.ilog2() / count)).max(2);
                let cells = (&program.shared[..], &mut process.locals);
                Narrower { sample: self, cells, each, left: self.most }.block(&mut transition.body);
            }
        }
        narrowed
    }
}

/// Rewrites one step.
struct Narrower<'a> {
    sample: &'a Sample,
    cells: (&'a [Cell], &'a mut Vec<Cell>),
    /// How many values an `any` gets, while the product of all stays within `left`.
    each: u64,
    left: u64,
}

impl Narrower<'_> {
    fn block(&mut self, block: &mut [Statement]) {
        for statement in block {
            match &mut statement.kind {
                StatementKind::AssignAny(target) => {
                    let target = target.clone();
                    self.choice(&target).into_iter().for_each(|kind| statement.kind = kind);
                }
                StatementKind::If(_, then, otherwise) => {
                    self.block(then);
                    self.block(otherwise);
                }
                StatementKind::Either(branches) => branches.iter_mut().for_each(|b| self.block(b)),
                StatementKind::Block(inner) => self.block(inner),
                _ => {}
            }
        }
    }

    /// What stands for `target = any`, unless that can stay. A new local of a small range makes
    /// the choice, and is 0 between steps, so no run shows it.
    fn choice(&mut self, target: &Access) -> Option<StatementKind> {
        let cell = cell(target, self.cells.0, self.cells.1).clone();
        let kept = self.each.min(self.left).min(size(&cell));
        self.left /= kept;
        if kept == size(&cell) {
            return None;
        }
        let first = self.cells.1.len();
        self.cells.1.push(Cell::finite(
            String::new(),
            CellKind::Int,
            (0, kept as i64 - 1),
            Some(0),
        ));
        let offset = Access { scope: Scope::Own, first, indices: Vec::new(), owner: None };
        let set = |value| Statement::unwritten(StatementKind::Assign(target.clone(), value));
        let [low, above] = [Expr::Constant(cell.low), Expr::Read(offset.clone())].map(Box::new);
        let lowest = vec![
            Statement::unwritten(StatementKind::AssignAny(offset.clone())),
            set(Expr::Binary(BinaryOp::Add, low, above)),
            Statement::unwritten(StatementKind::Assign(offset, Expr::Constant(0))),
        ];
        let is_tried = |value: &&i64| {
            (cell.low..=cell.high).contains(value)
                && (kept..FURTHEST_CONSTANT).contains(&value.abs_diff(cell.low))
        };
        let constants = self.sample.constants.iter().filter(is_tried);
        let constants = constants.take(MOST_CONSTANTS.min(kept as usize - 1));
        let others = constants.map(|&value| vec![set(Expr::Constant(value))]);
        Some(StatementKind::Either(std::iter::once(lowest).chain(others).collect()))
    }
}
