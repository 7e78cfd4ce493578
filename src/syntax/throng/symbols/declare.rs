//! Takes the declarations and their scopes from the syntax tree, and notes where it uses a name.

use super::resolve::{Links, Lookup};
use super::{Index, Symbol, SymbolId, SymbolKind};
use crate::model::Span;
use crate::syntax::throng::ast::{
    Binder, Block, Claim, Domain, Expr, ExprKind, File, Name, Path, Property, Scalar, Selector,
    StatementKind, Value, Variable,
};

pub(super) const EVERYWHERE: Span = Span { start: 0, end: u32::MAX };

impl Index {
    /// Declares the word at `position`.
    pub(super) fn add(
        &mut self,
        position: usize,
        kind: SymbolKind,
        head: Span,
        (parent, scope): (Option<SymbolId>, Span),
    ) -> SymbolId {
        let id = SymbolId::new(self.symbols.len());
        // A lexer that was cut short has not seen it.
        let name = self.words.get_mut(position).map_or(head, |word| {
            word.symbols.push(id);
            word.span
        });
        let runners = kind.is_process().then_some(id).into_iter().collect();
        self.symbols.push(Symbol { kind, name, head, extent: head, parent, scope, runners });
        id
    }
}

pub(super) fn declare(index: &mut Index, file: &File) -> Links {
    let links = Links::new(index.words.len());
    let mut walk = Walk { index, links, body: None };
    walk.file(file);
    let Walk { index, links, .. } = walk;
    index.bodies.sort_by_key(|id| index.symbols[id.index()].extent);
    links
}

struct Walk<'i> {
    index: &'i mut Index,
    links: Links,
    body: Option<SymbolId>,
}

