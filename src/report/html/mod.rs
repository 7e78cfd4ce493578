//! One self-contained page with the verdicts, and a player for each run.
//!
//! The verdicts and the drawings are plain markup. `report.js` builds the players from the
//! timelines, which the page holds as JSON.

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde::Serialize;

use super::markup::escape;
use super::metered::Metered;
use super::picture::{graphs, svg};
use super::timeline::Timeline;
use super::words::{self, Telling, abridge};
use crate::budget::Meter;
use crate::model::{Document, Results, Source, printable};
use crate::syntax::diagnostics::{Severity, render};

const STYLE: &str = include_str!("report.css");
const SCRIPT: &str = include_str!("report.js");
const PLAYER: &str = include_str!("player.html");

/// Nothing may be fetched, whatever the page holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'";

/// How many lines are shown on each side of a step's line.
const CONTEXT: u32 = 3;
const LONGEST_LINE: usize = 300;
const MOST_WARNINGS: usize = 50;
/// In states and steps.
const LARGEST_DRAWING: usize = 100;
const MOST_DRAWINGS: usize = 12;

pub(crate) fn write(
    out: &mut dyn Write,
    document: &Document,
    results: &Results,
    meter: &Meter,
) -> io::Result<()> {
    let tellings = words::tell(document, results);
    let (name, tally) = (escape(&results.model), words::tally(results));
    let verdicts: String = tellings.iter().enumerate().map(verdict).collect();
    let methods = words::settings(document)
        .into_iter()
        .chain(words::methods(results))
        .map(|text| format!("<p class=\"note\">{}</p>\n", escape(&text)));
    let methods: String = methods.collect();
    let reasons: String = tellings.iter().filter_map(reasons).collect();
    let (warnings, drawings) = (warnings(document, results), drawings(document));
    let (out, drawing_style) = (&mut Metered::buffered(out, meter), svg::STYLE);
    write!(
        out,
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name} · throng</title>
<style>
{drawing_style}{STYLE}</style>
</head>
<body>
<header><h1>{name}</h1><p class="note">{tally}</p></header>
<ul class="verdicts">
{verdicts}</ul>
{methods}{reasons}{warnings}{PLAYER}<section id="drawings">
{drawings}</section>
<script type="application/json" id="data">"#
    )?;
    write_data(out, document, &tellings, meter)?;
    write!(out, "</script>\n<script type=\"module\">\n{SCRIPT}</script>\n</body>\n</html>\n")?;
    out.flush()
}

fn verdict((index, telling): (usize, &Telling)) -> String {
    let Telling { result, extent, fairness, statement, .. } = telling;
    let (name, verdict, extent) = (escape(&result.name), result.verdict, escape(extent));
    let tip = escape(&abridge(statement.as_deref().unwrap_or_default(), LONGEST_LINE));
    let name = match result.run {
        Some(_) => format!("<a class=\"name\" title=\"{tip}\" href=\"#run-{index}\">{name}</a>"),
        None => format!("<span class=\"name\" title=\"{tip}\">{name}</span>"),
    };
    let mut notes: Vec<_> = fairness.iter().cloned().collect();
    if !result.stats.is_empty() {
        notes.extend(words::stats(result).iter().map(|(name, value)| format!("{name}: {value}")));
    }
    let notes =
        if notes.is_empty() { String::new() } else { format!("({})", escape(&notes.join("; "))) };
    format!(
        "<li>{name}<span><b class=\"{verdict}\">{verdict}</b>{extent} \
         <span class=\"note\">{notes}</span></span></li>\n"
    )
}

fn reasons(Telling { result, .. }: &Telling) -> Option<String> {
    let why = result.explanation.as_ref()?;
    let each = |texts: &[String], open: &str, close: &str| -> String {
        texts.iter().map(|text| format!("{open}{}{close}\n", escape(text))).collect()
    };
    let (name, verdict, summary) = (escape(&result.name), result.verdict, escape(&why.summary));
    let (facts, notes) = (
        each(&why.facts, "<li><code>", "</code></li>"),
        each(&why.notes, "<p class=\"note\">", "</p>"),
    );
    let progress = match each(&why.progress, "<li>", "</li>") {
        none if none.is_empty() => none,
        items => format!("<p>{}</p>\n<ul>\n{items}</ul>\n", words::PROGRESS),
    };
    Some(format!(
        "<details open><summary class=\"{verdict}\">Why {name} {verdict}</summary>\n\
         <p>{summary}</p>\n<ul>\n{facts}</ul>\n{progress}{notes}</details>\n"
    ))
}

fn warnings(document: &Document, results: &Results) -> String {
    if results.diagnostics.is_empty() {
        return String::new();
    }
    let shown = results.diagnostics.iter().take(MOST_WARNINGS);
    let texts = shown.map(|warning| render(warning, Severity::Warning, &document.source, false));
    let text = escape(&texts.collect::<Vec<_>>().join("\n\n"));
    let count = words::amount(results.diagnostics.len() as u64, "warning");
    format!("<details><summary class=\"unknown\">{count}</summary><pre>{text}</pre></details>\n")
}

fn drawings(document: &Document) -> String {
    let graphs = graphs(document);
    let figures = graphs.iter().enumerate().map(|(index, graph)| {
        let title = escape(&graph.title);
        let drawing = if index < MOST_DRAWINGS && graph.size() <= LARGEST_DRAWING {
            svg::element(graph)
        } else {
            "<p class=\"note\">Too much to draw here; try <code>throng export</code>.</p>".into()
        };
        format!(
            "<figure data-process=\"{title}\"><figcaption>{title}</figcaption>{drawing}</figure>\n"
        )
    });
    figures.collect()
}

/// Writes what `report.js` calls a `Report`, with one timeline in memory at a time.
fn write_data(
    out: &mut impl Write,
    document: &Document,
    tellings: &[Telling],
    meter: &Meter,
) -> io::Result<()> {
    #[derive(Serialize)]
    struct Chapter<'a> {
        heading: String,
        statement: &'a Option<String>,
        timeline: Timeline,
    }
    let mut lines = BTreeMap::new();
    let mut separator = "";
    write!(out, "{{\"runs\":{{")?;
    for (index, Telling { result, extent, statement, .. }) in tellings.iter().enumerate() {
        let Some(run) = &result.run else { continue };
        let timeline = Timeline::new(document, &result.name, run, meter)?;
        for line in timeline.events.iter().filter_map(|event| event.line) {
            for near in line.saturating_sub(CONTEXT).max(1)..=line + CONTEXT {
                lines.entry(near).or_insert_with(|| source_line(&document.source, near));
            }
        }
        let heading = format!("{} {}{extent}", result.name, result.verdict);
        write!(out, "{}\"#run-{index}\":", std::mem::replace(&mut separator, ","))?;
        write_json(out, &Chapter { heading, statement, timeline })?;
    }
    write!(out, "}},\"lines\":")?;
    write_json(out, &lines)?;
    write!(out, ",\"context\":{CONTEXT}}}")
}

fn write_json(out: &mut impl Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut serde_json::Serializer::with_formatter(out, WithinScript))?)
}

/// JSON without `<`, so that no text can end the script element.
struct WithinScript;

impl serde_json::ser::Formatter for WithinScript {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        out.write_all(printable(text).replace('<', "\\u003c").as_bytes())
    }
}

/// `None` past the end of the file.
fn source_line(source: &Source, line: u32) -> Option<String> {
    let span = source.line_span(line);
    span.range().start.lt(&source.text.len()).then(|| abridge(source.slice(span), LONGEST_LINE))
}
