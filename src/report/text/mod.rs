//! Results for people, on a terminal: the verdicts first, then the story of each run.

mod rows;
mod story;

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::style::{BAD, FAINT, GOOD, OPEN, PLAIN, STRONG, padding, paint};
use super::timeline::Timeline;
use super::words::{self, Telling, abridge};
use crate::budget::{Budget, Meter};
use crate::model::{Document, Explanation, Results, Run, Verdict};

/// What text and tables try to fit, indentation aside.
const PAGE_WIDTH: usize = 98;
const LONGEST_STATEMENT: usize = 300;

/// How much is shown.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Detail {
    /// No run is abridged.
    pub full: bool,
    pub stats: bool,
}

/// The text has ANSI styles, which the caller strips where colour is off.
pub(crate) fn results(document: &Document, results: &Results, detail: Detail) -> String {
    let tellings = words::tell(document, results);
    let mut text = String::new();
    let rows: Vec<_> = tellings.iter().map(row).collect();
    for (line, result) in headlines(&rows).iter().zip(&results.properties) {
        text += line;
        for (name, value) in words::stats(result).iter().filter(|_| detail.stats) {
            text += &format!("    {}\n", paint(FAINT, &format!("{name}: {value}")));
        }
    }
    if let Some(settings) = words::settings(document) {
        text += &format!("\n{}\n", paint(PLAIN, &settings));
    }
    let methods = words::methods(results);
    if !methods.is_empty() {
        text += "\n";
        text.extend(paragraphs(FAINT, &methods).map(|line| line + "\n"));
    }
    let summary_length = text.len();
    for telling in &tellings {
        if let Some(run) = &telling.result.run {
            text += &chapter(document, telling, run, detail);
        }
        text.extend(telling.result.explanation.as_ref().map(|why| reasons(telling, why)));
    }
    // By now the verdicts may have scrolled out of sight.
    if text.len() > summary_length && tellings.len() > 1 {
        let tally = format!("Of {} properties, {}.", tellings.len(), words::tally(results));
        text += &format!("\n{}\n", paint(STRONG, &tally));
    }
    text
}

fn row<'a>(telling: &Telling<'a>) -> (&'a str, Style, &'a str, String) {
    let (style, word) = verdict(telling.result.verdict);
    let mut rest = paint(PLAIN, &telling.extent);
    if let Some(fairness) = &telling.fairness {
        rest += &paint(FAINT, &format!(" ({fairness})"));
    }
    (&telling.result.name, style, word, rest)
}

fn verdict(verdict: Verdict) -> (Style, &'static str) {
    match verdict {
        Verdict::Holds => (GOOD, "holds"),
        Verdict::Fails => (BAD, "fails"),
        Verdict::Unknown => (OPEN, "unknown"),
    }
}

/// One run, under a heading that says what it shows.
fn chapter(document: &Document, telling: &Telling, run: &Run, detail: Detail) -> String {
    let Telling { result, statement, .. } = telling;
    let (style, _) = verdict(result.verdict);
    let heading = paint(style, &format!("How {} {}", result.name, result.verdict));
    let mut lines = Vec::new();
    if let Some(statement) = statement {
        lines.push(paint(FAINT, &abridge(statement, LONGEST_STATEMENT)));
    }
    // The text is the answer itself, so only a machine that is out of memory goes without it.
    let budget = Budget::new().overtime();
    let timeline = match Timeline::new(document, &result.name, run, &Meter::new(&budget)) {
        Ok(timeline) => timeline,
        Err(stop) => {
            return format!("\n{heading}\n  The run is not shown: {stop}. `--json` has it.\n");
        }
    };
    lines.extend(paragraphs(PLAIN, &timeline.opening));
    if !lines.is_empty() {
        lines.push(String::new());
    }
    lines.extend(story::table(&timeline, detail.full));
    lines.extend((!timeline.ending.is_empty()).then(String::new));
    lines.extend(paragraphs(PLAIN, &timeline.ending));
    section(&heading, &lines)
}

/// One proof, under a heading that says what it shows.
fn reasons(Telling { result, statement, .. }: &Telling, why: &Explanation) -> String {
    let heading =
        paint(verdict(result.verdict).0, &format!("Why {} {}", result.name, result.verdict));
    let mut lines = Vec::from_iter(
        statement.iter().map(|text| paint(FAINT, &abridge(text, LONGEST_STATEMENT))),
    );
    let indented = |items| paragraphs(PLAIN, items).map(|line| format!("  {line}"));
    lines.extend(paragraphs(PLAIN, std::slice::from_ref(&why.summary)).chain(indented(&why.facts)));
    lines.extend((!why.progress.is_empty()).then(|| words::PROGRESS.into()));
    lines.extend(indented(&why.progress).chain(paragraphs(FAINT, &why.notes)));
    section(&heading, &lines)
}

fn section(heading: &str, lines: &[String]) -> String {
    let indent = |line: &String| if line.is_empty() { "\n".into() } else { format!("  {line}\n") };
    format!("\n{heading}\n{}", lines.iter().map(indent).collect::<String>())
}

/// Painted lines. A long sentence goes on in an indented line, and never breaks within backticks.
fn paragraphs(style: Style, sentences: &[String]) -> impl Iterator<Item = String> {
    let wrap = |sentence: &String| {
        let mut is_quoted = false;
        let words = sentence.split(|character| {
            is_quoted ^= character == '`';
            character == ' ' && !is_quoted
        });
        words.fold(Vec::new(), |mut lines: Vec<String>, word| {
            match lines.last_mut() {
                None => lines.push(word.into()),
                Some(line) if line.width() + word.width() < PAGE_WIDTH => line.extend([" ", word]),
                Some(_) => lines.push(format!("  {word}")),
            }
            lines
        })
    };
    sentences.iter().flat_map(wrap).map(move |line| paint(style, &line))
}

/// One aligned line for each name, with a word in a style of its own and the painted text after it.
pub(crate) fn headlines(rows: &[(&str, Style, &str, String)]) -> Vec<String> {
    const WIDEST_NAME: usize = 40;
    let widths = rows.iter().map(|row| row.0.width());
    let width = widths.filter(|&width| width <= WIDEST_NAME).max().unwrap_or(0);
    let line = |(name, style, word, rest): &(&str, Style, &str, String)| {
        let gap = padding(name, width);
        format!("{}{gap}  {}{}\n", paint(STRONG, name), paint(*style, word), rest)
    };
    rows.iter().map(line).collect()
}
