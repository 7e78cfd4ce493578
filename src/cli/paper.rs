//! `throng interfaces` and `throng cycle`.

use serde::Serialize;

use super::input::{ModelFile, model_name, one_of};
use super::limits::{Limits, watch};
use super::{Exit, output};
use crate::model::FORMAT;
use crate::{Engine, Error, Interface, report};

const ENGINES: [(&str, Engine); 4] = [
    ("auto", Engine::Auto),
    ("saturation", Engine::Saturation),
    ("subset", Engine::Subset),
    ("witness", Engine::Witness),
];

/// Any answer, under the version of the format.
#[derive(Serialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    answer: T,
}

#[derive(clap::Args)]
#[command(after_help = "Example:\n  throng interfaces ping.lcs --engine witness")]
pub(super) struct Interfaces {
    #[command(flatten)]
    model: ModelFile,
    /// The algorithm
    #[arg(long, value_parser = one_of(&ENGINES), default_value = "auto")]
    engine: Engine,
    /// Print the interfaces as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Interfaces {
    pub(super) fn run(self) -> Result<Exit, Error> {
        #[derive(Serialize)]
        struct List {
            interfaces: Vec<Interface>,
        }
        let budget = self.limits.start();
        let model = self.model.load(&budget)?;
        output::warn(&model.document.warnings, &model.document.source);
        let interfaces = watch(&budget.clone(), "listing interfaces", move || {
            model.interfaces(self.engine, &budget)
        })?;
        match self.json {
            true => output::emit_json(&Versioned { format: FORMAT, answer: List { interfaces } })?,
            false => output::show(&report::paper::interfaces(&interfaces))?,
        }
        Ok(Exit::Success)
    }
}

#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  throng cycle ping.lcs --leader q1 --value go --states p0,p1 --moving"
)]
pub(super) struct Cycle {
    #[command(flatten)]
    model: ModelFile,
    /// The state of the leader
    #[arg(long, value_name = "Q", value_parser = model_name)]
    leader: String,
    /// The value of the register
    #[arg(long, value_name = "A", value_parser = model_name)]
    value: String,
    /// The states that the contributors occupy and never leave; '' for none
    #[arg(long, value_name = "P,P,...", required = true)]
    states: Vec<String>,
    /// The leader has to take a step in the cycle
    #[arg(long)]
    moving: bool,
    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    limits: Limits,
}

impl Cycle {
    pub(super) fn run(self) -> Result<Exit, Error> {
        let budget = self.limits.start();
        let model = self.model.load(&budget)?;
        output::warn(&model.document.warnings, &model.document.source);
        let states = self
            .states
            .iter()
            .flat_map(|list| list.split([',', ' ']))
            .filter_map(|name| model_name(name).ok());
        let interface = Interface::new(states, self.leader, self.value);
        let cycle = model.cycle(&interface, self.moving, &budget)?;
        match self.json {
            true => output::emit_json(&Versioned { format: FORMAT, answer: cycle })?,
            false => output::show(&report::paper::cycle(&interface, self.moving, &cycle))?,
        }
        Ok(Exit::Success)
    }
}
