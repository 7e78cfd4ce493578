//! Draws statements of every form, and the procedures that they call.

use super::expressions::{Author, Item, View};
use crate::random::ast::{
    Action, Expr, FIRST_PROCEDURE_CELL, Procedure, Start, Statement, Type, Variable,
};
use crate::random::programs::{Cell, number, pick, plain};

/// Where a statement stands.
#[derive(Clone, Default)]
pub struct Spot {
    pub view: View,
    /// How much further statements may nest.
    pub depth: u8,
    pub in_loop: bool,
    pub in_procedure: bool,
    /// Within `atomic` or `with`.
    pub in_step: bool,
    /// Whether something may follow in the same step, so that it may not `wait`.
    pub is_followed: bool,
    /// Within `for p`: that name, and its kind.
    pub drafted: Option<(Expr, usize)>,
}

impl Spot {
    fn inside(&self) -> Spot {
        Spot { depth: self.depth.saturating_sub(1), ..self.clone() }
    }
}

pub fn simple(action: Action) -> Statement {
    plain(action, Vec::new())
}

pub fn set(place: &Expr, value: Expr) -> Statement {
    simple(Action::Assign(place.clone(), Some(value)))
}

impl Author<'_> {
    /// It holds at least one step.
    pub fn block(&mut self, spot: &Spot) -> Vec<Statement> {
        let mut block = Vec::new();
        if self.one_in(3) {
            let is_followed = spot.in_step;
            block.push(self.statement(&Spot { is_followed, ..spot.clone() }));
        }
        let last = self.statement(spot);
        if matches!(last.action, Action::ForRange(_, low, high) if low > high) {
            block.push(self.assignment(spot));
        }
        block.push(last);
        block
    }

    fn block_or_none(&mut self, spot: &Spot) -> Vec<Statement> {
        if self.random.bool() { self.block(spot) } else { Vec::new() }
    }

    pub fn statement(&mut self, spot: &Spot) -> Statement {
        let (view, inside) = (&spot.view, spot.inside());
        let sees_crowd = self.model.knows_its_crowd;
        let waitset = self.item(view, |item| item.ty == Type::Waitset).map(|item| item.expr);
        match (self.random.u8(..if spot.depth > 0 { 40 } else { 16 }), waitset) {
            (16..=19, _) => {
                let action = Action::If(self.condition(view, 1));
                plain(action, vec![self.block(&inside), self.block_or_none(&inside)])
            }
            (20..=23, _) => self.call(&inside),
            (24..=26, _) => self.copies(&inside),
            (0 | 1, _) if spot.in_loop && (spot.drafted.is_some() || !self.one_in(4)) => {
                simple(pick(self.random, &[Action::Break, Action::Continue]))
            }
            (2 | 3, _) if spot.in_procedure => simple(Action::Return),
            _ if spot.drafted.is_some() => self.assignment(spot),
            (4, _) if self.one_in(4) => simple(Action::Goto("end".into())),
            (4, _) => {
                simple(Action::Assert(self.condition(view, 1).join("or", self.condition(view, 0))))
            }
            (5 | 6, _) => simple(Action::Await(self.condition(view, 1))),
            (7, Some(waitset)) if !spot.is_followed => simple(Action::Wait(waitset)),
            (8, Some(waitset)) => simple(Action::WakeOne(waitset)),
            (9, Some(waitset)) => simple(Action::WakeAll(waitset)),
            (27..=29, _) => {
                let maybe = if spot.in_step || !sees_crowd { 0 } else { self.random.u8(..4) };
                plain(Action::Either(maybe), vec![self.block(&inside), self.block(&inside)])
            }
            (30..=32, _) => plain(
                Action::Atomic,
                vec![self.block(&Spot { in_step: true, ..spot.clone() }.inside())],
            ),
            (33, _) if !spot.in_step => {
                let body = self.block(&Spot { in_loop: true, ..inside });
                plain(Action::While(self.condition(view, 1)), vec![body])
            }
            (34..=36, _) if sees_crowd => self.broadcast(&inside),
            (37.., _) if sees_crowd => self.rendezvous(&inside),
            _ => self.assignment(spot),
        }
    }

    fn target(&mut self, spot: &Spot) -> Cell {
        if let Some((name, kind)) = spot.drafted.clone() {
            return self.field(&spot.view, name, kind);
        }
        let fits = |item: &Item| item.is_writable || matches!(item.ty, Type::Ref(_));
        let item = self.item(&spot.view, fits).unwrap();
        let is_writable = item.is_writable;
        match self.cell_of(&spot.view, item) {
            (who, Type::Ref(kind)) if !is_writable || self.one_in(4) => {
                self.field(&spot.view, who, kind)
            }
            cell => cell,
        }
    }

    fn assignment(&mut self, spot: &Spot) -> Statement {
        let (place, ty) = self.target(spot);
        let value = match self.random.u8(..8) {
            0..=3 if ty.grows() => {
                Some(place.clone().join(pick(self.random, &["+", "-"]), number(1)))
            }
            0 if spot.drafted.is_none() => None,
            _ => Some(self.value(&spot.view, ty, 1)),
        };
        simple(Action::Assign(place, value))
    }

    fn copies(&mut self, spot: &Spot) -> Statement {
        let ((name, view), (low, high)) = (spot.view.bind(Type::Int(1)), self.range());
        let body =
            self.block(&Spot { view, in_loop: true, is_followed: spot.in_step, ..spot.clone() });
        plain(Action::ForRange(name, low, high), vec![body])
    }

    fn broadcast(&mut self, spot: &Spot) -> Statement {
        let (binder, kind, view) = self.binder(&spot.view.flat());
        let name = Expr::Name(binder.0);
        let test = self.random.bool().then(|| self.about(&view, name.clone(), kind));
        let inside = Spot { view, depth: 1, drafted: Some((name, kind)), ..Spot::default() };
        plain(Action::For(binder, test), vec![self.block(&Spot { in_step: true, ..inside })])
    }

    fn rendezvous(&mut self, spot: &Spot) -> Statement {
        let (binder, kind, view) = self.binder(&spot.view);
        let test = (!self.one_in(4)).then(|| self.about(&view.flat(), Expr::Name(binder.0), kind));
        let otherwise = Spot { in_step: true, ..spot.clone() };
        let mut blocks = vec![self.block(&Spot { view, ..otherwise.clone() })];
        blocks.extend((!self.one_in(3)).then(|| self.block(&otherwise)));
        plain(Action::With(binder, test), blocks)
    }

    /// A call of a new procedure; now and then two, so that its locals must start afresh.
    fn call(&mut self, spot: &Spot) -> Statement {
        let (mut arguments, mut view) = self.arguments(&spot.view);
        let drafted = spot.drafted.clone().map(|(name, kind)| {
            let parameter = crate::random::ast::PARAMETERS[arguments.len()];
            arguments.push(name);
            (Expr::Name(parameter), kind)
        });
        let taken = self.model.procedures.iter().map(|procedure| procedure.locals.len());
        let offset = FIRST_PROCEDURE_CELL + taken.sum::<usize>();
        let (ty, start) = (pick(self.random, &[Type::Bool, Type::Int(1)]), self.random.i64(0..2));
        let local = Variable { is_local: true, offset, cells: 1, ty, start: Start::Value(start) };
        let locals = Vec::from_iter((drafted.is_none() && self.random.bool()).then_some(local));
        view.items.extend(locals.iter().flat_map(|local| vec![Item::variable(local); 3]));
        let index = self.model.procedures.len();
        self.model.procedures.push(Procedure {
            parameters: arguments.len(),
            locals,
            body: Vec::new(),
        });
        let is_twice = self.one_in(4);
        let is_followed = spot.is_followed || (is_twice && spot.in_step);
        let inside =
            Spot { view, drafted, is_followed, in_loop: false, in_procedure: true, ..*spot };
        self.model.procedures[index].body = self.block(&inside);
        let call = simple(Action::Call(index, arguments));
        if is_twice { plain(Action::Block, vec![vec![call.clone(), call]]) } else { call }
    }
}
