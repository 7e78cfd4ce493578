//! Formulas of LTL with `[]` and `<>` over linear comparisons of natural numbers, in negation
//! normal form. Equal formulas are stored once, each beside its negation and after its parts.

use std::ops::Not;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::math::linear::{Form, Var};

/// A position in [`Formulas`].
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub(crate) struct Formula(u32);

impl Formula {
    pub(crate) const TRUE: Formula = Formula(0);
    pub(crate) const FALSE: Formula = Formula(1);

    pub(crate) fn new(index: usize) -> Self {
        Formula(index as u32)
    }

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Formula {
    type Output = Formula;

    fn not(self) -> Formula {
        Formula(self.0 ^ 1)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// That the form is at least 0.
    Atom(Form),
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Always(Formula),
    Eventually(Formula),
}

impl Node {
    pub(crate) fn children(&self) -> &[Formula] {
        match self {
            Node::Atom(_) => &[],
            Node::All(parts) | Node::Any(parts) => parts,
            Node::Always(part) | Node::Eventually(part) => std::slice::from_ref(part),
        }
    }

    /// The variables, if this says that they are all 0.
    pub(crate) fn zeros(&self) -> Option<impl Iterator<Item = Var>> {
        let Node::Atom(form) = self else { return None };
        (form.constant == 0 && form.terms().iter().all(|term| term.1 < 0)).then(|| form.vars())
    }

    fn negation(&self) -> Node {
        let negated = |parts: &[Formula]| parts.iter().map(|&part| !part).collect();
        match self {
            Node::Atom(form) => Node::Atom(form.complement()),
            Node::All(parts) => Node::Any(negated(parts)),
            Node::Any(parts) => Node::All(negated(parts)),
            Node::Always(part) => Node::Eventually(!*part),
            Node::Eventually(part) => Node::Always(!*part),
        }
    }
}

/// A set of formulas.
#[derive(Clone, Debug)]
pub(crate) struct Truths(FixedBitSet);

impl Truths {
    pub(crate) fn has(&self, formula: Formula) -> bool {
        self.0.contains(formula.index())
    }

    pub(crate) fn set(&mut self, formula: Formula, value: bool) {
        self.0.set(formula.index(), value);
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Formula> {
        self.0.ones().map(Formula::new)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Formulas(IndexSet<Node, FxBuildHasher>);

impl Default for Formulas {
    fn default() -> Self {
        Formulas(IndexSet::from_iter([Node::All(Vec::new()), Node::Any(Vec::new())]))
    }
}

impl Formulas {
    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn node(&self, formula: Formula) -> &Node {
        &self.0[formula.index()]
    }

    pub(crate) fn none(&self) -> Truths {
        Truths(FixedBitSet::with_capacity(self.count()))
    }

    fn intern(&mut self, node: Node) -> Formula {
        let (index, is_new) = self.0.insert_full(node);
        if is_new {
            assert!(self.0.insert(self.0[index].negation()), "formulas come in pairs");
        }
        Formula::new(index)
    }

    /// `form ≥ 0`. The constant must be far from the ends of its range.
    pub(crate) fn atom(&mut self, form: Form) -> Formula {
        let is_valid = |form: &Form| form.constant >= 0 && form.terms().iter().all(|t| t.1 > 0);
        match form.tightened() {
            form if is_valid(&form) => Formula::TRUE,
            form if is_valid(&form.complement()) => Formula::FALSE,
            form => self.intern(Node::Atom(form)),
        }
    }

    /// That several variables are 0 becomes one atom on their sum, which needs no case split when
    /// it is negated.
    pub(crate) fn all(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        let mut flat = Vec::new();
        for part in parts {
            match self.node(part) {
                Node::All(inner) => flat.extend(inner),
                _ => flat.push(part),
            }
        }
        flat.sort_unstable();
        if flat.contains(&Formula::FALSE) || flat.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Formula::FALSE;
        }
        let mut zeros = Vec::new();
        flat.retain(|&part| self.node(part).zeros().map(|vars| zeros.extend(vars)).is_none());
        zeros.sort_unstable();
        zeros.dedup();
        flat.extend((!zeros.is_empty()).then(|| self.atom(Form::total(zeros, 0).negated())));
        flat.sort_unstable();
        flat.dedup();
        match flat[..] {
            [only] => only,
            _ => self.intern(Node::All(flat)),
        }
    }

    pub(crate) fn any(&mut self, parts: impl IntoIterator<Item = Formula>) -> Formula {
        !self.all(parts.into_iter().map(Not::not))
    }

    pub(crate) fn always(&mut self, part: Formula) -> Formula {
        match self.node(part) {
            Node::Always(_) => part,
            _ if part <= Formula::FALSE => part,
            _ => self.intern(Node::Always(part)),
        }
    }

    /// `roots` and all that they are made of, ascending.
    pub(crate) fn parts(&self, roots: impl IntoIterator<Item = Formula>) -> Vec<Formula> {
        let (mut seen, mut open) = (self.none(), Vec::from_iter(roots));
        while let Some(formula) = open.pop() {
            if !seen.has(formula) {
                seen.set(formula, true);
                open.extend(self.node(formula).children());
            }
        }
        seen.iter().collect()
    }

    /// Whether it takes a run without end to make `formula` true.
    pub(crate) fn is_endless(&self, formula: Formula) -> bool {
        self.parts([formula]).into_iter().any(|part| matches!(self.node(part), Node::Always(_)))
    }

    /// Which of `parts` are true in a state, given those of the `next` state of the run. With no
    /// next state, the run stays in this one.
    pub(crate) fn evaluate(
        &self,
        parts: &[Formula],
        next: Option<&Truths>,
        holds: impl Fn(&Form) -> bool,
    ) -> Truths {
        let mut truths = self.none();
        for &formula in parts {
            let value = match self.node(formula) {
                Node::Atom(form) => holds(form),
                Node::All(parts) => parts.iter().all(|&part| truths.has(part)),
                Node::Any(parts) => parts.iter().any(|&part| truths.has(part)),
                &Node::Always(part) => truths.has(part) && next.is_none_or(|n| n.has(formula)),
                &Node::Eventually(part) => truths.has(part) || next.is_some_and(|n| n.has(formula)),
            };
            truths.set(formula, value);
        }
        truths
    }

    pub(crate) fn atoms(&self, parts: &[Formula]) -> impl Iterator<Item = (Formula, &Form)> {
        parts.iter().filter_map(|&part| match self.node(part) {
            Node::Atom(form) => Some((part, form)),
            _ => None,
        })
    }

    /// The work of evaluating `parts` once.
    pub(crate) fn ticks(&self, parts: &[Formula]) -> usize {
        let terms: usize = self.atoms(parts).map(|atom| atom.1.terms().len()).sum();
        4 + parts.len() / 2 + terms / 8 + self.count() / 2048
    }
}
