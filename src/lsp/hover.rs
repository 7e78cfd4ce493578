//! What the editor shows for the text under the pointer: a declaration, a keyword's meaning, a story.

use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

use super::buffer::Buffer;
use super::client::Client;
use super::keywords;
use super::verdicts::Answer;
use crate::model::{Span, printable};
use crate::syntax::throng::symbols::{Class, Index, SymbolId, SymbolKind};

pub(super) fn hover(buffer: &Buffer, position: Position, client: Client) -> Option<Hover> {
    let mut page = Page { is_markdown: client.shows_markdown, blocks: Vec::new() };
    let offset = buffer.offset(position);
    let is_here = |answer: &&Answer| (answer.span.start..=answer.span.end).contains(&offset);
    let answers: Vec<_> = buffer.findings.shown().filter(is_here).collect();
    let mut span = None;
    if let Some((index, word)) = buffer.word_at(position) {
        // A story quotes its property.
        let is_told = |id| index.symbol(id).kind == SymbolKind::Property && !answers.is_empty();
        for &id in word.symbols.iter().filter(|&&id| !is_told(id)) {
            page.symbol(index, id);
        }
        let keyword = keywords::find(index.source.slice(word.span));
        if let Some(keyword) = keyword.filter(|_| word.class != Class::Name) {
            page.code("throng", keyword.form);
            page.blocks.push(keyword.meaning.into());
        }
        span = (!page.blocks.is_empty()).then_some(word.span);
    }
    answers.iter().for_each(|answer| page.answer(buffer, answer));
    let span = span.or(answers.first().map(|answer| answer.span))?;
    let kind = if page.is_markdown { MarkupKind::Markdown } else { MarkupKind::PlainText };
    let contents = HoverContents::Markup(MarkupContent { kind, value: page.blocks.join("\n\n") });
    Some(Hover { contents, range: Some(buffer.positions().range(span)) })
}

/// The model's text gets onto a page only as code or escaped, so it is never taken for markup.
struct Page {
    is_markdown: bool,
    blocks: Vec<String>,
}

impl Page {
    fn code(&mut self, language: &str, code: &str) {
        let code = printable(code);
        let longest = code.split(|character| character != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest.max(2) + 1);
        self.blocks.push(match self.is_markdown {
            true => format!("{fence}{language}\n{code}\n{fence}"),
            false => code,
        });
    }

    fn escaped(&self, text: &str) -> String {
        let mut escaped = String::new();
        for character in printable(text).chars() {
            if self.is_markdown && "\\`*_[]<>&~|#!$".contains(character) {
                escaped.push('\\');
            }
            escaped.push(if character == '\n' { ' ' } else { character });
        }
        escaped
    }

    fn symbol(&mut self, index: &Index, id: SymbolId) {
        self.code("throng", &declaration(index, id));
        self.blocks.push(self.escaped(&describe(index, id)));
        self.blocks.extend(comment(index, id).map(|comment| self.escaped(&comment)));
    }

    fn answer(&mut self, buffer: &Buffer, answer: &Answer) {
        self.code("text", &answer.story);
        if !self.is_markdown || answer.steps.is_empty() {
            return;
        }
        let target = buffer.uri.as_str().replace('(', "%28").replace(')', "%29");
        let links = answer.steps.iter().map(|step| {
            let line = buffer.positions().position(step.span.start).line + 1;
            let (number, text) = (step.number, self.escaped(&step.text));
            format!("- [step {number}]({target}#L{line}) {text}")
        });
        self.blocks.push(links.collect::<Vec<_>>().join("\n"));
    }
}

/// On one line, with its type if it has one.
pub(super) fn declaration(index: &Index, id: SymbolId) -> String {
    printable(&index.source.statement(index.symbol(id).head))
}

fn describe(index: &Index, id: SymbolId) -> String {
    let symbol = index.symbol(id);
    let (what, link) = match symbol.kind {
        SymbolKind::Constant => ("A constant", ""),
        SymbolKind::Enum => ("A type", ""),
        SymbolKind::EnumValue => ("A value", "of"),
        SymbolKind::Shared => ("A shared variable", ""),
        SymbolKind::Parameter => ("A parameter: any natural number", ""),
        SymbolKind::WaitSet => ("A wait set", ""),
        SymbolKind::Definition => ("A definition", ""),
        SymbolKind::Procedure => ("A procedure", ""),
        SymbolKind::Leader => ("A process that exists once", ""),
        SymbolKind::Contributor => ("A kind of process with any number of copies", ""),
        SymbolKind::Property => ("A property", ""),
        SymbolKind::Argument => ("A parameter", "of"),
        SymbolKind::Local => ("A local variable", "of"),
        SymbolKind::Label => ("A label", "of"),
        SymbolKind::Bound => ("A bound name", "in"),
    };
    match symbol.parent {
        Some(parent) => format!("{what} {link} {}.", index.name(parent)),
        None => format!("{what}."),
    }
}

/// The comment behind a declaration on its line, or else the lines of comment right above it.
fn comment(index: &Index, id: SymbolId) -> Option<String> {
    let (source, head) = (&index.source, index.symbol(id).head);
    let line_at = |offset| source.line(Span { start: offset, end: offset });
    let own = source.line_span(source.line(head));
    if !source.slice(Span { start: own.start, end: head.start }).trim().is_empty() {
        return None;
    }
    let next = index.comments.partition_point(|comment| comment.start < head.start);
    let on_line = index.comments[next..].iter().take_while(|comment| comment.start < own.end);
    let behind = on_line.last().filter(|comment| comment.start >= head.end);
    let above = index.comments[..next].last();
    let lines: Vec<_> = match (behind, above) {
        (Some(&behind), _) => source.slice(behind).lines().take(1).collect(),
        (_, Some(&above)) if line_at(above.end) + 1 == source.line(head) => {
            // The first line may be the comment behind an earlier word.
            let start = source.line_span(source.line(above)).start;
            let trails = !source.slice(Span { start, end: above.start }).trim().is_empty();
            let lines: Vec<_> = source.slice(above).lines().skip(trails.into()).collect();
            lines.rsplit(|line| line.trim().is_empty()).next()?.to_vec()
        }
        _ => return None,
    };
    let bare = lines
        .iter()
        .map(|line| line.trim().trim_end_matches("*/").trim_start_matches(['/', '*']).trim());
    Some(bare.collect::<Vec<_>>().join(" ").trim().to_owned()).filter(|text| !text.is_empty())
}
