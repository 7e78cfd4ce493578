//! The steps of a run as a table with one column for each process.
//!
//! A row has text in one column alone, so that text may run on into the columns to its right. This
//! keeps the table narrow without cutting statements short.

use anstyle::Style;
use indexmap::IndexSet;
use unicode_width::UnicodeWidthStr;

use super::PAGE_WIDTH;
use super::rows::{Part, Row, Rows};
use crate::report::style::{ACCENT, BAD, FAINT, OPEN, PLAIN, STRONG, paint};
use crate::report::timeline::Timeline;
use crate::report::words::amount;

const GAP: usize = 2;
/// With more processes than this, each row names its process instead.
const MOST_COLUMNS: usize = 8;
/// A longer run is cut down to its first and last steps and those around the start of its loop.
const MOST_STEPS: usize = 60;
const KEPT_STEPS: usize = 15;

/// The painted lines.
pub(super) fn table(timeline: &Timeline, full: bool) -> Vec<String> {
    let events = &timeline.events;
    let mut lines = Vec::new();
    if events.is_empty() {
        lines.push("No step is needed.".into());
    } else {
        let shown = shown_steps(timeline, full);
        let mut rows = Rows::new(timeline, full);
        let shown: Vec<_> = shown.into_iter().map(|index| (index, rows.of(index))).collect();
        let layout = Layout::new(timeline, &shown, full);
        lines.push(layout.header());
        let mut next = 0;
        for (index, rows) in shown {
            if index > next {
                let left_out = amount((index - next) as u64, "step");
                lines.push(paint(FAINT, &format!("… {left_out} left out; --full shows them")));
            }
            if timeline.loop_start == Some(index) {
                lines.push(paint(OPEN, "── the loop starts here ──"));
            }
            lines.extend(rows.iter().map(|row| layout.row(index, row)));
            next = index + 1;
        }
        if layout.columns.is_empty() {
            lines.push(paint(
                FAINT,
                "… too many processes for a column each; --full gives them one",
            ));
        }
    }
    lines.extend(timeline.loop_start.map(|start| match timeline.idles() {
        true => paint(OPEN, "── then it idles for ever ──"),
        false => paint(OPEN, &format!("── back to step {}, for ever ──", start + 1)),
    }));
    lines
}

/// The indices of the steps that get a row, ascending.
fn shown_steps(timeline: &Timeline, full: bool) -> Vec<usize> {
    let length = timeline.events.len();
    let is_kept = |index: usize| {
        let near_loop =
            |start: usize| index + KEPT_STEPS / 3 >= start && index < start + KEPT_STEPS;
        index < KEPT_STEPS
            || index + KEPT_STEPS >= length
            || timeline.loop_start.is_some_and(near_loop)
    };
    // The line that stands for one step would save nothing.
    let is_between = |index: usize| is_kept(index - 1) && is_kept(index + 1);
    (0..length)
        .filter(|&index| full || length <= MOST_STEPS || is_kept(index) || is_between(index))
        .collect()
}

struct Layout<'a> {
    timeline: &'a Timeline,
    /// The lanes that have a column, with its offset; empty if rows name their process.
    columns: Vec<(usize, usize)>,
    /// The width of the numbers of steps and lines.
    digits: usize,
    /// Where the text starts if there are no columns, and where the effects do.
    text_offset: usize,
    effects_offset: usize,
}

