//! A set of runs, given by what is known of some of their states and of the steps between them, and
//! the ways to divide it.

use std::ops::RangeInclusive;

use super::Context;
use crate::budget::{Meter, Stop};
use crate::math::linear::narrow;
use crate::model::automaton::{Form, Formula, Node, Truths};
use crate::model::certificate::Refinement;

/// A state of the run.
#[derive(Clone)]
pub(crate) struct Cut {
    pub facts: Truths,
    /// Forms that are at least 0.
    pub(super) bounds: Vec<Form>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Any number of steps.
    #[default]
    Many,
    /// One step, which raises the form of this atom.
    Raising(Formula),
    /// One step of this rule.
    Only(usize),
}

/// The steps between two cuts, less those that change nothing.
#[derive(Clone, Default)]
pub(crate) struct Segment {
    pub pace: Pace,
    /// Rules that do not fire in it.
    pub(super) banned: Vec<usize>,
}

/// The first cut is the start, and the run goes on in any way after the last.
#[derive(Clone)]
pub(crate) struct Schema<'a> {
    pub context: &'a Context<'a>,
    pub cuts: Vec<Cut>,
    /// Each follows the cut at its position. One with a single step is never the last.
    pub segments: Vec<Segment>,
    /// A cut from which on only recurrent rules fire, and no settling formula changes.
    pub(super) settled: Option<usize>,
    pub(super) is_contradictory: bool,
}

impl<'a> Schema<'a> {
    /// All runs that make the violation true, with any number of processes or one of `sizes`.
    pub(crate) fn new(
        context: &'a Context,
        sizes: Option<RangeInclusive<u64>>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (size, mut bounds) = (context.automaton.size(), Vec::new());
        if let Some((least, most)) = sizes.map(RangeInclusive::into_inner) {
            bounds.push(Form::combination([(1, &size)], -narrow(least.into())?)?);
            bounds.push(Form::combination([(-1, &size)], narrow(most.into())?)?);
        }
        let cuts = vec![Cut { facts: context.formulas.none(), bounds }];
        let mut schema =
            Schema { context, cuts, segments: Vec::new(), settled: None, is_contradictory: false };
        schema.learn(
            vec![(0, context.violation), (0, context.automaton.start), (0, Formula::TRUE)],
            meter,
        )?;
        Ok(schema)
    }

    /// Whether it has no run by logic alone.
    pub(crate) fn is_contradictory(&self) -> bool {
        self.is_contradictory
    }

    /// Schemas that between them have all runs of this one; `None` if `refinement` does not apply.
    pub(crate) fn refined(
        &self,
        refinement: &Refinement,
        meter: &Meter,
    ) -> Result<Option<Vec<Self>>, Stop> {
        let Context { automaton, formulas, .. } = *self.context;
        let last = self.segments.len();
        let node = |formula| {
            self.context.parts.binary_search(&formula).ok().map(|_| formulas.node(formula))
        };
        let case = |change: &dyn Fn(&mut Self) -> Result<(), Stop>| {
            meter.tick(self.cuts.len() * (8 + formulas.count() / 1024))?;
            let mut case = self.clone();
            change(&mut case).map(|()| case)
        };
        let cases = match *refinement {
            Refinement::Settle if self.settled.is_none() => vec![case(&|case| {
                case.settled = Some(last + 1);
                case.insert(last, meter)
            })],
            Refinement::Decide(cut, formula) if cut <= last && node(formula).is_some() => {
                [formula, !formula]
                    .map(|fact| case(&|case| case.learn(vec![(cut, fact)], meter)))
                    .into()
            }
            Refinement::Split(cut, ref form)
                if cut <= last
                    && form.vars().all(|var| var.index() < automaton.variables.len()) =>
            {
                let bounded = |bound: Form| {
                    case(&|case| {
                        case.cuts[cut].bounds.push(bound.clone());
                        Ok(())
                    })
                };
                [form.clone(), form.complement()].map(bounded).into()
            }
            Refinement::Witness(cut, formula) if cut <= last => {
                let Some(&Node::Eventually(part)) =
                    node(formula).filter(|_| self.knows(cut, formula))
                else {
                    return Ok(None);
                };
                // What is stable can be witnessed as late as one likes, and what has settled as early.
                let is_early =
                    cut < last && self.is_settled(last) && self.context.settling.has(part);
                let segments = match self.context.stable.has(part) {
                    true => last..last + 1,
                    false => cut..last + usize::from(!is_early),
                };
                segments.map(|segment| case(&|case| case.witness(segment, part, meter))).collect()
            }
            Refinement::Flip(segment, atom)
                if segment < last
                    && self.segments[segment].pace == Pace::Many
                    && matches!(node(atom), Some(Node::Atom(_)))
                    && self.knows(segment, !atom)
                    && self.knows(segment + 1, atom) =>
            {
                vec![case(&|case| {
                    case.single_out(segment, Pace::Raising(atom), meter)?;
                    case.learn(vec![(segment + 1, !atom), (segment + 2, atom)], meter)
                })]
            }
            Refinement::Fire(segment, rule) if segment < last && rule < automaton.rules.len() => {
                let never = case(&|case| {
                    case.segments[segment].banned.push(rule);
                    Ok(())
                });
                vec![case(&|case| case.fire(segment, rule, meter)), never]
            }
            _ => return Ok(None),
        };
        cases.into_iter().collect::<Result<_, _>>().map(Some)
    }

    /// Adds a cut within a segment of many steps, or after the last cut.
    fn insert(&mut self, segment: usize, meter: &Meter) -> Result<(), Stop> {
        meter.tick(self.context.parts.len() / 8)?;
        let news = self.inherited(segment).map(|fact| (segment + 1, fact)).collect();
        if segment < self.segments.len() {
            self.settled = self.settled.map(|cut| cut + usize::from(cut > segment));
        }
        self.segments.insert(segment, self.segments.get(segment).cloned().unwrap_or_default());
        self.cuts
            .insert(segment + 1, Cut { facts: self.context.formulas.none(), bounds: Vec::new() });
        self.learn(news, meter)
    }

    /// The state after a single step belongs to the segment that follows it.
    fn witness(&mut self, segment: usize, formula: Formula, meter: &Meter) -> Result<(), Stop> {
        if self.segments.get(segment).is_some_and(|segment| segment.pace != Pace::Many) {
            return self.learn(vec![(segment, formula)], meter);
        }
        self.insert(segment, meter)?;
        self.learn(vec![(segment + 1, formula)], meter)
    }

    /// Makes three segments of one, with a single step in the middle.
    fn single_out(&mut self, segment: usize, pace: Pace, meter: &Meter) -> Result<(), Stop> {
        self.insert(segment, meter)?;
        self.insert(segment, meter)?;
        self.segments[segment + 1].pace = pace;
        Ok(())
    }

    fn fire(&mut self, mut segment: usize, id: usize, meter: &Meter) -> Result<(), Stop> {
        if self.segments[segment].pace == Pace::Many {
            self.single_out(segment, Pace::Only(id), meter)?;
            self.segments[segment].banned.push(id);
            segment += 1;
        }
        self.segments[segment].pace = Pace::Only(id);
        let rule = &self.context.automaton.rules[id];
        self.cuts[segment].bounds.push(Form::var(rule.from, -1));
        self.learn(vec![(segment, rule.guard)], meter)
    }
}
