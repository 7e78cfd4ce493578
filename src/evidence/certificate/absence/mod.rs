//! Checks that contributor states stay empty as an absence certificate claims.
//!
//! A run is followed by a hub state: the leader's state with the register's value if the leader or
//! the start put it there, and without a value once the crowd has written. A value of the crowd can
//! be read only if it has a writer that is not absent.

mod cycles;

pub(super) use cycles::{by_name, order};
use rustc_hash::{FxHashMap, FxHashSet};

use super::grouped;
use super::parts::Edge;
use crate::budget::Meter;
use crate::evidence::{Doubt, require, wrong};
use crate::model::certificate::{Absence, AbsenceNode};
use crate::model::lcs::{Check, CheckKind, Lcs, Op, State, Transition, Value};

type Hub = (State, Option<Value>);

/// What a step of the hub asks of the crowd.
#[derive(Clone, Copy)]
enum Need {
    Nothing,
    Write(Value),
    /// The leader stands still, so the run goes on only if the crowd does.
    AnyStep,
}

/// Confirms `check` for the leader with only the steps that are `allowed`.
pub(super) fn check(
    lcs: &Lcs,
    check: &Check,
    allowed: &dyn Fn(usize) -> bool,
    proof: &Absence,
    meter: &Meter,
) -> Result<(), Doubt> {
    let mut checker = Checker::new(lcs, check, allowed, proof, meter)?;
    let orders = match (check.kind, &proof.orders) {
        (CheckKind::Never, _) => None,
        (_, None) => return Err(wrong!("a proof of liveness needs its orders")),
        (_, Some(orders)) => Some(cycles::Orders::new(&checker, orders)?),
    };
    for (index, node) in proof.nodes.iter().enumerate() {
        let located = |doubt| {
            if let Doubt::Wrong(flaw) = doubt { wrong!("in node {index}, {flaw}") } else { doubt }
        };
        let edges = checker.node(index as u32, node, orders.as_ref(), meter).map_err(located)?;
        if let Some(orders) = &orders {
            orders.check(&checker, node, edges, meter).map_err(located)?;
        }
    }
    let start = checker.numbers.get(&(lcs.leader.initial, Some(lcs.initial_value)));
    let last =
        proof.nodes.last().filter(|last| start.is_some_and(|start| last.hubs.contains(start)));
    let is_start = last
        .is_some_and(|last| !checker.sets[last.absent as usize].contains(&lcs.contributor.initial));
    require!(is_start, "the last node does not hold the start");
    Ok(())
}

struct Checker<'a> {
    lcs: &'a Lcs,
    kind: CheckKind,
    finals: Vec<bool>,
    hubs: Vec<Hub>,
    numbers: FxHashMap<Hub, u32>,
    states: Vec<State>,
    sets: Vec<FxHashSet<State>>,
    /// The leader's steps by source; and those that are no writes, by source and operation.
    leader: Vec<Vec<&'a Transition>>,
    quiet: FxHashMap<(State, Op), Vec<State>>,
    /// The contributor's steps by target, by the value read, and by the value written.
    incoming: Vec<Vec<&'a Transition>>,
    reads: Vec<Vec<&'a Transition>>,
    writes: Vec<Vec<&'a Transition>>,
    /// The set of each node that has been checked, for each of its hub states.
    proved: FxHashMap<(u32, u32), u32>,
    /// What need not be worked out twice, by set.
    closed: FxHashSet<(u32, Option<Op>)>,
    supplied: FxHashMap<(u32, Value), bool>,
}

impl<'a> Checker<'a> {
    fn new(
        lcs: &'a Lcs,
        check: &Check,
        allowed: &dyn Fn(usize) -> bool,
        proof: &Absence,
        meter: &Meter,
    ) -> Result<Self, Doubt> {
        meter.tick(4 * (lcs.steps() + proof.hubs.len()))?;
        let hub = |(leader, value): &(String, Option<String>)| {
            let value = value
                .as_ref()
                .map(|name| lcs.value(name).ok_or_else(|| wrong!("there is no value `{name}`")));
            Ok((
                lcs.leader
                    .state(leader)
                    .ok_or_else(|| wrong!("the leader has no state `{leader}`"))?,
                value.transpose()?,
            ))
        };
        let hubs = proof.hubs.iter().map(hub).collect::<Result<Vec<_>, Doubt>>()?;
        let state = |name: &String| {
            lcs.contributor
                .state(name)
                .ok_or_else(|| wrong!("the contributor has no state `{name}`"))
        };
        let states = proof.states.iter().map(state).collect::<Result<Vec<_>, _>>()?;
        let set =
            |set: &Vec<u32>| set.iter().map(|&state| states.get(state as usize).copied()).collect();
        let sets = proof
            .sets
            .iter()
            .map(set)
            .collect::<Option<_>>()
            .ok_or_else(|| wrong!("a set names no state"))?;
        let steps = lcs
            .leader
            .transitions
            .iter()
            .enumerate()
            .filter(|&(index, _)| allowed(index))
            .map(|(_, step)| step);
        let mut quiet = FxHashMap::<_, Vec<_>>::default();
        for step in steps.clone().filter(|step| step.op.written().is_none()) {
            quiet.entry((step.from, step.op)).or_default().push(step.to);
        }
        let crowd = &lcs.contributor.transitions;
        Ok(Checker {
            lcs,
            kind: check.kind,
            finals: lcs.finals(check),
            numbers: hubs.iter().copied().zip(0..).collect(),
            hubs,
            states,
            sets,
            leader: grouped(lcs.leader.states.len(), steps, |step| Some(step.from.index())),
            quiet,
            incoming: grouped(lcs.contributor.states.len(), crowd, |step| Some(step.to.index())),
            reads: grouped(lcs.values.len(), crowd, |step| step.op.read().map(Value::index)),
            writes: grouped(lcs.values.len(), crowd, |step| step.op.written().map(Value::index)),
            proved: FxHashMap::default(),
            closed: FxHashSet::default(),
            supplied: FxHashMap::default(),
        })
    }