impl Walk<'_> {
    fn file(&mut self, file: &File) {
        for (name, value) in &file.constants {
            self.global(*name, SymbolKind::Constant, value.span);
            self.expression(value);
        }
        for (name, values) in &file.enums {
            let id = self.global(*name, SymbolKind::Enum, self.next("}", name.span));
            for value in values {
                let place = (Some(id), EVERYWHERE);
                self.index.add(self.position(*value), SymbolKind::EnumValue, value.span, place);
            }
        }
        for name in &file.parameters {
            self.global(*name, SymbolKind::Parameter, name.span);
        }
        for &(name, is_spurious) in &file.wait_sets {
            let head = self.before(name, 1 + usize::from(is_spurious)).to(name.span);
            self.index.add(self.position(name), SymbolKind::WaitSet, head, (None, EVERYWHERE));
        }
        file.assumptions.iter().for_each(|assumption| self.expression(assumption));
        file.shared.iter().for_each(|variable| self.variable(variable, SymbolKind::Shared));
        for definition in &file.definitions {
            let extent = self.before(definition.name, 1).to(definition.body.span);
            self.open(definition.name, SymbolKind::Definition, extent, extent);
            self.parameters(&definition.parameters);
            self.expression(&definition.body);
            self.stands_for(definition.name, &definition.body);
        }
        for procedure in &file.procedures {
            let extent = self.before(procedure.name, 1).to(procedure.body.span);
            let head = Span { end: procedure.body.span.start, ..extent };
            self.open(procedure.name, SymbolKind::Procedure, head, extent);
            self.parameters(&procedure.parameters);
            self.statements(&procedure.locals, &procedure.body);
        }
        for process in &file.processes {
            let kind = if process.is_leader { SymbolKind::Leader } else { SymbolKind::Contributor };
            let (head, extent) = (process.span.to(process.name.span), process.span);
            self.open(process.name, kind, head, extent.to(process.body.span));
            self.statements(&process.locals, &process.body);
        }
        file.properties.iter().for_each(|property| self.property(property));
    }

    fn position(&self, name: Name) -> usize {
        self.index.position(name.span.start)
    }

    /// The word that stands so many before `name`.
    fn before(&self, name: Name, distance: usize) -> Span {
        let position = self.position(name).saturating_sub(distance);
        self.index.words.get(position).map_or(name.span, |word| word.span.min(name.span))
    }

    /// The first `text` that follows `span`.
    fn next(&self, text: &str, span: Span) -> Span {
        let later = self.index.words[self.index.position(span.end)..].iter();
        let mut spans = later.map(|word| word.span);
        spans.find(|&span| self.index.source.slice(span) == text).unwrap_or(span)
    }

    /// A declaration from its keyword to `last`.
    fn global(&mut self, name: Name, kind: SymbolKind, last: Span) -> SymbolId {
        let head = self.before(name, 1).to(last);
        self.index.add(self.position(name), kind, head, (None, EVERYWHERE))
    }

    fn open(&mut self, name: Name, kind: SymbolKind, head: Span, extent: Span) {
        let id = self.index.add(self.position(name), kind, head, (None, EVERYWHERE));
        self.index.symbols[id.index()].extent = extent;
        self.index.bodies.push(id);
        self.body = Some(id);
    }

    /// Declares `name` for all of the open body.
    fn member(&mut self, name: Name, kind: SymbolKind, head: Span) {
        let scope = self.body.map_or(EVERYWHERE, |body| self.index.symbol(body).extent);
        self.index.add(self.position(name), kind, head, (self.body, scope));
    }

    fn parameters(&mut self, names: &[Name]) {
        names.iter().for_each(|&name| self.member(name, SymbolKind::Argument, name.span));
    }

    fn mention(&mut self, name: Name, lookup: Lookup) {
        let position = self.position(name);
        self.links.look_up(position, lookup);
    }

    /// Notes that `name` holds or stands for a contributor of `kind`.
    fn refers_to(&mut self, name: Name, kind: Name) {
        self.mention(kind, Lookup::Scoped);
        self.links.flows.push((self.position(kind), self.position(name)));
    }

    fn stands_for(&mut self, name: Name, value: &Expr) {
        let (sources, target) = (self.sources(value), self.position(name));
        self.links.flows.extend(sources.into_iter().map(|source| (source, target)));
    }

    /// The names that decide which process `value` is, if it is one.
    fn sources(&self, value: &Expr) -> Vec<usize> {
        let (mut pending, mut sources) = (vec![value], Vec::new());
        while let Some(expr) = pending.pop() {
            match &*expr.bare().kind {
                ExprKind::Path(path) => {
                    sources.push(self.position(selected(path).last().unwrap_or(path.root)));
                }
                ExprKind::Select(arms, last) => {
                    pending.extend(arms.iter().map(|(_, value)| value).chain([last]));
                }
                _ => {}
            }
        }
        sources
    }

    fn variable(&mut self, variable: &Variable, kind: SymbolKind) {
        let Variable { name, lengths, element, start } = variable;
        let last = match start {
            Value::Any => self.next("any", name.span),
            Value::Constant(value) => value.span,
            Value::List(_, span) => *span,
        };
        self.member(*name, kind, self.before(*name, 1).to(last));
        lengths.iter().for_each(|length| self.expression(length));
        match element {
            Scalar::Bool => {}
            Scalar::Range(low, high) => [low, high].into_iter().for_each(|e| self.expression(e)),
            Scalar::Named(name) => self.mention(*name, Lookup::Global),
            Scalar::Ref(kind) => self.refers_to(*name, *kind),
        }
        let mut pending = vec![start];
        while let Some(value) = pending.pop() {
            match value {
                Value::Any => {}
                Value::Constant(value) => self.expression(value),
                Value::List(items, _) => pending.extend(items),
            }
        }
    }

    fn property(&mut self, property: &Property) {
        self.open(property.name, SymbolKind::Property, property.span, property.span);
        for binding in &property.bound {
            let head = binding.name.span.to(binding.kind.span);
            self.member(binding.name, SymbolKind::Bound, head);
            self.refers_to(binding.name, binding.kind);
        }
        if let Claim::Invariant(claim) | Claim::Reachable(claim) | Claim::Ltl(claim) =
            &property.claim
        {
            self.expression(claim);
        }
    }

    /// Declares the name of `binder` up to the end of `last`.
    fn bind(&mut self, binder: &Binder, last: Span) {
        let domain = match &binder.domain {
            Domain::Kind(kind) => {
                self.refers_to(binder.name, *kind);
                kind.span
            }
            Domain::Range(_, high) => high.span,
        };
        let (head, scope) = (binder.name.span.to(domain), Span { start: domain.end, ..last });
        self.index.add(self.position(binder.name), SymbolKind::Bound, head, (self.body, scope));
    }

    fn statements(&mut self, locals: &[Variable], body: &Block) {
        locals.iter().for_each(|local| self.variable(local, SymbolKind::Local));
        let mut pending: Vec<_> = body.statements.iter().rev().collect();
        while let Some(statement) = pending.pop() {
            pending.extend(statement.inner().into_iter().rev());
            match &*statement.kind {
                StatementKind::Assign(path, value) => {
                    self.path(path);
                    let indices = path.selectors.iter().filter_map(|selector| match selector {
                        Selector::Index(index) => Some(index),
                        _ => None,
                    });
                    let operands = path.arguments.iter().flatten().chain(indices).chain(value);
                    operands.for_each(|operand| self.expression(operand));
                }
                StatementKind::Await(test) | StatementKind::Assert(test) => self.expression(test),
                StatementKind::Goto(label) => self.mention(*label, Lookup::Goto),
                StatementKind::Call(name, arguments) => {
                    self.call(*name, arguments);
                    arguments.iter().for_each(|argument| self.expression(argument));
                }
                StatementKind::Labelled(name, _) => {
                    self.member(*name, SymbolKind::Label, statement.span);
                }
                StatementKind::If(arms, _) => {
                    arms.iter().for_each(|arm| self.expression(&arm.condition));
                }
                StatementKind::While(guarded) => self.expression(&guarded.condition),
                StatementKind::For(selection, body) | StatementKind::With(selection, body, _) => {
                    self.bind(&selection.binder, body.span);
                    if let Domain::Range(low, high) = &selection.binder.domain {
                        [low, high].into_iter().for_each(|end| self.expression(end));
                    }
                    selection.condition.iter().for_each(|test| self.expression(test));
                }
                StatementKind::Skip
                | StatementKind::Break
                | StatementKind::Continue
                | StatementKind::Return
                | StatementKind::Loop(_)
                | StatementKind::Block(_)
                | StatementKind::Either(_)
                | StatementKind::Atomic(_) => {}
            }
        }
    }

    fn expression(&mut self, expr: &Expr) {
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            pending.extend(expr.kind.operands());
            match &*expr.kind {
                ExprKind::Path(path) => self.path(path),
                ExprKind::Quantified(_, binder, _) => self.bind(binder, expr.span),
                _ => {}
            }
        }
    }

    /// The names of `path`, but not those in its arguments and indices.
    fn path(&mut self, path: &Path) {
        match &path.arguments {
            Some(arguments) => self.call(path.root, arguments),
            None => self.mention(path.root, Lookup::Scoped),
        }
        selected(path).for_each(|name| self.mention(name, Lookup::Member));
    }

    fn call(&mut self, callee: Name, arguments: &[Expr]) {
        self.mention(callee, Lookup::Callee);
        let arguments = arguments.iter().map(|argument| self.sources(argument)).collect();
        self.links.calls.push((self.position(callee), arguments));
    }
}

/// The locals and labels in `path`.
fn selected<'a>(path: &Path<'a>) -> impl Iterator<Item = Name<'a>> {
    path.selectors.iter().filter_map(|selector| match selector {
        Selector::Local(name) | Selector::Label(name) => Some(*name),
        Selector::Index(_) => None,
    })
}
