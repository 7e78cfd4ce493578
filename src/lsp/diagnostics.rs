//! Errors, warnings and verdicts as the editor's diagnostics and hints, and their quick fixes.

use lsp_types::{
    CodeAction, CodeActionKind, DiagnosticRelatedInformation, DiagnosticSeverity, InlayHint,
    InlayHintLabel, Range,
};

use super::buffer::Buffer;
use super::client::Client;
use super::navigation::edit;
use super::verdicts::{self, Answer};
use crate::api::{Error, ErrorKind};
use crate::model::{Diagnostic, Source, Span, Verdict, printable};
use crate::syntax::diagnostics::nearest;

pub(super) fn all(buffer: &Buffer) -> Vec<lsp_types::Diagnostic> {
    let problems = problems(buffer);
    let problems = problems.iter().map(|(problem, severity)| convert(buffer, problem, *severity));
    problems.chain(buffer.findings.shown().map(|answer| verdict(buffer, answer))).collect()
}

fn problems(buffer: &Buffer) -> Vec<(Diagnostic, DiagnosticSeverity)> {
    let (warnings, error) = match buffer.model() {
        Ok(model) => (&model.document.warnings[..], buffer.findings.error.as_ref()),
        Err(error) => (&[][..], Some(error)),
    };
    let warnings = warnings.iter().chain(&buffer.findings.warnings);
    let warnings = warnings.map(|warning| (warning.clone(), DiagnosticSeverity::WARNING));
    error.into_iter().flat_map(|error| errors(error, buffer.source())).chain(warnings).collect()
}

fn errors(error: &Error, source: &Source) -> Vec<(Diagnostic, DiagnosticSeverity)> {
    let convert = |problem: &Diagnostic| match error.kind() {
        ErrorKind::Stopped => {
            let message = format!("the model was not checked: {}", problem.message);
            (Diagnostic::new(message), DiagnosticSeverity::WARNING)
        }
        // Its places are in another file, such as the `.prop` beside a `.tts`.
        _ if !problem.labels.is_empty() && error.source_name != source.name => {
            let message = format!("in {}: {}", error.source_name, problem.message);
            (
                Diagnostic { message, labels: Vec::new(), ..problem.clone() },
                DiagnosticSeverity::ERROR,
            )
        }
        _ => (problem.clone(), DiagnosticSeverity::ERROR),
    };
    error.diagnostics.iter().map(convert).collect()
}

fn convert(
    buffer: &Buffer,
    problem: &Diagnostic,
    severity: DiagnosticSeverity,
) -> lsp_types::Diagnostic {
    let first_line = (verdicts::line(buffer.source(), 1), String::new());
    let (span, label) = problem.labels.first().unwrap_or(&first_line);
    let mut lines = vec![problem.message.clone()];
    lines.extend((!problem.message.contains(label)).then(|| label.clone()));
    lines.extend(problem.help.iter().map(|help| format!("help: {help}")));
    let related = problem.labels.iter().skip(1).map(|(span, label)| {
        (*span, if label.is_empty() { "and here".into() } else { label.clone() })
    });
    diagnostic(buffer, (*span, &lines.join("\n")), severity, related)
}

fn verdict(buffer: &Buffer, answer: &Answer) -> lsp_types::Diagnostic {
    let severity = match answer.verdict {
        Verdict::Holds => DiagnosticSeverity::HINT,
        Verdict::Fails => DiagnosticSeverity::ERROR,
        Verdict::Unknown => DiagnosticSeverity::INFORMATION,
    };
    let source = buffer.source();
    let end = answer.span.end.min(source.line_span(source.line(answer.span)).end);
    let steps = answer.steps.iter().map(|s| (s.span, format!("step {}, {}", s.number, s.text)));
    let message = format!("{} {}", answer.name, answer.sentence);
    diagnostic(buffer, (Span { end, ..answer.span }, &message), severity, steps)
}

fn diagnostic(
    buffer: &Buffer,
    (span, message): (Span, &str),
    severity: DiagnosticSeverity,
    related: impl Iterator<Item = (Span, String)>,
) -> lsp_types::Diagnostic {
    const LONGEST: usize = 2000;
    let shown = |text: &str| printable(&text[..text.floor_char_boundary(LONGEST)]);
    let related = related.map(|(span, message)| DiagnosticRelatedInformation {
        location: buffer.location(span),
        message: shown(&message),
    });
    lsp_types::Diagnostic {
        range: buffer.positions().range(span),
        severity: Some(severity),
        source: Some("throng".into()),
        message: shown(message),
        related_information: Some(related.collect()).filter(|all: &Vec<_>| !all.is_empty()),
        ..Default::default()
    }
}

/// Each verdict behind its property, for editors that show no diagnostic within the text.
pub(super) fn hints(buffer: &Buffer, range: Range) -> Vec<InlayHint> {
    let hint = |answer: &Answer| {
        let is_named = buffer.source().slice(answer.span).contains(&answer.name);
        let name = if is_named { String::new() } else { format!("{} ", answer.name) };
        InlayHint {
            position: buffer.positions().position(answer.span.end),
            label: InlayHintLabel::String(name + &answer.sentence),
            kind: None,
            text_edits: None,
            tooltip: None,
            padding_left: Some(true),
            padding_right: None,
            data: None,
        }
    };
    let hints = buffer.findings.shown().map(hint);
    hints.filter(|hint| (range.start..=range.end).contains(&hint.position)).collect()
}

/// For the problems on the lines of `range`.
pub(super) fn quick_fixes(buffer: &Buffer, range: Range, client: Client) -> Vec<CodeAction> {
    let fix = |(problem, severity): &(Diagnostic, DiagnosticSeverity)| {
        let (span, new) = replacement(problem, buffer.source())?;
        let place = buffer.positions().range(span);
        let is_near = place.start.line <= range.end.line && range.start.line <= place.end.line;
        is_near.then(|| CodeAction {
            title: printable(&format!("Change `{}` to `{new}`", buffer.source().slice(span))),
            kind: Some(CodeActionKind::QUICKFIX),
            diagnostics: Some(vec![convert(buffer, problem, *severity)]),
            edit: Some(edit(buffer, &[span], new, client)),
            is_preferred: Some(true),
            ..CodeAction::default()
        })
    };
    problems(buffer).iter().filter_map(fix).collect()
}

/// What a reader has proposed for the very text at the place of `problem`.
fn replacement<'a>(problem: &'a Diagnostic, source: &Source) -> Option<(Span, &'a str)> {
    let (span, label) = problem.labels.first()?;
    let quoted = |text: &'a str, before: &str, after: &str| {
        text.strip_prefix(before)?.strip_suffix(after).filter(|inner| !inner.contains('`'))
    };
    let near = problem.help.iter().filter_map(|help| quoted(help, "did you mean `", "`?"));
    let near = nearest(source.slice(*span), near);
    Some((*span, near.or_else(|| quoted(label, "write `", "`"))?))
}
