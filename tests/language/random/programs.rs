//! Draws the variables and processes of a finite model whose processes do not see each other.

use fastrand::Rng;

use super::ast::{Action, Expr, Fairness, Model, Process, Start, Statement, Type, Variable};

/// A scalar that can be read, and its type.
pub type Cell = (Expr, Type);

pub fn pick<T: Clone>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())].clone()
}

pub fn number(value: i64) -> Expr {
    Expr::Value(Type::Int(value), value)
}

pub fn constant(random: &mut Rng, ty: Type) -> Expr {
    Expr::Value(ty, random.i64(0..=ty.highest()))
}

/// A test of one cell against a constant.
pub fn test(random: &mut Rng, (read, ty): Cell) -> Expr {
    let ops: &[_] = match ty {
        Type::Bool => return if random.bool() { read } else { read.under("not") },
        Type::Int(_) | Type::Nat | Type::Integer => &["==", "==", "==", "!=", "<", "<=", ">", ">="],
        _ => &["==", "==", "!="],
    };
    read.join(pick(random, ops), constant(random, ty))
}

pub fn variables(random: &mut Rng, count: usize, is_local: bool) -> Vec<Variable> {
    let types = [Type::Bool, Type::Bool, Type::Int(1), Type::Int(2), Type::Colour, Type::Int(3)];
    let mut offset = 0;
    let variable = |_| {
        let ty = pick(random, &types[..if is_local { 4 } else { 6 }]);
        let cells = if ty.highest() == 1 && random.u8(..5) == 0 { 2 } else { 1 };
        let start = pick(random, &[Some(0), Some(0), Some(0), Some(0), Some(ty.highest()), None]);
        let start = start.map_or(Start::Any, Start::Value);
        offset += cells;
        Variable { is_local, offset: offset - cells, cells, ty, start }
    };
    (0..count).map(variable).collect()
}

/// A model with no properties yet.
pub fn draw(random: &mut Rng) -> Model {
    let is_repeatable = random.bool();
    let count = random.usize(1..=2);
    let shared = variables(random, count, false);
    let kinds = pick(random, &[1, 1, 1, 1, 1, 1, 2, 2, 0]);
    let leaders = if kinds == 0 { 2 } else { pick(random, &[0, 0, 1, 1, 1, 2]) };
    let process = |index| {
        let is_leader = index >= kinds;
        let count = usize::from(random.u8(..3) == 0);
        let locals = variables(random, count, true);
        let mut author = Author {
            random: &mut *random,
            visible: [&shared[..], &locals].concat(),
            is_blind: is_repeatable && !is_leader,
            written: None,
            labels: Vec::new(),
            statements_left: if kinds + leaders > 2 { 4 } else { 7 },
        };
        let (body, labels) = (author.body(), author.labels);
        let fairness = if random.u8(..3) > 0 { Fairness::Weak } else { Fairness::Unfair };
        Process { is_leader, fairness, locals, body, labels }
    };
    let processes = (0..kinds + leaders).map(process).collect();
    Model { shared, processes, is_repeatable, ..Model::default() }
}

pub fn plain(action: Action, blocks: Vec<Vec<Statement>>) -> Statement {
    Statement { label: None, action, blocks }
}

/// Where a statement stands.
#[derive(Clone, Copy)]
struct Spot {
    in_loop: bool,
    in_atomic: bool,
}

/// Writes one process.
struct Author<'a> {
    random: &'a mut Rng,
    visible: Vec<Variable>,
    /// Whether a step may write only one shared variable, and must not read that.
    is_blind: bool,
    /// That variable, within a step.
    written: Option<Variable>,
    labels: Vec<String>,
    statements_left: usize,
}

