//! Reads `.tts`: thread transition systems, with their targets and their start.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::line::Line;
use super::{MAX_ERRORS, Read, ReadError};
use crate::budget::Meter;
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::transfer::{Extension, Transfer};
use crate::model::{Count, Diagnostic, Marking, OMEGA, Place, Source, Span};

const STEP_FORM: &str = "a step is written `0 1 -> 2 3`: shared and local state, before and after";
const TARGET_FORM: &str = "a target is written `2|3,3`: a shared state, then the threads' states";
const START_FORM: &str = "a start is written `0|1,1/2`: a shared state, the state of each single \
                          thread, and the states that hold any number";

/// Local states, each with one that its threads may go to.
type Routes = Vec<(Place, Place)>;

/// A system whose target and start may still come from elsewhere.
pub(crate) struct Threads {
    net: Net,
    shared: States,
    local: States,
    /// For each pair of shared states, the rule that its lines with `~>` make, and their routes.
    broadcasts: FxHashMap<(Control, Control), (usize, Routes)>,
    warnings: Vec<Diagnostic>,
}

/// The states of one sort. Only those that are named get an index, whatever the header claims.
struct States {
    sort: &'static str,
    declared: u64,
    indices: FxHashMap<u64, u32>,
}

pub(crate) fn read(source: &Source, meter: &Meter) -> Result<Threads, ReadError> {
    let mut lines = lines(source);
    let Some(mut header) = lines.next() else {
        let error = Diagnostic::new(format!("{} holds no system", source.name));
        return Err(error
            .help("the first line gives the numbers of shared and local states")
            .into());
    };
    let mut threads = Threads::new(&mut header, &mut lines).map_err(|error| {
        error.help("the first line gives the numbers of shared and local states, as in `4 10`")
    })?;
    each(lines, meter, |line| match line.rest.contains(['|', 'B']) {
        true => threads.target(line),
        false => threads.step(line),
    })?;
    Ok(threads)
}

impl Threads {
    pub(crate) fn has_target(&self) -> bool {
        !self.net.targets.is_empty()
    }

    /// Replaces the targets by those in `source`, one on each line.
    pub(crate) fn read_targets(&mut self, source: &Source, meter: &Meter) -> Result<(), ReadError> {
        self.net.targets.clear();
        each(lines(source), meter, |line| self.target(line))?;
        if self.has_target() {
            return Ok(());
        }
        Err(Diagnostic::new(format!("{} names no target", source.name)).help(TARGET_FORM).into())
    }

    /// As [`Threads::read_targets`], for the file beside a system. BFC lets that name local states
    /// which the system lacks, and so does this, with a warning.
    pub(crate) fn read_property(
        &mut self,
        source: &Source,
        meter: &Meter,
    ) -> Result<(), ReadError> {
        let declared = std::mem::replace(&mut self.local.declared, u64::MAX);
        let read = self.read_targets(source, meter);
        self.local.declared = declared;
        let missing = self.local.indices.keys().filter(|&&state| state >= declared).min();
        self.warnings.extend(missing.map(|state| {
            let name = &source.name;
            Diagnostic::new(format!("{name} asks for local state {state}, which does not exist"))
                .help("no run can cover that target; is it meant for another system?")
        }));
        read
    }

    /// Replaces the start by the one in `source`.
    pub(crate) fn read_start(&mut self, source: &Source) -> Result<(), ReadError> {
        let rest = match source.text.trim() {
            "single" => "0|0",
            "unbounded" => "0/0",
            _ => source.text.trim_end(),
        };
        let line = &mut Line { rest, offset: 0 };
        Ok(self.start(line).map_err(|error| error.help(START_FORM))?)
    }

    pub(crate) fn finish(mut self) -> Read<Net> {
        self.net.controls = self.shared.names();
        self.net.places = self.local.names();
        for (rule, routes) in self.broadcasts.into_values() {
            self.net.rules[rule].extension = extension(routes);
        }
        if !self.net.is_plain() {
            self.warnings.extend(replace(&mut self.net.rules));
        }
        Read { model: self.net, warnings: self.warnings }
    }

