//! Turns the statements of a process into steps, each of which ends in a jump.

use super::count::Polarity;
use super::expressions::{Context, Typer};
use super::names::Names;
use super::points::Layout;
use super::{MAX_DEPTH, balanced};
use crate::model::program::{BinaryOp, Expr, ProcessId, Statement, Transition};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, Block, Guarded, StatementKind};
use crate::syntax::throng::log::{Checked, Log};

/// Also notes in `names` which labels cover only first steps of branches.
pub(super) fn lower(names: &mut Names, id: ProcessId, process: &ast::Process) -> Checked<Layout> {
    let (log, end) = (names.log, process.body.positions.end);
    let typer = Typer { own: Some(id), ..Typer::new(names, Context::Step) };
    let mut lowering = Lowering { typer, log, id, layout: Layout::new(end), innermost_loop: None };
    let lowered = lowering.block(&process.body, end);
    let layout = lowering.layout;
    for (name, positions) in &process.labels {
        log.tick(4)?;
        if let Some((_, label)) = names.processes[id.index()].labels.get_mut(name.text) {
            label.is_fleeting = positions.clone().all(|position| layout.starts_branch(position));
        }
    }
    lowered.map(|()| layout)
}

/// The positions at which `continue` and `break` arrive.
#[derive(Clone, Copy)]
struct Loop {
    again: usize,
    after: usize,
}

struct Lowering<'l, 'a> {
    typer: Typer<'l, 'a>,
    log: &'l Log<'a>,
    id: ProcessId,
    layout: Layout,
    innermost_loop: Option<Loop>,
}

/// The position at which control enters `block`, given that `next` comes after it.
fn entry(block: &Block, next: usize) -> usize {
    if block.positions.is_empty() { next } else { block.positions.start }
}

impl Lowering<'_, '_> {
    /// Lowers a block after which control goes to the position `next`.
    fn block(&mut self, block: &Block, next: usize) -> Checked<()> {
        let log = self.log;
        let statements = block.statements.iter().map(|statement| {
            let after = statement.positions.end;
            self.statement(statement, if after < block.positions.end { after } else { next })
        });
        log.all(statements).map(drop)
    }

    fn statement(&mut self, statement: &ast::Statement, next: usize) -> Checked<()> {
        let (log, position) = (self.log, statement.positions.start);
        match &*statement.kind {
            StatementKind::Block(block) => self.block(block, next),
            StatementKind::Loop(body) => self.repeat(body, Loop { again: position, after: next }),
            StatementKind::While(guarded) => {
                let test = self.test(guarded, entry(&guarded.body, position), next);
                self.repeat(&guarded.body, Loop { again: position, after: next }).and(test)
            }
            StatementKind::If(arms, otherwise) => {
                let last = otherwise.as_ref().map_or(next, |block| entry(block, next));
                let arms = log.all(arms.iter().enumerate().map(|(index, arm)| {
                    let on_false = arms.get(index + 1).map_or(last, |arm| arm.position);
                    let test = self.test(arm, entry(&arm.body, next), on_false);
                    self.block(&arm.body, next).and(test)
                }));
                otherwise.iter().try_for_each(|block| self.block(block, next)).and(arms.map(drop))
            }
            StatementKind::Either(branches) => {
                self.layout.add_choice(position, branches.iter().map(|b| b.positions.start));
                log.all(branches.iter().map(|branch| self.block(branch, next))).map(drop)
            }
            _ => self.step(statement, next),
        }
    }

    fn repeat(&mut self, body: &Block, this: Loop) -> Checked<()> {
        let outer = self.innermost_loop.replace(this);
        let lowered = self.block(body, this.again);
        self.innermost_loop = outer;
        lowered
    }

    fn test(&mut self, guarded: &Guarded, on_true: usize, on_false: usize) -> Checked<()> {
        let condition = self.condition(&guarded.condition)?;
        let [then, otherwise] = [on_true, on_false].map(|target| vec![self.layout.jump(target)]);
        let body = vec![Statement::If(condition, then, otherwise)];
        self.layout.add_step(guarded.position, Transition { body, span: guarded.span });
        Ok(())
    }

    fn step(&mut self, statement: &ast::Statement, next: usize) -> Checked<()> {
        let mut body = Vec::new();
        self.action(statement, 0, &mut body)?;
        if !matches!(body.last(), Some(Statement::Jump(_))) {
            body.push(self.layout.jump(next));
        }
        self.layout.add_step(statement.positions.start, Transition { body, span: statement.span });
        Ok(())
    }

    fn condition(&self, condition: &ast::Expr) -> Checked<Expr> {
        Ok(*self.typer.condition(condition, Polarity::Mixed)?.expr)
    }

