//! Reads the names in text that the parser skipped, by the words around them.

use super::declare::EVERYWHERE;
use super::resolve::{Links, Lookup};
use super::{Class, Index, SymbolKind};
use crate::model::Span;
use crate::syntax::throng::lexer::DECLARATION_WORDS;

pub(super) fn guess(index: &mut Index, links: &mut Links, mut skipped: Vec<Span>) {
    // One stretch may lie within another, and the outer one counts.
    skipped.sort_by_key(|span| (span.start, std::cmp::Reverse(span.end)));
    let mut next = 0;
    for stretch in skipped {
        let (first, end) = (index.position(stretch.start).max(next), index.position(stretch.end));
        next = next.max(end);
        // The cursor may be anywhere before the next word.
        let reach = index.words.get(end).map_or(u32::MAX, |word| word.span.start);
        let mut guesser = Guesser { index, links, reach, list: None };
        (first..end).for_each(|position| guesser.word(position));
    }
}

struct Guesser<'i> {
    index: &'i mut Index,
    links: &'i mut Links,
    /// Where the names that the stretch binds go out of scope.
    reach: u32,
    /// What the names in an open list of parameters or of values declare.
    list: Option<SymbolKind>,
}

impl Guesser<'_> {
    fn word(&mut self, position: usize) {
        let word = &mut self.index.words[position];
        word.is_guess = true;
        if matches!(self.index.text(position), ")" | "}") {
            self.list = None;
        }
        let word = &self.index.words[position];
        if word.class != Class::Name || !word.symbols.is_empty() || self.is_keyword(position) {
            return;
        }
        if let Some(kind) = self.declared(position) {
            return self.declare(position, kind);
        }
        let lookup = match (self.before(position, 1), self.index.text(position + 1)) {
            ("." | "@", _) => Lookup::Member,
            ("goto", _) => Lookup::Goto,
            (_, "(") => Lookup::Callee,
            _ => Lookup::Scoped,
        };
        self.links.look_up(position, lookup);
    }

    fn before(&self, position: usize, distance: usize) -> &str {
        self.index.text(position.wrapping_sub(distance))
    }

    fn starts_line(&self, position: usize) -> bool {
        let line = |position: usize| self.index.source.line(self.index.words[position].span);
        position == 0 || line(position - 1) < line(position)
    }

    /// Whether a word that is not reserved stands as a keyword.
    fn is_keyword(&self, position: usize) -> bool {
        let (index, next) = (&self.index, self.index.text(position + 1));
        let precedes_name = index.words.get(position + 1).is_some_and(|w| w.class == Class::Name);
        let goes_on = matches!(next, "=" | "[" | "." | "@" | ":");
        match index.text(position) {
            _ if matches!(self.before(position, 1), "." | "@") => false,
            "for" | "with" | "other" | "ref" | "waitset" => precedes_name,
            "where" => self.before(position, 2) == "in",
            "maybe" => next == "{",
            "strongly" => next == "fair",
            "return" => !goes_on,
            word => DECLARATION_WORDS.contains(&word) && self.starts_line(position) && !goes_on,
        }
    }

    fn declared(&self, position: usize) -> Option<SymbolKind> {
        let previous = self.before(position, 1);
        let follows_keyword = position > 0
            && self.index.words[position - 1].is_guess
            && (self.index.words[position - 1].class == Class::Keyword
                || self.is_keyword(position - 1));
        let starts_statement = matches!(previous, "{" | "}" | ";") || self.starts_line(position);
        Some(match if follows_keyword { previous } else { "" } {
            "const" => SymbolKind::Constant,
            "enum" => SymbolKind::Enum,
            "shared" => SymbolKind::Shared,
            "param" => SymbolKind::Parameter,
            "waitset" => SymbolKind::WaitSet,
            "def" => SymbolKind::Definition,
            "proc" => SymbolKind::Procedure,
            "leader" => SymbolKind::Leader,
            "contributor" => SymbolKind::Contributor,
            "invariant" | "reachable" | "ltl" | "deadlock_free" => SymbolKind::Property,
            "var" => SymbolKind::Local,
            _ if self.domain(position).is_some() => SymbolKind::Bound,
            _ if starts_statement && self.index.text(position + 1) == ":" => SymbolKind::Label,
            _ => return self.list,
        })
    }

    /// The position of `Kind`, for a name in `a, b in Kind`.
    fn domain(&self, position: usize) -> Option<usize> {
        const MOST_NAMES: usize = 64;
        let mut separators = (position + 1..).step_by(2).take(MOST_NAMES);
        let last = separators.find(|&at| self.index.text(at) != ",")?;
        (self.index.text(last) == "in").then_some(last + 1)
    }

    fn declare(&mut self, position: usize, kind: SymbolKind) {
        let name = self.index.words[position].span;
        let is_member = !kind.is_global() && kind != SymbolKind::Property;
        let body = self.index.body_at(name.start).filter(|_| is_member);
        let scope = match (kind, body) {
            _ if kind.is_global() => EVERYWHERE,
            (SymbolKind::Local, Some(body)) => self.index.symbol(body).extent,
            _ => Span { start: name.start, end: self.reach },
        };
        let source = &self.index.source;
        let head = source.line_span(source.line(name));
        let id = self.index.add(position, kind, head, (body, scope));
        let has_body = kind.is_process() || kind.is_callable() || kind == SymbolKind::Property;
        if has_body && self.index.body_at(name.start).is_none() {
            let index = &mut *self.index;
            index.symbols[id.index()].extent = Span { end: self.reach, ..name };
            let later = index.bodies.partition_point(|&other| index.symbol(other).extent < name);
            index.bodies.insert(later, id);
        }
        let holds_reference = self.index.text(position + 2) == "ref";
        let kind_of_value = self.domain(position).or(holds_reference.then_some(position + 3));
        self.links.flows.extend(kind_of_value.map(|source| (source, position)));
        match self.index.text(position + 1) {
            "(" if kind.is_callable() => self.list = Some(SymbolKind::Argument),
            "{" if kind == SymbolKind::Enum => self.list = Some(SymbolKind::EnumValue),
            _ => {}
        }
    }
}
