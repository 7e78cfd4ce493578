//! Grows, backward, a polyhedron in each region around the states that can reach a bad one.
//!
//! Where the reachable states are those that meet one constraint *or* another, no hull fits them,
//! but one may fit the rest.

use indexmap::IndexSet;

use super::hulls::{Hull, Hulls, Shape, repeatable_effect};
use crate::budget::{Meter, Stop};
use crate::evidence::regions::RegionGraph;
use crate::math::graph::Lists;
use crate::math::linear::Form;
use crate::math::polyhedron::Polyhedron;
use crate::model::counters::Guard;

/// A region, and the next other one on the way to a bad state. Each such way has its own hull.
type Key = (usize, usize);

/// What to exclude from which regions of `graph`, which are the `reachable` hulls, for no bad state
/// to be left; `None` if that would exclude a start.
pub(super) fn exclusions(
    graph: &RegionGraph,
    reachable: &mut Hulls,
    shape: Shape,
    meter: &Meter,
) -> Result<Option<Vec<(usize, Guard)>>, Stop> {
    let (system, start) = (graph.system, reachable.hulls.len());
    let mut cones: Vec<_> =
        (0..start).map(|region| reachable.cone(region, meter)).collect::<Result<_, _>>()?;
    cones.push(
        reachable.everything(system.numbers().chain(system.start.places.iter().copied()), meter)?,
    );
    let (mut doomed, mut keys) = (Hulls::new(system, shape), IndexSet::new());
    let join = |doomed: &mut Hulls,
                keys: &mut IndexSet<Key>,
                key: Key,
                guard: &mut dyn Iterator<Item = &Form>| {
        let generators = doomed.within(&cones[key.0], guard, &[], meter)?;
        if generators.is_empty() {
            return Ok(false);
        }
        let (hull, is_new) = keys.insert_full(key);
        if is_new {
            doomed.push(graph.nodes[key.0].constraints.iter().cloned().collect());
        }
        doomed.join(hull, &generators, meter)
    };
    for (region, node) in graph.nodes.iter().enumerate() {
        for guard in &node.hub.bad {
            join(&mut doomed, &mut keys, (region, region), &mut guard.iter())?;
        }
    }
    let incoming = Lists::new(graph.nodes.len(), graph.edges.iter().map(|edge| (edge.to, edge)));
    while let Some(hull) = doomed.due() {
        let (region, onward) = keys[hull];
        if region == start {
            return Ok(None);
        }
        doomed.enter(meter)?;
        let (later, mut effects) =
            (guard(&doomed.hulls[hull].polyhedron, graph, region), Vec::new());
        for edge in &incoming[region] {
            let earlier: Guard = later
                .iter()
                .map(|form| form.before(&edge.case.update))
                .collect::<Result<_, _>>()?;
            let key = (edge.from, if edge.from == region { onward } else { region });
            let mut all = earlier.iter().chain(&edge.case.guard).chain(&*edge.guard);
            if join(&mut doomed, &mut keys, key, &mut all)? && edge.from == region {
                effects.extend(repeatable_effect(system, edge.case).map(|effect| effect.negated()));
            }
        }
        doomed.accelerate(hull, &effects, meter)?;
        doomed.leave();
    }
    let exclusion =
        |(&(region, _), hull): (&Key, &Hull)| (region, guard(&hull.polyhedron, graph, region));
    Ok(Some(keys.iter().zip(&doomed.hulls).map(exclusion).collect()))
}

/// What tells `polyhedron` from the rest of its region.
fn guard(polyhedron: &Polyhedron, graph: &RegionGraph, region: usize) -> Guard {
    let vars = graph.system.numbers().chain(graph.nodes[region].places.iter().copied());
    let zeros = vars
        .filter(|var| polyhedron.vars().binary_search(var).is_err())
        .map(|var| Form::var(var, 0));
    let equations = zeros.chain(polyhedron.equations().iter().cloned());
    equations
        .flat_map(|form| [form.negated(), form])
        .chain(polyhedron.inequalities().cloned())
        .collect()
}
