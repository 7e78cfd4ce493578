//! Draws expressions from what a place in the text can see.

use fastrand::Rng;

use super::{CRITICAL, LEAVING, TRYING};
use crate::random::ast::{Binder, Domain, Expr, Model, Name, PARAMETERS, Subject, Type, Variable};
use crate::random::programs::{Cell, constant, number, pick, test};

/// Something with a name: a variable, a parameter, or what a quantifier or a loop binds.
#[derive(Clone)]
pub struct Item {
    pub expr: Expr,
    pub ty: Type,
    pub cells: usize,
    pub is_writable: bool,
}

impl Item {
    pub fn variable(variable: &Variable) -> Item {
        let &Variable { ty, cells, .. } = variable;
        Item { expr: Expr::Variable(*variable), ty, cells, is_writable: true }
    }

    pub fn value(expr: Expr, ty: Type) -> Item {
        Item { expr, ty, cells: 1, is_writable: false }
    }
}

/// What an expression may use.
#[derive(Clone, Default)]
pub struct View {
    pub items: Vec<Item>,
    /// The kind that `self` and `other` refer to.
    pub kind: Option<usize>,
    /// How many names quantifiers and loops have bound in this body.
    pub depth: usize,
    /// Within a quantifier over a kind, nothing may grow or quantify over a kind.
    pub is_flat: bool,
    pub must_not_fault: bool,
}

impl View {
    /// The view from the start of a body.
    pub fn of_body(model: &Model, kind: Option<usize>) -> View {
        let waitset = |w| Item::value(Expr::Value(Type::Waitset, w as i64), Type::Waitset);
        let waitsets = (0..model.waitsets.len()).map(waitset);
        let items = model.shared.iter().map(Item::variable).chain(waitsets).collect();
        View { items, kind, ..View::default() }
    }

    /// Bodies start again with the same names, so that an argument can hold one that its body binds.
    pub fn bind(&self, ty: Type) -> (Name, View) {
        let (name, mut inner) =
            (["p", "q", "r", "s", "t", "u", "x", "y", "z"][self.depth], self.clone());
        inner.depth += 1;
        // Twice, so that it is more often used.
        inner.items.extend(std::iter::repeat_n(Item::value(Expr::Name(name), ty), 2));
        (name, inner)
    }

    pub fn flat(&self) -> View {
        View { is_flat: true, ..self.clone() }
    }
}

/// Adds to a model whose variables are declared.
pub struct Author<'a> {
    pub random: &'a mut Rng,
    pub model: &'a mut Model,
    /// Whether it may add a `def`.
    pub defines: bool,
}

/// A condition for a property, which never faults.
pub fn observation(random: &mut Rng, model: &Model, bound: impl Iterator<Item = Subject>) -> Expr {
    let mut view = View { must_not_fault: true, ..View::of_body(model, None) };
    view.items.extend(bound.map(|who| Item::value(Expr::Subject(who), Type::Ref(who.process))));
    Author { random, model: &mut model.clone(), defines: false }.condition(&view, 1)
}