    fn new<'a>(
        header: &mut Line<'a>,
        lines: &mut impl Iterator<Item = Line<'a>>,
    ) -> Result<Threads, Diagnostic> {
        let shared = States::new("shared", header)?;
        if header.is_done()
            && let Some(second) = lines.next()
        {
            *header = second;
        }
        let local = States::new("local", header)?;
        header.end()?;
        let net = Net {
            kind: NetKind::Threads,
            controls: Vec::new(),
            places: Vec::new(),
            rules: Vec::new(),
            initial_control: Control(0),
            initial_least: Marking::default(),
            initial_most: Marking::from_iter([(Place(0), OMEGA)]),
            targets: Vec::new(),
            ceilings: Vec::new(),
        };
        Ok(Threads { net, shared, local, broadcasts: FxHashMap::default(), warnings: Vec::new() })
    }

    fn step(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        let first = line.offset;
        let (from, source) = (Control(self.shared.read(line)?), Place(self.local.read(line)?));
        let Some(arrow) = ["->", "+>", "~>"].into_iter().find(|arrow| line.eat(arrow)) else {
            return Err(line.unexpected("`->`, `+>` or `~>`").help(STEP_FORM));
        };
        let (to, target) = (Control(self.shared.read(line)?), Place(self.local.read(line)?));
        let mut routes = Vec::new();
        while arrow == "->" && line.rest.contains("~>") {
            let source = Place(self.local.read(line)?);
            if !line.eat("~>") {
                return Err(line.unexpected("`~>`"));
            }
            routes.push((source, Place(self.local.read(line)?)));
        }
        let span = Span::new(first..line.offset);
        let has_transfer = line.rest.contains("~>");
        line.end().map_err(|error| match has_transfer {
            true => error.help("only a step with `->` can be followed by transfers"),
            false => error,
        })?;
        let (take, give) = match arrow {
            "->" => (Marking::single(source), Marking::single(target)),
            "+>" => (Marking::single(source), multiset(vec![source, target])),
            _ => {
                let fresh = (self.net.rules.len(), Vec::new());
                let (_, routes) = self.broadcasts.entry((from, to)).or_insert(fresh);
                routes.push((source, target));
                if routes.len() > 1 {
                    return Ok(());
                }
                Default::default()
            }
        };
        self.net.rules.push(Rule { from, to, take, give, extension: extension(routes), span });
        Ok(())
    }

    fn target(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        let mut read = || {
            let control = Control(self.shared.read(line)?);
            if !line.eat("|") && !line.eat("B") {
                return Err(line.unexpected("`|`"));
            }
            let threads = self.locals(line)?;
            line.end().map(|()| (control, multiset(threads)))
        };
        let target = read().map_err(|error| error.help(TARGET_FORM))?;
        self.net.targets.push(target);
        Ok(())
    }

    fn start(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        self.net.initial_control = Control(self.shared.read(line)?);
        if line.is_done() {
            return Err(line.unexpected("`|` or `/`"));
        }
        let least =
            multiset(if line.eat("|") || line.eat("B") { self.locals(line)? } else { Vec::new() });
        let open = if line.eat("/") || line.eat("U") { self.locals(line)? } else { Vec::new() };
        let open = open.into_iter().map(|place| (place, OMEGA));
        self.net.initial_most = open.chain(least.entries().iter().copied()).collect();
        self.net.initial_least = least;
        line.end()
    }

    /// Local states with commas between them; there may be none.
    fn locals(&mut self, line: &mut Line) -> Result<Vec<Place>, Diagnostic> {
        let mut places = Vec::new();
        let mut more = !line.is_done() && !line.rest.starts_with(['/', 'U']);
        while more {
            places.push(Place(self.local.read(line)?));
            more = line.eat(",");
        }
        Ok(places)
    }
}

