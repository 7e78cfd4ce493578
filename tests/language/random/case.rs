//! A random model with the oracle's answers. Most random properties are trivial, so the oracle
//! picks those whose answer depends on the number of contributors, or that only just hold.

use fastrand::Rng;

use super::ast::{Claim, Fairness, Model, Property};
use super::oracle::Graph;
use super::properties::Claimant;
use super::state::{Instance, combinations};

const MOST_STATES: usize = 2500;

pub struct Case {
    pub model: Model,
    /// For the sizes and parameters that the oracle has tried; fewest contributors first.
    pub graphs: Vec<Graph>,
}

impl Case {
    pub fn draw(seed: u64, programs: fn(&mut Rng) -> Model) -> Case {
        let mut random = Rng::with_seed(seed);
        let wants_crowd = random.u8(..4) > 0;
        let mut case = loop {
            if let Some(case) = Case::explore(programs(&mut random), wants_crowd) {
                break case;
            }
        };
        let mut properties = Vec::new();
        for _ in 0..3 {
            properties.push(case.tight_safety(&mut random));
            properties.push(case.telling_liveness(&mut random));
        }
        let built_in = [Claim::DeadlockFree, Claim::Assertions];
        properties.extend(built_in.map(|claim| Property { bound: Vec::new(), claim }));
        case.model.properties = properties;
        case
    }

    /// `None` if the model is too large for brute force, or if a crowd is wanted and a second
    /// contributor brings about nothing new.
    pub fn explore(model: Model, wants_crowd: bool) -> Option<Case> {
        let (sizes, needed): (&[&[usize]], _) = match model.kinds() {
            0 => (&[&[]], 1),
            1 => (&[&[1], &[2], &[3], &[4]], 2),
            _ => (&[&[1, 1], &[1, 2], &[2, 1], &[2, 2], &[1, 3], &[3, 1]], 3),
        };
        let values = combinations(std::iter::repeat_n(vec![0, 1, 2], model.parameters));
        let graphs_of = |sizes: &&[usize]| -> Option<Vec<_>> {
            let instances = values.iter().map(|values| Instance::new(&model, sizes, values));
            let limit = MOST_STATES / (1 + model.parameters);
            instances.filter(Instance::is_assumed).map(|i| Graph::explore(i, limit)).collect()
        };
        let graphs: Vec<_> = sizes[..needed].iter().map(graphs_of).collect::<Option<_>>()?;
        let mut graphs: Vec<_> = graphs.into_iter().flatten().collect();
        let (first, last) = (graphs.first()?, graphs.last()?);
        if first.steps.len() < 4 || (wants_crowd && first.situations() == last.situations()) {
            return None;
        }
        graphs.extend(sizes[needed..].iter().map_while(graphs_of).flatten());
        Some(Case { model, graphs })
    }

    /// The fewest contributors, in total, with which the oracle finds a run.
    pub fn fewest(&self, property: &Property) -> Option<usize> {
        let first = self.graphs.iter().find(|graph| graph.has_run(property));
        first.map(|graph| graph.instance.sizes.iter().sum())
    }

    /// Whether a run needs more contributors than the property itself speaks of.
    pub fn needs_a_crowd(&self, property: &Property, fewest: usize) -> bool {
        let bound = |kind| property.bound.iter().filter(|(who, _)| who.process == kind).count();
        fewest > (0..self.model.kinds()).map(|kind| bound(kind).max(1)).sum()
    }

    /// Whether a property that holds would fail with less than this fairness.
    pub fn needs(&self, property: &Property, fairness: Fairness) -> bool {
        let less = if fairness == Fairness::Strong { Fairness::Weak } else { Fairness::Unfair };
        self.graphs.iter().any(|graph| graph.has_run_under(property, less))
    }

    /// Narrows a goal until it takes a crowd to reach it, or until it is just out of reach.
    fn tight_safety(&self, random: &mut Rng) -> Property {
        let mut claimant = Claimant::new(random, &self.model);
        let mut goal = claimant.goal();
        for _ in 0..12 {
            let part = claimant.goal();
            if self.fewest(&claimant.safety(part.clone())).is_none() {
                continue;
            }
            let property = claimant.safety(goal.clone());
            match self.fewest(&property) {
                Some(fewest) if !self.needs_a_crowd(&property, fewest) => {
                    goal = goal.join("and", part)
                }
                _ => return property,
            }
        }
        claimant.safety(goal)
    }

    /// A formula that holds for strongly fair contributors, and not for weakly fair ones.
    fn owed_to_strong_fairness(&self, random: &mut Rng) -> Option<Property> {
        let property = Claimant::new(random, &self.model).no_starvation();
        let holds = self.fewest(&property).is_none();
        (holds && self.needs(&property, Fairness::Strong)).then_some(property)
    }

    /// Prefers a formula that takes a crowd to break, and then one that holds by fairness alone.
    fn telling_liveness(&self, random: &mut Rng) -> Property {
        if self.model.knows_its_crowd
            && let Some(property) = self.owed_to_strong_fairness(random)
        {
            return property;
        }
        let mut best = Claimant::new(random, &self.model).liveness();
        for _ in 0..random.u8(..8) {
            let property = Claimant::new(random, &self.model).liveness();
            match self.fewest(&property) {
                Some(fewest) if self.needs_a_crowd(&property, fewest) => return property,
                None if self.needs(&property, Fairness::Weak) => best = property,
                _ => {}
            }
        }
        best
    }
}
