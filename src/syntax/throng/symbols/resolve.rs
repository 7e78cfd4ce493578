//! Finds the declaration of each name.
//!
//! Which `x` is meant by `p.x` depends on the kind of `p`, which for a parameter depends on the
//! calls. So processes flow from word to word until nothing changes.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Class, Index, SymbolId, SymbolKind};
use crate::budget::{Meter, Stop};
use crate::syntax::throng::ast::END;

type Symbols = SmallVec<[SymbolId; 1]>;

/// Where the declaration of a name is to be found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lookup {
    Scoped,
    /// A type, which no parameter hides.
    Global,
    /// Before `(`, where no parameter hides a name either.
    Callee,
    Goto,
    /// After `.` or `@`.
    Member,
}

/// How the words bear on each other. Each is named by its position.
pub(super) struct Links {
    lookups: Vec<Option<Lookup>>,
    /// The second word stands for any process that the first does.
    pub flows: Vec<(usize, usize)>,
    /// A callee, and for each argument the words that decide its process.
    pub calls: Vec<(usize, Vec<Vec<usize>>)>,
}

impl Links {
    pub(super) fn new(words: usize) -> Self {
        Links { lookups: vec![None; words], flows: Vec::new(), calls: Vec::new() }
    }

    pub(super) fn look_up(&mut self, position: usize, lookup: Lookup) {
        if let Some(slot) = self.lookups.get_mut(position) {
            *slot = Some(lookup);
        }
    }
}

pub(super) fn resolve(index: &mut Index, links: Links, meter: &Meter) -> Result<(), Stop> {
    let mut by_name: FxHashMap<String, Vec<SymbolId>> = FxHashMap::default();
    for (id, _) in index.symbols() {
        by_name.entry(index.name(id).into()).or_default().push(id);
    }
    let mut resolver = Resolver { index, links, by_name, meter };
    resolver.resolve_names()?;
    resolver.find_runners()?;
    resolver.resolve_members()
}

struct Resolver<'r> {
    index: &'r mut Index,
    links: Links,
    by_name: FxHashMap<String, Vec<SymbolId>>,
    meter: &'r Meter<'r>,
}

/// Adds `more` to `set`, and says whether that changed it.
fn unite(set: &mut Symbols, more: Symbols) -> bool {
    let before = set.len();
    set.extend(more);
    set.sort_unstable();
    set.dedup();
    set.len() > before
}

