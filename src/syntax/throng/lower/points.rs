//! The points of a process: the positions at which its control can stand.
//!
//! Each step and each `either` has a position, counted from 0 in the order of the expanded text.
//! The first step of a branch is taken from its `either`, so its own position becomes a point only
//! if a loop or a `goto` leads there.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::names::{ProcessNames, RESTING_PREFIX};
use crate::model::Span;
use crate::model::program::{
    BinaryOp, Expr, LabelId, Point, PointId, Sleep, Statement, StatementKind, Transition, WaitSetId,
};
use crate::syntax::throng::ast::END;
use crate::syntax::throng::log::{Checked, Log};

/// Somewhere to jump to, which may be known before its position is. Until the points are made, a
/// [`StatementKind::Jump`] holds one of these.
pub(super) type Target = PointId;

enum Destination {
    Open,
    Position(usize),
    /// Another target, after assignments that reset the locals of a call that ends.
    Onward(Target, Vec<Statement>),
    Asleep(usize),
}

#[derive(Default)]
struct Position {
    step: Option<Transition>,
    /// For an `either`, the position at which each branch starts, and whether it is a `maybe`.
    branches: Vec<(usize, bool)>,
    starts_branch: bool,
}

/// A way of falling asleep in the step at a position.
pub(super) struct Wait<'a> {
    pub position: usize,
    pub set: (WaitSetId, &'a str),
    pub is_spurious: bool,
    /// What comes after the step.
    pub next: Target,
    pub span: Span,
    pub calls: Vec<Span>,
}

/// A point, before it has a number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    Before(usize),
    Asleep(usize),
    Woken(usize),
}

#[derive(Default)]
pub(super) struct Layout<'a> {
    positions: Vec<Position>,
    targets: Vec<Destination>,
    waits: Vec<Wait<'a>>,
    /// An outer label comes before those inside it.
    pub labels: Vec<(LabelId, Range<usize>)>,
}

impl<'a> Layout<'a> {
    pub(super) fn next_position(&self) -> usize {
        self.positions.len()
    }

    pub(super) fn target(&mut self) -> Target {
        self.targets.push(Destination::Open);
        Target::new(self.targets.len() - 1)
    }

    /// Takes the next position, to which `entry` then leads.
    pub(super) fn open(&mut self, entry: Target) -> usize {
        self.targets[entry.index()] = Destination::Position(self.positions.len());
        self.positions.push(Position::default());
        self.positions.len() - 1
    }

    pub(super) fn forward(&mut self, from: Target, to: Target, resets: Vec<Statement>) {
        self.targets[from.index()] = Destination::Onward(to, resets);
    }

    pub(super) fn sleep(&mut self, wait: Wait<'a>) -> Target {
        let mut own = self.waits.iter().rev().take_while(|other| other.position == wait.position);
        let index =
            own.position(|other| other.set == wait.set).map(|back| self.waits.len() - 1 - back);
        let index = index.unwrap_or_else(|| {
            self.waits.push(wait);
            self.waits.len() - 1
        });
        self.targets.push(Destination::Asleep(index));
        Target::new(self.targets.len() - 1)
    }

    pub(super) fn add_step(&mut self, position: usize, step: Transition) {
        self.positions[position].step = Some(step);
    }

    pub(super) fn add_branch(&mut self, position: usize, branch: usize, is_maybe: bool) {
        self.positions[branch].starts_branch = true;
        self.positions[position].branches.push((branch, is_maybe));
    }

    /// All points, the start first. Those that nothing leads to are kept, to be warned about.
    pub(super) fn into_points(mut self, process: &ProcessNames, log: &Log) -> Checked<Vec<Point>> {
        let mut spots = IndexSet::from([Spot::Before(0)]);
        for position in 0..self.positions.len() {
            if let Some(mut step) = self.positions[position].step.take() {
                self.link(&mut step.body, &mut spots, log)?;
                self.positions[position].step = Some(step);
            }
        }
        let mut wakings = Vec::new();
        for (index, Wait { next, span, calls, .. }) in self.waits.iter().enumerate() {
            spots.extend([Spot::Asleep(index), Spot::Woken(index)]);
            let mut body = vec![Statement::unwritten(StatementKind::Jump(*next))];
            self.link(&mut body, &mut spots, log)?;
            wakings.push(Transition { body, span: *span, calls: calls.clone(), is_maybe: false });
        }
        let positions = 0..self.positions.len();
        spots.extend(positions.filter(|&at| !self.positions[at].starts_branch).map(Spot::Before));
        let covering = self.covering(process, log)?;
        let mut points = Vec::new();
        for &spot in &spots {
            let position = match spot {
                Spot::Before(position) => position,
                Spot::Asleep(wait) | Spot::Woken(wait) => self.waits[wait].position,
            };
            let mut point = covering[position].clone();
            match spot {
                Spot::Before(_) => point.transitions = self.steps(position, log)?,
                Spot::Asleep(index) => {
                    let Wait { set: (set, name), is_spurious, .. } = self.waits[index];
                    let woken = spots.get_index_of(&Spot::Woken(index)).map(PointId::new);
                    point.sleep = woken.map(|woken| Sleep { set, woken });
                    point.name += &format!(" (asleep in {name})");
                    let unwoken = Transition { is_maybe: true, ..wakings[index].clone() };
                    point.transitions.extend(is_spurious.then_some(unwoken));
                }
                Spot::Woken(index) => {
                    point.name += &format!(" (woken from {})", self.waits[index].set.1);
                    point.transitions.push(wakings[index].clone());
                }
            }
            points.push(point);
        }
        let (possible, enabled) = (reachable(&points, false), reachable(&points, true));
        possible.difference(&enabled).for_each(|at| points[at].is_switched_off = true);
        Ok(points)
    }

