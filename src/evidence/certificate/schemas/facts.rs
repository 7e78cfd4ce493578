//! What follows from the formulas that are known at the cuts of a schema, with no arithmetic.

use super::{Pace, Schema};
use crate::budget::{Meter, Stop};
use crate::model::automaton::{Formula, Node, Truths};

impl Schema<'_> {
    pub(crate) fn knows(&self, cut: usize, formula: Formula) -> bool {
        self.cuts[cut].facts.has(formula)
    }

    pub(crate) fn is_open(&self, cut: usize, formula: Formula) -> bool {
        !self.knows(cut, formula) && !self.knows(cut, !formula)
    }

    pub(super) fn is_settled(&self, cut: usize) -> bool {
        self.settled.is_some_and(|settled| cut >= settled)
    }

    /// Whether, from `cut` on, `formula` stays true once it is.
    pub(crate) fn keeps(&self, cut: usize, formula: Formula) -> bool {
        self.context.stable.has(formula)
            || (self.is_settled(cut) && self.context.settling.has(formula))
    }

    /// What the cuts on either side of `segment` tell of all its states.
    pub(super) fn inherited(&self, segment: usize) -> impl Iterator<Item = Formula> {
        let earlier =
            self.cuts[segment].facts.iter().filter(move |&fact| self.keeps(segment, fact));
        let later = self.cuts.get(segment + 1).into_iter().flat_map(|cut| cut.facts.iter());
        earlier.chain(later.filter(move |&fact| self.keeps(segment, !fact)))
    }

    /// Adds facts, each at its cut, and all that follows from them.
    pub(super) fn learn(
        &mut self,
        mut news: Vec<(usize, Formula)>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let context = self.context;
        while let Some((cut, fact)) = news.pop() {
            self.is_contradictory |= self.knows(cut, !fact);
            if self.is_contradictory {
                break;
            }
            if self.knows(cut, fact) {
                continue;
            }
            self.cuts[cut].facts.set(fact, true);
            let facts = &self.cuts[cut].facts;
            let mut add = |formula| news.extend((!facts.has(formula)).then_some((cut, formula)));
            let node = context.formulas.node(fact);
            match node {
                &Node::Eventually(part) if self.keeps(cut, !part) => add(part),
                _ => implied(node, facts).iter().copied().for_each(&mut add),
            }
            let (parents, rivals) =
                (&context.parents[fact.index()], &context.parents[(!fact).index()]);
            meter.tick(2 + (node.children().len() + parents.len() + rivals.len()) / 2)?;
            for &parent in parents {
                let follows = match context.formulas.node(parent) {
                    Node::All(parts) => parts.iter().all(|&part| facts.has(part)),
                    Node::Always(_) => self.keeps(cut, fact),
                    _ => true,
                };
                if follows {
                    add(parent);
                }
            }
            for &rival in rivals.iter().filter(|&&rival| facts.has(rival)) {
                implied(context.formulas.node(rival), facts).iter().copied().for_each(&mut add);
            }
            news.extend(
                (cut + 1 < self.cuts.len() && self.keeps(cut, fact)).then_some((cut + 1, fact)),
            );
            news.extend(cut.checked_sub(1).filter(|&c| self.keeps(c, !fact)).map(|c| (c, fact)));
        }
        Ok(())
    }

    /// What holds before each step of `segment`, and unless it is a single step, also after it.
    pub(super) fn throughout(&self, segment: usize, meter: &Meter) -> Result<Truths, Stop> {
        if self.segments[segment].pace != Pace::Many {
            return Ok(self.cuts[segment].facts.clone());
        }
        let (formulas, parts) = (self.context.formulas, &self.context.parts);
        meter.tick(4 + parts.len() / 2)?;
        let mut truths = formulas.none();
        self.inherited(segment).for_each(|fact| truths.set(fact, true));
        for &part in parts.iter().rev() {
            if truths.has(part) {
                implied(formulas.node(part), &truths)
                    .iter()
                    .for_each(|&child| truths.set(child, true));
            }
        }
        for &part in parts {
            let follows = match formulas.node(part) {
                Node::All(parts) => parts.iter().all(|&part| truths.has(part)),
                Node::Any(parts) => parts.iter().any(|&part| truths.has(part)),
                _ => false,
            };
            truths.set(part, follows || truths.has(part));
        }
        Ok(truths)
    }
}

/// The parts of `node` that are true in a state where it and `facts` are.
fn implied<'a>(node: &'a Node, facts: &Truths) -> &'a [Formula] {
    match node {
        Node::All(_) | Node::Always(_) => node.children(),
        Node::Any(parts) => {
            let mut possible = parts.iter().filter(|&&part| !facts.has(!part));
            match (possible.next(), possible.next()) {
                (Some(only), None) => std::slice::from_ref(only),
                _ => &[],
            }
        }
        Node::Atom(_) | Node::Eventually(_) => &[],
    }
}
