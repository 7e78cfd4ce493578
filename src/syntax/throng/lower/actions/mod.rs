//! Turns the statements inside one step into its body.

mod admission;
mod simple;

use super::balanced;
use super::points::Target;
use super::typer::{Polarity, Typer};
use super::walk::{Exit, Exits, Frame};
use crate::model::program::{BinaryOp, Expr, Statement, StatementKind};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, Block, Branch, Domain, Guarded, Selection};
use crate::syntax::throng::log::{Checked, Log};

const LONGEST_PLAIN_LADDER: usize = 8;

pub(super) struct Step<'s, 'a> {
    frame: &'s mut Frame<'a>,
    position: usize,
    next: Target,
    /// The whole statement.
    span: Span,
    /// For each open [`StatementKind::Block`], a `wait` on a way that has left it early.
    blocks: Vec<Option<Span>>,
    /// What resets the locals of the calls that are open inside the step.
    resets: Vec<Statement>,
    /// A `wait` on some way to here, which nothing may follow.
    waited: Option<Span>,
}

/// What the text at hand sees, where it can jump, and how deep in the step it lies.
#[derive(Clone, Copy)]
struct Place<'t, 'a> {
    typer: Typer<'t, 'a>,
    exits: Exits,
    depth: usize,
    /// Whether it lies in the body of a call that the step holds whole.
    is_in_call: bool,
}

impl<'t, 'a> Place<'t, 'a> {
    fn deeper(self, levels: usize) -> Self {
        Place { depth: self.depth + levels, ..self }
    }
}

impl<'s, 'a> Step<'s, 'a> {
    /// The body of the step at `position`, after which control goes to `next`.
    pub(super) fn lower(
        frame: &'s mut Frame<'a>,
        (typer, exits): (Typer<'_, 'a>, Exits),
        statement: &'a ast::Statement<'a>,
        (position, next): (usize, Target),
    ) -> Checked<Vec<Statement>> {
        let (blocks, resets, waited, mut body): (_, _, _, Vec<_>) = Default::default();
        let mut step = Step { frame, position, next, span: statement.span, blocks, resets, waited };
        step.action(Place { typer, exits, depth: 0, is_in_call: false }, statement, &mut body)?;
        if !matches!(body.last(), Some(Statement { kind: StatementKind::Jump(_), .. })) {
            body.push(Statement::unwritten(StatementKind::Jump(next)));
        }
        Ok(body)
    }

    fn actions(&mut self, place: Place<'_, 'a>, block: &'a Block<'a>) -> Checked<Vec<Statement>> {
        let (log, mut body) = (place.typer.names.log, Vec::new());
        log.all(block.statements.iter().map(|statement| self.action(place, statement, &mut body)))?;
        Ok(body)
    }

    fn action(
        &mut self,
        place: Place<'_, 'a>,
        statement: &'a ast::Statement<'a>,
        body: &mut Vec<Statement>,
    ) -> Checked<()> {
        use ast::StatementKind::{Atomic, Block, Call, Either, For, If, With};
        let (names, span) = (place.typer.names, statement.span);
        let _level = names.descend(span)?;
        self.admit(place, statement)?;
        match &*statement.kind {
            Block(block) | Atomic(block) => body.extend(self.actions(place, block)?),
            If(arms, otherwise) => body.extend(self.ladder(place, arms, otherwise.as_ref())?),
            Either(branches) => body.push(self.either(place, branches)?),
            For(selection, block) if matches!(selection.binder.domain, Domain::Range(..)) => {
                body.push(self.range_loop(place, selection, block)?);
            }
            For(selection, block) => body.push(self.for_each(place, selection, block)?),
            With(selection, block, otherwise) => {
                body.push(self.with(place, selection, (block, otherwise.as_ref()))?);
            }
            Call(name, arguments) if let Some(procedure) = names.procedure(*name) => {
                self.call(place, (procedure, arguments, span), body)?;
            }
            _ => self.simple(place, statement, body)?,
        }
        Ok(())
    }

    /// Lowers one of several ways, and adds to `waited` a `wait` that it may end with.
    fn way(
        &mut self,
        place: Place<'_, 'a>,
        block: &'a Block<'a>,
        waited: &mut Option<Span>,
    ) -> Checked<Vec<Statement>> {
        let lowered = self.actions(place, block);
        *waited = waited.or(self.waited.take());
        self.waited = None;
        lowered
    }

