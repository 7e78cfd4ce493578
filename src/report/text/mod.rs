//! Results for people, on a terminal.

use anstyle::Style;
use unicode_width::UnicodeWidthStr;

use super::style::{BAD, GOOD, OPEN, PLAIN, STRONG, padding, paint};
use crate::model::{Document, Results, Verdict};

/// One aligned line for each name, with a word in a style of its own and the text after that word.
pub(crate) fn headlines(rows: &[(&str, Style, &str, String)]) -> Vec<String> {
    const WIDEST_NAME: usize = 40;
    let widths = rows.iter().map(|row| row.0.width());
    let width = widths.filter(|&width| width <= WIDEST_NAME).max().unwrap_or(0);
    let line = |(name, style, word, rest): &(&str, Style, &str, String)| {
        let gap = padding(name, width);
        format!("{}{gap}  {}{}\n", paint(STRONG, name), paint(*style, word), paint(PLAIN, rest))
    };
    rows.iter().map(line).collect()
}

pub(crate) fn results(_document: &Document, results: &Results, _full: bool) -> String {
    let rows = results.properties.iter().map(|result| {
        let (style, word) = match result.verdict {
            Verdict::Holds => (GOOD, "holds"),
            Verdict::Fails => (BAD, "fails"),
            Verdict::Unknown => (OPEN, "unknown"),
        };
        let rest = result.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
        (result.name.as_str(), style, word, rest)
    });
    headlines(&rows.collect::<Vec<_>>()).concat()
}