impl Author<'_> {
    pub fn one_in(&mut self, chances: u8) -> bool {
        self.random.u8(..chances) == 0
    }

    pub fn item(&mut self, view: &View, fits: impl Fn(&Item) -> bool) -> Option<Item> {
        let is_seen = |item: &&Item| fits(item) && !(view.is_flat && item.ty.grows());
        self.random.choice(view.items.iter().filter(is_seen).cloned().collect::<Vec<_>>())
    }

    pub fn cell_of(&mut self, view: &View, item: Item) -> Cell {
        if item.cells == 1 {
            return (item.expr, item.ty);
        }
        let highest = if view.must_not_fault || !self.one_in(4) { 1 } else { 3 };
        let fits = |i: &Item| i.cells == 1 && matches!(i.ty, Type::Int(h) if h <= highest);
        let index = self.item(view, fits).filter(|_| !self.one_in(4)).map(|index| index.expr);
        (item.expr.index(index.unwrap_or_else(|| constant(self.random, Type::Int(1)))), item.ty)
    }

    fn cell(&mut self, view: &View, fits: impl Fn(Type) -> bool) -> Option<Cell> {
        let item = self.item(view, |item| item.ty != Type::Waitset && fits(item.ty))?;
        Some(self.cell_of(view, item))
    }

    /// A local of the contributor that `owner` names.
    pub fn field(&mut self, view: &View, owner: Expr, kind: usize) -> Cell {
        let local = pick(self.random, &self.model.processes[kind].locals);
        self.cell_of(view, Item { expr: owner.field(local), ..Item::variable(&local) })
    }

    fn label(&mut self) -> &'static str {
        pick(self.random, &[TRYING, TRYING, CRITICAL, CRITICAL, LEAVING, "end"])
    }

    /// A name for the contributors of a kind, with that kind and the view from inside.
    pub fn binder(&mut self, view: &View) -> (Binder, usize, View) {
        let kind = self.random.usize(..self.model.kinds());
        let (name, inner) = view.bind(Type::Ref(kind));
        let others = view.kind == Some(kind) && self.random.bool();
        (Binder(name, if others { Domain::Others(kind) } else { Domain::Kind(kind) }), kind, inner)
    }

    pub fn range(&mut self) -> (i64, i64) {
        pick(self.random, &[(0, 1), (0, 1), (0, 1), (0, 1), (1, 1), (1, 0)])
    }

    /// A condition on the contributor that `who` names.
    pub fn about(&mut self, view: &View, who: Expr, kind: usize) -> Expr {
        match self.random.u8(..9) {
            0..=2 => who.at(self.label()),
            3 => who.join(pick(self.random, &["==", "!="]), self.value(view, Type::Ref(kind), 0)),
            4 => {
                let op = pick(self.random, &["and", "or", "implies"]);
                self.about(view, who, kind).join(op, self.condition(view, 0))
            }
            5 => {
                let (read, ty) = self.field(view, who, kind);
                read.join("==", self.value(view, ty, 0))
            }
            _ => {
                let field = self.field(view, who, kind);
                test(self.random, field)
            }
        }
    }

    fn over_kind(&mut self, view: &View, quantifier: &'static str) -> Expr {
        let (binder, kind, inner) = self.binder(view);
        self.about(&inner.flat(), Expr::Name(binder.0), kind).over(quantifier, binder)
    }

    fn over_range(&mut self, view: &View, quantifier: &'static str, depth: u8) -> Expr {
        let ((name, inner), (low, high)) = (view.bind(Type::Int(1)), self.range());
        self.condition(&inner, depth).over(quantifier, Binder(name, Domain::Range(low, high)))
    }

    /// Arguments for a body, and the view from inside it.
    pub fn arguments(&mut self, view: &View) -> (Vec<Expr>, View) {
        let mut inner = View { is_flat: view.is_flat, ..View::of_body(self.model, view.kind) };
        inner.must_not_fault = view.must_not_fault;
        let mut arguments = Vec::new();
        for name in &PARAMETERS[..self.random.usize(..4)] {
            let mut argument = match self.item(view, |_| true).filter(|_| !self.one_in(4)) {
                Some(item) => item,
                None => Item::value(self.condition(&view.flat(), 0), Type::Bool),
            };
            if argument.cells > 1 && self.random.bool() {
                (argument.expr, argument.cells) = (self.cell_of(view, argument.clone()).0, 1);
            }
            let parameter = Item { expr: Expr::Name(name), ..argument };
            inner.items.extend([parameter.clone(), parameter]);
            arguments.push(argument.expr);
        }
        (arguments, inner)
    }

    pub fn condition(&mut self, view: &View, depth: u8) -> Expr {
        let sees_crowd = self.model.knows_its_crowd && !view.is_flat;
        let quantifier = pick(self.random, &["forall", "exists"]);
        let comparison = pick(self.random, &["==", "!=", "<", "<=", ">", ">="]);
        match self.random.u8(..24) {
            0..=2 if depth > 0 => {
                let op = pick(self.random, &["and", "or", "or", "implies", "iff"]);
                self.condition(view, depth - 1).join(op, self.condition(view, depth - 1))
            }
            3 if depth > 0 => self.over_range(view, quantifier, depth - 1),
            4 if depth > 0 => self.choice(view, Type::Bool, depth - 1),
            5 | 6 if depth > 0 && self.defines => {
                let (arguments, inner) = self.arguments(view);
                let body = self.condition(&inner, depth - 1);
                self.model.defs.push((arguments.len(), body));
                Expr::Def(self.model.defs.len() - 1, arguments)
            }
            7 if depth > 0 => self.small(view, depth).join(comparison, self.small(view, 0)),
            8..=10 if sees_crowd => self.over_kind(view, quantifier),
            11..=14 if sees_crowd => {
                let (left, right) = (self.growing(view, depth), self.bound(view));
                if self.one_in(4) {
                    right.join(comparison, left)
                } else {
                    left.join(comparison, right)
                }
            }
            _ => match self.cell(view, |_| true).unwrap() {
                (who @ Expr::Subject(_), Type::Ref(kind)) => self.about(view, who, kind),
                (who, ty @ Type::Ref(kind)) => {
                    let about = self.about(view, who.clone(), kind);
                    match view.must_not_fault || !self.one_in(4) {
                        true => who.join("!=", Expr::Value(ty, 0)).join("and", about),
                        false => about,
                    }
                }
                cell => test(self.random, cell),
            },
        }
    }

    fn choice(&mut self, view: &View, ty: Type, depth: u8) -> Expr {
        let test = self.condition(view, 0);
        Expr::If(Box::new([test, self.value(view, ty, 0), self.value(view, ty, depth)]))
    }

    /// An integer that does not grow, and is not a constant if the view has a variable for it.
    fn small(&mut self, view: &View, depth: u8) -> Expr {
        let Some((read, _)) = self.cell(view, |ty| matches!(ty, Type::Int(_))) else {
            return constant(self.random, Type::Int(1));
        };
        match self.random.u8(..if depth > 0 { 8 } else { 1 }) {
            0 => read,
            1 => self.over_range(view, "count", 0),
            2 => self.choice(view, Type::Int(1), depth - 1),
            3 if !view.must_not_fault && matches!(read, Expr::Variable(_)) => {
                read.join("-", number(1)).join(pick(self.random, &["&", ">>"]), number(1))
            }
            _ => {
                let op = pick(self.random, &["&", "|", "^", "<<", ">>", "+", "*"]);
                let right = if self.random.bool() { self.small(view, 0) } else { number(1) };
                read.join(op, right)
            }
        }
    }

    fn growing(&mut self, view: &View, depth: u8) -> Expr {
        let kind = self.random.usize(..self.model.kinds());
        let waitset = self.item(view, |item| item.ty == Type::Waitset);
        match (self.random.u8(..14), waitset) {
            (0 | 1, _) if depth > 0 => {
                let op = pick(self.random, &["+", "-"]);
                self.growing(view, 0).join(op, self.growing(view, 0))
            }
            (2, _) if depth > 0 => {
                let factor = if self.random.bool() { self.small(view, 0) } else { number(2) };
                factor.join("*", self.growing(view, 0))
            }
            (3, _) if depth > 0 => self.choice(view, Type::Integer, 0),
            (4 | 5, Some(waitset)) => Expr::Sleepers(Box::new(waitset.expr)),
            (6 | 7, _) => self.over_kind(view, "count"),
            (8.., _) if let Some((read, _)) = self.cell(view, Type::grows) => read,
            _ => Expr::Count(kind, self.label().into()),
        }
    }

    /// What a growing expression is compared with.
    fn bound(&mut self, view: &View) -> Expr {
        let size = Expr::Size(self.random.usize(..self.model.kinds()));
        let divisor = number(self.random.i64(1..4));
        match self.random.u8(..10) {
            0 => size,
            1 => size.join("/", divisor),
            2 => {
                let dividend = self.growing(view, 0).join("-", number(self.random.i64(0..3)));
                number(1).join(pick(self.random, &["+", "-"]), dividend.join("/", divisor))
            }
            3 | 4 if self.model.parameters > 0 => {
                Expr::Parameter(self.random.usize(..self.model.parameters))
            }
            5 => self.growing(view, 0),
            _ => constant(self.random, Type::Nat),
        }
    }

    /// A value that mostly fits `ty`, and always does if it is a constant.
    pub fn value(&mut self, view: &View, ty: Type, depth: u8) -> Expr {
        match (self.random.u8(..8), ty) {
            (0, _) if depth > 0 => self.choice(view, ty, depth - 1),
            (1, Type::Bool) if depth > 0 => self.condition(view, depth - 1),
            (1 | 2, Type::Int(highest)) if depth > 0 => {
                self.small(view, 1).join("%", number(highest + 1))
            }
            (1..=4, Type::Nat | Type::Integer) => self.growing(view, depth),
            (1..=4, Type::Ref(kind)) if view.kind == Some(kind) => Expr::Myself,
            (3..=6, _) if let Some((read, _)) = self.cell(view, |other| other == ty) => read,
            _ => constant(self.random, ty),
        }
    }
}
