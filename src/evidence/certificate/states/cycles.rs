//! Fair cycles among states that count their contributors, with fairness for each single one.
//!
//! Others can move a contributor about for ever without its ever stepping, so it is not enough that
//! somebody steps from each place. Follow the roles through the steps of a component: those that
//! can become one another form a *team*, and each member can take every part in its team. So some
//! run through the component is fair to all just if each fair team has a step or an excuse
//! (Emerson and Sistla, "Utilizing symmetry when model-checking under fairness assumptions").

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::budget::{Meter, Stop};
use crate::evidence::certificate::idling::all_marks;
use crate::ltl::{Automaton, Letter};
use crate::math::graph::{Numbering, Partition};
use crate::model::program::Fairness;
use crate::model::program::space::StateSpace;
use crate::model::program::state_table::StateId;

/// The product of states and an automaton, as far as it is known.
pub(crate) struct Product<'a> {
    pub automaton: &'a Automaton,
    /// A state, and that of the automaton before it reads this one.
    pub nodes: IndexSet<(StateId, u32), FxBuildHasher>,
    /// Those that cannot return to a node are of no use here, but do no harm.
    pub edges: Vec<(u32, u32, u64)>,
}

/// A step between two nodes.
pub(crate) struct Move {
    pub to: u32,
    pub marks: u64,
    pub mover: u32,
    pub is_maybe: bool,
    /// Its part of [`FairComponent::roles`].
    pub roles: Range<usize>,
}

/// Nodes among which some run goes round for ever, meets every mark and is fair.
#[derive(Default)]
pub(crate) struct FairComponent {
    /// The steps from each node that stay inside.
    pub moves: FxHashMap<u32, Vec<Move>>,
    /// Roles before and after a step.
    pub roles: Vec<(u32, u32)>,
    /// The nodes and roles with a step to count on, be it inside or not.
    pub able: FxHashSet<(u32, u32)>,
}

impl<'a> Product<'a> {
    pub(crate) fn new(automaton: &'a Automaton) -> Self {
        Product { automaton, nodes: IndexSet::default(), edges: Vec::new() }
    }

    /// Adds the edges from `node`, whose state has `letter` and `successors`.
    pub(crate) fn expand(
        &mut self,
        node: usize,
        letter: Letter,
        successors: &[StateId],
        meter: &Meter,
    ) -> Result<(), Stop> {
        let edges = &self.automaton.edges[self.nodes[node].1 as usize];
        meter.tick(1 + edges.len() / 4)?;
        for edge in edges.iter().filter(|edge| edge.reads(letter)) {
            meter.tick(2 * successors.len())?;
            for &state in successors {
                let to = self.nodes.insert_full((state, edge.to)).0;
                self.edges.push((node as u32, to as u32, edge.marks));
            }
        }
        Ok(())
    }

    /// The one with the earliest node, or near enough.
    pub(crate) fn fair_component(
        &self,
        space: &mut StateSpace,
        meter: &Meter,
    ) -> Result<Option<FairComponent>, Stop> {
        meter.reserve(48 * self.edges.len())?;
        let (mut numbering, mut open) = (Numbering::default(), Vec::new());
        self.split(&self.edges, &mut numbering, &mut open, meter)?;
        while let Some(mut edges) = open.pop() {
            let nodes: IndexSet<u32, FxBuildHasher> = edges.iter().map(|edge| edge.0).collect();
            let (component, unfair) = self.judge(&nodes, space, meter)?;
            if unfair.is_empty() {
                return Ok(Some(component));
            }
            edges.retain(|edge| !unfair.contains(&edge.0));
            self.split(&edges, &mut numbering, &mut open, meter)?;
        }
        Ok(None)
    }

