//! The certificate for a threshold automaton: a case analysis of the runs that would break a
//! specification. `docs/automata.md` gives the meaning of each step.

use serde::{Deserialize, Serialize};

use crate::model::automaton::{Form, Formula};

/// What is done with one case. A certificate lists the tree of cases, each before those below it.
///
/// A case is a row of *cuts*, which are states of the run, with a *segment* of steps between each
/// two. The first number is the position of one of these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Refinement {
    /// No run fits the case.
    Empty,
    /// Every run comes to a point after which only recurrent rules fire.
    Settle,
    /// At a cut, the formula holds or it does not.
    Decide(usize, Formula),
    /// At a cut, the form is at least 0 or it is not.
    Split(usize, Form),
    /// What `<>` promises at a cut comes true in one of the later segments, or after them.
    Witness(usize, Formula),
    /// An atom that is false before a segment and true after it is made true by one of its steps.
    Flip(usize, Formula),
    /// In a segment, the rule at this position never fires, or it does so for a first time.
    Fire(usize, usize),
}
