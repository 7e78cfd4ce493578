//! What a check found, with the places at which the editor shows it.

use crate::api::Error;
use crate::budget::{Budget, Meter};
use crate::model::{Body, Diagnostic, Document, Results, Source, Span, Verdict, printable};
use crate::report::text::{self, Detail};
use crate::report::timeline::{Event, Timeline};
use crate::report::words::{self, Telling};

/// Of a longer run, the first and the last steps are linked.
const MOST_STEPS: usize = 60;

#[derive(Clone, Default)]
pub(super) struct Findings {
    pub answers: Vec<Answer>,
    /// Beyond those of reading.
    pub warnings: Vec<Diagnostic>,
    pub error: Option<Error>,
}

/// The verdict on one property.
#[derive(Clone)]
pub(super) struct Answer {
    pub name: String,
    pub verdict: Verdict,
    /// Such as `fails with 2 Threads, the fewest possible`.
    pub sentence: String,
    /// The property, or the line that stands in for one that is not written.
    pub span: Span,
    /// Whether there is nothing to say: the built-in property holds.
    pub is_silent: bool,
    /// As `throng check` prints it.
    pub story: String,
    pub steps: Vec<Step>,
}

#[derive(Clone)]
pub(super) struct Step {
    pub number: usize,
    pub text: String,
    pub span: Span,
}

impl From<Error> for Findings {
    fn from(error: Error) -> Self {
        Findings { error: Some(error), ..Findings::default() }
    }
}

impl Findings {
    pub(super) fn new(document: &Document, results: &Results) -> Findings {
        let blank = Results { properties: Vec::new(), ..results.clone() };
        let tellings = words::tell(document, results);
        let answers = tellings.iter().map(|telling| Answer::new(document, telling, &blank));
        let warnings = results.diagnostics.iter().filter(|w| !document.warnings.contains(w));
        Findings { answers: answers.collect(), warnings: warnings.cloned().collect(), error: None }
    }

    /// As shown while the check goes on.
    pub(super) fn unfinished(mut self) -> Findings {
        for answer in self.answers.iter_mut().filter(|answer| answer.verdict == Verdict::Unknown) {
            answer.sentence = "is still being checked".into();
            answer.story = format!("{} {}", answer.name, answer.sentence);
        }
        self
    }

    /// With the verdicts of an `earlier` check of the same text, where this one has none.
    pub(super) fn or(mut self, earlier: Findings) -> Findings {
        for (answer, earlier) in self.answers.iter_mut().zip(earlier.answers) {
            if answer.verdict == Verdict::Unknown && earlier.verdict != Verdict::Unknown {
                *answer = earlier;
            }
        }
        self
    }

    pub(super) fn shown(&self) -> impl Iterator<Item = &Answer> {
        self.answers.iter().filter(|answer| !answer.is_silent)
    }
}

impl Answer {
    fn new(document: &Document, telling: &Telling, blank: &Results) -> Answer {
        let (Telling { result, extent, fairness, .. }, source) = (telling, &document.source);
        let alone = Results { properties: vec![(*result).clone()], ..blank.clone() };
        let story = text::results(document, &alone, Detail { full: false, stats: false });
        let budget = Budget::new().overtime();
        let timeline = result
            .run
            .as_ref()
            .and_then(|run| Timeline::new(document, &result.name, run, &Meter::new(&budget)).ok());
        let steps = timeline.map_or(Vec::new(), |timeline| steps(&timeline, source));
        let is_built_in = telling.span.is_none() && matches!(document.body, Body::Program(_));
        // The last step of a run against `assertions` is the one that faults.
        let fault = steps.last().filter(|_| is_built_in).map(|step| step.span);
        let fairness = fairness.as_ref().map_or(String::new(), |fairness| format!(" ({fairness})"));
        Answer {
            name: printable(&result.name),
            verdict: result.verdict,
            sentence: printable(&format!("{}{extent}{fairness}", result.verdict)),
            span: telling.span.or(fault).unwrap_or_else(|| line(source, 1)),
            is_silent: is_built_in && result.verdict == Verdict::Holds,
            story: anstream::adapter::strip_str(story.trim_end()).to_string(),
            steps,
        }
    }
}

fn steps(timeline: &Timeline, source: &Source) -> Vec<Step> {
    let length = timeline.events.len();
    let is_kept = |index: usize| index < MOST_STEPS / 2 || index + MOST_STEPS / 2 >= length;
    let step = |(index, event): (usize, &Event)| {
        let mut text = format!("{}: {}", timeline.lanes[event.lane].title, event.text);
        if !event.effects.is_empty() {
            text += &format!(" → {}", event.effects.join(", "));
        }
        if timeline.loop_start == Some(index) {
            text += " (the loop starts here)";
        }
        Some(Step { number: index + 1, text: printable(&text), span: line(source, event.line?) })
    };
    timeline
        .events
        .iter()
        .enumerate()
        .filter(|&(index, _)| is_kept(index))
        .filter_map(step)
        .collect()
}

/// A line without the spaces around it.
pub(super) fn line(source: &Source, number: u32) -> Span {
    let span = source.line_span(number);
    let text = source.slice(span).trim_start();
    let start = span.end - text.len() as u32;
    Span { start, end: start + text.trim_end().len() as u32 }
}
