//! The names that a call, a loop or a quantifier binds around a piece of text.

use std::rc::Rc;

use super::names::Variable;
use crate::model::Span;
use crate::model::program::ProcessId;
use crate::syntax::throng::ast::{Expr, Name};

pub(super) enum Bound<'a> {
    /// A parameter: it stands for this text, read as at the call.
    Argument(&'a Expr<'a>, Environment<'a>),
    /// The variable of a range, in the copy where it has this value.
    Index { value: i64, is_last: bool },
    /// A contributor that a `for`, a `with` or a quantifier picks.
    Picked { level: usize, kind: ProcessId },
    /// An index into the bindings of the property.
    OfProperty { index: usize, kind: ProcessId },
    /// A local of a procedure; `None` after an error in its declaration.
    Local(Option<Variable>),
}

struct Entry<'a> {
    name: Name<'a>,
    bound: Bound<'a>,
    outer: Option<Rc<Entry<'a>>>,
}

/// A `def` or a `proc` that is being expanded.
struct Expansion<'a> {
    name: &'a str,
    outer: Option<Rc<Expansion<'a>>>,
}

#[derive(Clone, Default)]
pub(super) struct Environment<'a> {
    innermost: Option<Rc<Entry<'a>>>,
    expansion: Option<Rc<Expansion<'a>>>,
}

impl<'a> Environment<'a> {
    pub(super) fn with(&self, name: Name<'a>, bound: Bound<'a>) -> Self {
        let entry = Entry { name, bound, outer: self.innermost.clone() };
        Environment { innermost: Some(Rc::new(entry)), expansion: self.expansion.clone() }
    }

    /// The environment of the body of `callee`, which sees nothing of this one but the arguments.
    pub(super) fn call(
        &self,
        callee: &'a str,
        parameters: &[Name<'a>],
        arguments: &'a [Expr<'a>],
    ) -> Self {
        let expansion = Some(Rc::new(Expansion { name: callee, outer: self.expansion.clone() }));
        let bind = |body: Self, (&name, argument)| {
            body.with(name, Bound::Argument(argument, self.clone()))
        };
        parameters.iter().zip(arguments).fold(Environment { innermost: None, expansion }, bind)
    }

    /// Whether this is the body of a `def` or a `proc`, where a process's locals are out of sight.
    pub(super) fn is_body(&self) -> bool {
        self.expansion.is_some()
    }

    pub(super) fn is_within(&self, callee: &str) -> bool {
        std::iter::successors(self.expansion.as_deref(), |expansion| expansion.outer.as_deref())
            .any(|expansion| expansion.name == callee)
    }

    /// Innermost first.
    pub(super) fn entries(&self) -> impl Iterator<Item = (Name<'a>, &Bound<'a>)> {
        std::iter::successors(self.innermost.as_deref(), |entry| entry.outer.as_deref())
            .map(|entry| (entry.name, &entry.bound))
    }

    pub(super) fn get(&self, name: &str) -> Option<(Span, &Bound<'a>)> {
        self.entries().find(|(other, _)| other.text == name).map(|(name, bound)| (name.span, bound))
    }
}
