//! The linear program of a schema. Its variables are the numbers at each cut, and how often each rule
//! fires in each segment. Every run of the schema gives a solution.

use num_bigint::BigInt;
use num_traits::Signed;

use super::{Pace, Schema};
use crate::budget::{Meter, Stop};
use crate::math::lp::{Column, Constraint, Feasibility, Relation, Simplex};
use crate::model::automaton::{Form, Node, Sort, Truths, Var};

#[derive(Default)]
pub(crate) struct Flows {
    relations: Vec<Relation>,
    bounds: Vec<(Constraint, i64)>,
    columns: Vec<Column>,
    /// For each cut, the column of each variable that is not plainly 0.
    pub states: Vec<Vec<Option<u32>>>,
    /// For each segment, the rules that may fire, each with its column.
    pub firings: Vec<Vec<(usize, u32)>>,
}

impl Flows {
    pub(crate) fn new(schema: &Schema, meter: &Meter) -> Result<Flows, Stop> {
        let (context, mut flows) = (schema.context, Flows::default());
        for (index, cut) in schema.cuts.iter().enumerate() {
            meter.tick(8 + (context.automaton.variables.len() + context.parts.len()) / 8)?;
            let is_zero = zeros(schema, &cut.facts);
            let state = match index.checked_sub(1) {
                None => is_zero.iter().map(|&is_zero| (!is_zero).then(|| flows.column())).collect(),
                Some(segment) => flows.segment(schema, segment, &is_zero, meter)?,
            };
            flows.states.push(state);
            for fact in cut.facts.iter() {
                let Node::Atom(form) = context.formulas.node(fact) else { continue };
                let is_implied = match (context.stable.has(fact), context.stable.has(!fact)) {
                    (true, _) => index > 0 && schema.knows(index - 1, fact),
                    (_, true) => index + 1 < schema.cuts.len() && schema.knows(index + 1, fact),
                    _ => false,
                };
                if !is_implied {
                    flows.require(index, form);
                }
            }
            cut.bounds.iter().for_each(|form| flows.require(index, form));
        }
        Ok(flows)
    }

    fn column(&mut self) -> u32 {
        self.columns.push(Column::new());
        self.columns.len() as u32 - 1
    }

    fn row(&mut self, relation: Relation, bound: i64) -> Constraint {
        let row = Constraint::new(self.relations.len());
        self.relations.push(relation);
        self.bounds.extend((bound != 0).then_some((row, bound)));
        row
    }

    fn enter(&mut self, row: Constraint, column: Option<u32>, factor: i64) {
        if let Some(column) = column {
            self.columns[column as usize].push((row, factor));
        }
    }

    fn require(&mut self, cut: usize, form: &Form) {
        let row = self.row(Relation::AtLeast, -form.constant);
        for &(var, factor) in form.terms() {
            self.enter(row, self.states[cut][var.index()], factor);
        }
    }

    /// Adds the firings of a segment, and gives the columns of the cut after it.
    fn segment(
        &mut self,
        schema: &Schema,
        segment: usize,
        ends_zero: &[bool],
        meter: &Meter,
    ) -> Result<Vec<Option<u32>>, Stop> {
        let mut state = self.states[segment].clone();
        let mut balances = vec![None; state.len()];
        let total =
            (schema.segments[segment].pace != Pace::Many).then(|| self.row(Relation::Exactly, 1));
        let mut firings = Vec::new();
        for id in possible(schema, segment, &state, meter)? {
            let firing = self.column();
            firings.push((id, firing));
            self.columns[firing as usize].extend(total.map(|row| (row, 1)));
            for &(var, by) in &schema.context.automaton.rules[id].effect {
                let row = *balances[var.index()].get_or_insert_with(|| {
                    let row = self.row(Relation::Exactly, 0);
                    self.enter(row, state[var.index()], 1);
                    state[var.index()] = (!ends_zero[var.index()]).then(|| self.column());
                    self.enter(row, state[var.index()], -1);
                    row
                });
                self.enter(row, Some(firing), by);
            }
        }
        meter.tick(3 * firings.len())?;
        self.firings.push(firings);
        Ok(state)
    }