    fn either(&mut self, place: Place<'_, 'a>, branches: &'a [Branch<'a>]) -> Checked<Statement> {
        let (log, mut waited) = (place.typer.names.log, None);
        let branches = log.all(branches.iter().map(|Branch { body, .. }| {
            if body.statements.is_empty() {
                let error = Diagnostic::new("this branch has no step in it").at(body.span, "");
                return Err(log.error(error.help("write `skip` for a step that does nothing")));
            }
            self.way(place.deeper(1), body, &mut waited)
        }));
        self.waited = waited;
        Ok(Statement::unwritten(StatementKind::Either(branches?)))
    }

    /// An `else if` ladder.
    fn ladder(
        &mut self,
        place: Place<'_, 'a>,
        arms: &'a [Guarded<'a>],
        otherwise: Option<&'a Block<'a>>,
    ) -> Checked<Vec<Statement>> {
        let place =
            place.deeper(LONGEST_PLAIN_LADDER.min(arms.len()) + arms.len().ilog2() as usize);
        let (log, mut waited, mut is_decided) = (place.typer.names.log, None, false);
        let arms = log.all(arms.iter().map(|arm| {
            let test =
                log.muting(is_decided, || place.typer.condition(&arm.condition, Polarity::Mixed));
            let known = test.as_ref().ok().and_then(|test| test.value());
            let body = log
                .muting(is_decided || known == Some(0), || self.way(place, &arm.body, &mut waited));
            is_decided |= known == Some(1);
            Ok((*test?.expr, body?, arm.span))
        }));
        let last = |block| log.muting(is_decided, || self.way(place, block, &mut waited));
        let otherwise = otherwise.map_or(Ok(Vec::new()), last);
        self.waited = waited;
        nest(arms?, otherwise?, log)
    }

    /// A block that a `break`, a `continue` or a `return` can leave; `lower` is told how.
    fn leavable(
        &mut self,
        span: Span,
        lower: impl FnOnce(&mut Self, Exit) -> Checked<Vec<Statement>>,
    ) -> Checked<Statement> {
        self.blocks.push(None);
        let body = lower(self, Exit::Block(self.blocks.len() - 1));
        self.waited = self.blocks.pop().flatten().or(self.waited);
        Ok(Statement { kind: StatementKind::Block(body?), span })
    }

    fn range_loop(
        &mut self,
        place: Place<'_, 'a>,
        selection: &'a Selection<'a>,
        block: &'a Block<'a>,
    ) -> Checked<Statement> {
        self.leavable(Span::default(), |this, on_break| {
            let round = |environment: Checked<_>| {
                let environment = environment?;
                this.leavable(Span::default(), |this, on_continue| {
                    let (typer, exits) = (
                        place.typer.within(&environment),
                        place.exits.in_loop(on_continue, on_break),
                    );
                    this.actions(Place { typer, exits, ..place.deeper(2) }, block)
                })
            };
            place.typer.rounds(selection)?.map(round).collect()
        })
    }

    fn call(
        &mut self,
        place: Place<'_, 'a>,
        (procedure, arguments, span): (&'a ast::Procedure<'a>, &'a [ast::Expr<'a>], Span),
        body: &mut Vec<Statement>,
    ) -> Checked<()> {
        let (environment, mut resets) =
            self.frame.locals.enter(place.typer, procedure, arguments, span)?;
        // In a `for`, nothing can assign to them.
        resets.retain(|_| place.typer.for_each.is_none());
        let outer = self.resets.len();
        self.resets.extend(resets);
        let call = self.leavable(span, |this, on_return| {
            let (typer, exits) = (place.typer.within(&environment), Exits::of_body(on_return));
            let place = Place { typer, exits, is_in_call: true, ..place.deeper(1) };
            typer.names.log.in_call(span, || this.actions(place, &procedure.body))
        });
        let resets = self.resets.split_off(outer);
        body.push(call?);
        body.extend(resets);
        Ok(())
    }

    fn for_each(
        &mut self,
        place: Place<'_, 'a>,
        selection: &'a Selection<'a>,
        block: &'a Block<'a>,
    ) -> Checked<Statement> {
        let (members, environment) = place.typer.selected(selection)?;
        let (level, for_each) = (members.level + 1, Some(selection.span));
        let typer = Typer { level, for_each, ..place.typer.within(&environment) };
        let body =
            self.actions(Place { typer, exits: Exits::default(), ..place.deeper(1) }, block)?;
        Ok(Statement {
            kind: StatementKind::For(members, body),
            span: selection.span.to(block.span),
        })
    }

    fn with(
        &mut self,
        place: Place<'_, 'a>,
        selection: &'a Selection<'a>,
        (block, otherwise): (&'a Block<'a>, Option<&'a Block<'a>>),
    ) -> Checked<Statement> {
        let (members, environment) = place.typer.selected(selection)?;
        let typer = Typer { level: members.level + 1, ..place.typer.within(&environment) };
        let mut waited = None;
        let body = self.way(Place { typer, ..place.deeper(1) }, block, &mut waited);
        let otherwise = otherwise.map(|block| self.way(place.deeper(1), block, &mut waited));
        self.waited = waited;
        Ok(Statement {
            kind: StatementKind::With(members, body?, otherwise.transpose()?),
            span: selection.span,
        })
    }
}

/// Nests the arms of a ladder. A long one is halved first, by a test of whether any condition of
/// its first half holds; that meets the same faults, since `or` stops at the first true operand.
fn nest(
    mut arms: Vec<(Expr, Vec<Statement>, Span)>,
    otherwise: Vec<Statement>,
    log: &Log,
) -> Checked<Vec<Statement>> {
    if arms.len() <= LONGEST_PLAIN_LADDER {
        let wrap = |rest, (condition, body, span)| {
            vec![Statement { kind: StatementKind::If(condition, body, rest), span }]
        };
        return Ok(arms.into_iter().rfold(otherwise, wrap));
    }
    let later = arms.split_off(arms.len() / 2);
    let conditions = arms.iter().map(|(condition, ..)| log.tick(8).map(|()| condition.clone()));
    let or = |left, right| Ok(Expr::Binary(BinaryOp::Or, Box::new(left), Box::new(right)));
    let any = balanced(conditions.collect::<Checked<_>>()?, or)?;
    let halves = StatementKind::If(any, nest(arms, Vec::new(), log)?, nest(later, otherwise, log)?);
    Ok(vec![Statement::unwritten(halves)])
}