impl Author<'_> {
    fn body(&mut self) -> Vec<Statement> {
        let in_loop = self.random.u8(..5) < 3;
        let mut body = self.block(2..5, Spot { in_loop, in_atomic: false });
        if in_loop {
            body = vec![plain(Action::Loop, vec![body])];
        }
        self.aim_gotos(&mut body);
        body
    }

    fn aim_gotos(&mut self, block: &mut [Statement]) {
        for statement in block {
            if let Action::Goto(target) = &mut statement.action
                && let Some(label) = self.labels.get(self.random.usize(..=self.labels.len()))
            {
                target.clone_from(label);
            }
            statement.blocks.iter_mut().for_each(|block| self.aim_gotos(block));
        }
    }

    fn block(&mut self, lengths: std::ops::Range<usize>, spot: Spot) -> Vec<Statement> {
        let length =
            self.random.usize(lengths.clone()).min(self.statements_left.max(lengths.start));
        (0..length).map(|_| self.statement(spot)).collect()
    }

    fn statement(&mut self, spot: Spot) -> Statement {
        self.statements_left = self.statements_left.saturating_sub(1);
        let inner = Spot { in_loop: true, ..spot };
        let mut statement = match self.random.u8(..if self.statements_left > 0 { 32 } else { 18 }) {
            0..=8 => self.one_step(spot, Self::assignment),
            9..=12 => plain(Action::Await(self.condition()), vec![]),
            13 | 14 => self.one_step(spot, Self::guarded_write),
            15 => plain(Action::Assert(self.condition().join("or", self.condition())), vec![]),
            16 => plain(Action::Skip, vec![]),
            17 => {
                let jumps = [Action::Goto("end".into()), Action::Break, Action::Continue];
                plain(pick(self.random, &jumps[..if spot.in_loop { 3 } else { 1 }]), vec![])
            }
            18..=21 => {
                let action = Action::If(self.condition());
                plain(action, vec![self.block(0..3, spot), self.block(0..2, spot)])
            }
            22..=25 => {
                let branches = (0..pick(self.random, &[2, 2, 3])).map(|_| self.block(1..3, spot));
                plain(Action::Either(0), branches.collect())
            }
            26 | 27 if !spot.in_atomic => {
                plain(Action::While(self.condition()), vec![self.block(0..3, inner)])
            }
            28 if !spot.in_atomic => plain(Action::Loop, vec![self.block(1..3, inner)]),
            29 => plain(Action::Block, vec![self.block(1..3, spot)]),
            _ => self.one_step(spot, |author| {
                plain(Action::Atomic, vec![author.block(2..4, Spot { in_atomic: true, ..spot })])
            }),
        };
        if !spot.in_atomic && self.random.u8(..5) < 3 {
            let stem = if self.random.u8(..5) == 0 { "end_" } else { "l" };
            self.labels.push(format!("{stem}{}", self.labels.len()));
            statement.label = self.labels.last().cloned();
        }
        statement
    }

    fn one_step(&mut self, spot: Spot, write: impl FnOnce(&mut Self) -> Statement) -> Statement {
        if spot.in_atomic || !self.is_blind {
            return write(self);
        }
        self.written = Some(pick(self.random, &self.visible)).filter(|chosen| !chosen.is_local);
        let statement = write(self);
        self.written = None;
        statement
    }

    fn readable(&mut self, fits: impl Fn(Type) -> bool) -> Option<Cell> {
        let options = self.visible.iter().filter(|&&v| Some(v) != self.written && fits(v.ty));
        let variable = self.random.choice(options.copied().collect::<Vec<_>>())?;
        Some(self.place(variable))
    }

    fn place(&mut self, variable: Variable) -> Cell {
        let index = (variable.cells > 1).then(|| {
            let counter = self.visible.iter().find(|&&other| {
                matches!(other.ty, Type::Int(_)) && other.cells == 1 && Some(other) != self.written
            });
            match counter.filter(|_| self.random.bool()) {
                Some(&variable) => Expr::Variable(variable),
                None => constant(self.random, Type::Int(1)),
            }
        });
        (index.into_iter().fold(Expr::Variable(variable), Expr::index), variable.ty)
    }

    fn target(&mut self) -> Cell {
        let may_write = |v: &Variable| !self.is_blind || v.is_local || Some(*v) == self.written;
        let options: Vec<_> = self.visible.iter().copied().filter(may_write).collect();
        let variable = pick(self.random, &options);
        self.place(variable)
    }

    fn condition(&mut self) -> Expr {
        match (self.random.u8(..10), self.readable(|_| true)) {
            (_, None) => constant(self.random, Type::Bool),
            (0 | 1, Some(place)) => {
                let op = pick(self.random, &["and", "or", "implies", "iff"]);
                test(self.random, place).join(op, self.condition())
            }
            (2, Some((read, ty))) => {
                let other = self.value(ty);
                read.join(pick(self.random, &["==", "!="]), other)
            }
            (_, Some(place)) => test(self.random, place),
        }
    }

    fn value(&mut self, ty: Type) -> Expr {
        let Type::Int(highest) = ty else {
            return match (self.random.u8(..6), self.readable(|other| other == ty)) {
                (0, Some((read, _))) => read,
                (1, _) if ty == Type::Bool => self.condition(),
                _ => constant(self.random, ty),
            };
        };
        let Some((read, _)) = self.readable(|other| matches!(other, Type::Int(_))) else {
            return constant(self.random, ty);
        };
        match (self.random.u8(..10), read) {
            (0, read) => read,
            (1 | 2, read) => read.join("+", number(1)),
            (3, read) => read.join("-", number(1)),
            (4 | 5, read) => {
                let mut sum = read;
                for _ in 0..self.random.u8(1..5) {
                    let op = pick(self.random, &["+", "+", "-", "-", "*", "/"]);
                    sum = sum.join(op, constant(self.random, Type::Int(3)));
                }
                sum.join("%", number(highest + 1))
            }
            _ => constant(self.random, ty),
        }
    }

    fn assignment(&mut self) -> Statement {
        let (place, ty) = self.target();
        let value = (self.random.u8(..10) > 0).then(|| self.value(ty));
        plain(Action::Assign(place, value), vec![])
    }

    /// A test-and-set, or a bounded counter; for a blind author, a write guarded by other variables.
    fn guarded_write(&mut self) -> Statement {
        let (place, ty) = self.target();
        let read = place.clone();
        let (guard, value) = match ty {
            _ if self.is_blind => (self.condition(), self.value(ty)),
            Type::Int(highest) if self.random.bool() => {
                let (limit, op) = pick(self.random, &[(highest, "+"), (0, "-")]);
                (read.clone().join("!=", number(limit)), read.join(op, number(1)))
            }
            _ => (read.join("==", constant(self.random, ty)), constant(self.random, ty)),
        };
        let steps = [Action::Await(guard), Action::Assign(place, Some(value))];
        plain(Action::Atomic, vec![steps.map(|action| plain(action, vec![])).into()])
    }
}
