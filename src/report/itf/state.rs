//! The variables of a trace: their shape, their types and their values in the current state.

use std::collections::BTreeSet;
use std::io::{self, Write};

use indexmap::IndexMap;
use serde_json::json;

use super::FieldNames;
use crate::budget::{Meter, Stop};
use crate::model::Datum;
use crate::report::timeline::{Event, Role, Timeline};

type Fields = Vec<(String, Shape)>;

/// How a value is made of the slots of a timeline. It is the same in every state.
enum Shape {
    Slot(usize),
    List(Vec<Shape>),
    Record(Fields),
    /// The contributors of a kind, by number.
    Members(Vec<(u64, Shape)>),
    /// The counts of a crowd whose members have no numbers, by index into [`State::occupied`].
    Counts(usize),
}

pub(super) struct State<'a> {
    timeline: &'a Timeline,
    variables: Fields,
    /// The JSON of each slot, since most values are written many times over.
    values: Vec<String>,
    /// For each crowd without numbers, the slots of its places that are not empty.
    occupied: IndexMap<&'a str, BTreeSet<usize>>,
}

impl<'a> State<'a> {
    pub(super) fn start(
        timeline: &'a Timeline,
        names: FieldNames,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let mut members: IndexMap<&str, Vec<(u64, Shape)>> = IndexMap::new();
        for lane in timeline.lanes.iter().filter(|lane| lane.member.is_some()) {
            members.entry(&lane.process).or_default();
        }
        let mut occupied = IndexMap::new();
        let mut shared = IndexMap::new();
        let mut processes: IndexMap<usize, (usize, IndexMap<&str, Shape>)> = IndexMap::new();
        for (index, slot) in timeline.slots.iter().enumerate() {
            meter.tick(8)?;
            match &slot.role {
                Role::Parameter | Role::Shared => add_cell(&mut shared, &slot.name, index),
                Role::Control { lane } => processes.entry(*lane).or_default().0 = index,
                Role::Local { lane } => {
                    add_cell(&mut processes.entry(*lane).or_default().1, &slot.name, index);
                }
                Role::Count { crowd } if members.contains_key(crowd.as_str()) => {}
                Role::Count { crowd } => drop(occupied.insert(crowd.as_str(), BTreeSet::new())),
            }
        }
        let mut variables: Fields = shared.into_iter().map(|(name, s)| (name.into(), s)).collect();
        for (lane, (control, locals)) in processes {
            meter.tick(32 * (1 + locals.len()))?;
            let mut fields = vec![(names.control().into(), Shape::Slot(control))];
            let local_names = names.locals(&locals.keys().copied().collect::<Vec<_>>());
            fields.extend(local_names.into_iter().zip(locals.into_values()));
            let (lane, record) = (&timeline.lanes[lane], Shape::Record(fields));
            match lane.member {
                Some(number) => members[lane.process.as_str()].push((number, record)),
                None => variables.push((lane.process.clone(), record)),
            }
        }
        let crowds = occupied.keys().enumerate();
        variables.extend(crowds.map(|(index, &crowd)| (crowd.into(), Shape::Counts(index))));
        variables.extend(members.into_iter().map(|(kind, all)| (kind.into(), Shape::Members(all))));
        let values = vec![String::new(); timeline.slots.len()];
        let mut state = State { timeline, variables, values, occupied };
        for (index, slot) in timeline.slots.iter().enumerate() {
            meter.tick(8)?;
            state.set(index, &slot.start);
        }
        Ok(state)
    }

    pub(super) fn apply(&mut self, event: &Event) {
        event.updates.iter().for_each(|(slot, value)| self.set(*slot, value));
    }

    fn set(&mut self, slot: usize, value: &Datum) {
        self.values[slot] = match value {
            Datum::Int(number) => integer(number),
            other => json!(other).to_string(),
        };
        if let Role::Count { crowd } = &self.timeline.slots[slot].role
            && let Some(places) = self.occupied.get_mut(crowd.as_str())
        {
            match value {
                Datum::Int(0) => places.remove(&slot),
                _ => places.insert(slot),
            };
        }
    }

