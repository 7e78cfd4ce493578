//! Checks that the clauses for the leader's paths have no model, by unit propagation alone.

use rustc_hash::FxHashMap;

use super::absence;
use crate::budget::Meter;
use crate::evidence::{Doubt, require};
use crate::model::certificate::Refutation;
use crate::model::clauses::{Literal, PathClauses};
use crate::model::lcs::{Check, Lcs};

pub(super) fn check(
    lcs: &Lcs,
    check: &Check,
    proof: &Refutation,
    meter: &Meter,
) -> Result<(), Doubt> {
    let ranks = absence::order(&lcs.leader, absence::by_name(&lcs.leader, &proof.ranks), |_| true)?;
    let cnf = PathClauses::new(lcs, check, &ranks);
    let mut clauses = Clauses::new(cnf.variables);
    cnf.clauses.iter().try_for_each(|clause| clauses.add(clause, meter))?;
    for path in &proof.blocked {
        let allowed = cnf.allowed(&path.steps);
        absence::check(lcs, check, &|step| allowed[step], &path.proof, meter)?;
        clauses.add(&cnf.straying(lcs, &ranks, &allowed), meter)?;
    }
    for (index, lemma) in proof.lemmas.iter().enumerate() {
        let literals = lemma.strip_prefix(&[0]).unwrap_or(lemma);
        let known = |literal: &Literal| {
            (1..=cnf.variables.unsigned_abs()).contains(&literal.unsigned_abs())
        };
        require!(literals.iter().all(known), "lemma {index} names no variable");
        if literals.len() < lemma.len() {
            clauses.remove(literals);
        } else {
            require!(clauses.imply(literals, meter)?, "lemma {index} does not follow");
            clauses.add(literals, meter)?;
        }
    }
    require!(clauses.are_contradictory, "the lemmas do not end in a contradiction");
    Ok(())
}

/// Clauses with two watched literals each, and the literals that they force.
struct Clauses {
    /// A removed clause is empty.
    clauses: Vec<Vec<Literal>>,
    by_content: FxHashMap<Vec<Literal>, usize>,
    /// By [`slot`]: each clause that watches the literal, with another literal of it.
    watchers: Vec<Vec<(usize, Literal)>>,
    is_true: Vec<bool>,
    trail: Vec<Literal>,
    are_contradictory: bool,
}

fn slot(literal: Literal) -> usize {
    2 * literal.unsigned_abs() as usize + usize::from(literal < 0)
}

fn sorted(literals: &[Literal]) -> Vec<Literal> {
    let mut literals = literals.to_vec();
    literals.sort_unstable();
    literals.dedup();
    literals
}

impl Clauses {
    fn new(variables: Literal) -> Self {
        let slots = slot(-variables) + 1;
        Clauses {
            clauses: Vec::new(),
            by_content: FxHashMap::default(),
            watchers: vec![Vec::new(); slots],
            is_true: vec![false; slots],
            trail: Vec::new(),
            are_contradictory: false,
        }
    }

    fn add(&mut self, literals: &[Literal], meter: &Meter) -> Result<(), Doubt> {
        meter.tick(4 + literals.len())?;
        let content = sorted(literals);
        let open: Vec<_> =
            content.iter().copied().filter(|&literal| !self.is_true[slot(-literal)]).collect();
        match open[..] {
            [] => self.are_contradictory = true,
            [only] => self.are_contradictory |= self.conflicts(&[only], meter)?,
            [first, second, ..] => {
                self.watchers[slot(first)].push((self.clauses.len(), second));
                self.watchers[slot(second)].push((self.clauses.len(), first));
                self.by_content.insert(content, self.clauses.len());
                self.clauses.push(open);
            }
        }
        Ok(())
    }

    fn remove(&mut self, literals: &[Literal]) {
        if let Some(index) = self.by_content.remove(&sorted(literals)) {
            self.clauses[index] = Vec::new();
        }
    }

    /// Whether denying all of `literals` leads to a conflict.
    fn imply(&mut self, literals: &[Literal], meter: &Meter) -> Result<bool, Doubt> {
        let forced = self.trail.len();
        let denied: Vec<_> = literals.iter().map(|literal| -literal).collect();
        let conflicts = self.are_contradictory || self.conflicts(&denied, meter)?;
        self.trail.drain(forced..).for_each(|literal| self.is_true[slot(literal)] = false);
        Ok(conflicts)
    }

    /// False if `literal` is false already.
    fn assign(&mut self, literal: Literal) -> bool {
        if !std::mem::replace(&mut self.is_true[slot(literal)], true) {
            self.trail.push(literal);
        }
        !self.is_true[slot(-literal)]
    }

    /// Makes `literals` true, and all that follows; returns whether that meets a conflict.
    fn conflicts(&mut self, literals: &[Literal], meter: &Meter) -> Result<bool, Doubt> {
        let mut next = self.trail.len();
        let mut is_consistent = literals.iter().all(|&literal| self.assign(literal));
        while is_consistent && let Some(&literal) = self.trail.get(next) {
            next += 1;
            let mut watchers = std::mem::take(&mut self.watchers[slot(-literal)]);
            meter.tick(1 + watchers.len() / 4)?;
            watchers.retain(|&(index, other)| {
                if !is_consistent || self.is_true[slot(other)] {
                    return true;
                }
                let clause = &mut self.clauses[index];
                let Some(own) = clause.iter().position(|&watched| watched == -literal) else {
                    return false;
                };
                clause.swap(own, 1);
                let first = clause[0];
                let Some(free) = (2..clause.len()).find(|&at| !self.is_true[slot(-clause[at])])
                else {
                    is_consistent = self.assign(first);
                    return true;
                };
                clause.swap(1, free);
                self.watchers[slot(clause[1])].push((index, first));
                false
            });
            self.watchers[slot(-literal)] = watchers;
        }
        Ok(!is_consistent)
    }
}