impl<'a> Layout<'a> {
    fn new(timeline: &'a Timeline, shown: &[(usize, Vec<Row>)], full: bool) -> Self {
        let rows = || {
            shown.iter().flat_map(|(index, rows)| {
                rows.iter().map(|row| (timeline.events[*index].lane, row))
            })
        };
        let mut lanes: IndexSet<_> = rows().map(|(lane, _)| lane).collect();
        lanes.sort_unstable();
        let last_line = rows().filter_map(|(_, row)| row.line).max().unwrap_or(0);
        let digits = timeline.events.len().max(last_line as usize).to_string().len().max(4);
        let margin = 2 * (digits + GAP);
        let title_width = |lane: usize| timeline.lanes[lane].title.width() + GAP;
        let narrowest = lanes.iter().map(|&lane| title_width(lane)).max().unwrap_or(0);
        let mut layout = Layout {
            timeline,
            columns: Vec::new(),
            digits,
            text_offset: margin + narrowest.max("process".len() + GAP),
            effects_offset: 0,
        };
        let widest = rows().map(|(_, row)| row.text.width() + GAP).max().unwrap_or(0);
        if full || lanes.len() <= MOST_COLUMNS {
            let effects = rows().map(|(_, row)| row.effects.width()).max().unwrap_or(0);
            let spare = PAGE_WIDTH.saturating_sub(margin + widest + effects);
            let pitch = widest.min(spare / (lanes.len() - 1).max(1)).max(narrowest);
            let offsets = (margin..).step_by(pitch);
            layout.columns = lanes.iter().copied().zip(offsets).collect();
        }
        let ends = rows().map(|(lane, row)| layout.offset(lane) + row.text.width() + GAP);
        let title_ends = layout.columns.iter().map(|&(lane, offset)| offset + title_width(lane));
        layout.effects_offset = ends.chain(title_ends).max().unwrap_or(0);
        layout
    }

    fn offset(&self, lane: usize) -> usize {
        let column = self.columns.binary_search_by_key(&lane, |&(lane, _)| lane);
        column.map_or(self.text_offset, |column| self.columns[column].1)
    }

    fn start_line(&self, step: &str, line: &str) -> Line {
        let (digits, gap) = (self.digits, " ".repeat(GAP));
        let mut start = Line::default();
        start.put(0, FAINT, &format!("{step:>digits$}{gap}{line:>digits$}{gap}"));
        start
    }

    fn header(&self) -> String {
        let mut line = self.start_line("step", "line");
        if self.columns.is_empty() {
            line.put(0, STRONG, "process");
        }
        for &(lane, offset) in &self.columns {
            line.put(offset, STRONG, &self.timeline.lanes[lane].title);
        }
        if self.timeline.events.iter().any(|event| !event.effects.is_empty()) {
            line.put(self.effects_offset, FAINT, "changes");
        }
        line.painted
    }

    fn row(&self, index: usize, row: &Row) -> String {
        let event = &self.timeline.events[index];
        let number = row.line.map_or(String::new(), |line| line.to_string());
        let step = if row.part == Part::Step { (index + 1).to_string() } else { String::new() };
        let mut line = self.start_line(&step, &number);
        if self.columns.is_empty() && row.part != Part::Rest {
            line.put(0, STRONG, &self.timeline.lanes[event.lane].title);
        }
        let text_style = match row.part {
            Part::Call => FAINT,
            _ if event.faults => BAD,
            _ => PLAIN,
        };
        for &(_, offset) in self.columns.iter().filter(|&&(lane, _)| lane < event.lane) {
            line.put(offset, FAINT, "│");
        }
        line.put(self.offset(event.lane), text_style, &row.text);
        for &(_, offset) in &self.columns {
            if offset > line.width {
                line.put(offset, FAINT, "│");
            }
        }
        if !row.effects.is_empty() {
            let style = if event.faults { BAD } else { ACCENT };
            line.put(self.effects_offset, style, &row.effects);
        }
        line.painted
    }
}

/// Painted text that knows how wide it looks.
#[derive(Default)]
struct Line {
    painted: String,
    width: usize,
}

impl Line {
    /// Adds `text` at `offset`, or at the end if the line is already longer.
    fn put(&mut self, offset: usize, style: Style, text: &str) {
        self.painted += &" ".repeat(offset.saturating_sub(self.width));
        self.painted += &paint(style, text);
        self.width = self.width.max(offset) + text.width();
    }
}
