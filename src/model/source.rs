//! The text of a model, places in it, and messages about those places.

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Offsets fit in `u32` because the size of a file is limited.
    pub(crate) fn new(range: std::ops::Range<usize>) -> Self {
        Span { start: range.start as u32, end: range.end as u32 }
    }

    pub(crate) fn to(self, last: Span) -> Self {
        Span { start: self.start, end: last.end }
    }

    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Decoded text: UTF-8 in normal form C, with `\n` as its only line end.
#[derive(Clone, Debug)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    line_starts: std::sync::OnceLock<Vec<u32>>,
}

impl Source {
    pub(crate) fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Source { name: name.into(), text: text.into(), line_starts: Default::default() }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let breaks = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(breaks).collect()
        })
    }

    /// The line on which `span` starts, counted from 1.
    pub(crate) fn line(&self, span: Span) -> u32 {
        self.line_starts().partition_point(|&start| start <= span.start) as u32
    }

    /// The column at which `span` starts, in characters, counted from 1.
    pub(crate) fn column(&self, span: Span) -> usize {
        let line = self.line_span(self.line(span));
        self.slice(Span { start: line.start, end: span.start }).chars().count() + 1
    }

    /// The extent of a line without its end; empty if there is no such line.
    pub(crate) fn line_span(&self, line: u32) -> Span {
        let (starts, length) = (self.line_starts(), self.text.len() as u32);
        let start = starts.get((line as usize).wrapping_sub(1)).copied().unwrap_or(length);
        let end = starts.get(line as usize).map_or(length, |next| next.saturating_sub(1));
        Span { start, end: end.max(start) }
    }

    pub(crate) fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The lines of `span` that hold more than spaces and a `//` comment, without those.
    pub(crate) fn code(&self, span: Span) -> impl Iterator<Item = &str> {
        let lines = self.slice(span).lines();
        let code = lines.map(|line| line.split_once("//").map_or(line, |(code, _)| code).trim());
        code.filter(|line| !line.is_empty())
    }

    /// A `.throng` statement on one line, with `;` where a line end parted two statements.
    pub(crate) fn statement(&self, span: Span) -> String {
        const LONGEST: usize = 160;
        let mut text = String::new();
        for line in self.code(span) {
            let joins = |word: &&str| {
                line.starts_with(word) || text.ends_with(&format!(" {}", word.trim()))
            };
            let continues = text
                .ends_with(|last: char| !last.is_alphanumeric() && !")]_".contains(last))
                || !line.starts_with(char::is_alphabetic)
                || ["and ", "or ", "else "].iter().any(joins);
            if !text.is_empty() {
                text.push_str(if continues { " " } else { "; " });
            }
            text.push_str(&line.split_whitespace().collect::<Vec<_>>().join(" "));
            if let Some((end, _)) = text.char_indices().nth(LONGEST) {
                text.replace_range(end.., "…");
                break;
            }
        }
        text
    }
}

/// An error or a warning. Which of the two follows from the list that holds it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Diagnostic {
    pub message: String,
    /// The first is the place of the problem; the others give context.
    pub labels: Vec<(Span, String)>,
    pub help: Vec<String>,
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic { message: message.into(), labels: Vec::new(), help: Vec::new() }
    }

    pub(crate) fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.labels.push((span, label.into()));
        self
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.help.push(help.into());
        self
    }
}

/// Text that cannot steer a terminal: control and direction characters become U+FFFD.
pub(crate) fn printable(text: &str) -> String {
    let steers = |c: char| {
        (c.is_control() && c != '\n' && c != '\t')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(steers, "\u{fffd}")
}
