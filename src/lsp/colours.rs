//! Semantic tokens: each word in the colour of what it stands for.

use lsp_types::{Position, SemanticToken, SemanticTokens};

use super::buffer::Buffer;
use crate::model::Span;
use crate::syntax::throng::symbols::{Class, Index, SymbolKind, Word};

pub(super) const TYPES: [&str; 14] = [
    "keyword",
    "operator",
    "number",
    "comment",
    "variable",
    "property",
    "parameter",
    "enum",
    "enumMember",
    "class",
    "type",
    "function",
    "label",
    "event",
];
pub(super) const MODIFIERS: [&str; 3] = ["declaration", "readonly", "defaultLibrary"];
const DECLARATION: u32 = 1;
const READONLY: u32 = 2;
const BUILT_IN: u32 = 4;

pub(super) fn tokens(buffer: &Buffer) -> Option<SemanticTokens> {
    let index = buffer.index()?;
    let words = index.words.iter().filter_map(|word| Some((word.span, colour(index, word)?)));
    // Not every editor takes a token of several lines.
    let comments = index.comments.iter().flat_map(|&comment| {
        let mut start = comment.range().start;
        index.source.slice(comment).split('\n').map(move |line| {
            let span = Span::new(start..start + line.len());
            start += line.len() + 1;
            (span, ("comment", 0))
        })
    });
    let mut coloured: Vec<_> = words.chain(comments).filter(|(s, _)| s.start < s.end).collect();
    coloured.sort_by_key(|&(span, _)| span);
    let mut last = Position::default();
    let token = |(span, (name, modifiers)): (Span, (&str, u32))| {
        let range = buffer.positions().range(span);
        let previous = std::mem::replace(&mut last, range.start);
        let origin = if previous.line == range.start.line { previous.character } else { 0 };
        SemanticToken {
            delta_line: range.start.line - previous.line,
            delta_start: range.start.character - origin,
            length: range.end.character.saturating_sub(range.start.character),
            token_type: TYPES.iter().position(|&known| known == name).expect("listed") as u32,
            token_modifiers_bitset: modifiers,
        }
    };
    Some(SemanticTokens { result_id: None, data: coloured.into_iter().map(token).collect() })
}

/// A type and its modifiers. A name that is not declared has none.
fn colour(index: &Index, word: &Word) -> Option<(&'static str, u32)> {
    let (name, modifiers) = match (word.class, index.source.slice(word.span)) {
        (Class::Punctuation, _) => return None,
        (_, "bool") | (Class::BuiltIn, "nat" | "int") => ("type", BUILT_IN),
        (Class::Keyword, _) => ("keyword", 0),
        (Class::Operator, _) => ("operator", 0),
        (Class::Number, _) => ("number", 0),
        (Class::BuiltIn, "end") => ("label", BUILT_IN),
        (Class::BuiltIn, "self" | "none") => ("variable", READONLY | BUILT_IN),
        (Class::BuiltIn, _) => ("function", BUILT_IN),
        (Class::Name, _) => match index.symbol(*word.symbols.first()?).kind {
            SymbolKind::Constant | SymbolKind::Parameter => ("variable", READONLY),
            SymbolKind::Shared | SymbolKind::WaitSet => ("variable", 0),
            SymbolKind::Local => ("property", 0),
            SymbolKind::Argument => ("parameter", 0),
            SymbolKind::Bound => ("parameter", READONLY),
            SymbolKind::Enum => ("enum", 0),
            SymbolKind::EnumValue => ("enumMember", 0),
            SymbolKind::Leader | SymbolKind::Contributor => ("class", 0),
            SymbolKind::Definition | SymbolKind::Procedure => ("function", 0),
            SymbolKind::Label => ("label", 0),
            SymbolKind::Property => ("event", 0),
        },
    };
    Some((name, modifiers | if index.is_declaration(word) { DECLARATION } else { 0 }))
}