impl Resolver<'_> {
    fn namesakes(&self, position: usize) -> Result<impl Iterator<Item = SymbolId>, Stop> {
        let found = self.by_name.get(self.index.text(position)).map_or(&[][..], Vec::as_slice);
        self.meter.tick(2 + found.len()).map(|()| found.iter().copied())
    }

    /// All but the members.
    fn resolve_names(&mut self) -> Result<(), Stop> {
        for position in 0..self.index.words.len() {
            let (index, word) = (&*self.index, &self.index.words[position]);
            if word.class != Class::Name || !word.symbols.is_empty() {
                continue;
            }
            let (text, offset) = (index.text(position), word.span.start);
            let Some(lookup) = self.links.lookups[position] else {
                let class = if text == "count" { Class::BuiltIn } else { Class::Keyword };
                self.index.words[position].class = class;
                continue;
            };
            let fits = |&id: &SymbolId| {
                let symbol = index.symbol(id);
                match lookup {
                    Lookup::Scoped => symbol.is_visible_at(offset),
                    Lookup::Callee if text == "count" => symbol.kind.is_callable(),
                    Lookup::Global | Lookup::Callee => symbol.kind.is_global(),
                    Lookup::Goto => {
                        symbol.kind == SymbolKind::Label && symbol.parent == index.body_at(offset)
                    }
                    Lookup::Member => false,
                }
            };
            let candidates = self.namesakes(position)?.filter(fits);
            let found = candidates.min_by_key(|&id| index.symbol(id).scope.range().len());
            let is_built_in = match lookup {
                Lookup::Scoped | Lookup::Global => matches!(text, "self" | "none" | "nat" | "int"),
                Lookup::Callee => matches!(text, "count" | "wait" | "wake_one" | "wake_all"),
                Lookup::Goto => text == END,
                Lookup::Member => text == END && index.text(position - 1) == "@",
            };
            let word = &mut self.index.words[position];
            word.symbols.extend(found);
            if found.is_none() && is_built_in {
                word.class = Class::BuiltIn;
            }
        }
        Ok(())
    }

    /// Whoever runs a call runs the body too.
    fn find_runners(&mut self) -> Result<(), Stop> {
        let index = &mut *self.index;
        let calls = index.words.iter().filter_map(|word| {
            let callee = word.symbols.first().filter(|&&id| index.symbol(id).kind.is_callable())?;
            Some((index.body_at(word.span.start)?, *callee))
        });
        let (calls, mut has_changed): (Vec<_>, _) = (calls.collect(), true);
        while std::mem::take(&mut has_changed) {
            for &(caller, callee) in &calls {
                let runners = index.symbol(caller).runners.clone();
                self.meter.tick(1 + runners.len())?;
                has_changed |= unite(&mut index.symbols[callee.index()].runners, runners);
            }
        }
        Ok(())
    }

    fn resolve_members(&mut self) -> Result<(), Stop> {
        self.link_arguments();
        self.link_selectors();
        let positions = 0..self.index.words.len();
        let is_member = |&position: &usize| self.links.lookups[position] == Some(Lookup::Member);
        let members: Vec<_> = positions.clone().filter(is_member).collect();
        positions.for_each(|position| self.link_name(position));
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            let words = &mut self.index.words;
            for &(source, target) in &self.links.flows {
                let processes = words.get(source).map(|word| word.processes.clone());
                self.meter.tick(1 + processes.as_ref().map_or(0, SmallVec::len))?;
                if let (Some(processes), Some(word)) = (processes, words.get_mut(target)) {
                    has_changed |= unite(&mut word.processes, processes);
                }
            }
            for &member in &members {
                if !self.index.words[member - 1].processes.is_empty() {
                    has_changed |= self.resolve_member(member)?;
                }
            }
        }
        members.into_iter().try_for_each(|member| self.resolve_member(member).map(drop))
    }

    /// Says whether it found more than before.
    fn resolve_member(&mut self, position: usize) -> Result<bool, Stop> {
        let found = self.namesakes(position)?.filter(|&id| self.index.can_follow(position - 1, id));
        let found = found.collect();
        let has_changed = unite(&mut self.index.words[position].symbols, found);
        if has_changed {
            self.link_name(position);
        }
        Ok(has_changed)
    }

    fn declaration(&self, id: SymbolId) -> usize {
        self.index.position(self.index.symbol(id).name.start)
    }

    /// A name stands for what its declaration does.
    fn link_name(&mut self, position: usize) {
        let word = &self.index.words[position];
        let is_self = word.class == Class::BuiltIn && self.index.text(position) == "self";
        let mut processes = Symbols::new();
        if let Some(body) = self.index.body_at(word.span.start).filter(|_| is_self) {
            processes.clone_from(&self.index.symbol(body).runners);
        }
        for &id in &word.symbols {
            match self.index.symbol(id).kind.is_process() {
                true => processes.push(id),
                false => self.links.flows.push((self.declaration(id), position)),
            }
        }
        unite(&mut self.index.words[position].processes, processes);
    }

    fn link_arguments(&mut self) {
        for (callee, arguments) in std::mem::take(&mut self.links.calls) {
            let callee = self.index.words.get(callee).and_then(|word| word.symbols.first());
            let Some(&callee) = callee else { continue };
            // The parameters are declared right after their `def` or `proc`.
            let later = self.index.symbols[callee.index() + 1..].iter();
            let parameters = later.take_while(|symbol| symbol.kind == SymbolKind::Argument);
            for (parameter, sources) in parameters.zip(arguments) {
                let target = self.index.position(parameter.name.start);
                self.links.flows.extend(sources.into_iter().map(|source| (source, target)));
            }
        }
    }

    /// A `.` or an `@` stands for the name before it, which may have indices or arguments.
    fn link_selectors(&mut self) {
        let (mut owner, mut outer) = (None, Vec::new());
        for position in 0..self.index.words.len() {
            match self.index.text(position) {
                "(" | "[" => outer.push(owner.take()),
                ")" | "]" => owner = outer.pop().flatten(),
                "." | "@" => self.links.flows.extend(owner.take().map(|name| (name, position))),
                _ => owner = Some(position),
            }
        }
    }
}
