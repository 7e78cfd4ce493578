//! Turns the statements of a process into steps and the jumps between them.

use rustc_hash::FxHashMap;

use super::actions::Step;
use super::environment::Environment;
use super::names::Names;
use super::points::{Layout, Target};
use super::procedures::Locals;
use super::typer::{Context, Polarity, Typer};
use super::walk::{Exit, Exits, Frame};
use crate::model::program::{
    Cell, LabelId, PointId, Process, ProcessId, Statement, StatementKind, Transition,
};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, Block, Branch, Domain, Guarded, Name, Selection};
use crate::syntax::throng::log::Checked;

pub(super) fn lower<'a>(
    names: &Names<'a>,
    id: ProcessId,
    process: &'a ast::Process<'a>,
    locals: Vec<Cell>,
) -> Checked<Process> {
    let mut layout = Layout::default();
    let (start, end) = (layout.target(), layout.target());
    let frame =
        Frame { layout, locals: Locals::new(locals), calls: Vec::new(), labels: Vec::new(), end };
    let mut control = Control { names, id, frame };
    let top = Environment::default();
    let typer = Typer { own: Some(id), ..Typer::new(names, Context::Step, &top) };
    control.scope((typer, Exits::default()), &process.body, (start, end))?;
    let Frame { mut layout, locals, .. } = control.frame;
    let last = layout.open(end);
    layout.labels.insert(0, (LabelId::new(0), last..last + 1));
    Ok(Process {
        name: process.name.text.into(),
        is_leader: process.is_leader,
        fairness: process.fairness,
        locals: locals.cells,
        points: layout.into_points(names.process(id), names.log)?,
        start: PointId::new(0),
        labels: names.process(id).labels.keys().map(|&label| label.into()).collect(),
        span: process.span,
    })
}

struct Control<'c, 'a> {
    names: &'c Names<'a>,
    id: ProcessId,
    frame: Frame<'a>,
}

/// What the text at hand sees, and where it can jump.
type Place<'t, 'a> = (Typer<'t, 'a>, Exits);

/// Where control enters a statement, which that statement has to settle, and where it goes next.
type Ends = (Target, Target);

