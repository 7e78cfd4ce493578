//! Finds what a name or a path such as `owner.flags[i]` stands for.

use super::environment::Bound;
use super::names::{Meaning, Variable};
use super::typed::{NOBODY, Typed};
use super::typer::{Context, Polarity, Typer};
use crate::model::program::{
    Access, CellKind, CrowdExpr, Expr, Growing, Index, LabelId, ProcessId, Scope, WaitSetId,
};
use crate::model::{Diagnostic, Span};
use crate::syntax::throng::ast::{self, ExprKind, Name, Path, Selector};
use crate::syntax::throng::log::{Checked, Reported};

/// A variable, or as much of an array as its indices so far leave.
pub(super) struct Cells {
    pub access: Access,
    pub variable: Variable,
    name: String,
    indexed: usize,
    /// Has the depth and the faults of finding the cell.
    cost: Typed,
}

pub(super) enum Denoted {
    Value(Typed),
    Cells(Box<Cells>),
    Process(ProcessId),
    /// `Kind@label`, which only `count` can use.
    Label(ProcessId, LabelId),
    WaitSet(WaitSetId),
}

pub(super) fn crowd(expr: CrowdExpr) -> Expr {
    Expr::Crowd(Box::new(expr))
}

pub(super) fn reference(expr: CrowdExpr, kind: ProcessId) -> Denoted {
    Denoted::Value(Typed::leaf(crowd(expr), CellKind::Ref(kind), (1, i64::MAX)))
}