    /// Adds to `open` the components of `edges` that meet every mark.
    fn split(
        &self,
        edges: &[(u32, u32, u64)],
        numbering: &mut Numbering,
        open: &mut Vec<Vec<(u32, u32, u64)>>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        meter.tick(2 * edges.len())?;
        let components = numbering.components(edges.iter().map(|edge| (edge.0, edge.1)));
        let mut parts = FxHashMap::<u32, (u64, Vec<_>)>::default();
        for &edge in edges
            .iter()
            .filter(|edge| components.together(numbering.of(edge.0), numbering.of(edge.1)))
        {
            let part = parts.entry(components.of[numbering.of(edge.0)]).or_default();
            part.0 |= edge.2;
            part.1.push(edge);
        }
        let marked = parts.into_values().filter(|part| part.0 == all_marks(self.automaton));
        let mut marked: Vec<_> = marked.map(|part| part.1).collect();
        marked.sort_by_key(|edges| std::cmp::Reverse(edges[0].0));
        open.extend(marked);
        Ok(())
    }

    /// The steps among `nodes`, and the nodes that no fair run among them visits for ever.
    fn judge(
        &self,
        nodes: &IndexSet<u32, FxBuildHasher>,
        space: &mut StateSpace,
        meter: &Meter,
    ) -> Result<(FairComponent, FxHashSet<u32>), Stop> {
        let (mut component, mut fairness, mut firsts) =
            (FairComponent::default(), Vec::new(), Vec::new());
        for &node in nodes {
            let (state, reader) = self.nodes[node as usize];
            space.load(state);
            firsts.push(fairness.len());
            let of_role = |(class, role)| {
                (node, role, space.property.fairness(space.program, &space.current, class))
            };
            fairness.extend(space.current.classes().zip(0..).map(of_role));
            let letter = space.letter(meter)?.ok().flatten().unwrap_or_default();
            let edges = Vec::from_iter(
                self.automaton.edges[reader as usize].iter().filter(|edge| edge.reads(letter)),
            );
            let FairComponent { moves, roles, able } = &mut component;
            let moves = moves.entry(node).or_default();
            space.expand(
                |step| {
                    able.extend((!step.is_maybe).then_some((node, step.mover)));
                    for edge in &edges {
                        let to = self.nodes.get_index_of(&(step.to, edge.to)).map(|to| to as u32);
                        if let Some(to) = to.filter(|to| nodes.contains(to)) {
                            let first = roles.len();
                            roles.extend(step.moves());
                            let (marks, roles) = (edge.marks, first..roles.len());
                            moves.push(Move {
                                to,
                                marks,
                                mover: step.mover,
                                is_maybe: step.is_maybe,
                                roles,
                            });
                        }
                    }
                },
                meter,
            )?;
        }
        meter.tick(component.roles.len())?;
        let at = |node: u32, role: u32| {
            firsts[nodes.get_index_of(&node).expect("it is inside")] + role as usize
        };
        let steps = || {
            component
                .moves
                .iter()
                .flat_map(|(&from, moves)| moves.iter().map(move |step| (from, step)))
        };
        let mut teams = Partition::new(fairness.len());
        for (from, step) in steps() {
            let (source, target) = (at(from, 0), at(step.to, 0));
            for &(before, after) in &component.roles[step.roles.clone()] {
                teams.join(source + before as usize, target + after as usize);
            }
        }
        let mut is_content = vec![false; fairness.len()];
        for (from, step) in steps().filter(|(_, step)| !step.is_maybe) {
            is_content[teams.root(at(from, step.mover))] = true;
        }
        for (index, &(node, role, fairness)) in fairness.iter().enumerate() {
            let is_excused = fairness == Fairness::Weak && !component.able.contains(&(node, role));
            is_content[teams.root(index)] |= is_excused || !fairness.is_fair();
        }
        let starving =
            fairness.iter().enumerate().filter(|&(index, _)| !is_content[teams.root(index)]);
        let unfair =
            starving.filter(|(_, (node, role, _))| component.able.contains(&(*node, *role)));
        let unfair = unfair.map(|(_, &(node, ..))| node).collect();
        Ok((component, unfair))
    }
}
