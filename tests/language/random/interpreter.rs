//! What a process can do next, read straight off the tree.

use super::ast::{Action, Expr, Place, Process, Statement, Subject, Variable};

/// The way down to a statement: for each level, a block and a position in it. Empty at the end.
pub type Path = Vec<(usize, usize)>;

/// A fault.
pub struct Fault;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Memory {
    pub shared: Vec<i64>,
    pub locals: Vec<i64>,
}

/// What an expression can see.
pub trait World {
    fn cell(&self, owner: Option<Subject>, variable: Variable, index: usize) -> i64;
    /// The value of an `At` or a `Count`.
    fn observe(&self, expr: &Expr) -> i64;
}

impl World for Memory {
    fn cell(&self, _: Option<Subject>, variable: Variable, index: usize) -> i64 {
        (if variable.is_local { &self.locals } else { &self.shared })[variable.offset + index]
    }

    fn observe(&self, _: &Expr) -> i64 {
        panic!("processes do not see labels")
    }
}

fn index(place: &Place, world: &impl World) -> Result<usize, Fault> {
    let index = place.index.as_ref().map_or(Ok(0), |index| evaluate(index, world))?;
    usize::try_from(index).ok().filter(|&index| index < place.variable.cells).ok_or(Fault)
}

pub fn evaluate(expr: &Expr, world: &impl World) -> Result<i64, Fault> {
    let (left, op, right) = match expr {
        Expr::Value(_, value) => return Ok(*value),
        Expr::Read(at) => return Ok(world.cell(at.owner, at.variable, index(at, world)?)),
        Expr::At(..) | Expr::Count(..) => return Ok(world.observe(expr)),
        Expr::Unary(_, operand) => return Ok(1 - evaluate(operand, world)?),
        Expr::Binary(left, op, right) => (evaluate(left, world)?, *op, right),
    };
    let right = match (op, left) {
        ("and", 0) => return Ok(0),
        ("or", 1) | ("implies", 0) => return Ok(1),
        _ => evaluate(right, world)?,
    };
    Ok(match op {
        "and" | "or" | "implies" => right,
        "+" => left + right,
        "-" => left - right,
        "*" => left * right,
        "/" | "%" if right == 0 => return Err(Fault),
        "/" => left.div_euclid(right),
        "%" => left.rem_euclid(right),
        "==" | "iff" => (left == right).into(),
        "!=" => (left != right).into(),
        "<" => (left < right).into(),
        "<=" => (left <= right).into(),
        ">" => (left > right).into(),
        ">=" => (left >= right).into(),
        _ => panic!("`{op}` has no value in one state"),
    })
}

/// The steps that a process can take from one state.
#[derive(Default)]
pub struct Steps {
    pub outcomes: Vec<(Memory, Path)>,
    pub faults: bool,
}

impl Process {
    fn block(&self, parent: &[(usize, usize)], block: usize) -> &[Statement] {
        if parent.is_empty() { &self.body } else { &self.statement(parent).blocks[block] }
    }

    fn statement(&self, path: &[(usize, usize)]) -> &Statement {
        let (&(block, position), parent) = path.split_last().unwrap();
        &self.block(parent, block)[position]
    }

    /// Where control stands once it has come to a position, which may be just past its block.
    fn arrive(&self, parent: &[(usize, usize)], block: usize, position: usize) -> Path {
        if let Some(statement) = self.block(parent, block).get(position) {
            let path = [parent, &[(block, position)]].concat();
            let takes_no_step = matches!(statement.action, Action::Loop | Action::Block);
            return if takes_no_step { self.arrive(&path, 0, 0) } else { path };
        }
        match (!parent.is_empty()).then(|| &self.statement(parent).action) {
            None => Path::new(),
            Some(Action::Loop | Action::While(_)) => self.before(parent),
            Some(_) => self.after(parent),
        }
    }

    fn before(&self, path: &[(usize, usize)]) -> Path {
        let (&(block, position), parent) = path.split_last().unwrap();
        self.arrive(parent, block, position)
    }

    fn after(&self, path: &[(usize, usize)]) -> Path {
        let (&(block, position), parent) = path.split_last().unwrap();
        self.arrive(parent, block, position + 1)
    }

    pub fn start(&self) -> Path {
        self.arrive(&[], 0, 0)
    }

