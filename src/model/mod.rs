//! What a system, a property, a run and a certificate are, and what a step does.

pub(crate) mod automaton;
pub(crate) mod certificate;
pub(crate) mod clauses;
pub(crate) mod counters;
pub(crate) mod fused;
mod interface;
pub(crate) mod lcs;
pub(crate) mod marking;
pub(crate) mod net;
mod net_counters;
pub(crate) mod program;
mod results;
mod run;
mod settings;
mod source;
pub(crate) mod transfer;
pub(crate) mod vacuity;

pub(crate) use crate::math::typed_index;
pub(crate) use certificate::Certificate;
pub use interface::{Cycle, Interface};
pub(crate) use marking::{Count, Marking, OMEGA, Place};
pub(crate) use results::{Explanation, FORMAT, Stats};
pub use results::{PropertyResult, Results, Verdict};
pub(crate) use run::Effect;
pub use run::{Datum, Run, Step};
pub(crate) use settings::Settings;
pub(crate) use source::{Diagnostic, Source, Span, printable};

/// A model in any of the input formats.
#[derive(Clone, Debug)]
pub(crate) enum Body {
    Lcs(lcs::Lcs),
    Program(program::Program),
    Net(net::Net),
    Automaton(automaton::Automaton),
}

impl Body {
    /// A property's position in this list is its index everywhere.
    pub(crate) fn property_names(&self) -> Vec<&str> {
        match self {
            Body::Lcs(lcs) => lcs.checks.iter().map(|check| check.name.as_str()).collect(),
            Body::Program(program) => program.properties.iter().map(|p| p.name.as_str()).collect(),
            Body::Net(_) => vec![net::Net::PROPERTY],
            Body::Automaton(model) => {
                model.specifications.iter().map(|s| s.name.as_str()).collect()
            }
        }
    }

    /// The kinds of contributor, as runs name them. A net has one for each open place of its start.
    pub(crate) fn kind_names(&self) -> Vec<&str> {
        match self {
            Body::Lcs(_) => vec![lcs::Lcs::CONTRIBUTOR],
            Body::Program(program) => {
                program.kinds().map(|kind| program.process(kind).name.as_str()).collect()
            }
            Body::Net(net) => net.open_places().map(|p| net.places[p.index()].as_str()).collect(),
            Body::Automaton(automaton) => vec![&automaton.name],
        }
    }

    /// The least number of contributors of the kind at `index` in [`Body::kind_names`].
    pub(crate) fn fewest(&self, index: usize) -> u64 {
        match self {
            Body::Lcs(_) | Body::Automaton(_) => 0,
            Body::Program(_) => 1,
            Body::Net(net) => {
                net.open_places().nth(index).map_or(0, |place| net.initial_least.get(place).into())
            }
        }
    }

    /// Whether a run shows that the property holds, as for `reachable`, and not that it fails.
    pub(crate) fn run_proves(&self, property: usize) -> bool {
        matches!(self, Body::Program(program)
            if matches!(program.properties[property].claim, program::Claim::Reachable(_)))
    }
}

/// A model together with the text that it was read from.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    pub source: Source,
    pub body: Body,
    pub warnings: Vec<Diagnostic>,
    pub settings: Settings,
}
