//! The two halves of the paper's liveness algorithm: interfaces, and cycles on them.

use super::check::no_such;
use super::{Error, Model};
use crate::budget::{Budget, Meter};
use crate::engine::{self, Engine};
use crate::model::lcs::{Lcs, Names, State, Value};
use crate::model::{Body, Cycle, Interface};

impl Model {
    /// The reachable interfaces of an `.lcs` system whose set of states is maximal for their leader
    /// state and value. The engine is [`Engine::Saturation`], [`Engine::Subset`] or
    /// [`Engine::Witness`].
    ///
    /// ```
    /// use throng::{Budget, Engine, Interface, LoadOptions, Model};
    ///
    /// let text = "memory idle
    ///     leader q0
    ///       q0 -> q1 !go
    ///     contributor p0
    ///       p0 -> p1 ?go";
    /// let model = Model::parse("ping.lcs", text, &LoadOptions::default())?;
    /// assert_eq!(
    ///     model.interfaces(Engine::Witness, &Budget::new())?,
    ///     [Interface::new(["p0"], "q0", "idle"), Interface::new(["p0", "p1"], "q1", "go")],
    /// );
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn interfaces(&self, engine: Engine, budget: &Budget) -> Result<Vec<Interface>, Error> {
        let (lcs, meter) = (self.register()?, Meter::new(budget));
        if !matches!(engine, Engine::Auto | Engine::Saturation | Engine::Subset | Engine::Witness) {
            return Err(Error::new(format!(
                "the {engine} engine gives no interfaces; use `saturation`, `subset` or `witness`"
            )));
        }
        let named = |(states, leader, value): (Vec<State>, State, Value)| {
            meter.tick(2 * states.len())?;
            let states = states.into_iter().map(|state| lcs.contributor.name(state));
            Ok(Interface::new(states, lcs.leader.name(leader), lcs.value_name(value)))
        };
        engine::interfaces(lcs, engine, &meter)?.into_iter().map(named).collect()
    }

    /// The paper's CYC: whether an `.lcs` system has a cycle on `interface` in which the
    /// contributors never leave its states. With `moving`, the leader has to take a step in it.
    ///
    /// ```
    /// use throng::{Budget, Interface, LoadOptions, Model};
    ///
    /// let text = "memory a
    ///     leader q0
    ///       q0 -> q1 !b
    ///       q1 -> q0 ?c
    ///     contributor p0
    ///       p0 -> p1 !c
    ///       p1 -> p0 ?b";
    /// let model = Model::parse("supply.lcs", text, &LoadOptions::default())?;
    /// let cycle = model.cycle(&Interface::new(["p0", "p1"], "q1", "b"), true, &Budget::new())?;
    /// assert!(cycle.exists);
    /// assert_eq!(cycle.stable, ["b", "c"]);
    /// assert_eq!(cycle.components, [["p0", "p1"]]);
    /// # Ok::<(), throng::Error>(())
    /// ```
    pub fn cycle(
        &self,
        interface: &Interface,
        moving: bool,
        budget: &Budget,
    ) -> Result<Cycle, Error> {
        let lcs = self.register()?;
        let state =
            |name: &String| position(&lcs.contributor.states, "contributor state", name).map(State);
        let states = interface.states.iter().map(state).collect::<Result<Vec<_>, _>>()?;
        let leader = State(position(&lcs.leader.states, "leader state", &interface.leader)?);
        let value = Value(position(&lcs.values, "value", &interface.value)?);
        let answer =
            engine::check_cycle(lcs, (&states, leader, value), moving, &Meter::new(budget))?;
        let values =
            |values: &[Value]| values.iter().map(|&value| lcs.value_name(value).into()).collect();
        let states = |states: &Vec<State>| {
            states.iter().map(|&state| lcs.contributor.name(state).into()).collect()
        };
        Ok(Cycle {
            exists: answer.exists,
            without_writes: answer.without_writes,
            rounds: answer.rounds.iter().map(|round| values(round)).collect(),
            stable: values(&answer.stable),
            components: answer.components.iter().map(states).collect(),
        })
    }

    fn register(&self) -> Result<&Lcs, Error> {
        match &self.document.body {
            Body::Lcs(lcs) => Ok(lcs),
            _ => Err(Error::new("interfaces and their cycles are defined for .lcs systems alone")),
        }
    }
}

fn position(names: &Names, what: &str, name: &str) -> Result<u32, Error> {
    let unknown = || no_such(what, name, &names.iter().map(String::as_str).collect::<Vec<_>>());
    names.get_index_of(name).map(|index| index as u32).ok_or_else(unknown)
}