    /// The labels that control at `path` is at.
    pub fn labels_at(&self, path: &Path) -> Vec<&str> {
        let around = (1..=path.len()).filter_map(|n| self.statement(&path[..n]).label.as_deref());
        around.chain(path.is_empty().then_some("end")).collect()
    }

    fn find(&self, label: &str, parent: &Path, blocks: &[Vec<Statement>]) -> Option<Path> {
        blocks.iter().enumerate().find_map(|(block, statements)| {
            statements.iter().enumerate().find_map(|(position, statement)| {
                let path = [&parent[..], &[(block, position)]].concat();
                match statement.label.as_deref() == Some(label) {
                    true => Some(self.before(&path)),
                    false => self.find(label, &path, &statement.blocks),
                }
            })
        })
    }

    fn enclosing_loop<'p>(&self, path: &'p Path) -> &'p [(usize, usize)] {
        let mut outward = (1..path.len()).rev().map(|length| &path[..length]);
        outward
            .find(|p| matches!(self.statement(p).action, Action::Loop | Action::While(_)))
            .unwrap()
    }

    /// Adds to `steps` what can happen at `path`.
    pub fn step(&self, path: &Path, memory: &Memory, steps: &mut Steps) {
        if path.is_empty() {
            return;
        }
        let statement = self.statement(path);
        let mut test = |condition, target: &dyn Fn(bool) -> Path| match evaluate(condition, memory)
        {
            Ok(value) => steps.outcomes.push((memory.clone(), target(value == 1))),
            Err(Fault) => steps.faults = true,
        };
        match &statement.action {
            Action::Either => (0..statement.blocks.len())
                .for_each(|branch| self.step(&self.arrive(path, branch, 0), memory, steps)),
            Action::If(condition) => test(condition, &|is| self.arrive(path, usize::from(!is), 0)),
            Action::While(condition) => {
                test(condition, &|is| if is { self.arrive(path, 0, 0) } else { self.after(path) });
            }
            _ => self.run(path, &[statement], memory.clone(), steps),
        }
    }

    /// Runs the `rest` of the one step that stands at `path`.
    fn run(&self, path: &Path, rest: &[&Statement], memory: Memory, steps: &mut Steps) {
        let Some((statement, rest)) = rest.split_first() else {
            return steps.outcomes.push((memory, self.after(path)));
        };
        if let Err(Fault) = self.act(path, statement, rest, memory, steps) {
            steps.faults = true;
        }
    }

    fn act(
        &self,
        path: &Path,
        statement: &Statement,
        rest: &[&Statement],
        memory: Memory,
        steps: &mut Steps,
    ) -> Result<(), Fault> {
        let mut enter = |block: &[Statement], memory| {
            let rest: Vec<_> = block.iter().chain(rest.iter().copied()).collect();
            self.run(path, &rest, memory, steps);
        };
        match &statement.action {
            Action::Assign(place, value) => {
                let Variable { is_local, offset, ty, .. } = place.variable;
                let cell = offset + index(place, &memory)?;
                let value = value.as_ref().map(|value| evaluate(value, &memory)).transpose()?;
                for value in value.map_or(0..=ty.highest(), |value| value..=value) {
                    if !(0..=ty.highest()).contains(&value) {
                        return Err(Fault);
                    }
                    let mut memory = memory.clone();
                    (if is_local { &mut memory.locals } else { &mut memory.shared })[cell] = value;
                    enter(&[], memory);
                }
            }
            Action::Await(condition) if evaluate(condition, &memory)? == 0 => {}
            Action::Assert(condition) if evaluate(condition, &memory)? == 0 => return Err(Fault),
            Action::Await(_) | Action::Assert(_) | Action::Skip => enter(&[], memory),
            Action::If(condition) => {
                enter(&statement.blocks[1 - evaluate(condition, &memory)? as usize], memory);
            }
            Action::Either | Action::Block | Action::Atomic => {
                statement.blocks.iter().for_each(|block| enter(block, memory.clone()));
            }
            Action::Break => steps.outcomes.push((memory, self.after(self.enclosing_loop(path)))),
            Action::Continue => {
                steps.outcomes.push((memory, self.before(self.enclosing_loop(path))))
            }
            Action::Goto(label) => {
                let target = self.find(label, &Path::new(), std::slice::from_ref(&self.body));
                steps.outcomes.push((memory, target.unwrap_or_default()));
            }
            Action::While(_) | Action::Loop => panic!("a step holds no loop"),
        }
        Ok(())
    }
}