    /// Turns each target in `block` into a point, with the resets on the way there.
    fn link(
        &self,
        block: &mut Vec<Statement>,
        spots: &mut IndexSet<Spot>,
        log: &Log,
    ) -> Checked<()> {
        for mut statement in std::mem::take(block) {
            match &mut statement.kind {
                StatementKind::Jump(target) => {
                    let spot = loop {
                        log.tick(1)?;
                        match &self.targets[target.index()] {
                            Destination::Position(position) => break Spot::Before(*position),
                            Destination::Asleep(wait) => break Spot::Asleep(*wait),
                            Destination::Onward(next, resets) => {
                                log.tick(4 * resets.len())?;
                                block.extend(resets.iter().cloned());
                                *target = *next;
                            }
                            Destination::Open => unreachable!("each statement closes its entry"),
                        }
                    };
                    *target = PointId::new(spots.insert_full(spot).0);
                }
                StatementKind::If(_, then, otherwise) => {
                    [then, otherwise]
                        .into_iter()
                        .try_for_each(|inner| self.link(inner, spots, log))?;
                }
                StatementKind::With(_, body, otherwise) => {
                    [body]
                        .into_iter()
                        .chain(otherwise)
                        .try_for_each(|inner| self.link(inner, spots, log))?;
                }
                StatementKind::Either(branches) => {
                    branches.iter_mut().try_for_each(|inner| self.link(inner, spots, log))?;
                }
                StatementKind::Block(body) => self.link(body, spots, log)?,
                _ => {}
            }
            block.push(statement);
        }
        Ok(())
    }

    /// For each position, a point with its name and its labels. Notes which labels are fleeting.
    fn covering(&self, process: &ProcessNames, log: &Log) -> Checked<Vec<Point>> {
        let blank = |position: usize| Point {
            name: format!("#{}", position + 1),
            labels: Vec::new(),
            resting: false,
            transitions: Vec::new(),
            sleep: None,
            is_switched_off: false,
        };
        let mut points: Vec<_> = (0..self.positions.len()).map(blank).collect();
        let mut seen = FxHashSet::default();
        for (id, covers) in &self.labels {
            log.tick(covers.len())?;
            let (name, (_, label)) = process.labels.get_index(id.index()).expect("it was declared");
            let is_first = seen.insert(id);
            let is_fleeting = self.positions[covers.clone()].iter().all(|at| at.starts_branch);
            // A process that sleeps in such a step does stay at the label.
            let is_fleeting =
                is_fleeting && !self.waits.iter().any(|wait| covers.contains(&wait.position));
            label.is_fleeting.set(is_fleeting && (is_first || label.is_fleeting.get()));
            for point in &mut points[covers.clone()] {
                point.labels.push(*id);
                point.resting |= *name == END || name.starts_with(RESTING_PREFIX);
            }
            points[covers.start].name =
                if is_first { (*name).into() } else { format!("{name}#{}", covers.start + 1) };
        }
        Ok(points)
    }

    /// The steps that a process can take from `position`, in the order of the text.
    fn steps(&self, position: usize, log: &Log) -> Checked<Vec<Transition>> {
        let (mut steps, mut pending) = (Vec::new(), vec![(position, false)]);
        while let Some((position, is_maybe)) = pending.pop() {
            let Position { step, branches, .. } = &self.positions[position];
            log.tick(4 + step.as_ref().map_or(0, |step| step.span.range().len()))?;
            steps.extend(step.clone().map(|step| Transition { is_maybe, ..step }));
            pending.extend(
                branches.iter().rev().map(|&(branch, marked)| (branch, marked || is_maybe)),
            );
        }
        Ok(steps)
    }
}

/// The points that control can reach, as far as the text tells. With `heeds_constants`, a test
/// that they decide goes one way only.
fn reachable(points: &[Point], heeds_constants: bool) -> FixedBitSet {
    let (mut seen, mut open) = (FixedBitSet::with_capacity(points.len()), vec![PointId::new(0)]);
    while let Some(at) = open.pop() {
        if !seen.put(at.index()) {
            let point = &points[at.index()];
            open.extend(point.sleep.map(|sleep| sleep.woken));
            for step in &point.transitions {
                jumps(&step.body, heeds_constants, &mut open);
            }
        }
    }
    seen
}

/// Collects the jumps that `block` can take, and says whether control can come out of it.
fn jumps(block: &[Statement], heeds_constants: bool, found: &mut Vec<PointId>) -> bool {
    let known = |test: &Expr| decided(test).filter(|_| heeds_constants);
    block.iter().all(|statement| match &statement.kind {
        StatementKind::Jump(target) => {
            found.push(*target);
            false
        }
        StatementKind::Await(test) => known(test) != Some(false),
        StatementKind::If(test, then, otherwise) if let Some(value) = known(test) => {
            jumps(if value { then } else { otherwise }, heeds_constants, found)
        }
        StatementKind::If(..) | StatementKind::Either(_) => {
            statement.blocks().filter(|inner| jumps(inner, heeds_constants, found)).count() > 0
        }
        _ => {
            for inner in statement.blocks() {
                jumps(inner, heeds_constants, found);
            }
            true
        }
    })
}

/// The value of a test, if the constants in it leave no other.
fn decided(test: &Expr) -> Option<bool> {
    match test {
        Expr::Constant(value) => Some(*value != 0),
        Expr::Not(inner) => decided(inner).map(|value| !value),
        Expr::Binary(op @ (BinaryOp::And | BinaryOp::Or), left, right) => {
            let (deciding, sides) = (Some(*op == BinaryOp::Or), [decided(left), decided(right)]);
            if sides.contains(&deciding) { deciding } else { sides[0].and(sides[1]) }
        }
        _ => None,
    }
}