    fn simplex(&self, meter: &Meter) -> Result<Simplex, Stop> {
        Simplex::new(self.relations.clone(), &self.columns, meter)
    }

    /// A solution of least sum, if there is any: a numerator for each column, and their denominator.
    pub(crate) fn solve(&self, meter: &Meter) -> Result<Option<(Vec<BigInt>, BigInt)>, Stop> {
        let mut simplex = self.simplex(meter)?;
        let is_feasible = simplex.solve(&self.bounds, meter)? == Feasibility::Feasible;
        is_feasible.then(|| simplex.solution(meter)).transpose()
    }

    /// Whether there is no solution. The solver is not trusted: its Farkas weights are confirmed.
    pub(super) fn is_refuted(&self, meter: &Meter) -> Result<bool, Stop> {
        let Feasibility::Infeasible(proof) = self.simplex(meter)?.solve(&self.bounds, meter)?
        else {
            return Ok(false);
        };
        meter.tick(4 * self.columns.len())?;
        let mut weights = vec![BigInt::ZERO; self.relations.len()];
        proof.into_iter().for_each(|(row, weight)| weights[row.index()] = weight);
        let is_positive = |entries: &[(Constraint, i64)]| {
            entries
                .iter()
                .map(|&(row, entry)| &weights[row.index()] * entry)
                .sum::<BigInt>()
                .is_positive()
        };
        let mut rows = weights.iter().zip(&self.relations);
        Ok(rows.all(|(weight, &relation)| relation == Relation::Exactly || !weight.is_negative())
            && is_positive(&self.bounds)
            && !self.columns.iter().any(|column| is_positive(column)))
    }
}

/// For each variable, whether `facts` say that it is 0.
fn zeros(schema: &Schema, facts: &Truths) -> Vec<bool> {
    let mut is_zero = vec![false; schema.context.automaton.variables.len()];
    let zeros = facts.iter().filter_map(|fact| schema.context.formulas.node(fact).zeros());
    zeros.flatten().for_each(|var| is_zero[var.index()] = true);
    is_zero
}

/// The rules that no fact forbids in `segment`, and whose source a process can get to.
fn possible(
    schema: &Schema,
    segment: usize,
    before: &[Option<u32>],
    meter: &Meter,
) -> Result<Vec<usize>, Stop> {
    let context = schema.context;
    let (automaton, own) = (context.automaton, &schema.segments[segment]);
    let truths = schema.throughout(segment, meter)?;
    let is_empty = zeros(schema, &truths);
    let starts_empty = zeros(schema, &schema.cuts[segment].facts);
    let is_occupied = |var: &Var| before[var.index()].is_some() && !starts_empty[var.index()];
    let mut open: Vec<_> = automaton.vars(Sort::Location).filter(is_occupied).collect();
    let mut is_reached = vec![false; before.len()];
    let mut rules = Vec::new();
    while let Some(location) = open.pop() {
        if std::mem::replace(&mut is_reached[location.index()], true) || is_empty[location.index()]
        {
            continue;
        }
        let leaving = &context.leaving[location.index()];
        meter.tick(1 + leaving.len() * (1 + own.banned.len() / 16) / 2)?;
        for &id in leaving {
            let rule = &automaton.rules[id];
            let fits = match own.pace {
                Pace::Many => !is_empty[rule.to.index()],
                Pace::Raising(atom) => {
                    context.formulas.atoms(&[atom]).all(|atom| rule.slope(atom.1) > 0)
                }
                Pace::Only(only) => id == only,
            };
            let is_spent = schema.is_settled(segment) && !context.recurrent[id];
            if fits && !is_spent && !truths.has(!rule.guard) && !own.banned.contains(&id) {
                rules.push(id);
                open.extend((own.pace == Pace::Many).then_some(rule.to));
            }
        }
    }
    Ok(rules)
}