impl States {
    fn new(sort: &'static str, header: &mut Line) -> Result<States, Diagnostic> {
        let (declared, span) = header.number(|| format!("the number of {sort} states"))?;
        if declared == 0 {
            let error = Diagnostic::new(format!("the system has no {sort} state"));
            return Err(error.at(span, "expected at least 1"));
        }
        // State 0 is the default start.
        Ok(States { sort, declared, indices: FxHashMap::from_iter([(0, 0)]) })
    }

    fn read(&mut self, line: &mut Line) -> Result<u32, Diagnostic> {
        let States { sort, declared, .. } = *self;
        let (state, span) = line.number(|| format!("a {sort} state"))?;
        if state >= declared {
            return Err(Diagnostic::new(format!("there is no {sort} state {state}"))
                .at(span, format!("expected a number from 0 to {}", declared - 1))
                .help(format!("the system's first line gives {declared} for its {sort} states")));
        }
        let next = self.indices.len() as u32;
        Ok(*self.indices.entry(state).or_insert(next))
    }

    fn names(&self) -> Vec<String> {
        let mut names = vec![String::new(); self.indices.len()];
        self.indices.iter().for_each(|(state, &index)| names[index as usize] = state.to_string());
        names
    }
}

/// The transfers in which each thread takes one of the routes from its state.
fn extension(mut routes: Routes) -> Option<Box<Extension>> {
    routes.sort_unstable();
    routes.dedup();
    let transfers = routes.chunk_by(|a, b| a.0 == b.0).map(|same| Transfer {
        source: same[0].0,
        options: same.iter().map(|route| Marking::single(route.1)).collect(),
    });
    Extension::new(Vec::new(), transfers.collect(), Marking::default())
}

/// As in BFC, a step replaces an earlier one that moves its thread in the same way. The warning is
/// for those that differ in their transfers.
fn replace(rules: &mut Vec<Rule>) -> Vec<Diagnostic> {
    let mut latest = BTreeMap::new();
    let mut replaced = BTreeMap::new();
    for (index, rule) in rules.iter().enumerate().rev() {
        let last = *latest.entry((rule.from, rule.to, &rule.take, &rule.give)).or_insert(rule);
        if last.transfers() != rule.transfers() {
            replaced.insert(index, (rule.span, last.span));
        }
    }
    let mut indices = 0..;
    rules.retain(|_| indices.next().is_some_and(|index| !replaced.contains_key(&index)));
    Vec::from_iter(replaced.values().next().map(|&(earlier, later)| {
        let steps = match replaced.len() - 1 {
            0 => "this step is".into(),
            more => format!("this step and {more} more are"),
        };
        Diagnostic::new(format!("{steps} replaced by a later one with other transfers"))
            .at(earlier, "this never happens")
            .at(later, "this has the same states before and after")
            .help("BFC keeps only the last such line, and so does throng")
    }))
}

fn multiset(mut places: Vec<Place>) -> Marking {
    places.sort_unstable();
    places.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as Count)).collect()
}

/// The lines that hold more than a comment.
fn lines(source: &Source) -> impl Iterator<Item = Line<'_>> {
    let mut offset = 0;
    source.text.split('\n').filter_map(move |text| {
        let mut line = Line::code(text, offset);
        offset += text.len() + 1;
        (!line.is_done()).then_some(line)
    })
}

/// Reads every line, and gathers the errors.
fn each<'a>(
    lines: impl Iterator<Item = Line<'a>>,
    meter: &Meter,
    mut read: impl FnMut(&mut Line) -> Result<(), Diagnostic>,
) -> Result<(), ReadError> {
    let mut errors = Vec::new();
    for mut line in lines {
        meter.tick(4 + line.rest.len() / 8)?;
        errors.extend(read(&mut line).err());
        if errors.len() >= MAX_ERRORS {
            break;
        }
    }
    if errors.is_empty() { Ok(()) } else { Err(ReadError::Invalid(errors)) }
}
