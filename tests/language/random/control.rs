//! Where a process stands and where it goes on, read straight off the tree.

use super::ast::{Action, Model, Statement};

/// The way down to a statement: for each level, a block and a position in it. Empty at the end.
/// The block of a call is the body of its procedure, and those of a `for i` are its copies.
pub type Path = Vec<(usize, usize)>;
type Steps = [(usize, usize)];

/// How control leaves a statement.
#[derive(Clone, Copy, PartialEq)]
pub enum Exit<'a> {
    Next,
    Break,
    Continue,
    Return,
    Goto(&'a str),
    Sleep(i64),
}

/// Where control comes to stand, and the procedures that it has left on the way.
#[derive(Default)]
pub struct Arrival {
    pub path: Path,
    pub left: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Code<'a> {
    model: &'a Model,
    body: &'a [Statement],
}

impl Model {
    pub fn code(&self, process: usize) -> Code<'_> {
        Code { model: self, body: &self.processes[process].body }
    }
}

impl<'a> Code<'a> {
    fn block(self, parent: &Steps, block: usize) -> &'a [Statement] {
        if parent.is_empty() {
            return self.body;
        }
        let statement = self.statement(parent);
        match statement.action {
            Action::Call(procedure, _) => &self.model.procedures[procedure].body,
            Action::ForRange(_, low, high) if low + block as i64 > high => &[],
            Action::ForRange(..) => &statement.blocks[0],
            _ => &statement.blocks[block],
        }
    }

    pub fn statement(self, path: &Steps) -> &'a Statement {
        let (&(block, position), parent) = path.split_last().unwrap();
        &self.block(parent, block)[position]
    }

    /// Where control stands once it has come to a position, which may be just past its block.
    pub fn arrive(self, parent: &Steps, block: usize, position: usize) -> Arrival {
        if let Some(statement) = self.block(parent, block).get(position) {
            let path = [parent, &[(block, position)]].concat();
            return match statement.action {
                Action::Loop | Action::Block | Action::Call(..) | Action::ForRange(..) => {
                    self.arrive(&path, 0, 0)
                }
                _ => Arrival { path, left: Vec::new() },
            };
        }
        match (!parent.is_empty()).then(|| &self.statement(parent).action) {
            None => Arrival::default(),
            Some(Action::Loop | Action::While(_)) => self.before(parent),
            Some(&Action::ForRange(_, low, high)) if low + (block as i64) < high => {
                self.arrive(parent, block + 1, 0)
            }
            Some(_) => self.after(parent),
        }
    }

    fn before(self, path: &Steps) -> Arrival {
        let (&(block, position), parent) = path.split_last().unwrap();
        self.arrive(parent, block, position)
    }

    pub fn after(self, path: &Steps) -> Arrival {
        let (&(block, position), parent) = path.split_last().unwrap();
        let mut arrival = self.arrive(parent, block, position + 1);
        if let Action::Call(procedure, _) = self.statement(path).action {
            arrival.left.push(procedure);
        }
        arrival
    }

    pub fn start(self) -> Path {
        self.arrive(&[], 0, 0).path
    }

    /// The labels that control at `path` is at.
    pub fn labels_at(self, path: &Steps) -> impl Iterator<Item = &'a str> {
        let label = move |length| self.statement(&path[..length]).label.as_deref();
        (1..=path.len()).filter_map(label).chain(path.is_empty().then_some("end"))
    }

    fn find(self, label: &str, parent: &Steps, block: usize) -> Option<Arrival> {
        self.block(parent, block).iter().enumerate().find_map(|(position, statement)| {
            let path = [parent, &[(block, position)]].concat();
            match statement.label.as_deref() == Some(label) {
                true => Some(self.before(&path)),
                false => (0..statement.blocks.len()).find_map(|b| self.find(label, &path, b)),
            }
        })
    }

    /// The innermost statement around `path` that `fits`; empty if there is none.
    fn enclosing(self, path: &Steps, fits: fn(&Action) -> bool) -> &Steps {
        let mut outward = (1..path.len()).rev().map(|length| &path[..length]);
        outward.find(|around| fits(&self.statement(around).action)).unwrap_or_default()
    }

    /// Where control stands after the step at `path` has ended with `exit`.
    pub fn leave(self, path: &Steps, exit: Exit) -> Arrival {
        let is_loop = |action: &Action| {
            matches!(action, Action::Loop | Action::While(_) | Action::ForRange(..))
        };
        let call = || self.enclosing(path, |action| matches!(action, Action::Call(..)));
        match exit {
            Exit::Next => self.after(path),
            Exit::Sleep(_) => Arrival { path: path.into(), left: Vec::new() },
            Exit::Break => self.after(self.enclosing(path, is_loop)),
            Exit::Continue => {
                let around = self.enclosing(path, is_loop);
                let (block, _) = path[around.len()];
                self.arrive(around, block, self.block(around, block).len())
            }
            Exit::Return => self.after(call()),
            Exit::Goto("end") => {
                Arrival { path: Path::new(), left: (0..self.model.procedures.len()).collect() }
            }
            Exit::Goto(label) => self.find(label, call(), 0).expect("the label exists"),
        }
    }
}
