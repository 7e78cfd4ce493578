//! Reads `.tts`: thread transition systems, with their targets and their start.

use rustc_hash::FxHashMap;

use super::line::Line;
use super::{MAX_ERRORS, ReadError};
use crate::budget::Meter;
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::{Count, Diagnostic, Marking, OMEGA, Place, Source, Span};

const STEP_FORM: &str = "a step is written `0 1 -> 2 3`: shared and local state, before and after";
const TARGET_FORM: &str = "a target is written `2|3,3`: a shared state, then the threads' states";
const START_FORM: &str = "a start is written `0|1,1/2`: a shared state, the state of each single \
                          thread, and the states that hold any number";

/// A system whose target and start may still come from elsewhere.
pub(crate) struct Threads {
    net: Net,
    shared: States,
    local: States,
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
    let mut threads = Threads::new(&mut header).map_err(|error| {
        error.help("the first line gives the numbers of shared and local states, as in `4 10`")
    })?;
    each(lines, meter, |line| match line.rest.contains('|') {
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

    /// Replaces the start by the one in `source`.
    pub(crate) fn read_start(&mut self, source: &Source) -> Result<(), ReadError> {
        let line = &mut Line { rest: source.text.trim_end(), offset: 0 };
        Ok(self.start(line).map_err(|error| error.help(START_FORM))?)
    }

    pub(crate) fn finish(mut self) -> Net {
        self.net.controls = self.shared.names();
        self.net.places = self.local.names();
        self.net
    }

    fn new(header: &mut Line) -> Result<Threads, Diagnostic> {
        let (shared, local) = (States::new("shared", header)?, States::new("local", header)?);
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
        };
        Ok(Threads { net, shared, local })
    }

    fn step(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        let first = line.offset;
        if let Some(at) = line.rest.find("~>") {
            return Err(Diagnostic::new("transfers are not supported")
                .at(Span::new(first + at..first + at + 2), "this moves every thread in a state")
                .help("a step may move one thread, with `->`, or spawn one, with `+>`"));
        }
        let (from, source) = (Control(self.shared.read(line)?), Place(self.local.read(line)?));
        let spawns = line.eat("+>");
        if !spawns && !line.eat("->") {
            return Err(line.unexpected("`->` or `+>`").help(STEP_FORM));
        }
        let (to, target) = (Control(self.shared.read(line)?), Place(self.local.read(line)?));
        let span = Span::new(first..line.offset);
        line.end()?;
        let give = if spawns { multiset(vec![source, target]) } else { Marking::single(target) };
        self.net.rules.push(Rule { from, to, take: Marking::single(source), give, span });
        Ok(())
    }

    fn target(&mut self, line: &mut Line) -> Result<(), Diagnostic> {
        let mut read = || {
            let control = Control(self.shared.read(line)?);
            if !line.eat("|") {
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
        let least = multiset(if line.eat("|") { self.locals(line)? } else { Vec::new() });
        let open = if line.eat("/") { self.locals(line)? } else { Vec::new() };
        let open = open.into_iter().map(|place| (place, OMEGA));
        self.net.initial_most = open.chain(least.entries().iter().copied()).collect();
        self.net.initial_least = least;
        line.end()
    }

    /// Local states with commas between them; there may be none.
    fn locals(&mut self, line: &mut Line) -> Result<Vec<Place>, Diagnostic> {
        let mut places = Vec::new();
        let mut more = !line.is_done() && !line.rest.starts_with('/');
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