    /// Checks that no step leaves `node` but to an earlier one. Returns the steps within it.
    fn node(
        &mut self,
        index: u32,
        node: &AbsenceNode,
        orders: Option<&cycles::Orders>,
        meter: &Meter,
    ) -> Result<Vec<Edge<Need>>, Doubt> {
        let (set, in_range) =
            (node.absent, node.hubs.iter().all(|&hub| (hub as usize) < self.hubs.len()));
        require!(
            in_range && (set as usize) < self.sets.len(),
            "a hub state or the set does not exist"
        );
        self.proved.extend(node.hubs.iter().map(|&hub| ((index, hub), set)));
        let exits: FxHashMap<u32, u32> =
            node.exits.iter().copied().filter(|exit| exit.1 < index).collect();
        let mut subsets = FxHashSet::from_iter([set]);
        let mut edges = Vec::new();
        for &from in &node.hubs {
            let (state, value) = self.hubs[from as usize];
            let name = self.lcs.leader.name(state);
            require!(
                self.kind != CheckKind::Never || !self.finals[state.index()],
                "the leader is in `{name}`"
            );
            self.stays_absent(set, Some(Op::Internal), meter)?;
            self.stays_absent(set, value.map(Op::Read), meter)?;
            for (target, need, is_marked) in self.steps(state, value, orders) {
                meter.tick(4)?;
                if matches!(need, Need::Write(value) if !self.is_supplied(set, value)) {
                    continue;
                }
                let to = self.numbers.get(&target).copied();
                if let Some(to) = to.filter(|&to| self.proved.contains_key(&(index, to))) {
                    edges.push(Edge { from, to, marks: is_marked.into(), label: need });
                    continue;
                }
                let next = to.and_then(|to| self.proved.get(&(*exits.get(&to)?, to)));
                let next = *next.ok_or_else(|| {
                    wrong!(
                        "a step from `{name}` to `{}` leads to no node",
                        self.lcs.leader.name(target.0)
                    )
                })?;
                if subsets.insert(next) {
                    meter.tick(self.sets[next as usize].len() / 2)?;
                    require!(
                        self.sets[next as usize].is_subset(&self.sets[set as usize]),
                        "a step from `{name}` leads to a node with more absent"
                    );
                }
            }
        }
        Ok(edges)
    }

    /// The steps of the hub: each with its target, its need, and whether liveness counts it.
    fn steps(
        &self,
        state: State,
        value: Option<Value>,
        orders: Option<&cycles::Orders>,
    ) -> Vec<(Hub, Need, bool)> {
        let mut steps = Vec::new();
        let is_final = |state: State| self.finals[state.index()];
        let stands = self.kind == CheckKind::FinitelyOften && is_final(state);
        steps.extend(stands.then_some(((state, value), Need::AnyStep, true)));
        if let Some(held) = value {
            let quiet = [Op::Internal, Op::Read(held)]
                .into_iter()
                .filter_map(|op| self.quiet.get(&(state, op)));
            steps.extend(quiet.flatten().map(|&to| ((to, value), Need::Nothing, is_final(to))));
            // Somebody is about to write.
            steps.push(((state, None), Need::Nothing, false));
            return steps;
        }
        for step in &self.leader[state.index()] {
            let held = step.op.written().or(step
                .op
                .read()
                .filter(|_| orders.is_some_and(|orders| orders.may_repeat(step))));
            steps.push((
                (step.to, held),
                step.op.read().map_or(Need::Nothing, Need::Write),
                is_final(step.to),
            ));
        }
        let polled = orders.filter(|_| stands).into_iter().flat_map(|orders| &orders.polled);
        steps.extend(polled.map(|&value| ((state, Some(value)), Need::Write(value), false)));
        steps
    }

    fn is_supplied(&mut self, set: u32, value: Value) -> bool {
        let has_writer = || {
            self.writes[value.index()]
                .iter()
                .any(|step| !self.sets[set as usize].contains(&step.from))
        };
        *self.supplied.entry((set, value)).or_insert_with(has_writer)
    }

    /// Checks that nobody enters `set` by `op`; with none, by a write or by a read of the crowd's values.
    fn stays_absent(&mut self, set: u32, op: Option<Op>, meter: &Meter) -> Result<(), Doubt> {
        if !self.closed.insert((set, op)) {
            return Ok(());
        }
        let absent = &self.sets[set as usize];
        let steps: Vec<_> = match op.and_then(Op::read).map(|value| &self.reads[value.index()]) {
            Some(reads) if reads.len() < 4 * absent.len() => reads.clone(),
            _ => absent.iter().flat_map(|state| &self.incoming[state.index()]).copied().collect(),
        };
        meter.tick(1 + steps.len())?;
        for step in steps {
            let [from, to] =
                [step.from, step.to].map(|state| self.sets[set as usize].contains(&state));
            let enters = to
                && !from
                && op.map_or_else(
                    || step.op.read().is_none_or(|value| self.is_supplied(set, value)),
                    |op| op == step.op,
                );
            require!(
                !enters,
                "a contributor can enter `{}`, which is claimed to stay empty",
                self.lcs.contributor.name(step.to)
            );
        }
        Ok(())
    }
}
