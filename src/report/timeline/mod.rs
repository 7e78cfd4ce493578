//! A run together with the states that it passes through. Text, HTML and ITF all start from this.
//!
//! A state is one value for each [`Slot`], and an [`Event`] lists the slots that it changes, so a
//! long run of a large model stays small. Runs have been replayed before they get here.

mod automaton;
mod cast;
mod ending;
mod facts;
mod lcs;
mod net;
mod program;
mod spelling;
mod waiting;
mod way;

use serde::Serialize;

use crate::budget::{Meter, Stop};
use crate::evidence::Doubt;
use crate::model::{Body, Datum, Document, Run};

#[derive(Debug, Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Timeline {
    pub lanes: Vec<Lane>,
    pub slots: Vec<Slot>,
    pub events: Vec<Event>,
    /// As in [`Run::loop_start`].
    pub loop_start: Option<usize>,
    /// The counters that each round of the loop leaves changed, and by how much.
    #[serde(skip)]
    pub drift: Vec<(String, i64)>,
    /// Sentences on how the run starts, and on what is wrong in its last state or its loop.
    pub opening: Vec<String>,
    pub ending: Vec<String>,
}

/// A column of the story: one process, or a whole crowd whose members have no numbers.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Lane {
    /// `Client[2] (c)`, with the name that the property binds it to.
    pub title: String,
    /// The leader or the kind.
    pub process: String,
    pub member: Option<u64>,
    /// The member whose part this one plays in the next round of the loop, if that is another.
    #[serde(skip)]
    pub next_part: Option<u64>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Slot {
    pub name: String,
    #[serde(flatten)]
    pub role: Role,
    pub start: Datum,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "role", rename_all = "lowercase")]
pub(crate) enum Role {
    Parameter,
    Shared,
    /// Where the process of a lane stands.
    Control {
        lane: usize,
    },
    Local {
        lane: usize,
    },
    /// How many members of a crowd are in the place that gives the slot its name.
    Count {
        crowd: String,
    },
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Event {
    pub lane: usize,
    pub line: Option<u32>,
    /// What the process does, in the user's words.
    pub text: String,
    /// The calls that lead to the step, outermost first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub calls: Vec<Quote>,
    /// For a long block: its head, and then the statements that ran. They stand for `text`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub way: Vec<Quote>,
    /// Whether nothing may rely on the step.
    #[serde(skip)]
    pub is_maybe: bool,
    /// What comes of it, such as `free = 1`.
    pub effects: Vec<String>,
    /// What it does to a process other than moving it on, by lane: `woken`, `state = Shared`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<(usize, String)>,
    /// Whether the step looks at shared memory, and whether it writes there.
    pub reads: bool,
    pub writes: bool,
    /// A faulting step is shown and not taken.
    pub faults: bool,
    /// New values, by index into [`Timeline::slots`].
    pub updates: Vec<(usize, Datum)>,
    /// The slots among those that only go back to their first value, as a call ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub resets: Vec<usize>,
}

/// A statement of the model, on one line.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Quote {
    pub line: u32,
    /// How far it lies within the first of its list, in blocks and calls.
    pub depth: usize,
    pub text: String,
}

impl Timeline {
    /// `run` is a run of `document` that shows the verdict on the property named `property`.
    pub(crate) fn new(
        document: &Document,
        property: &str,
        run: &Run,
        meter: &Meter,
    ) -> Result<Timeline, Stop> {
        let names = document.body.property_names();
        let index = names.iter().position(|&name| name == property).expect(REPLAYED);
        let source = &document.source;
        let timeline = match &document.body {
            Body::Lcs(system) => lcs::timeline(system, source, &system.checks[index], run, meter),
            Body::Program(program) => {
                program::timeline(program, source, &program.properties[index], run, meter)
                    .map_err(stopped)
            }
            Body::Automaton(model) => automaton::timeline(model, run, meter),
            Body::Net(net) => net::timeline(net, source, run, meter),
        }?;
        Ok(Timeline { loop_start: run.loop_start, ..timeline })
    }

    /// Whether the run ends by staying in its last state for ever.
    pub(crate) fn idles(&self) -> bool {
        self.loop_start == Some(self.events.len())
    }

    fn add_slot(&mut self, name: &str, role: Role, start: Datum) -> usize {
        self.slots.push(Slot { name: name.into(), role, start });
        self.slots.len() - 1
    }
}

impl Lane {
    fn named(process: &str) -> Lane {
        Lane { title: process.into(), process: process.into(), ..Lane::default() }
    }
}

/// The work of making one slot or one event.
const ENTRY_TICKS: usize = 16;

/// Why the names in a run can be looked up without fail.
const REPLAYED: &str = "the run has been replayed on this model";

/// Only a limit can keep a run from replaying once more.
fn stopped(doubt: Doubt) -> Stop {
    doubt.into_stop(&format!("{REPLAYED}, but "))
}

/// The count slots of one crowd. A place gets its slot when it is first used.
struct Census {
    crowd: String,
    /// For each place, its slot and its count.
    places: indexmap::IndexMap<String, (usize, i64), rustc_hash::FxBuildHasher>,
}

impl Census {
    fn new(crowd: &str) -> Census {
        Census { crowd: crowd.into(), places: Default::default() }
    }

    /// Puts members in a place before the first step.
    fn seat(&mut self, timeline: &mut Timeline, place: &str, count: u64) {
        let (slot, count) = self.shift(timeline, place, count.cast_signed());
        timeline.slots[slot].start = count;
    }

    /// Changes a count, and gives the update that says so.
    fn shift(&mut self, timeline: &mut Timeline, place: &str, by: i64) -> (usize, Datum) {
        let index = self.places.get_index_of(place).unwrap_or_else(|| {
            let role = Role::Count { crowd: self.crowd.clone() };
            let slot = timeline.add_slot(place, role, Datum::Int(0));
            self.places.insert_full(place.into(), (slot, 0)).0
        });
        let (slot, count) = &mut self.places[index];
        *count = count.saturating_add(by);
        (*slot, Datum::Int(*count))
    }

    /// The updates for a step that takes `count` members from one place to another.
    fn walk(
        &mut self,
        timeline: &mut Timeline,
        (from, to): (&str, &str),
        count: u64,
    ) -> Vec<(usize, Datum)> {
        if from == to {
            return Vec::new();
        }
        let count = count.cast_signed();
        vec![self.shift(timeline, from, -count), self.shift(timeline, to, count)]
    }

    fn count(&self, place: &str) -> i64 {
        self.places.get(place).map_or(0, |&(_, count)| count)
    }

    fn occupied(&self) -> impl Iterator<Item = (&str, i64)> {
        let counts = self.places.iter().map(|(place, &(_, count))| (place.as_str(), count));
        counts.filter(|&(_, count)| count > 0)
    }
}

/// `text` as done `count` times over.
fn batch(count: u64, text: String) -> String {
    if count == 1 { text } else { format!("{count} × {text}") }
}
