//! Confirms that regions hold every start and are closed under steps, and finds what else they hold.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::budget::{Meter, Stop};
use crate::evidence::certificate::idling::Idling;
use crate::evidence::{Doubt, require, wrong};
use crate::ltl::{Automaton, Letter};
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;
use crate::model::certificate::{Region, Regions};
use crate::model::counters::{Actor, Case, CounterSystem, Guard, Hub, HubId};

#[derive(Clone)]
pub(crate) struct Node<'a> {
    /// `None` before the start.
    pub id: Option<HubId>,
    pub hub: &'a Hub,
    pub places: Vec<Var>,
    pub tableau: Tableau,
    /// The outcomes of its tests as constraints, and its inequalities.
    pub constraints: Rc<FxHashSet<Form>>,
    /// What is excluded from it, where that is more than one constraint.
    excluded: Rc<Vec<Guard>>,
    /// The readings under which a run may stay here for ever and be accepted.
    pub idles: Vec<&'a (Guard, Letter)>,
}

impl Node<'_> {
    pub(crate) fn holds(&self, place: Var) -> bool {
        self.places.binary_search(&place).is_ok()
    }

    /// A part of `states` that is not excluded and in which none of `guards` holds, if there is one.
    pub(crate) fn avoiding(
        &self,
        states: &Tableau,
        guards: &[&[Form]],
        meter: &Meter,
    ) -> Result<Option<Tableau>, Stop> {
        states.avoiding(
            &Vec::from_iter(
                self.excluded.iter().map(|guard| &guard[..]).chain(guards.iter().copied()),
            ),
            meter,
        )
    }

    pub(crate) fn witness(&self, states: &Tableau, meter: &Meter) -> Result<Option<Tableau>, Stop> {
        self.avoiding(states, &[], meter)
    }

    /// Whether some of `states` are not excluded.
    pub(crate) fn admits(&self, states: &Tableau, meter: &Meter) -> Result<bool, Stop> {
        Ok(states.is_feasible()
            && (self.excluded.is_empty() || self.witness(states, meter)?.is_some()))
    }

    fn exclude(&mut self, guard: &[Form], meter: &Meter) -> Result<(), Stop> {
        let guard = Guard::from_iter(guard.iter().map(|form| self.tableau.restricted(form)));
        match &guard[..] {
            [only] => {
                self.tableau.add(&only.complement(), meter)?;
                Rc::make_mut(&mut self.constraints).insert(only.complement());
            }
            _ => Rc::make_mut(&mut self.excluded).push(guard),
        }
        Ok(())
    }

    /// Those of its cases whose mover may be there.
    pub(crate) fn cases(&self) -> impl Iterator<Item = &Case> {
        self.hub.cases.iter().filter(|case| self.may_take(case))
    }

    fn may_take(&self, case: &Case) -> bool {
        !matches!(case.mover, Some(Actor::Place(place)) if !self.holds(place))
    }
}

#[derive(Clone)]
pub(crate) struct Edge<'a> {
    pub from: usize,
    pub to: usize,
    pub case: &'a Case,
    /// What must hold beside the guard of the case.
    pub guard: Rc<[Form]>,
    pub marks: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flaw {
    Bad,
    Deadlock,
    /// A fair run can stay there for ever, and the automaton accepts that.
    Idling,
}

/// States of a region that would break the property.
pub(crate) struct Gap {
    pub region: usize,
    pub states: Tableau,
    pub flaw: Flaw,
}

pub(crate) struct RegionGraph<'a> {
    pub system: &'a CounterSystem,
    pub automaton: Option<&'a Automaton>,
    /// One for each region, and last one for what comes before the start.
    pub nodes: Vec<Node<'a>>,
    pub edges: Vec<Edge<'a>>,
    /// The regions from which something is excluded. Some of their edges may be impossible.
    pub(super) shrunk: FxHashSet<usize>,
}

