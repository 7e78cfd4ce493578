//! Definitions, references, rename and the outline.

use lsp_types::{
    DocumentChanges, DocumentHighlight, DocumentSymbol, DocumentSymbolResponse, Location, OneOf,
    OptionalVersionedTextDocumentIdentifier, Position, Range, SymbolInformation, TextDocumentEdit,
    TextEdit, WorkspaceEdit,
};
use rustc_hash::FxHashMap;
use unicode_normalization::UnicodeNormalization;

use super::buffer::{Buffer, reading_budget};
use super::client::Client;
use super::hover::declaration;
use crate::budget::Meter;
use crate::model::Span;
use crate::syntax::throng::symbols::{Index, SymbolId, SymbolKind};

const NO_NAME: &str = "there is no name here to rename";

pub(super) fn definitions(buffer: &Buffer, position: Position) -> Option<Vec<Location>> {
    let (index, word) = buffer.word_at(position)?;
    Some(word.symbols.iter().map(|&id| buffer.location(index.symbol(id).name)).collect())
}

pub(super) fn references(
    buffer: &Buffer,
    position: Position,
    with_declaration: bool,
) -> Option<Vec<Location>> {
    let (index, word) = buffer.word_at(position)?;
    let mentions = index.mentions(&word.symbols);
    let mentions = mentions.filter(|word| with_declaration || !index.is_declaration(word));
    Some(mentions.map(|word| buffer.location(word.span)).collect())
}

pub(super) fn highlights(buffer: &Buffer, position: Position) -> Option<Vec<DocumentHighlight>> {
    let places = references(buffer, position, true)?.into_iter();
    Some(places.map(|place| DocumentHighlight { range: place.range, kind: None }).collect())
}

pub(super) fn prepare_rename(buffer: &Buffer, position: Position) -> Result<Range, String> {
    let (index, word) = buffer.word_at(position).ok_or(NO_NAME)?;
    index.renamable(word).map(|_| buffer.positions().range(word.span))
}

pub(super) fn rename(
    buffer: &Buffer,
    position: Position,
    new: &str,
    client: Client,
) -> Result<WorkspaceEdit, String> {
    let (index, word) = buffer.word_at(position).ok_or(NO_NAME)?;
    let new: String = new.trim().nfc().collect();
    let spans = index.rename(word, &new, &Meter::new(&reading_budget()))?;
    Ok(edit(buffer, &spans, &new, client))
}

/// Writes `new` at each of `spans`.
pub(super) fn edit(buffer: &Buffer, spans: &[Span], new: &str, client: Client) -> WorkspaceEdit {
    let edits = spans.iter().map(|&span| TextEdit::new(buffer.positions().range(span), new.into()));
    let uri = buffer.uri.clone();
    if !client.checks_versions {
        return WorkspaceEdit::new([(uri, edits.collect())].into());
    }
    let text_document = OptionalVersionedTextDocumentIdentifier::new(uri, buffer.version);
    let change = TextDocumentEdit { text_document, edits: edits.map(OneOf::Left).collect() };
    WorkspaceEdit {
        document_changes: Some(DocumentChanges::Edits(vec![change])),
        ..WorkspaceEdit::default()
    }
}

#[expect(deprecated, reason = "the library's structs have a field of that name")]
pub(super) fn outline(buffer: &Buffer, client: Client) -> Option<DocumentSymbolResponse> {
    let index = buffer.index()?;
    let mut listed: Vec<_> =
        index.symbols().filter_map(|(id, symbol)| Some((id, outline_kind(symbol.kind)?))).collect();
    listed.sort_by_key(|&(id, _)| index.symbol(id).name);
    if !client.nests_symbols {
        let entry = |(id, kind): (SymbolId, _)| SymbolInformation {
            name: index.name(id).into(),
            kind,
            tags: None,
            deprecated: None,
            location: buffer.location(extent(index, id)),
            container_name: index.symbol(id).parent.map(|parent| index.name(parent).into()),
        };
        return Some(DocumentSymbolResponse::Flat(listed.into_iter().map(entry).collect()));
    }
    // A parent's name stands before those of its children, so they are done first.
    let mut children: FxHashMap<Option<SymbolId>, Vec<DocumentSymbol>> = FxHashMap::default();
    let in_order = |list: Vec<_>| list.into_iter().rev().collect();
    for (id, kind) in listed.into_iter().rev() {
        let entry = DocumentSymbol {
            name: index.name(id).into(),
            detail: Some(declaration(index, id)),
            kind,
            tags: None,
            deprecated: None,
            range: buffer.positions().range(extent(index, id)),
            selection_range: buffer.positions().range(index.symbol(id).name),
            children: children.remove(&Some(id)).map(in_order),
        };
        children.entry(index.symbol(id).parent).or_default().push(entry);
    }
    Some(DocumentSymbolResponse::Nested(children.remove(&None).map_or(Vec::new(), in_order)))
}

/// Editors refuse a whole outline if one name lies outside its entry.
fn extent(index: &Index, id: SymbolId) -> Span {
    let (name, extent) = (index.symbol(id).name, index.symbol(id).extent);
    Span { start: extent.start.min(name.start), end: extent.end.max(name.end) }
}

fn outline_kind(kind: SymbolKind) -> Option<lsp_types::SymbolKind> {
    Some(match kind {
        SymbolKind::Constant | SymbolKind::Parameter => lsp_types::SymbolKind::CONSTANT,
        SymbolKind::Enum => lsp_types::SymbolKind::ENUM,
        SymbolKind::EnumValue => lsp_types::SymbolKind::ENUM_MEMBER,
        SymbolKind::Shared | SymbolKind::WaitSet => lsp_types::SymbolKind::VARIABLE,
        SymbolKind::Definition | SymbolKind::Procedure => lsp_types::SymbolKind::FUNCTION,
        SymbolKind::Leader | SymbolKind::Contributor => lsp_types::SymbolKind::CLASS,
        SymbolKind::Property => lsp_types::SymbolKind::BOOLEAN,
        SymbolKind::Local => lsp_types::SymbolKind::FIELD,
        SymbolKind::Label => lsp_types::SymbolKind::KEY,
        SymbolKind::Argument | SymbolKind::Bound => return None,
    })
}
