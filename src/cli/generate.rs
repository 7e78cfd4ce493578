//! `throng generate`.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::ValueHint;
use clap::builder::RangedU64ValueParser;

use super::{Exit, input, output};
use crate::budget::Meter;
use crate::generate::{self, MAX_CLIQUE, MAX_COVER, MAX_SIZE};
use crate::model::Source;
use crate::syntax::decode::{MAX_BYTES, decode};
use crate::{Budget, Error};

const EXAMPLES: &str = "\
Examples:
  throng generate relay 1000 > relay.lcs
  throng generate sat formula.cnf | throng check - --format lcs";

#[derive(clap::Subcommand)]
#[command(after_help = EXAMPLES, subcommand_value_name = "FAMILY", subcommand_help_heading = "Families")]
pub(super) enum Family {
    /// A long chain of calls and replies
    Relay {
        /// The number of calls
        #[arg(value_parser = within(1..=MAX_SIZE))]
        n: usize,
    },
    /// A failure that takes exactly N contributors
    Filter {
        /// The number of levels
        #[arg(value_parser = within(1..=MAX_SIZE))]
        n: usize,
    },
    /// A server loop with many kinds of job
    Workers {
        /// The number of kinds of job
        #[arg(value_parser = within(1..=MAX_SIZE))]
        n: usize,
    },
    /// Loops that feed each other, so that the fixed point takes N rounds
    Cascade {
        /// The number of loops
        #[arg(value_parser = within(1..=MAX_SIZE))]
        n: usize,
    },
    /// A leader with 2^N paths that all come to the same
    Ladder {
        /// The number of choices
        #[arg(value_parser = within(2..=MAX_SIZE))]
        n: usize,
    },
    /// The reduction from SAT; its check fails if the formula is satisfiable
    Sat {
        /// A formula in DIMACS CNF, or - for standard input
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
    },
    /// The reduction from set cover, on a random instance
    Cover {
        /// The number of elements
        #[arg(value_parser = within(4..=MAX_COVER))]
        n: usize,
        /// The same seed gives the same system
        #[arg(default_value_t = 0)]
        seed: u64,
    },
    /// The reduction from K by K clique, on a random graph
    Clique {
        /// The number of rows and of columns
        #[arg(value_parser = within(2..=MAX_CLIQUE))]
        k: usize,
        /// The same seed gives the same system
        #[arg(default_value_t = 0)]
        seed: u64,
    },
}

fn within(sizes: RangeInclusive<usize>) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(*sizes.start() as u64..=*sizes.end() as u64)
}

impl Family {
    pub(super) fn run(self) -> Result<Exit, Error> {
        output::emit(match self {
            Family::Relay { n } => generate::relay(n),
            Family::Filter { n } => generate::filter(n),
            Family::Workers { n } => generate::workers(n),
            Family::Cascade { n } => generate::cascade(n),
            Family::Ladder { n } => generate::ladder(n),
            Family::Cover { n, seed } => generate::cover(n, seed),
            Family::Clique { k, seed } => generate::clique(k, seed),
            Family::Sat { file } => {
                let (name, budget) = (input::name(&file), Budget::new());
                let bytes = input::read(&file, MAX_BYTES, &budget)?;
                let source = decode(&name, &bytes, &Meter::new(&budget))
                    .map_err(|error| Error::reading(&Source::new(&name, ""), error))?;
                let clauses = generate::dimacs::read(&source)
                    .map_err(|error| Error::at(&source, &[error]))?;
                generate::sat(&clauses)
            }
        })?;
        Ok(Exit::Success)
    }
}