/// Finds the region that a state belongs to.
type Directory<'p> = FxHashMap<(u32, u32, &'p [bool]), usize>;

/// Under a guard, the states that the automaton can go to, each with its marks.
type Reading<'a> = (&'a [Form], Vec<(u32, u64)>);

impl<'a> RegionGraph<'a> {
    pub(crate) fn closed(
        system: &'a CounterSystem,
        automaton: Option<&'a Automaton>,
        proof: &Regions,
        meter: &Meter,
    ) -> Result<Self, Doubt> {
        let mut graph = RegionGraph {
            system,
            automaton,
            nodes: Vec::new(),
            edges: Vec::new(),
            shrunk: FxHashSet::default(),
        };
        let (mut directory, mut idling) = (Directory::default(), Idling::default());
        for (index, region) in proof.regions.iter().enumerate() {
            graph.nodes.push(graph.node(region, proof, &mut idling, meter)?);
            graph.shrunk.extend((!region.excluded.is_empty()).then_some(index));
            directory.insert((region.hub, region.automaton, &region.outcomes), index);
        }
        let (hub, constraints, idles) = (&system.start, Rc::default(), Vec::new());
        let (places, tableau) = (hub.places.clone(), system.tableau(&hub.places));
        graph.nodes.push(Node {
            id: None,
            hub,
            places,
            tableau,
            constraints,
            excluded: Rc::default(),
            idles,
        });
        for from in 0..graph.nodes.len() {
            for (guard, targets) in graph.readings(from, proof) {
                let Some(read) = graph.nodes[from].tableau.with(guard, meter)? else { continue };
                for case in &graph.nodes[from].hub.cases {
                    if graph.nodes[from].may_take(case)
                        && let Some(taken) = read.with(&case.guard, meter)?
                    {
                        graph.land(
                            (from, case, taken),
                            (guard, &targets),
                            (proof, &directory),
                            meter,
                        )?;
                    }
                }
            }
        }
        Ok(graph)
    }

