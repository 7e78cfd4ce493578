//! The rows that one step takes in the table: the calls that lead to it, the step, and the
//! statements that ran in it.

use unicode_width::UnicodeWidthStr;

use crate::report::timeline::{Event, Quote, Timeline};
use crate::report::words::{abridge, amount};

const LONGEST_TEXT: usize = 80;
/// Longer text goes on in another row.
const TEXT_WIDTH: usize = 60;
const EFFECTS_WIDTH: usize = 44;
/// Statements of one line share a row up to this width.
const JOINED_WIDTH: usize = 44;
/// Of more rows than this for one step, those in the middle are left out.
const MOST_ROWS: usize = 12;
const DEEPEST: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Part {
    Call,
    Step,
    Rest,
}

pub(super) struct Row {
    pub part: Part,
    pub line: Option<u32>,
    pub text: String,
    pub effects: String,
}

pub(super) struct Rows<'a> {
    timeline: &'a Timeline,
    full: bool,
    /// For each lane, the calls that the rows above have led into.
    open_calls: rustc_hash::FxHashMap<usize, &'a [Quote]>,
    next: usize,
}

impl<'a> Rows<'a> {
    pub(super) fn new(timeline: &'a Timeline, full: bool) -> Self {
        Rows { timeline, full, open_calls: Default::default(), next: 0 }
    }

    /// To be asked for the steps in the order in which they are shown.
    pub(super) fn of(&mut self, index: usize) -> Vec<Row> {
        let event = &self.timeline.events[index];
        let follows_on = std::mem::replace(&mut self.next, index + 1) == index;
        if !follows_on || self.timeline.loop_start == Some(index) {
            self.open_calls.clear();
        }
        let open = self.open_calls.insert(event.lane, &event.calls).unwrap_or_default();
        let known = open.iter().zip(&event.calls).take_while(|(old, new)| old == new).count();
        let call = |call: &Quote| self.row(Part::Call, Some(call.line), call.depth, &call.text);
        let mut rows: Vec<_> = event.calls[known..].iter().map(call).collect();
        let first = rows.len();
        rows.extend(self.statements(event));
        let mut effects = wrap(event.effects.iter().map(String::as_str), ",", EFFECTS_WIDTH);
        self.shorten(&mut effects, |_| "…".into());
        for (at, effects) in (first..).zip(effects) {
            if at == rows.len() {
                rows.push(self.row(Part::Rest, None, 0, "│"));
            }
            rows[at].effects = self.cut(&effects);
        }
        rows
    }

    fn statements(&self, event: &Event) -> Vec<Row> {
        let (depth, mut rows) = (event.calls.len(), Vec::new());
        let mut add = |line, inner: usize, text: &str| {
            for (at, text) in wrap(text.split(' '), "", TEXT_WIDTH).iter().enumerate() {
                let part = if rows.is_empty() { Part::Step } else { Part::Rest };
                let (line, hang) = if at == 0 { (line, 0) } else { (None, 2) };
                rows.push(self.row(part, line, depth + inner + hang, text));
            }
        };
        let mut joined: Vec<Quote> = Vec::new();
        for quote in &event.way {
            match joined.last_mut() {
                Some(last)
                    if (last.line, last.depth) == (quote.line, quote.depth)
                        && last.text.width() + quote.text.width() + 2 <= JOINED_WIDTH =>
                {
                    last.text.extend(["; ", &quote.text]);
                }
                _ => joined.push(quote.clone()),
            }
        }
        if joined.is_empty() {
            add(event.line, 0, &event.text);
        }
        joined.iter().for_each(|quote| add(Some(quote.line), quote.depth, &quote.text));
        self.shorten(&mut rows, |count| {
            let text = format!("… {} left out; --full shows them", amount(count as u64, "row"));
            self.row(Part::Rest, None, depth + 1, &text)
        });
        rows
    }

    fn row(&self, part: Part, line: Option<u32>, depth: usize, text: &str) -> Row {
        let text = "  ".repeat(depth.min(DEEPEST)) + &self.cut(text);
        Row { part, line, text, effects: String::new() }
    }

    fn cut(&self, text: &str) -> String {
        abridge(text, if self.full { usize::MAX } else { LONGEST_TEXT })
    }

    /// `gap` makes what stands for so many rows.
    fn shorten<T>(&self, rows: &mut Vec<T>, gap: impl Fn(usize) -> T) {
        if !self.full && rows.len() > MOST_ROWS + 1 {
            let middle = MOST_ROWS / 2..rows.len() - MOST_ROWS / 2;
            rows.splice(middle.clone(), [gap(middle.len())]);
        }
    }
}

/// Joins `parts` by `mark` and a space. A row that would grow past `width` ends in the mark.
fn wrap<'p>(parts: impl IntoIterator<Item = &'p str>, mark: &str, width: usize) -> Vec<String> {
    let mut rows: Vec<String> = Vec::new();
    for part in parts {
        match rows.last_mut() {
            Some(row) if row.width() + mark.len() + part.width() < width => {
                row.extend([mark, " ", part]);
            }
            last => {
                last.into_iter().for_each(|row| row.push_str(mark));
                rows.push(part.into());
            }
        }
    }
    rows
}
