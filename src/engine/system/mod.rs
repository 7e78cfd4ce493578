//! Hub and crowd: the one view that the general engines have of a model.
//!
//! The hub is everything that exists once; the crowd is counted per place. Hub states, places and
//! actions are numbered densely from 0 as they are met, so none has to exist in advance.

pub(super) mod demand;
pub(super) mod step_index;

use crate::budget::{Meter, Stop};
use crate::model::{Count, Marking, Place, typed_index};

typed_index! {
    /// A state of the hub.
    Hub,
    ActionId,
    /// A node that an [`Explorer`] has found.
    NodeId,
}

/// One bit for each acceptance condition that a step meets.
pub(crate) type Marks = u64;

/// What a step does to the crowd. Both sides are empty for a step of the hub.
#[derive(Clone, Debug, Default)]
pub(crate) struct Action {
    pub take: Marking,
    pub give: Marking,
    /// It moves one member, and right after it any number of others can follow without changing
    /// the hub again.
    pub repeatable: bool,
}

impl Action {
    pub(crate) fn moving(from: Place, to: Place, repeatable: bool) -> Self {
        Action { take: Marking::single(from), give: Marking::single(to), repeatable }
    }

    /// Where the member comes from and goes to, if the action moves exactly one.
    #[inline]
    pub(crate) fn leg(&self) -> Option<(Place, Place)> {
        match (self.take.entries(), self.give.entries()) {
            (&[(from, 1)], &[(to, 1)]) => Some((from, to)),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    pub to: Hub,
    pub action: ActionId,
    pub marks: Marks,
}

/// A step between two nodes of a search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Edge {
    pub from: u32,
    pub to: u32,
    /// What the step is, for the rule of a cycle check.
    pub label: u32,
    pub marks: Marks,
}

impl Edge {
    pub(crate) fn ends(&self) -> (u32, u32) {
        (self.from, self.to)
    }
}

/// Places over which any number of members, and at least `least`, are spread at the start.
#[derive(Clone, Debug)]
pub(crate) struct Pool {
    pub places: Vec<Place>,
    pub least: Count,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Start {
    pub hubs: Vec<Hub>,
    /// Members that are there whatever the size of the crowd; only nets have them.
    pub fixed: Marking,
    pub pools: Vec<Pool>,
}

impl Start {
    /// The ω-marking that covers every start.
    pub(crate) fn most(&self) -> Marking {
        let open = self.pools.iter().flat_map(|pool| &pool.places);
        let open = open.map(|&place| (place, crate::model::OMEGA));
        open.chain(self.fixed.entries().iter().copied()).collect()
    }
}

pub(crate) trait System {
    fn start(&self) -> &Start;

    /// Appends the steps from `hub` that take nothing from the crowd.
    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, meter: &Meter) -> Result<(), Stop>;

    /// Appends the steps from `hub` that are filed under `place`. Every step that takes from the
    /// crowd is filed under exactly one of the places that it takes from.
    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop>;

    fn action(&self, action: ActionId) -> &Action;

    /// Replaces `moves` by all the steps that are possible with `crowd`.
    fn moves(
        &mut self,
        hub: Hub,
        crowd: &Marking,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        moves.clear();
        self.hub_moves(hub, moves, meter)?;
        for place in crowd.places() {
            self.crowd_moves(hub, place, moves, meter)?;
        }
        moves.retain(|step| crowd.covers(&self.action(step.action).take));
        meter.tick(1 + moves.len())
    }
}

/// A concrete run of a [`System`]. A count above 1 is for repeatable steps and for those that
/// leave the hub as it is.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trace {
    pub start: Hub,
    /// The crowd at the start; no count is ω.
    pub crowd: Marking,
    pub steps: Vec<(Move, Count)>,
    pub loop_start: Option<usize>,
}

/// A search for the states of a system. Each node stands for states that some run reaches, with as
/// many members as one likes wherever its marking says ω; together the nodes cover all that do.
pub(crate) trait Explorer<S: System> {
    /// The next node; `None` once the search is complete.
    fn next(&mut self, system: &mut S, meter: &Meter) -> Result<Option<NodeId>, Stop>;

    fn node(&self, node: NodeId) -> (Hub, &Marking);

    /// A run to the hub state of `node` that ends with at least the finite `demand`, which the
    /// node covers. It starts with no more members than it needs, even if that is below a pool's
    /// least.
    fn trace(
        &self,
        system: &mut S,
        node: NodeId,
        demand: &Marking,
        meter: &Meter,
    ) -> Result<Trace, Stop>;

    /// False for a search that also finds nodes that no run reaches.
    fn is_exact(&self) -> bool {
        true
    }

    /// Whether it asks for all steps of a node before it returns that node for the last time.
    fn expands_first(&self) -> bool {
        false
    }

    /// The nodes so far that no other covers. Once the search is complete, every step from one of
    /// them leads to a state that one of them covers.
    fn maximal(&self) -> Vec<NodeId>;
}