    fn node(
        &self,
        region: &Region,
        proof: &Regions,
        idling: &mut Idling,
        meter: &Meter,
    ) -> Result<Node<'a>, Doubt> {
        let (system, id) = (self.system, HubId(region.hub));
        let found =
            system.hubs.get(id.index()).filter(|hub| !hub.is_blank).zip(proof.hubs.get(id.index()));
        let (hub, listed) =
            found.ok_or_else(|| wrong!("a region names a hub state that is not listed"))?;
        let mut places: Vec<_> = region.places.iter().map(|&place| Var(place)).collect();
        places.sort_unstable();
        places.dedup();
        let is_sound = places.iter().all(|place| hub.places.binary_search(place).is_ok())
            && region.outcomes.len() == listed.tests.len()
            && (region.automaton as usize)
                < self.automaton.map_or(1, |automaton| automaton.edges.len());
        require!(
            is_sound,
            "a region has places, outcomes or a state of the automaton that do not fit"
        );
        meter.reserve(
            8 * (places.len() + 8) * (region.equations.len() + region.inequalities.len()),
        )?;
        let mut tableau = system.tableau(&places);
        for equation in &region.equations {
            tableau.add_equation(equation, meter)?;
        }
        let outcomes = listed.tests.iter().zip(&region.outcomes);
        let outcomes = outcomes.map(|(test, &holds)| test.outcome(holds));
        let constraints = Vec::from_iter(outcomes.chain(region.inequalities.iter().cloned()));
        tableau.add_all(&constraints, meter)?;
        let constraints =
            Rc::new(constraints.iter().map(|form| tableau.restricted(form)).collect());
        let mut idles = Vec::new();
        for (automaton, reading) in
            self.automaton.iter().flat_map(|a| hub.readings.iter().map(move |r| (a, r)))
        {
            idles.extend(
                idling
                    .is_accepted(automaton, (region.automaton, reading.1), meter)?
                    .then_some(reading),
            );
        }
        let mut node = Node {
            id: Some(id),
            hub,
            places,
            tableau,
            constraints,
            excluded: Rc::default(),
            idles,
        };
        region.excluded.iter().try_for_each(|guard| node.exclude(guard, meter))?;
        Ok(node)
    }

    fn readings(&self, from: usize, proof: &Regions) -> Vec<Reading<'a>> {
        let (Some(automaton), Some(region)) = (self.automaton, proof.regions.get(from)) else {
            return vec![(&[], vec![(0, 0)])];
        };
        let readings = self.nodes[from].hub.readings.iter();
        let readings = readings
            .map(|(guard, letter)| (&guard[..], automaton.successors(region.automaton, *letter)));
        readings.filter(|(_, targets)| !targets.is_empty()).collect()
    }

    /// Splits the states that take `case` by the tests of its target, and finds each part a region.
    fn land(
        &mut self,
        (from, case, taken): (usize, &'a Case, Tableau),
        (guard, targets): (&[Form], &[(u32, u64)]),
        (proof, directory): (&Regions, &Directory),
        meter: &Meter,
    ) -> Result<(), Doubt> {
        let source =
            || proof.regions.get(from).map_or("the start".into(), |_| format!("region {from}"));
        let tests = proof.hubs.get(case.target.index()).map(|hub| &hub.tests);
        let tests = tests.ok_or_else(|| {
            wrong!("a step from {} leads to a hub state that is not listed", source())
        })?;
        let known = Rc::clone(&self.nodes[from].constraints);
        let mut open = vec![(taken, guard.to_vec(), Vec::new())];
        'parts: while let Some((mut tableau, mut guard, mut outcomes)) = open.pop() {
            while let Some(test) = tests.get(outcomes.len()) {
                meter.tick(4 + test.terms().len() / 2)?;
                let test = tableau.restricted(&test.before(&case.update)?).tightened();
                let complement = test.complement();
                if known.contains(&test) || known.contains(&complement) {
                    outcomes.push(known.contains(&test));
                } else if tableau.implies(&test, meter)? && tableau.add(&test, meter)? {
                    outcomes.push(true);
                } else {
                    if let Some(part) = tableau.with([&test], meter)? {
                        open.push((
                            part,
                            [&guard[..], &[test]].concat(),
                            [&outcomes[..], &[true]].concat(),
                        ));
                    }
                    if !tableau.add(&complement, meter)? {
                        continue 'parts;
                    }
                    guard.push(complement);
                    outcomes.push(false);
                }
            }
            let guard: Rc<[Form]> = guard.into();
            for &(state, marks) in targets {
                let to = directory.get(&(case.target.0, state, &outcomes[..]));
                let &to = to.ok_or_else(|| {
                    wrong!("a step from {} leads to a state that has no region", source())
                })?;
                let edge = Edge { from, to, case, guard: Rc::clone(&guard), marks };
                let is_inside = self.arrives(&edge, &tableau, &proof.regions[to], meter)?;
                require!(is_inside, "a step from {} leads out of region {to}", source());
                self.edges.push(edge);
            }
        }
        Ok(())
    }

    /// Whether `edge` takes all of `states` into `region`.
    fn arrives(
        &self,
        edge: &Edge,
        states: &Tableau,
        region: &Region,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let nobody_else = self.outside(edge, |place| self.nodes[edge.to].holds(place)).negated();
        let negated: Vec<_> = region.equations.iter().map(Form::negated).collect();
        for form in [&nobody_else]
            .into_iter()
            .chain(&region.equations)
            .chain(&negated)
            .chain(&region.inequalities)
        {
            if !self.ensures(edge, states, form, meter)? {
                return Ok(false);
            }
        }
        self.misses(edge, states, &region.excluded, meter)
    }

    /// Whether `edge` takes none of `states` into any of `excluded`.
    fn misses<'g>(
        &self,
        edge: &Edge,
        states: &Tableau,
        excluded: impl IntoIterator<Item = &'g Guard>,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let source = &self.nodes[edge.from];
        for guard in excluded {
            meter.tick(6 * guard.len() + source.excluded.len() / 4)?;
            let before =
                guard.iter().map(|form| Ok(states.restricted(&form.before(&edge.case.update)?)));
            let before: Guard = before.collect::<Result<_, Stop>>()?;
            let is_plain = source.excluded.contains(&before)
                || before.iter().any(|form| source.constraints.contains(&form.complement()));
            if !is_plain
                && let Some(inside) = states.with(&before, meter)?
                && source.admits(&inside, meter)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `form ≥ 0` after `edge` is taken from any of `states`.
    fn ensures(
        &self,
        edge: &Edge,
        states: &Tableau,
        form: &Form,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        meter.tick(4 + form.terms().len() / 2)?;
        let before = states.restricted(&form.before(&edge.case.update)?);
        Ok(self.nodes[edge.from].constraints.contains(&before) || states.implies(&before, meter)?)
    }

    /// How many are in places that are not `inside`, after `edge`.
    pub(crate) fn outside(&self, edge: &Edge, inside: impl Fn(Var) -> bool) -> Form {
        let source = &self.nodes[edge.from];
        let filled = edge.case.update.iter().map(|&(var, _)| var);
        let filled = filled.filter(|&var| self.system.is_place(var) && !source.holds(var));
        Form::total(source.places.iter().copied().chain(filled).filter(|&place| !inside(place)), 0)
    }

    /// Excludes states from regions, and says whether those are still closed under steps.
    pub(crate) fn exclude(
        &mut self,
        exclusions: &[(usize, Guard)],
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let mut added = vec![Vec::new(); self.nodes.len()];
        meter.tick((self.nodes.len() + self.edges.len()) / 8)?;
        for (region, guard) in exclusions {
            self.nodes[*region].exclude(guard, meter)?;
            self.shrunk.insert(*region);
            added[*region].push(guard);
        }
        for edge in self.edges.iter().filter(|edge| !added[edge.to].is_empty()) {
            if let Some(states) = edge.states(&self.nodes[edge.from].tableau, meter)?
                && !self.misses(edge, &states, added[edge.to].iter().copied(), meter)?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The first gap, from the region `first` on.
    pub(crate) fn gap(&self, first: usize, meter: &Meter) -> Result<Option<Gap>, Stop> {
        for (region, node) in self.nodes.iter().enumerate().skip(first) {
            let is_fair = |case: &Case| {
                node.id
                    .zip(case.mover)
                    .is_some_and(|(hub, mover)| self.system.fairness(hub, mover).is_fair())
            };
            let steps = |counts: &dyn Fn(&Case) -> bool| {
                Vec::from_iter(
                    node.cases()
                        .filter(|case| case.is_sure && counts(case))
                        .map(|case| &case.guard[..]),
                )
            };
            let bad = node.hub.bad.iter().map(|guard| (&guard[..], Vec::new(), Flaw::Bad));
            let stuck = node
                .hub
                .unrest
                .iter()
                .map(|unrest| (std::slice::from_ref(unrest), steps(&|_| true), Flaw::Deadlock));
            let idle =
                node.idles.iter().map(|(guard, _)| (&guard[..], steps(&is_fair), Flaw::Idling));
            for (guard, steps, flaw) in bad.chain(stuck).chain(idle) {
                if let Some(states) = node.tableau.with(guard, meter)?
                    && let Some(states) = node.avoiding(&states, &steps, meter)?
                {
                    return Ok(Some(Gap { region, states: states.breaking(&steps, meter)?, flaw }));
                }
            }
        }
        Ok(None)
    }
}

impl Edge<'_> {
    /// Those of `source` that can take it.
    pub(crate) fn states(&self, source: &Tableau, meter: &Meter) -> Result<Option<Tableau>, Stop> {
        source.with(self.case.guard.iter().chain(&*self.guard), meter)
    }
}