    /// Each variable with its type, as Apalache writes types.
    pub(super) fn types(&self) -> IndexMap<&str, String> {
        self.variables.iter().map(|(name, shape)| (name.as_str(), self.type_of(shape))).collect()
    }

    fn type_of(&self, shape: &Shape) -> String {
        match shape {
            Shape::Slot(slot) => match self.timeline.slots[*slot].start {
                Datum::Bool(_) => "Bool".into(),
                Datum::Int(_) => "Int".into(),
                Datum::Name(_) => "Str".into(),
            },
            Shape::List(items) => format!("Seq({})", self.type_of(&items[0])),
            Shape::Record(fields) => {
                let field = |(name, shape): &(_, _)| format!("{name}: {}", self.type_of(shape));
                format!("{{ {} }}", fields.iter().map(field).collect::<Vec<_>>().join(", "))
            }
            Shape::Members(members) => format!("(Int -> {})", self.type_of(&members[0].1)),
            Shape::Counts(_) => "(Str -> Int)".into(),
        }
    }

    pub(super) fn write(&self, out: &mut impl Write, meta: &serde_json::Value) -> io::Result<()> {
        write!(out, "{{\"#meta\":{meta}")?;
        for field in &self.variables {
            out.write_all(b",")?;
            self.write_field(out, field)?;
        }
        out.write_all(b"}")
    }

    fn write_field(&self, out: &mut impl Write, (name, shape): &(String, Shape)) -> io::Result<()> {
        serde_json::to_writer(&mut *out, name)?;
        out.write_all(b":")?;
        self.write_value(out, shape)
    }

    fn write_value<W: Write>(&self, out: &mut W, shape: &Shape) -> io::Result<()> {
        const MAP: (&str, &str) = ("{\"#map\":[", "]}");
        match shape {
            Shape::Slot(slot) => out.write_all(self.values[*slot].as_bytes()),
            Shape::List(items) => join(out, ("[", "]"), items, |out, i| self.write_value(out, i)),
            Shape::Record(fields) => join(out, ("{", "}"), fields, |o, f| self.write_field(o, f)),
            Shape::Members(members) => join(out, MAP, members, |out, (number, record)| {
                write!(out, "[{},", integer(number))?;
                self.write_value(out, record)?;
                out.write_all(b"]")
            }),
            Shape::Counts(crowd) => join(out, MAP, &self.occupied[*crowd], |out, &slot| {
                write!(out, "[{},{}]", json!(self.timeline.slots[slot].name), self.values[slot])
            }),
        }
    }
}

/// The cells of an array, such as `a[1][0]`, come in order and are gathered into nested lists.
fn add_cell<'a>(variables: &mut IndexMap<&'a str, Shape>, cell: &'a str, slot: usize) {
    let mut parts = cell.split('[');
    let empty = || Shape::List(Vec::new());
    let mut place = variables.entry(parts.next().unwrap_or_default()).or_insert_with(empty);
    for index in parts.filter_map(|part| part.trim_end_matches(']').parse::<usize>().ok()) {
        let Shape::List(items) = place else { unreachable!("all cells of an array are as deep") };
        items.resize_with(items.len().max(index + 1), empty);
        place = &mut items[index];
    }
    *place = Shape::Slot(slot);
}

fn join<W: Write, T>(
    out: &mut W,
    (open, close): (&str, &str),
    items: impl IntoIterator<Item = T>,
    mut write: impl FnMut(&mut W, T) -> io::Result<()>,
) -> io::Result<()> {
    out.write_all(open.as_bytes())?;
    for (index, item) in items.into_iter().enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        write(out, item)?;
    }
    out.write_all(close.as_bytes())
}

fn integer(value: impl std::fmt::Display) -> String {
    format!("{{\"#bigint\":\"{value}\"}}")
}