    /// Adds a statement to the `body` of a step, `depth` levels inside it.
    fn action(
        &mut self,
        statement: &ast::Statement,
        depth: usize,
        body: &mut Vec<Statement>,
    ) -> Checked<()> {
        if depth > MAX_DEPTH {
            let message = format!("this step is more than {MAX_DEPTH} tests deep");
            return Err(self.log.error(Diagnostic::new(message).at(statement.span, "")));
        }
        match &*statement.kind {
            StatementKind::Block(block) | StatementKind::Atomic(block) => {
                body.extend(self.actions(block, depth)?);
            }
            StatementKind::If(arms, otherwise) => {
                body.extend(self.ladder(arms, otherwise.as_ref(), depth)?);
            }
            StatementKind::Either(branches) => {
                let log = self.log;
                let branches = branches.iter().map(|branch| self.actions(branch, depth + 1));
                body.push(Statement::Either(log.all(branches)?));
            }
            simple => body.extend(self.simple(simple, statement.span)?),
        }
        Ok(())
    }

    fn actions(&mut self, block: &Block, depth: usize) -> Checked<Vec<Statement>> {
        let (log, mut body) = (self.log, Vec::new());
        log.all(block.statements.iter().map(|statement| self.action(statement, depth, &mut body)))?;
        Ok(body)
    }

    /// A statement with none inside it. The parser lets no loop into a step.
    fn simple(&mut self, kind: &StatementKind, span: Span) -> Checked<Option<Statement>> {
        Ok(Some(match kind {
            StatementKind::Assign(place, None) => Statement::AssignAny(self.typer.access(place)?.0),
            StatementKind::Assign(place, Some(value)) => {
                let (access, variable, _) = self.typer.access(place).inspect_err(|_| {
                    // The value may have errors of its own.
                    let _ = self.typer.any_type(value);
                })?;
                Statement::Assign(access, *self.typer.of_type(value, variable.kind)?.expr)
            }
            StatementKind::Await(condition) => Statement::Await(self.condition(condition)?),
            StatementKind::Assert(condition) => Statement::Assert(self.condition(condition)?),
            StatementKind::Break => self.layout.jump(self.enclosing_loop(span)?.after),
            StatementKind::Continue => self.layout.jump(self.enclosing_loop(span)?.again),
            StatementKind::Goto(label) => {
                self.layout.jump(self.typer.names.label(self.id, *label)?.1.position)
            }
            _ => return Ok(None),
        }))
    }

    fn enclosing_loop(&self, span: Span) -> Checked<Loop> {
        self.innermost_loop.ok_or_else(|| {
            let error = Diagnostic::new(format!("`{}` outside a loop", self.log.quote(span)));
            self.log.error(error.at(span, "").help("to finish the process, write `goto end`"))
        })
    }

    /// An `else if` ladder inside a step.
    fn ladder(
        &mut self,
        arms: &[Guarded],
        otherwise: Option<&Block>,
        depth: usize,
    ) -> Checked<Vec<Statement>> {
        let depth = depth + LONGEST_PLAIN_LADDER.min(arms.len()) + arms.len().ilog2() as usize;
        let log = self.log;
        let arms = log.all(arms.iter().map(|arm| {
            let (condition, body) =
                (self.condition(&arm.condition), self.actions(&arm.body, depth));
            Ok((condition?, body?))
        }));
        let otherwise = otherwise.map_or(Ok(Vec::new()), |block| self.actions(block, depth));
        nest(arms?, otherwise?, log)
    }
}

const LONGEST_PLAIN_LADDER: usize = 8;

/// Nests the arms of a ladder. A long one is halved first, by a test of whether any condition of
/// its first half holds; that meets the same faults, since `or` stops at the first true operand.
fn nest(
    mut arms: Vec<(Expr, Vec<Statement>)>,
    otherwise: Vec<Statement>,
    log: &Log,
) -> Checked<Vec<Statement>> {
    if arms.len() <= LONGEST_PLAIN_LADDER {
        let wrap = |rest, (condition, body)| vec![Statement::If(condition, body, rest)];
        return Ok(arms.into_iter().rfold(otherwise, wrap));
    }
    let later = arms.split_off(arms.len() / 2);
    let conditions = arms.iter().map(|(condition, _)| log.tick(8).map(|()| condition.clone()));
    let or = |left, right| Ok(Expr::Binary(BinaryOp::Or, Box::new(left), Box::new(right)));
    let any = balanced(conditions.collect::<Checked<_>>()?, or)?;
    Ok(vec![Statement::If(any, nest(arms, Vec::new(), log)?, nest(later, otherwise, log)?)])
}
