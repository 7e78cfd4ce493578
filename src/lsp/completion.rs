//! The names and words that can stand at the cursor.

use lsp_types::{
    CompletionItem, CompletionItemKind, CompletionTextEdit, Documentation, Position, TextEdit,
};
use rustc_hash::FxHashSet;

use super::buffer::Buffer;
use super::hover::declaration;
use super::keywords::{self, Keyword, Place};
use crate::model::Span;
use crate::syntax::throng::symbols::{Class, Index, SymbolId, SymbolKind};

pub(super) fn complete(buffer: &Buffer, position: Position) -> Option<Vec<CompletionItem>> {
    let (index, offset) = (buffer.index()?, buffer.offset(position));
    if is_in_comment(index, offset) {
        return None;
    }
    let begun = index.position(offset.saturating_sub(1));
    let begun = index.words.get(begun).filter(|word| {
        word.span.start < offset
            && matches!(word.class, Class::Name | Class::Keyword | Class::BuiltIn)
    });
    let span = Span { start: begun.map_or(offset, |word| word.span.start), end: offset };
    let (symbols, keywords) = candidates(index, span.start);
    let symbols = symbols.into_iter().filter(|&id| index.symbol(id).name.start != span.start);
    let symbols = symbols.map(|id| CompletionItem {
        label: index.name(id).into(),
        kind: Some(item_kind(index.symbol(id).kind)),
        detail: Some(declaration(index, id)),
        ..CompletionItem::default()
    });
    let keywords = keywords.into_iter().map(|keyword| CompletionItem {
        label: keyword.word.into(),
        kind: Some(CompletionItemKind::KEYWORD),
        detail: Some(keyword.form.into()),
        documentation: Some(Documentation::String(keyword.meaning.into())),
        ..CompletionItem::default()
    });
    let (range, mut seen) = (buffer.positions().range(span), FxHashSet::default());
    let items = symbols.chain(keywords).filter(|item| seen.insert(item.label.clone()));
    let items = items.enumerate().map(|(rank, item)| CompletionItem {
        text_edit: Some(CompletionTextEdit::Edit(TextEdit::new(range, item.label.clone()))),
        sort_text: Some(format!("{rank:07}")),
        ..item
    });
    Some(items.collect())
}

fn is_in_comment(index: &Index, offset: u32) -> bool {
    let after = index.comments.partition_point(|comment| comment.start < offset);
    index.comments[..after].last().is_some_and(|comment| {
        let since = index.source.slice(Span { start: comment.end, end: offset });
        let is_open = !index.source.slice(*comment).ends_with("*/") && !since.contains('\n');
        offset < comment.end || is_open
    })
}

/// For a word that starts at `offset`, the best first.
fn candidates(index: &Index, offset: u32) -> (Vec<SymbolId>, Vec<Keyword>) {
    use SymbolKind::{Constant, Contributor, Definition, Enum, Label, Procedure, Property};
    let position = index.position(offset);
    let before = |distance: usize| index.text(position.wrapping_sub(distance));
    let previous = index.words[..position].last();
    let words = |places: &[Place]| {
        let fits = |keyword: &Keyword| places.contains(&keyword.place) && keyword.word != "end";
        keywords::all().filter(fits).collect()
    };
    let names = |fits: &dyn Fn(SymbolKind) -> bool| {
        index.in_scope(offset).into_iter().filter(|&id| fits(index.symbol(id).kind)).collect()
    };
    let (body, end) = (index.body_at(offset), Vec::from_iter(keywords::find("end")));
    let is_keyword = previous.is_some_and(|word| word.class == Class::Keyword);
    let declares = |word| keywords::find(word).is_some_and(|k| k.place == Place::Declaration);
    match before(1) {
        "." => (index.members(position - 1), Vec::new()),
        "@" => (index.members(position - 1), end),
        "goto" => {
            let own = index.symbols().filter(|(_, s)| s.kind == Label && s.parent == body);
            (own.map(|(id, _)| id).collect(), end)
        }
        "ref" if is_keyword => (names(&|kind| kind == Contributor), Vec::new()),
        "fair" | "strongly" | "spurious" if is_keyword => {
            (Vec::new(), words(&[Place::Declaration]))
        }
        // What follows is a new name.
        "var" | "forall" | "exists" | "for" | "with" | "other" if is_keyword => Default::default(),
        word if is_keyword && word != "assume" && declares(word) => Default::default(),
        ":" if matches!(before(3), "var" | "shared") => {
            (names(&|kind| matches!(kind, Enum | Constant | Definition)), words(&[Place::Type]))
        }
        _ => match body.map(|id| index.symbol(id).kind) {
            Some(Property | Definition) | None => {
                let source = &index.source;
                let line = source.line_span(source.line(Span { start: offset, end: offset }));
                let starts_line = previous.is_none_or(|word| word.span.end <= line.start);
                let wants_operand = previous.is_some_and(|word| {
                    let is_open = ["(", "[", ":", "=", ",", "{", ".."].contains(&before(1));
                    let is_value = ["true", "false", "any"].contains(&before(1));
                    is_open || word.class == Class::Operator || (is_keyword && !is_value)
                });
                match starts_line && !wants_operand {
                    true => (Vec::new(), words(&[Place::Declaration])),
                    false => {
                        let places = [Place::Expression, Place::Formula];
                        (names(&|kind| !matches!(kind, Procedure | Enum)), words(&places))
                    }
                }
            }
            _ => (names(&|kind| kind != Enum), words(&[Place::Statement, Place::Expression])),
        },
    }
}

fn item_kind(kind: SymbolKind) -> CompletionItemKind {
    match kind {
        SymbolKind::Constant | SymbolKind::Parameter => CompletionItemKind::CONSTANT,
        SymbolKind::Enum => CompletionItemKind::ENUM,
        SymbolKind::EnumValue => CompletionItemKind::ENUM_MEMBER,
        SymbolKind::Definition | SymbolKind::Procedure => CompletionItemKind::FUNCTION,
        SymbolKind::Leader | SymbolKind::Contributor => CompletionItemKind::CLASS,
        SymbolKind::Local => CompletionItemKind::FIELD,
        SymbolKind::Label | SymbolKind::Property => CompletionItemKind::REFERENCE,
        SymbolKind::Shared | SymbolKind::WaitSet | SymbolKind::Argument | SymbolKind::Bound => {
            CompletionItemKind::VARIABLE
        }
    }
}