impl<'a> Control<'_, 'a> {
    /// A body or one copy of a range loop's block: each has labels of its own to jump to.
    fn scope(&mut self, place: Place<'_, 'a>, block: &'a Block<'a>, ends: Ends) -> Checked<()> {
        let (mut labels, mut pending) = (FxHashMap::default(), Vec::from_iter(&block.statements));
        while let Some(statement) = pending.pop() {
            self.names.log.tick(2)?;
            if let ast::StatementKind::Labelled(name, _) = *statement.kind {
                labels.insert(name.text, self.frame.layout.target());
            }
            if !matches!(*statement.kind, ast::StatementKind::For(..)) {
                pending.extend(statement.inner());
            }
        }
        self.frame.labels.push(labels);
        let lowered = self.block(place, block, ends);
        self.frame.labels.pop();
        lowered
    }

    fn block(
        &mut self,
        place: Place<'_, 'a>,
        block: &'a Block<'a>,
        (mut entry, next): Ends,
    ) -> Checked<()> {
        let log = self.names.log;
        let lowered = log.all(block.statements.iter().map(|statement| {
            let after = self.frame.layout.target();
            self.statement(place, statement, (std::mem::replace(&mut entry, after), after))
        }));
        self.frame.layout.forward(entry, next, Vec::new());
        lowered.map(drop)
    }

    /// Lowers what has to take at least one position, and gives the first.
    fn with_step(
        &mut self,
        (what, span): (&str, Span),
        lower: impl FnOnce(&mut Self) -> Checked<()>,
    ) -> Checked<usize> {
        let first = self.frame.layout.next_position();
        lower(self)?;
        if self.frame.layout.next_position() > first {
            return Ok(first);
        }
        let error = Diagnostic::new(format!("this {what} has no step in it")).at(span, "");
        Err(self.names.log.error(error.help("write `skip` for a step that does nothing")))
    }

    fn statement(
        &mut self,
        place: Place<'_, 'a>,
        statement: &'a ast::Statement<'a>,
        ends: Ends,
    ) -> Checked<()> {
        use ast::StatementKind::{Block, Call, Either, For, If, Labelled, Loop, While};
        let (_level, (entry, next)) = (self.names.descend(statement.span)?, ends);
        let looping = (place.0, place.1.in_loop(Exit::Jump(entry), Exit::Jump(next)));
        match &*statement.kind {
            Block(block) => self.block(place, block, ends),
            Labelled(name, inner) => self.labelled(place, (*name, inner), ends),
            Loop(body) => {
                let lower = |this: &mut Self| this.block(looping, body, (entry, entry));
                self.with_step(("loop", statement.span), lower).map(drop)
            }
            While(guarded) => self.guarded(looping, guarded, ends, entry).map(drop),
            If(arms, otherwise) => self.conditional(place, arms, otherwise.as_ref(), ends),
            Either(branches) => self.either(place, branches, ends),
            For(selection, body) if matches!(selection.binder.domain, Domain::Range(..)) => {
                self.range_loop(place, selection, body, ends)
            }
            Call(name, arguments) if self.names.procedure(*name).is_some() => {
                self.call(place.0, (*name, arguments, statement.span), ends)
            }
            _ => {
                let position = self.frame.layout.open(entry);
                let body = Step::lower(&mut self.frame, place, statement, (position, next))?;
                self.add_step(position, body, statement.span);
                Ok(())
            }
        }
    }

    fn add_step(&mut self, position: usize, body: Vec<Statement>, span: Span) {
        let calls = self.frame.calls.clone();
        self.frame.layout.add_step(position, Transition { body, span, calls, is_maybe: false });
    }

    fn labelled(
        &mut self,
        place: Place<'_, 'a>,
        (name, inner): (Name<'a>, &'a ast::Statement<'a>),
        ends: Ends,
    ) -> Checked<()> {
        let (id, _) = self.names.label(self.id, name)?;
        let target = self.frame.labels.last().expect("a body is a scope")[name.text];
        self.frame.layout.forward(target, ends.0, Vec::new());
        let index = self.frame.layout.labels.len();
        self.frame.layout.labels.push((id, 0..0));
        let first = self
            .with_step(("labelled block", inner.span), |this| this.statement(place, inner, ends))?;
        self.frame.layout.labels[index].1 = first..self.frame.layout.next_position();
        Ok(())
    }

    /// A test that leads to `on_false` or into its block, after which control goes to `after`.
    /// Gives the value of the test if that is constant.
    fn guarded(
        &mut self,
        place: Place<'_, 'a>,
        guarded: &'a Guarded<'a>,
        (entry, on_false): Ends,
        after: Target,
    ) -> Checked<Option<i64>> {
        let (position, on_true) = (self.frame.layout.open(entry), self.frame.layout.target());
        let known = self.test(place.0, guarded, position, [on_true, on_false]);
        let is_dead = matches!(known, Ok(Some(0)));
        self.names
            .log
            .muting(is_dead, || self.block(place, &guarded.body, (on_true, after)))
            .and(known)
    }

    #[inline(never)]
    fn test(
        &mut self,
        typer: Typer<'_, 'a>,
        guarded: &'a Guarded<'a>,
        position: usize,
        targets: [Target; 2],
    ) -> Checked<Option<i64>> {
        let condition = typer.condition(&guarded.condition, Polarity::Mixed)?;
        let (known, span) = (condition.value(), guarded.span);
        let [then, otherwise] =
            targets.map(|target| vec![Statement::unwritten(StatementKind::Jump(target))]);
        let kind = StatementKind::If(*condition.expr, then, otherwise);
        self.add_step(position, vec![Statement { kind, span }], span);
        Ok(known)
    }

    fn conditional(
        &mut self,
        place: Place<'_, 'a>,
        arms: &'a [Guarded<'a>],
        otherwise: Option<&'a Block<'a>>,
        (mut entry, next): Ends,
    ) -> Checked<()> {
        let (log, mut is_decided) = (self.names.log, false);
        let arms = log.all(arms.iter().map(|arm| {
            let on_false = self.frame.layout.target();
            let ends = (std::mem::replace(&mut entry, on_false), on_false);
            is_decided |=
                log.muting(is_decided, || self.guarded(place, arm, ends, next))? == Some(1);
            Ok(())
        }));
        self.frame.layout.forward(entry, next, Vec::new());
        let last = |block| log.muting(is_decided, || self.block(place, block, (entry, next)));
        otherwise.map_or(Ok(()), last).and(arms.map(drop))
    }

    fn either(
        &mut self,
        place: Place<'_, 'a>,
        branches: &'a [Branch<'a>],
        (entry, next): Ends,
    ) -> Checked<()> {
        let (log, position) = (self.names.log, self.frame.layout.open(entry));
        let branch = |Branch { maybe, body }: &'a Branch<'a>| {
            let entry = self.frame.layout.target();
            let first = self
                .with_step(("branch", body.span), |this| this.block(place, body, (entry, next)))?;
            self.frame.layout.add_branch(position, first, maybe.is_some());
            Ok(())
        };
        log.all(branches.iter().map(branch)).map(drop)
    }

    fn range_loop(
        &mut self,
        (typer, exits): Place<'_, 'a>,
        selection: &'a Selection<'a>,
        body: &'a Block<'a>,
        (mut entry, next): Ends,
    ) -> Checked<()> {
        for environment in typer.rounds(selection)? {
            let (environment, after) = (environment?, self.frame.layout.target());
            let exits = exits.in_loop(Exit::Jump(after), Exit::Jump(next));
            self.scope((typer.within(&environment), exits), body, (entry, after))?;
            entry = after;
        }
        self.frame.layout.forward(entry, next, Vec::new());
        Ok(())
    }

    fn call(
        &mut self,
        typer: Typer<'_, 'a>,
        (name, arguments, span): (Name<'a>, &'a [ast::Expr<'a>], Span),
        (entry, next): Ends,
    ) -> Checked<()> {
        let procedure = self.names.procedure(name).expect("the caller has looked");
        let (environment, resets) = self.frame.locals.enter(typer, procedure, arguments, span)?;
        let exit = self.frame.layout.target();
        self.frame.layout.forward(exit, next, resets);
        self.frame.calls.push(span);
        let outer = std::mem::take(&mut self.frame.labels);
        let place = (typer.within(&environment), Exits::of_body(Exit::Jump(exit)));
        let lowered =
            self.names.log.in_call(span, || self.scope(place, &procedure.body, (entry, exit)));
        self.frame.labels = outer;
        self.frame.calls.pop();
        lowered
    }
}
