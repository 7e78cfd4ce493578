//! Forward search for the targets of a net.

use super::system::NetSystem;
use crate::budget::{Meter, Stop};
use crate::engine::backward::{Firing, Subsets};
use crate::engine::forward::Forward;
use crate::engine::system::Explorer;
use crate::model::net::{Control, Net, RuleId};

pub(super) struct Search<'a> {
    net: &'a Net,
    pub system: NetSystem,
    pub forward: Forward,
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
            let (hub, marking) = Explorer::<NetSystem>::node(forward, node);
            if let Some(target) = targets.below(Control(hub.0), marking, |_| true, meter)? {
                let trace = forward.trace(system, node, &net.targets[target].1, meter)?;
                let steps = trace.steps.iter().map(|&(step, count)| (RuleId(step.action.0), count));
                return Firing::new(net, steps.collect(), target, meter).map(Some);
            }
        }
        Ok(None)
    }
}
