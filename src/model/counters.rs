//! Counter systems: a finite *hub* and a vector of integers, whose steps have linear guards and
//! linear updates. This is the view that proofs for every size have of a model.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;
use crate::math::typed_index;
use crate::model::Span;
use crate::model::program::Fairness;

typed_index! {
    /// An index into [`CounterSystem::hubs`].
    HubId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    /// A natural number that no step changes: a parameter, or the size of a kind.
    Constant,
    Natural,
    Integer,
    /// How many contributors, each with this fairness, are in one local state.
    Place(Fairness),
}

/// A process that the hub holds, by its position there, or any one of those in a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Actor {
    Named(usize),
    Place(Var),
}

/// A conjunction of constraints.
pub(crate) type Guard = Vec<Form>;

/// One way through one step.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Case {
    pub guard: Guard,
    pub target: HubId,
    /// The new value of each variable that changes, ascending by variable.
    pub update: Vec<(Var, Form)>,
    /// Who takes it; `None` where no process is fair.
    pub mover: Option<Actor>,
    /// Whether it makes its mover able to step, for fairness and deadlock.
    pub is_sure: bool,
    /// Whether fairness may count it as its mover's turn.
    pub is_turn: bool,
    /// Where each named process goes, and each that is drawn from a place; except a mover whose turn it is.
    pub moves: Vec<(Actor, Actor)>,
    /// The places from which all others go elsewhere.
    pub transfers: Vec<(Var, Var)>,
    pub span: Span,
}

/// A state of the hub, with all that can happen in it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Hub {
    /// It holds the place of a hub state that has a number, but is not known to be reached.
    pub is_blank: bool,
    /// The places for which the rest is worked out, ascending. It holds while all others are empty.
    pub places: Vec<Var>,
    /// The fairness of each named process.
    pub named: Vec<Fairness>,
    pub cases: Vec<Case>,
    /// Where the property is broken, or cannot be evaluated.
    pub bad: Vec<Guard>,
    /// For `ltl`: guards that between them always hold, each with the atoms that are true there.
    pub readings: Vec<(Guard, u64)>,
    /// For `deadlock_free`: that somebody is not resting.
    pub unrest: Option<Form>,
    /// The comparisons that the steps make here, and those that only the property makes.
    pub comparisons: Vec<Form>,
    pub observations: Vec<Form>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct CounterSystem {
    /// All other variables come before the first place.
    pub sorts: Vec<Sort>,
    pub hubs: Vec<Hub>,
    /// Its cases lead to the first states, from any values of the variables.
    pub start: Hub,
}

impl CounterSystem {
    pub(crate) fn hub(&self, hub: HubId) -> &Hub {
        &self.hubs[hub.index()]
    }

    pub(crate) fn set_hub(&mut self, id: HubId, hub: Hub) {
        let blank = || Hub { is_blank: true, ..Hub::default() };
        self.hubs.resize_with(self.hubs.len().max(id.index() + 1), blank);
        self.hubs[id.index()] = hub;
    }

    pub(crate) fn sort(&self, var: Var) -> Sort {
        self.sorts[var.index()]
    }

    pub(crate) fn is_place(&self, var: Var) -> bool {
        matches!(self.sort(var), Sort::Place(_))
    }

    /// The variables that are not places.
    pub(crate) fn numbers(&self) -> impl Iterator<Item = Var> + Clone + '_ {
        Var::range(self.sorts.len()).take_while(|&var| !self.is_place(var))
    }

    /// All states in which only `places` are occupied.
    pub(crate) fn tableau(&self, places: &[Var]) -> Tableau {
        Tableau::new(self.numbers().chain(places.iter().copied()), |var| {
            self.sort(var) == Sort::Integer
        })
    }

    pub(crate) fn fairness(&self, hub: HubId, actor: Actor) -> Fairness {
        match actor {
            Actor::Named(position) => self.hub(hub).named[position],
            Actor::Place(place) if let Sort::Place(fairness) = self.sort(place) => fairness,
            Actor::Place(_) => Fairness::None,
        }
    }
}

impl Case {
    /// The least value that a constraint of the guard on `var` alone leaves it, or else 0.
    pub(crate) fn least(&self, var: Var) -> i64 {
        let bounds = self.guard.iter().filter(|form| form.terms() == [(var, 1)]);
        bounds.map(|form| -form.constant).max().unwrap_or(0)
    }
}

impl Hub {
    /// Without repetitions.
    pub(crate) fn tidied(mut self) -> Self {
        for tests in [&mut self.comparisons, &mut self.observations] {
            tests.retain(|test| !test.terms().is_empty());
            tests.sort_unstable();
            tests.dedup();
        }
        self.bad.sort_unstable();
        self.bad.dedup();
        self.cases = IndexSet::<_, FxBuildHasher>::from_iter(self.cases).into_iter().collect();
        self
    }
}
