//! What each word of a text stands for, for an editor. The text need not be a model yet.
//!
//! The syntax tree gives the declarations and their scopes. Where the parser had to skip, the words
//! around a name give a guess, which is good for colours and jumps but not for a rename.

mod declare;
mod guess;
mod rename;
mod resolve;
mod words;

use smallvec::SmallVec;

use super::log::Log;
use super::parser;
use crate::budget::Meter;
use crate::model::{Source, Span, typed_index};

typed_index! {
    /// An index into [`Index::symbols`].
    SymbolId,
}

/// A word or a sign of the text.
#[derive(Clone, Debug)]
pub(crate) struct Word {
    pub span: Span,
    pub class: Class,
    /// Several if `p.x` stands in a body whose calls pass different kinds.
    pub symbols: SmallVec<[SymbolId; 1]>,
    /// Whether the parser skipped it.
    is_guess: bool,
    /// The processes that it can stand for or refer to.
    processes: SmallVec<[SymbolId; 1]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// Reserved or not.
    Keyword,
    Operator,
    Punctuation,
    Number,
    Name,
    /// A name such as `self` or `wait`, where no declaration wins over it.
    BuiltIn,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SymbolKind {
    Constant,
    Enum,
    EnumValue,
    Shared,
    /// Declared with `param`.
    Parameter,
    WaitSet,
    Definition,
    Procedure,
    Leader,
    Contributor,
    Property,
    /// A parameter of a `def` or a `proc`.
    Argument,
    Local,
    Label,
    /// By a quantifier, a `for`, a `with` or a property.
    Bound,
}

impl SymbolKind {
    /// Whether an expression can name it, with no `@` before.
    fn is_value(self) -> bool {
        !matches!(self, SymbolKind::Property | SymbolKind::Label)
    }

    fn is_global(self) -> bool {
        use SymbolKind::{Argument, Bound, Local};
        self.is_value() && !matches!(self, Argument | Local | Bound)
    }

    fn is_process(self) -> bool {
        matches!(self, SymbolKind::Leader | SymbolKind::Contributor)
    }

    fn is_callable(self) -> bool {
        matches!(self, SymbolKind::Definition | SymbolKind::Procedure)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Symbol {
    pub kind: SymbolKind,
    pub name: Span,
    /// The declaration without any block, and with it.
    pub head: Span,
    pub extent: Span,
    /// The enum, process, `def`, `proc` or property in which it is declared.
    pub parent: Option<SymbolId>,
    /// Where its bare name can stand. The end is included, for a cursor there.
    scope: Span,
    /// For a process, a `def` or a `proc`: the processes that run its text.
    runners: SmallVec<[SymbolId; 1]>,
}

pub(crate) struct Index {
    pub source: Source,
    /// In the order of the text.
    pub words: Vec<Word>,
    /// Each holds all the comments between two words.
    pub comments: Vec<Span>,
    symbols: Vec<Symbol>,
    /// The processes, `def`s, `proc`s and properties, in the order of the text.
    bodies: Vec<SymbolId>,
    /// False if too many errors or the budget cut the work short.
    is_whole: bool,
}

impl Index {
    pub(crate) fn new(source: Source, meter: &Meter) -> Index {
        let (words, comments, is_whole) = words::split(&source, meter);
        let (symbols, bodies) = Default::default();
        let mut index =
            Index { source: source.clone(), words, comments, symbols, bodies, is_whole };
        let log = Log::new(&source, meter);
        let (file, skipped) = parser::parse_leniently(&log);
        let mut links = declare::declare(&mut index, &file);
        guess::guess(&mut index, &mut links, skipped);
        index.is_whole &= resolve::resolve(&mut index, links, meter).is_ok();
        index
    }

    pub(crate) fn symbol(&self, id: SymbolId) -> &Symbol {
        &self.symbols[id.index()]
    }

    pub(crate) fn symbols(&self) -> impl Iterator<Item = (SymbolId, &Symbol)> {
        SymbolId::range(self.symbols.len()).zip(&self.symbols)
    }

    pub(crate) fn name(&self, id: SymbolId) -> &str {
        self.source.slice(self.symbol(id).name)
    }

    /// The text of the word at `position` in [`Index::words`]; empty if there is none.
    pub(crate) fn text(&self, position: usize) -> &str {
        self.words.get(position).map_or("", |word| self.source.slice(word.span))
    }

    /// The position of the first word that ends after `offset`.
    pub(crate) fn position(&self, offset: u32) -> usize {
        self.words.partition_point(|word| word.span.end <= offset)
    }

    /// The word under a cursor, or the name that ends just before it.
    pub(crate) fn word_at(&self, offset: u32) -> Option<&Word> {
        let next = self.position(offset);
        let under = self.words.get(next).filter(|word| word.span.start <= offset);
        let before = self.words[..next].last().filter(|word| word.span.end == offset);
        let is_name = |word: &&Word| matches!(word.class, Class::Name | Class::BuiltIn);
        under.filter(is_name).or(before.filter(is_name)).or(under)
    }

    pub(crate) fn is_declaration(&self, word: &Word) -> bool {
        word.symbols.iter().any(|&id| self.symbol(id).name == word.span)
    }

    /// The words that may stand for one of `symbols`, with the declarations.
    pub(crate) fn mentions(&self, symbols: &[SymbolId]) -> impl Iterator<Item = &Word> {
        self.words.iter().filter(|word| word.symbols.iter().any(|id| symbols.contains(id)))
    }

    /// The process, `def`, `proc` or property around `offset`.
    pub(crate) fn body_at(&self, offset: u32) -> Option<SymbolId> {
        let after = self.bodies.partition_point(|&id| self.symbol(id).extent.start <= offset);
        self.bodies[..after].last().copied().filter(|&id| offset <= self.symbol(id).extent.end)
    }

    /// What a bare name at `offset` can stand for, innermost first.
    pub(crate) fn in_scope(&self, offset: u32) -> Vec<SymbolId> {
        let visible = self.symbols().filter(|(_, symbol)| symbol.is_visible_at(offset));
        let mut visible: Vec<_> = visible.map(|(id, _)| id).collect();
        visible.sort_by_key(|&id| self.symbol(id).scope.range().len());
        visible
    }

    /// The locals or the labels that can follow the `.` or the `@` at `position`.
    pub(crate) fn members(&self, position: usize) -> Vec<SymbolId> {
        let all = SymbolId::range(self.symbols.len());
        all.filter(|&id| self.can_follow(position, id)).collect()
    }

    /// Behind an owner that is not known, a member of any process can.
    fn can_follow(&self, selector: usize, member: SymbolId) -> bool {
        let Symbol { kind, parent: Some(parent), .. } = *self.symbol(member) else { return false };
        let parent = self.symbol(parent);
        let fits = match self.text(selector) {
            "." => kind == SymbolKind::Local && parent.kind.is_process(),
            _ => kind == SymbolKind::Label,
        };
        let owners = &self.words[selector].processes;
        fits && (owners.is_empty() || parent.runners.iter().any(|id| owners.contains(id)))
    }
}

impl Symbol {
    fn is_visible_at(&self, offset: u32) -> bool {
        self.kind.is_value() && (self.scope.start..=self.scope.end).contains(&offset)
    }
}
