//! Lets a SAT solver choose the leader's path through its components.
//!
//! Where the leader's choices interact, any search over sets is exponential, and clause learning
//! does far better. The clauses ignore order, so each path is checked by saturation on that path
//! alone, and blocked if it is spurious. "Unsatisfiable" proves the property.

use std::cell::RefCell;

use batsat::{Callbacks, ClauseKind, Lit, Solver, SolverInterface, SolverOpts, Var, lbool};

use super::saturation;
use super::steps::{Crowd, components};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Finding, Outcome};
use crate::model::Certificate;
use crate::model::certificate::{BlockedPath, Refutation};
use crate::model::clauses::{Literal, PathClauses};
use crate::model::lcs::{Check, Lcs};

/// What a decision and a conflict of the solver cost.
const DECISION_TICKS: usize = 40;
const CONFLICT_TICKS: usize = 400;

/// Whether the leader ever branches. If not, the solver has nothing to choose.
pub(super) fn has_choices(lcs: &Lcs) -> bool {
    let mut has_step = vec![false; lcs.leader.states.len()];
    lcs.leader
        .transitions
        .iter()
        .any(|step| std::mem::replace(&mut has_step[step.from.index()], true))
}

pub(super) fn decide(
    crowd: &Crowd,
    check: &Check,
    certify: bool,
    meter: &Meter,
) -> Result<Finding, Stop> {
    let lcs = crowd.lcs;
    meter.tick(20 * lcs.steps())?;
    let ranks = components(&lcs.leader, |_| true).of;
    let cnf = PathClauses::new(lcs, check, &ranks);
    let watch = Watch { meter, stop: RefCell::default(), lemmas: certify.then(Vec::new) };
    let mut solver = Solver::new(SolverOpts::default(), watch);
    let mut occurs = vec![false; cnf.variables as usize];
    cnf.clauses
        .iter()
        .flatten()
        .for_each(|literal| occurs[literal.unsigned_abs() as usize - 1] = true);
    occurs.into_iter().for_each(|occurs| _ = solver.new_var(lbool::UNDEF, occurs));
    for clause in &cnf.clauses {
        meter.tick(4 + clause.len())?;
        add(&mut solver, clause);
    }
    let mut blocked = Vec::new();
    let mut paths = 0;
    let outcome = loop {
        let answer = solver.solve_limited(&[]);
        if let Some(stop) = solver.cb().stop.take() {
            return Err(stop);
        }
        if answer == lbool::FALSE {
            let ranks = lcs.leader.states.iter().cloned().zip(ranks).collect();
            let refutation =
                |lemmas| Certificate::Refutation(Refutation { ranks, blocked, lemmas });
            break Outcome::NoRun(solver.cb_mut().lemmas.take().map(refutation));
        }
        paths += 1;
        let is_taken = |&exit: &Literal| solver.value_lit(literal(exit)) == lbool::TRUE;
        let steps: Vec<_> = cnf.exits.iter().flatten().copied().filter(is_taken).collect();
        let allowed = cnf.allowed(&steps);
        match saturation::decide(crowd, check, |step| allowed[step.index()], certify, meter)?
            .outcome
        {
            Outcome::NoRun(Some(Certificate::Absence(proof))) => {
                blocked.push(BlockedPath { steps, proof })
            }
            Outcome::NoRun(_) => {}
            run => break run,
        }
        add(&mut solver, &cnf.straying(lcs, &ranks, &allowed));
    };
    let finding =
        Finding::new(outcome).stat("variables", cnf.variables).stat("clauses", cnf.clauses.len());
    Ok(finding.stat("conflicts", solver.num_conflicts()).stat("paths", paths))
}

fn literal(literal: Literal) -> Lit {
    Lit::new(Var::unsafe_from_idx(literal.unsigned_abs() - 1), literal > 0)
}

fn add(solver: &mut Solver<Watch>, clause: &[Literal]) {
    solver.add_clause_reuse(&mut clause.iter().copied().map(literal).collect());
}

/// Keeps the solver within the budget, and notes what it learns and forgets.
struct Watch<'a> {
    meter: &'a Meter<'a>,
    stop: RefCell<Option<Stop>>,
    lemmas: Option<Vec<Vec<Literal>>>,
}

impl Watch<'_> {
    fn tick(&self, ticks: usize) -> bool {
        let mut stop = self.stop.borrow_mut();
        if stop.is_none() {
            *stop = self.meter.tick(ticks).err();
        }
        stop.is_some()
    }

    fn note(&mut self, prefix: &[Literal], clause: &[Lit]) {
        let number = |lit: &Lit| (lit.var().idx() as Literal + 1) * if lit.sign() { 1 } else { -1 };
        if let Some(lemmas) = &mut self.lemmas {
            lemmas.push(prefix.iter().copied().chain(clause.iter().map(number)).collect());
        }
    }
}

impl Callbacks for Watch<'_> {
    fn on_new_clause(&mut self, clause: &[Lit], kind: ClauseKind) {
        if kind == ClauseKind::Learnt {
            self.tick(CONFLICT_TICKS);
            self.note(&[], clause);
        }
    }

    fn on_delete_clause(&mut self, clause: &[Lit]) {
        self.note(&[0], clause);
    }

    fn stop(&self) -> bool {
        self.tick(DECISION_TICKS)
    }
}
