//! The points of a process: the positions at which its control can stand.
//!
//! The first step of a branch is taken from its `either`, so its own position becomes a point only
//! if a loop or a `goto` leads there.

use indexmap::IndexSet;

use crate::model::program::{LabelId, Point, PointId, Statement, Transition};
use crate::syntax::throng::ast::{self, END};
use crate::syntax::throng::log::{Checked, Log};

/// A process may rest for good at a label that starts with this.
pub(super) const RESTING_PREFIX: &str = "end_";

#[derive(Clone, Default)]
struct Position {
    step: Option<Transition>,
    /// For an `either`, the position at which each branch starts.
    branches: Vec<usize>,
    starts_branch: bool,
}

pub(super) struct Layout {
    positions: Vec<Position>,
    /// The position of each point.
    points: IndexSet<usize>,
}

impl Layout {
    /// For a process that starts at position 0 and has finished at position `end`.
    pub(super) fn new(end: usize) -> Self {
        Layout { positions: vec![Position::default(); end + 1], points: IndexSet::from([0]) }
    }

    pub(super) fn jump(&mut self, position: usize) -> Statement {
        Statement::Jump(PointId::new(self.points.insert_full(position).0))
    }

    pub(super) fn starts_branch(&self, position: usize) -> bool {
        self.positions[position].starts_branch
    }

    pub(super) fn add_step(&mut self, position: usize, step: Transition) {
        self.positions[position].step = Some(step);
    }

    pub(super) fn add_choice(&mut self, position: usize, branches: impl Iterator<Item = usize>) {
        for branch in branches {
            self.positions[branch].starts_branch = true;
            self.positions[position].branches.push(branch);
        }
    }

    /// The start, and all points. Those that nothing leads to are kept, to be warned about.
    pub(super) fn into_points(
        mut self,
        process: &ast::Process,
        log: &Log,
    ) -> Checked<(PointId, Vec<Point>)> {
        let end = self.positions.len() - 1;
        self.points.extend((0..=end).filter(|&position| !self.positions[position].starts_branch));
        let point = |&position: &usize| {
            let (name, transitions) = (format!("#{}", position + 1), self.steps(position, log)?);
            Ok(Point { name, labels: Vec::new(), resting: false, transitions })
        };
        let mut points: Vec<_> = self.points.iter().map(point).collect::<Checked<_>>()?;
        let declared = process.labels.iter().map(|(name, covers)| (name.text, covers.clone()));
        for (index, (name, covers)) in [(END, end..end + 1)].into_iter().chain(declared).enumerate()
        {
            log.tick(covers.len())?;
            for position in covers.clone() {
                let Some(at) = self.points.get_index_of(&position) else { continue };
                points[at].labels.push(LabelId::new(index));
                points[at].resting |= name == END || name.starts_with(RESTING_PREFIX);
                if position == covers.start {
                    points[at].name = name.into();
                }
            }
        }
        Ok((PointId::new(0), points))
    }

    /// The steps that a process can take from `position`, in the order of the text.
    fn steps(&self, position: usize, log: &Log) -> Checked<Vec<Transition>> {
        let (mut steps, mut pending) = (Vec::new(), vec![position]);
        while let Some(position) = pending.pop() {
            let Position { step, branches, .. } = &self.positions[position];
            log.tick(4 + step.as_ref().map_or(0, |step| step.span.range().len()))?;
            steps.extend(step.clone());
            pending.extend(branches.iter().rev());
        }
        Ok(steps)
    }
}