impl<'a> Typer<'_, 'a> {
    pub(super) fn value(&self, path: &'a Path<'a>, polarity: Polarity) -> Checked<Typed> {
        self.read(self.resolve(path, polarity)?, path.span)
    }

    /// The one cell that `path` names.
    pub(super) fn target(&self, path: &'a Path<'a>) -> Checked<Box<Cells>> {
        match self.resolve(path, Polarity::Mixed)? {
            Denoted::Cells(cells) => self.single(cells, path.span),
            _ => {
                let error = match path.name().map(|name| (name, self.environment.get(name.text))) {
                    Some((name, None)) => self.names.not_a("variable", name, []),
                    _ => {
                        let text = self.names.log.quote(path.span);
                        Diagnostic::new(format!("`{text}` is not a variable"))
                            .at(path.span, "this stands for a value, and cannot be assigned to")
                    }
                };
                Err(self.error(error))
            }
        }
    }

    pub(super) fn denote(&self, expr: &'a ast::Expr<'a>, polarity: Polarity) -> Checked<Denoted> {
        let _level = self.names.descend(expr.span)?;
        match &*expr.bare().kind {
            ExprKind::Path(path) => self.resolve(path, polarity),
            _ => self.check(expr, polarity).map(Denoted::Value),
        }
    }

    pub(super) fn kind(&self, name: Name<'a>) -> Checked<ProcessId> {
        match self.environment.get(name.text) {
            Some((_, Bound::Argument(argument, environment)))
                if let ExprKind::Path(path) = &*argument.bare().kind
                    && let Some(name) = path.name() =>
            {
                self.within(environment).kind(name)
            }
            _ => self.names.kind_of_contributor(name),
        }
    }

    fn resolve(&self, path: &'a Path<'a>, polarity: Polarity) -> Checked<Denoted> {
        let mut denoted = match self.expansion(path)? {
            Some((text, environment)) => {
                let expand = || self.within(&environment).denote(text, polarity);
                match self.environment.get(path.root.text) {
                    Some(_) => expand()?,
                    None => self.names.log.in_call(path.span, expand)?,
                }
            }
            None => match &path.arguments {
                Some(arguments) => Denoted::Value(self.function(path, arguments)?),
                None => self.root(path)?,
            },
        };
        for selector in &path.selectors {
            denoted = match selector {
                Selector::Index(index) => {
                    let value = self.of_type(index, CellKind::Int);
                    self.index(denoted, (value?, index.span), path.span)?
                }
                Selector::Local(name) => self.local(denoted, *name, path)?,
                Selector::Label(label) => self.at(denoted, *label, path)?,
            };
        }
        Ok(denoted)
    }

    #[inline(never)]
    fn root(&self, path: &'a Path<'a>) -> Checked<Denoted> {
        let (names, name) = (self.names, path.root);
        let own = self.own.filter(|_| !self.environment.is_body());
        let local = own.and_then(|own| names.process(own).locals.get(name.text));
        let constant = |kind, value| Ok(Denoted::Value(Typed::constant(kind, value)));
        let cells = |scope, variable| self.cells((scope, None), (name, variable), path.span);
        match (self.environment.get(name.text).map(|(_, bound)| bound), local, names.global(name)) {
            (Some(&Bound::Index { value, .. }), ..) => constant(CellKind::Int, value),
            (Some(&Bound::Picked { level, kind }), ..) => {
                self.require_state(path.span).map(|()| reference(CrowdExpr::Picked(level), kind))
            }
            (Some(&Bound::OfProperty { index, kind }), ..) => {
                self.require_state(path.span).map(|()| reference(CrowdExpr::Bound(index), kind))
            }
            (Some(Bound::Local(variable)), ..) | (_, Some((_, variable)), _) => {
                cells(Scope::Own, variable)
            }
            (.., Some(Meaning::Shared(variable))) => cells(Scope::Shared, variable),
            (.., Some(Meaning::Constant(known))) => {
                known.ok_or(Reported).and_then(|(kind, value)| constant(kind, value))
            }
            (.., Some(&Meaning::Parameter(index))) => {
                self.growing(Growing::Parameter(index), &[], name.span).map(Denoted::Value)
            }
            (.., Some(&Meaning::Process(id))) => Ok(Denoted::Process(id)),
            (.., Some(&Meaning::WaitSet(id))) => Ok(Denoted::WaitSet(id)),
            (.., None) if name.text == "none" => constant(NOBODY, 0),
            (.., None) if name.text == "self" => self.mover(name.span),
            _ => Err(self.not_a_variable(path)),
        }
    }

    pub(super) fn cells(
        &self,
        (scope, owner): (Scope, Option<Typed>),
        (name, variable): (Name, &Option<Variable>),
        span: Span,
    ) -> Checked<Denoted> {
        self.require_state(span)?;
        let variable = variable.clone().ok_or(Reported)?;
        let mut cost =
            Typed::test(Expr::Constant(0)).over(&Vec::from_iter(&owner), span, self.names.log)?;
        cost.may_fault |= owner.as_ref().is_some_and(|owner| owner.low == 0);
        let owner = owner.map(|owner| owner.expr);
        let access = Access { scope, first: variable.first, indices: Vec::new(), owner };
        Ok(Denoted::Cells(Box::new(Cells {
            access,
            variable,
            name: name.text.into(),
            indexed: 0,
            cost,
        })))
    }

    #[inline(never)]
    fn index(&self, array: Denoted, (index, place): (Typed, Span), span: Span) -> Checked<Denoted> {
        let refuse = |message: String| Err(self.error(Diagnostic::new(message).at(span, "")));
        let mut cells = match array {
            Denoted::Cells(cells) if cells.indexed < cells.variable.lengths.len() => cells,
            Denoted::Cells(cells) if cells.indexed > 0 => {
                return refuse(format!(
                    "`{}` has too many indices: it takes {}",
                    cells.name, cells.indexed
                ));
            }
            Denoted::Cells(cells) => return refuse(format!("`{}` is not an array", cells.name)),
            Denoted::Process(_) => {
                let error = Diagnostic::new("processes have no numbers").at(span, "");
                return Err(
                    self.error(error.help("name a contributor with `forall c in Kind:` or `with`"))
                );
            }
            _ => return refuse("this is not an array".into()),
        };
        let length = cells.variable.lengths[cells.indexed];
        cells.indexed += 1;
        let stride = cells.variable.lengths[cells.indexed..].iter().product();
        cells.cost = cells.cost.over(&[&index], span, self.names.log)?;
        cells.cost.may_fault |= index.low < 0 || index.high >= length as i64;
        match index.value().and_then(|value| usize::try_from(value).ok()) {
            Some(fixed) if fixed < length => cells.access.first += fixed * stride,
            fixed => {
                if fixed == Some(length) {
                    self.warn_of_range_end(length, place);
                }
                cells.access.indices.push(Index { value: *index.expr, length, stride });
            }
        }
        Ok(Denoted::Cells(cells))
    }

    fn warn_of_range_end(&self, length: usize, place: Span) {
        let mut environments = vec![self.environment];
        while let Some(environment) = environments.pop().filter(|_| self.names.log.tick(8).is_ok())
        {
            let mut caller = None;
            for (name, bound) in environment.entries() {
                match bound {
                    Bound::Index { value, is_last: true } if *value == length as i64 => {
                        let message = format!(
                            "the range includes {length}, which is past the end of this array"
                        );
                        let warning = Diagnostic::new(message)
                            .at(place, "this faults in the last copy")
                            .at(name.span, format!("this goes up to {length}"))
                            .help("for `N` cells, write `0..N - 1`");
                        return self.names.log.warn(warning);
                    }
                    Bound::Argument(_, outer) => caller = Some(outer),
                    _ => {}
                }
            }
            environments.extend(caller);
        }
    }

    fn single(&self, cells: Box<Cells>, span: Span) -> Checked<Box<Cells>> {
        let (name, wanted) = (&cells.name, cells.variable.lengths.len());
        if cells.indexed == wanted {
            return Ok(cells);
        }
        let error = Diagnostic::new(format!("`{}` is an array", self.names.log.quote(span)))
            .help(format!("arrays are used cell by cell, as in `{name}{}`", "[0]".repeat(wanted)));
        Err(self.error(error.at(span, "")))
    }

    #[inline(never)]
    pub(super) fn read(&self, denoted: Denoted, span: Span) -> Checked<Typed> {
        let text = || self.names.log.quote(span);
        let (what, help) = match denoted {
            Denoted::Value(typed) => return Ok(typed),
            Denoted::Cells(cells) => {
                let Cells { access, variable, cost, .. } = *self.single(cells, span)?;
                let expr = match (variable.kind, &access.owner) {
                    (CellKind::Growing, _) => {
                        return self.growing(Growing::Read(access), &[&cost], span);
                    }
                    (_, Some(_)) => crowd(CrowdExpr::Field(access)),
                    (_, None) => Expr::Read(access),
                };
                let Variable { kind, low, high, .. } = variable;
                return Ok(Typed { expr: Box::new(expr), kind, low, high, ..cost });
            }
            Denoted::Label(kind, _) => {
                return Err(self.refuse_many(self.names.process(kind).name, span));
            }
            Denoted::Process(id) if self.names.process(id).is_leader => {
                ("a leader", format!("a property can use `{0}@label` and `{0}.local`", text()))
            }
            Denoted::Process(_) => {
                ("a kind of contributor", format!("`count({})` is their number", text()))
            }
            Denoted::WaitSet(_) => {
                ("a wait set", format!("`count({})` is the number of its sleepers", text()))
            }
        };
        let error = Diagnostic::new(format!("`{}` is {what}, not a value", text()));
        Err(self.error(error.at(span, "").help(help)))
    }

    #[cold]
    fn not_a_variable(&self, path: &Path) -> Reported {
        let (names, name, text) = (self.names, path.root, path.root.text);
        let bound = self.environment.entries().map(|(name, _)| name.text);
        if matches!(path.selectors.first(), Some(Selector::Local(_) | Selector::Label(_))) {
            let owners = names.matching(|m| matches!(m, Meaning::Process(_) | Meaning::Shared(_)));
            let error = names.not_a("process", name, bound.chain(owners));
            return self.error(match names.global(name) {
                Some(Meaning::Enum { .. }) => {
                    error.help("the values of an enum are global names, and take no prefix")
                }
                _ => error,
            });
        }
        let values = names.matching(|meaning| {
            use Meaning::{Constant, Definition, Parameter, Shared, WaitSet};
            matches!(meaning, Constant(_) | Shared(_) | Parameter(_) | Definition(_) | WaitSet(_))
        });
        let locals = self.own.iter().flat_map(|&own| names.process(own).locals.keys().copied());
        let what = if self.context == Context::Constant { "constant" } else { "variable" };
        let mut error =
            names.not_a(what, name, bound.chain(locals).chain(values).chain(["true", "false"]));
        let has_it = |&id: &ProcessId| names.process(id).locals.contains_key(text);
        let mut owners = self.own.into_iter().chain(ProcessId::range(names.processes.len()));
        if let Some((id, owner)) = owners.find(has_it).map(|id| (id, names.process(id))) {
            let reach = match (self.context, owner.is_leader) {
                _ if self.own == Some(id) => {
                    "a body does not see its caller's locals, so pass it as an argument".into()
                }
                (Context::Constant | Context::Assumption, _) | (Context::Step, true) => {
                    "nothing else can read it".into()
                }
                (_, true) => format!("write `{}.{text}`", owner.name),
                (_, false) => format!("write `c.{text}`, with `c in {}` bound", owner.name),
            };
            error.help = vec![format!("`{text}` is local to `{}`; {reach}", owner.name)];
        }
        self.error(error)
    }
}
