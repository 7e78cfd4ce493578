//! Forward search for the targets of a net.

use super::system::NetSystem;
use crate::budget::{Meter, Stop};
use crate::engine::search::backward::{Firing, Subsets};
use crate::engine::search::certify::{self, Describe};
use crate::engine::search::forward::Forward;
use crate::engine::system::{Explorer, Hub, NodeId};
use crate::model::net::{Control, Net, RuleId};
use crate::model::{Certificate, Count, Datum, Marking, Place};

pub(super) struct Search<'a> {
    net: &'a Net,
    system: NetSystem,
    forward: Forward,
    targets: Subsets<usize>,
}

impl<'a> Search<'a> {
    pub(super) fn new(net: &'a Net, meter: &Meter) -> Result<Self, Stop> {
        let system = NetSystem::new(net, meter)?;
        let mut targets = Subsets::new(net.controls.len());
        for (index, (control, marking)) in net.targets.iter().enumerate() {
            meter.tick(2 + marking.entries().len())?;
            targets.insert(*control, marking, index);
        }
        Ok(Search { net, forward: Forward::new(&system), system, targets })
    }

    /// A run that covers a target, if there is one.
    pub(super) fn run(&mut self, meter: &Meter) -> Result<Option<Firing>, Stop> {
        let Search { net, system, forward, targets } = self;
        while let Some(node) = forward.next(system, meter)? {
            meter.note_backlog(forward.backlog());
            let (hub, marking) = Explorer::<NetSystem>::node(forward, node);
            if let Some(target) = targets.below(Control(hub.0), marking, |_| true, meter)? {
                let steps = steps_to(forward, system, node, &net.targets[target].1, meter)?;
                return Firing::new(net, steps, target, meter).map(Some);
            }
        }
        Ok(None)
    }

    pub(super) fn nodes(&self) -> usize {
        self.forward.nodes()
    }

    /// The proof, once [`Search::run`] has found no run.
    pub(super) fn certificate(&self, meter: &Meter) -> Result<Certificate, Stop> {
        let maximal = Explorer::<NetSystem>::maximal(&self.forward).into_iter();
        let nodes = maximal.map(|node| Explorer::<NetSystem>::node(&self.forward, node));
        certify::cover(self.net, nodes, certify::Reasons::default(), meter)
    }
}

/// The rules of a run that covers `demand`, which `node` must cover.
pub(super) fn steps_to(
    forward: &Forward,
    system: &mut NetSystem,
    node: NodeId,
    demand: &Marking,
    meter: &Meter,
) -> Result<Vec<(RuleId, Count)>, Stop> {
    let trace = forward.trace(system, node, demand, meter)?;
    Ok(trace.steps.iter().map(|&(step, count)| (RuleId(step.action.0), count)).collect())
}

impl Describe for Net {
    fn hub(&self, hub: Hub) -> Vec<Datum> {
        vec![Datum::Name(self.controls[hub.index()].clone())]
    }

    fn place(&self, place: Place) -> Vec<Datum> {
        vec![Datum::Name(self.places[place.index()].clone())]
    }
}
