//! Shows errors and warnings with their source, and finds the name that was probably meant.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::model::{Diagnostic, Source, Span, printable};

/// Of a line or a message longer than this, only a part is shown.
const LONGEST: usize = 2000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Severity {
    Error,
    Warning,
}

/// The diagnostic as rustc would print it.
pub(crate) fn render(
    diagnostic: &Diagnostic,
    severity: Severity,
    source: &Source,
    colour: bool,
) -> String {
    let level = if severity == Severity::Error { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(abridge(&diagnostic.message)));
    if let Some(&(place, _)) = diagnostic.labels.first() {
        let line = source.line(place);
        group = match excerpt(diagnostic, source) {
            Some(snippet) => group.element(snippet),
            None => group.element(
                annotate_snippets::Origin::path(printable(&source.name))
                    .line(line as usize)
                    .char_column(source.column(place)),
            ),
        };
    }
    for help in &diagnostic.help {
        group = group.element(Level::HELP.message(abridge(help)));
    }
    let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
    renderer.render(&[group])
}

/// The labelled lines, unless they are too long to lay out.
fn excerpt<'a>(
    diagnostic: &Diagnostic,
    source: &'a Source,
) -> Option<Snippet<'a, annotate_snippets::Annotation<'a>>> {
    const LARGEST_EXCERPT: usize = 100 * LONGEST;
    let spans = || diagnostic.labels.iter().map(|&(span, _)| span);
    let first = source.line(spans().min()?);
    let last = source.line(spans().map(|span| Span { start: span.end, ..span }).max()?);
    let extent = source.line_span(first).to(source.line_span(last));
    let lines = source.slice(extent);
    if lines.len() > LARGEST_EXCERPT {
        return None;
    }
    // Offsets must stay as they are, so each byte of a control character gets its own stand-in.
    let mut text = String::with_capacity(lines.len());
    for (character, shown) in lines.chars().zip(printable(lines).chars()) {
        if character == shown {
            text.push(character);
        } else {
            text.extend(std::iter::repeat_n('?', character.len_utf8()));
        }
    }
    let offset = |at: u32| text.floor_char_boundary((at - extent.start) as usize);
    let annotations = diagnostic.labels.iter().enumerate().map(|(index, (span, label))| {
        let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
        let annotation = kind.span(offset(span.start)..offset(span.end.max(span.start)));
        if label.is_empty() { annotation } else { annotation.label(abridge(label)) }
    });
    let annotations: Vec<_> = annotations.collect();
    let snippet = Snippet::source(text).line_start(first as usize).path(printable(&source.name));
    Some(snippet.annotations(annotations))
}

/// `file:line:column: message`.
pub(crate) fn one_line(diagnostic: &Diagnostic, source: &Source) -> String {
    match diagnostic.labels.first() {
        Some(&(span, _)) => {
            let (line, column) = (source.line(span), source.column(span));
            format!("{}:{line}:{column}: {}", source.name, diagnostic.message)
        }
        None => format!("{}: {}", source.name, diagnostic.message),
    }
}

fn abridge(text: &str) -> String {
    let kept = &text[..text.floor_char_boundary(LONGEST)];
    printable(kept) + if kept.len() < text.len() { "…" } else { "" }
}

/// The candidate that `name` is most likely a misspelling of.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    const LONGEST_NAME: usize = 100;
    const MOST_CANDIDATES: usize = 20_000;
    if name.len() > LONGEST_NAME {
        return None;
    }
    let lower = name.to_lowercase();
    let tolerance = (name.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .take(MOST_CANDIDATES)
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= 4 * tolerance)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Adds "did you mean" to `diagnostic` if one of `candidates` is near `name`.
pub(crate) fn suggest<'a>(
    diagnostic: Diagnostic,
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Diagnostic {
    match nearest(name, candidates) {
        Some(near) => diagnostic.help(format!("did you mean `{near}`?")),
        None => diagnostic,
    }
}
