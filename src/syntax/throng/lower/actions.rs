//! Turns the statements inside one step into its body, with the rules on what may stand there.

use super::names::Meaning;
use super::paths::Denoted;
use super::points::{Target, Wait};
use super::typer::{Polarity, Typer};
use super::walk::{Exit, Exits, Frame};
use super::{MAX_DEPTH, balanced};
use crate::model::program::{
    BinaryOp, CellKind, CrowdExpr, Expr, Statement, StatementKind, WaitSetId,
};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{
    self, Block, Branch, Domain, END, Guarded, Name, Path, Selection,
};
use crate::syntax::throng::log::{Checked, Log, Reported};

const LONGEST_PLAIN_LADDER: usize = 8;
const BUILT_IN: [&str; 3] = ["wait", "wake_one", "wake_all"];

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

    /// Refuses what cannot stand where it does.
    #[inline(never)]
    fn admit(&mut self, place: Place<'_, 'a>, statement: &ast::Statement) -> Checked<()> {
        use ast::StatementKind::*;
        let (typer, span) = (place.typer, statement.span);
        let holder = if typer.names.log.source().slice(self.span).starts_with("with") {
            "with"
        } else {
            "atomic"
        };
        let cannot_hold = |what: &str, span| {
            Diagnostic::new(format!("`{holder}` cannot hold {what}"))
                .at(span, "")
                .at(self.span, "this whole block is one step")
        };
        let is_only_structure = match &*statement.kind {
            Block(_) | Atomic(_) | Skip => true,
            Call(name, _) => typer.names.procedure(*name).is_some(),
            For(selection, _) => matches!(selection.binder.domain, Domain::Range(..)),
            kind => matches!(place.exits.of(kind), Some(Exit::Block(_))),
        };
        let error = match (&*statement.kind, typer.for_each, self.waited) {
            _ if place.depth > MAX_DEPTH => {
                Diagnostic::new(format!("this step is more than {MAX_DEPTH} tests deep")).at(span, "")
            }
            (If(..) | Assign(_, Some(_)), Some(_), _) => return Ok(()),
            (_, Some(around), _) if !is_only_structure => {
                Diagnostic::new("a `for` over contributors holds only `if` and assignments to their locals")
                    .at(span, "")
                    .at(around, "this changes all of them at once")
                    .help("to act on one at a time, use `with` in a loop; to add them up, `count`")
            }
            (Loop(_) | While(_), ..) => cannot_hold("a loop", span)
                .help("move it outside, or write `for i in 0..3`; `break`, `continue` and `goto` may leave the block"),
            (Labelled(name, _), ..) => cannot_hold("a label", name.span).help("label the whole block"),
            (Either(branches), ..) if let Some(maybe) = branches.iter().find_map(|b| b.maybe) => {
                cannot_hold("`maybe`", maybe)
                    .help("put the `either` outside: `either { atomic { ... } } or maybe { atomic { ... } }`")
            }
            (_, _, Some(wait)) if !is_only_structure => {
                self.waited = None;
                Diagnostic::new("`wait` must be the last thing on its way through the step")
                    .at(wait, "the process falls asleep here")
                    .at(span, "but this can follow")
                    .help("do it before the `wait`, after the block, or in an `else`")
            }
            _ => return Ok(()),
        };
        Err(typer.error(error))
    }

    /// A statement with none inside it.
    #[inline(never)]
    fn simple(
        &mut self,
        place: Place<'_, 'a>,
        statement: &'a ast::Statement<'a>,
        body: &mut Vec<Statement>,
    ) -> Checked<()> {
        use ast::StatementKind::{Assert, Assign, Await, Break, Call, Continue, Goto, Return};
        let (typer, span) = (place.typer, statement.span);
        let condition = |condition| Ok(*typer.condition(condition, Polarity::Mixed)?.expr);
        let kind = match &*statement.kind {
            Assign(target, value) => assignment(typer, target, value.as_ref())?,
            Await(test) => StatementKind::Await(condition(test)?),
            Assert(test) => StatementKind::Assert(condition(test)?),
            Goto(label) => StatementKind::Jump(self.label(place, *label)?),
            Call(name, arguments) => self.built_in(typer, (*name, arguments), span)?,
            kind @ (Break | Continue | Return) => match place.exits.of(kind) {
                Some(Exit::Jump(target)) => StatementKind::Jump(target),
                Some(Exit::Block(around)) => {
                    self.blocks[around] = self.blocks[around].or(self.waited.take());
                    StatementKind::Leave(self.blocks.len() - around)
                }
                None => return Err(refuse_exit(typer, kind, span)),
            },
            _ => return Ok(()),
        };
        if matches!(kind, StatementKind::Jump(_)) {
            body.extend(self.resets.iter().cloned());
        }
        body.push(Statement { kind, span });
        Ok(())
    }

    fn label(&self, place: Place<'_, 'a>, name: Name) -> Checked<Target> {
        let mut scopes = self.frame.labels.iter().rev().filter(|_| !place.is_in_call);
        match scopes.find_map(|labels| labels.get(name.text)) {
            _ if name.text == END => Ok(self.frame.end),
            Some(&target) => Ok(target),
            None => {
                let typer = place.typer;
                typer.names.label(typer.own.expect("a step has a process"), name)?;
                let error =
                    Diagnostic::new(format!("`goto` cannot reach `{}` from here", name.text))
                        .at(name.span, "")
                        .help(
                            "a jump stays inside its own body, and enters no range loop; \
                           leave a procedure with `return` or `goto end`",
                        );
                Err(typer.error(error))
            }
        }
    }

    fn built_in(
        &mut self,
        typer: Typer<'_, 'a>,
        (name, arguments): (Name<'a>, &'a [ast::Expr<'a>]),
        span: Span,
    ) -> Checked<StatementKind> {
        let names = typer.names;
        if !BUILT_IN.contains(&name.text) || names.global(name).is_some() {
            let known = names.matching(|meaning| matches!(meaning, Meaning::Procedure(_)));
            return Err(typer.error(names.not_a("procedure", name, known.chain(BUILT_IN))));
        }
        let set = match arguments {
            [only] if let Denoted::WaitSet(set) = typer.denote(only, Polarity::Mixed)? => set,
            _ => {
                let error = Diagnostic::new(format!("`{}` takes one wait set", name.text))
                    .at(span, "")
                    .help("declare it with `waitset q`; to wait for a condition, write `await CONDITION`");
                return Err(typer.error(error));
            }
        };
        Ok(match name.text {
            "wake_one" => StatementKind::WakeOne(set),
            "wake_all" => StatementKind::WakeAll(set),
            _ => StatementKind::Jump(self.sleep(typer, set, span)),
        })
    }

    fn sleep(&mut self, typer: Typer<'_, 'a>, set: WaitSetId, span: Span) -> Target {
        self.waited = Some(span);
        let (name, is_spurious) = typer.names.wait_sets[set.index()];
        let (position, next, calls) = (self.position, self.next, self.frame.calls.clone());
        self.frame.layout.sleep(Wait {
            position,
            set: (set, name.text),
            is_spurious,
            next,
            span,
            calls,
        })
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

fn refuse_exit(typer: Typer, kind: &ast::StatementKind, span: Span) -> Reported {
    let text = typer.names.log.quote(span);
    let (outside, help) = match kind {
        ast::StatementKind::Return => ("a procedure", "to finish the process, write `goto end`"),
        _ if typer.environment.is_body() => {
            ("a loop", "a jump stays inside its body; leave that with `return`")
        }
        _ => ("a loop", "to finish the process, write `goto end`"),
    };
    typer.error(Diagnostic::new(format!("`{text}` outside {outside}")).at(span, "").help(help))
}

fn assignment<'a>(
    typer: Typer<'_, 'a>,
    path: &'a Path<'a>,
    value: Option<&'a ast::Expr<'a>>,
) -> Checked<StatementKind> {
    // The value may have errors of its own.
    let target =
        typer.target(path).inspect_err(|_| drop(value.map(|value| typer.any_type(value))))?;
    let (access, kind) = (target.access, target.variable.kind);
    if let Some(around) = typer.for_each
        && access.owner.as_deref()
            != Some(&Expr::Crowd(Box::new(CrowdExpr::Picked(typer.level - 1))))
    {
        let error = Diagnostic::new("a `for` over contributors assigns only to their own locals")
            .at(path.span, "")
            .at(around, "this changes all of them at once")
            .help("assign to it before or after the `for`; to add them up, write `n = n + count(p in Kind: e)`");
        return Err(typer.error(error));
    }
    Ok(match (kind, value) {
        (CellKind::Growing, None) => {
            let error = Diagnostic::new("`any` cannot be assigned to a number that grows")
                .at(path.span, "")
                .help("choose in a variable with a range and add that, or count up in a loop");
            return Err(typer.error(error));
        }
        (CellKind::Growing, Some(value)) => {
            StatementKind::AssignGrowing(access, typer.whole(typer.number(value)?)?)
        }
        (_, None) => StatementKind::AssignAny(access),
        (_, Some(value)) => StatementKind::Assign(access, *typer.of_type(value, kind)?.expr),
    })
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
