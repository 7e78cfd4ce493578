//! The processes of a run of a `.throng` model that get a lane.

use crate::evidence::{State, Who};
use crate::model::Run;
use crate::model::program::{Binding, ProcessId, Program, Property};

/// Of a crowd larger than this, those past the last one that the run names are only counted.
const MOST_BYSTANDERS: u64 = 100;

pub(super) struct Cast<'a> {
    pub program: &'a Program,
    pub property: &'a Property,
    /// By lane, ascending.
    pub members: Vec<Who>,
    /// For each process, how many more members stay at the start without a lane.
    pub extras: Vec<u64>,
    /// For each binding of the property, its contributor.
    bound: Vec<Who>,
}

impl<'a> Cast<'a> {
    pub(super) fn new(start: &State<'a>, property: &'a Property, run: &Run) -> Self {
        let (program, bound) = (start.program, start.bound.clone());
        let mut cast = Cast { program, property, members: Vec::new(), extras: Vec::new(), bound };
        for (id, process) in ProcessId::range(program.processes.len()).zip(&program.processes) {
            let size = run.contributors.get(&process.name).copied().unwrap_or(1);
            let movers = run.steps.iter().map(|step| (&step.process, step.member));
            let others = run.steps.iter().flat_map(|step| &step.others);
            let named = movers
                .chain(others.map(|other| (&other.process, other.member)))
                .filter_map(|(name, member)| member.filter(|_| *name == process.name))
                .chain(run.bound.values().copied());
            // Members that choose their own start differ from each other even without a step.
            let alike = process.locals.iter().all(|cell| cell.start.is_some());
            let shown = if alike { named.fold(MOST_BYSTANDERS, u64::max).min(size) } else { size };
            cast.members.extend((1..=shown).map(|member| Who { process: id, member }));
            cast.extras.push(size - shown);
        }
        cast
    }

    pub(super) fn lane(&self, who: Who) -> usize {
        self.members.binary_search(&who).expect("whoever a step affects has a lane")
    }

    pub(super) fn binding(&self, who: Who) -> Option<&'a Binding> {
        self.bound.iter().position(|&bound| bound == who).map(|at| &self.property.bound[at])
    }

    /// The name, followed by the one that the property uses.
    pub(super) fn title(&self, state: &State, who: Who) -> String {
        match self.binding(who) {
            Some(binding) => format!("{} ({})", state.name(who), binding.name),
            None => state.name(who),
        }
    }
}
