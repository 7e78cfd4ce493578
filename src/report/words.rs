//! Verdicts in words, the same on a terminal and on a page.

use indexmap::IndexMap;

use crate::model::net::NetKind;
use crate::model::program::{BinaryOp, Claim, Expr, Fairness, Program, Property};
use crate::model::{Body, Document, PropertyResult, Results, Source, Span, Verdict};

/// Leads from the facts of a proof to its reasons for liveness.
pub(super) const PROGRESS: &str = "Nor can such a run go on for ever. Case by case, in the end:";

/// A verdict as it is told.
pub(crate) struct Telling<'a> {
    pub result: &'a PropertyResult,
    /// What follows the word `holds`, `fails` or `unknown`, with its leading space or colon.
    pub extent: String,
    /// For a temporal formula, who was assumed to be fair.
    pub fairness: Option<String>,
    /// The property as the user wrote it, if the user did.
    pub statement: Option<String>,
    pub span: Option<Span>,
}

pub(crate) fn tell<'a>(document: &Document, results: &'a Results) -> Vec<Telling<'a>> {
    let names: indexmap::IndexSet<_> = document.body.property_names().into_iter().collect();
    let tell = |result: &'a PropertyResult| {
        let index = names.get_index_of(result.name.as_str()).expect("results are of this model");
        let (span, fairness) = match &document.body {
            Body::Lcs(lcs) => (Some(lcs.checks[index].span), None),
            Body::Program(program) => {
                let property = &program.properties[index];
                let is_written = !matches!(property.claim, Claim::Assertions);
                (is_written.then_some(property.span), fairness(program, property))
            }
            Body::Automaton(automaton) => (Some(automaton.specifications[index].span), None),
            Body::Net(_) => (None, None),
        };
        let statement = span.map(|span| document.source.code(span).collect::<Vec<_>>().join(" "));
        Telling { result, extent: extent(document, index, result), fairness, statement, span }
    };
    results.properties.iter().map(tell).collect()
}

fn extent(document: &Document, property: usize, result: &PropertyResult) -> String {
    let body = &document.body;
    if result.verdict == Verdict::Unknown {
        return result.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
    }
    let (lead, joint) = match (body, body.run_proves(property), result.run.is_some()) {
        (Body::Net(net), _, true) if !net.ceilings.is_empty() => (": reached", "with"),
        (Body::Net(net), _, false) if !net.ceilings.is_empty() => (": not reached", "with"),
        (Body::Net(_), _, true) => (": covered", "with"),
        (Body::Net(_), _, false) => (": not covered", "with"),
        (_, true, true) => (": reached", "with"),
        (_, true, false) => (": not reached", "with"),
        (_, false, true) => ("", "with"),
        (_, false, false) => ("", "for"),
    };
    let kinds = body.kind_names();
    let crowd = match (&result.contributors, &result.run) {
        _ if kinds.is_empty() => String::new(),
        (Some(sizes), _) => format!("exactly {}", crowd(body, sizes)),
        (None, Some(run)) if run.smallest => {
            crowd(body, &run.contributors) + ", the fewest possible"
        }
        (None, Some(run)) => crowd(body, &run.contributors) + ", perhaps with fewer",
        (None, None) => match body {
            Body::Automaton(_) => "all parameters that the assumptions allow".into(),
            Body::Net(net) => format!("any number of {}", plural(member(net.kind))),
            _ => format!("any number of {}", list(kinds.into_iter().map(plural))),
        },
    };
    let (values, premise) = match body {
        Body::Program(program) => {
            let link = if joint == "for" { "with" } else { "such that" };
            let premise = premise(program, &document.source, result);
            (parameters(program, result), premise.map(|premise| format!(" {link} {premise}")))
        }
        Body::Automaton(_) => {
            let values = result.run.iter().flat_map(|run| &run.parameters);
            let values: Vec<_> = values.map(|(name, value)| format!("{name} = {value}")).collect();
            (vec![values.join(", ")], None)
        }
        _ => (Vec::new(), None),
    };
    let and = if crowd.contains(',') && result.run.is_some() { ", and " } else { " and " };
    let parts: Vec<_> = [crowd].into_iter().chain(values).filter(|part| !part.is_empty()).collect();
    match parts.is_empty() {
        true => lead.into(),
        false => format!("{lead} {joint} {}{}", parts.join(and), premise.unwrap_or_default()),
    }
}

/// The values that a verdict is about: `T = 1, F = 0`, then `any N, M`. Either may be empty.
fn parameters(program: &Program, result: &PropertyResult) -> Vec<String> {
    let (mut fixed, mut free) = (Vec::new(), Vec::new());
    for parameter in &program.parameters {
        let (name, run) = (parameter.name.as_str(), result.run.as_ref());
        let of_run = run.and_then(|run| run.parameters.get(name)).map(u64::to_string);
        match of_run.or(parameter.fixed.map(|value| value.to_string())) {
            Some(value) => fixed.push(format!("{name} = {value}")),
            None => free.push(name),
        }
    }
    let any = if free.is_empty() { "" } else { "any " };
    vec![fixed.join(", "), format!("{any}{}", free.join(", "))]
}

/// The assumptions, if a verdict ranges over sizes or parameters that they could rule out.
fn premise(program: &Program, source: &Source, result: &PropertyResult) -> Option<String> {
    let is_one_instance = (result.contributors.is_some() || program.kinds().next().is_none())
        && program.parameters.iter().all(|parameter| parameter.fixed.is_some());
    if result.run.is_some() || is_one_instance || program.assumptions.is_empty() {
        return None;
    }
    let spell = |(assumption, span): &(Expr, Span)| {
        let words: Vec<_> = source.code(*span).flat_map(str::split_whitespace).collect();
        let is_loose = |word: &&str| ["or", "implies", "iff", "forall", "exists"].contains(word);
        let binds_loosely = words.iter().any(is_loose)
            || matches!(assumption, Expr::Binary(BinaryOp::Or | BinaryOp::Equal, ..));
        match binds_loosely && program.assumptions.len() > 1 {
            true => format!("({})", words.join(" ")),
            false => words.join(" "),
        }
    };
    Some(program.assumptions.iter().map(spell).collect::<Vec<_>>().join(" and "))
}

/// What the places of a net hold.
pub(super) fn member(kind: NetKind) -> &'static str {
    match kind {
        NetKind::Threads => "thread",
        NetKind::Spec => "token",
    }
}

/// How much a place of a net holds.
pub(super) fn holding(kind: NetKind, place: &str, count: impl std::fmt::Display) -> String {
    match kind {
        NetKind::Threads => format!("{count} in state {place}"),
        NetKind::Spec => format!("{place} = {count}"),
    }
}

fn crowd(body: &Body, sizes: &IndexMap<String, u64>) -> String {
    list(sizes.iter().map(|(kind, &size)| match body {
        Body::Net(net) => match net.kind {
            NetKind::Threads => holding(net.kind, kind, amount(size, member(net.kind))),
            NetKind::Spec => holding(net.kind, kind, size),
        },
        Body::Automaton(_) => amount(size, "process"),
        _ => amount(size, kind),
    }))
}

fn fairness(program: &Program, property: &Property) -> Option<String> {
    if !matches!(property.claim, Claim::Ltl { .. }) || program.processes.is_empty() {
        return None;
    }
    let who_is = |(fairness, word): (Fairness, &str)| {
        let declared = program.processes.iter().filter(|process| process.fairness == fairness);
        let declared = declared.map(|process| {
            if process.is_leader { process.name.clone() } else { format!("every {}", process.name) }
        });
        let bound = property.bound.iter().filter(|binding| {
            binding.fairness == fairness && program.process(binding.kind).fairness < fairness
        });
        let names: Vec<_> = declared.chain(bound.map(|binding| binding.name.clone())).collect();
        (!names.is_empty()).then(|| format!("{word}: {}", list(names)))
    };
    let sorts = [(Fairness::Weak, "fair"), (Fairness::Strong, "strongly fair")];
    let fair: Vec<_> = sorts.into_iter().filter_map(who_is).collect();
    Some(if fair.is_empty() { "no fairness".into() } else { fair.join("; ") })
}

/// A sentence on what makes the model differ from its file, if anything does.
pub(super) fn settings(document: &Document) -> Option<String> {
    let settings = &document.settings;
    (!settings.is_empty()).then(|| format!("The model was read with {settings}."))
}

/// One sentence for each method that was used, which names its properties unless it served all.
pub(super) fn methods(results: &Results) -> Vec<String> {
    let mut users: IndexMap<&str, Vec<&str>> = IndexMap::new();
    for result in &results.properties {
        if let Some(method) = &result.method {
            users.entry(method).or_default().push(&result.name);
        }
    }
    let sentence = |(method, names): (&str, Vec<&str>)| {
        if names.len() == results.properties.len() {
            format!("Method: {method}")
        } else {
            format!("Method for {}: {method}", list(names))
        }
    };
    users.into_iter().map(sentence).collect()
}

/// `3 hold, 1 fails`.
pub(super) fn tally(results: &Results) -> String {
    let words = [
        (Verdict::Holds, "holds", "hold"),
        (Verdict::Fails, "fails", "fail"),
        (Verdict::Unknown, "is unknown", "are unknown"),
    ];
    let parts = words.into_iter().filter_map(|(verdict, one, many)| {
        match results.properties.iter().filter(|result| result.verdict == verdict).count() {
            0 => None,
            1 => Some(format!("1 {one}")),
            count => Some(format!("{count} {many}")),
        }
    });
    parts.collect::<Vec<_>>().join(", ")
}

/// The engine and what it counted, as names with values.
pub(super) fn stats(result: &PropertyResult) -> Vec<(String, String)> {
    let counted = result.stats.iter().map(|(name, value)| {
        (name.clone(), value.as_str().map_or_else(|| value.to_string(), String::from))
    });
    std::iter::once(("engine".into(), result.engine.clone())).chain(counted).collect()
}

/// `1 Client`, `2 Clients`.
pub(super) fn amount(count: u64, noun: &str) -> String {
    format!("{count} {}", if count == 1 { noun.into() } else { plural(noun) })
}

/// By the regular English rules. A name that does not end as an English word is left as it is.
fn plural(noun: &str) -> String {
    match noun.strip_suffix('y') {
        _ if !noun.ends_with(|last: char| last.is_ascii_lowercase()) => noun.into(),
        Some(stem) if !stem.ends_with(['a', 'e', 'o', 'u']) => format!("{stem}ies"),
        _ if ["ss", "us", "x", "ch", "sh"].iter().any(|end| noun.ends_with(end)) => {
            format!("{noun}es")
        }
        _ if noun.ends_with('s') => noun.into(),
        _ => format!("{noun}s"),
    }
}

/// `a, b and c`. Of a long list, the rest is counted.
pub(super) fn list<T: Into<String>>(items: impl IntoIterator<Item = T>) -> String {
    const MOST_ITEMS: usize = 12;
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(MOST_ITEMS).map(Into::into).collect();
    let last = match items.count() {
        0 => shown.pop().unwrap_or_default(),
        rest => format!("{rest} more"),
    };
    if shown.is_empty() { last } else { format!("{} and {last}", shown.join(", ")) }
}

/// `text`, cut to `most` characters.
pub(super) fn abridge(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plurals_follow_the_ending() {
        let nouns = ["Client", "Process", "Proxy", "Relay", "Workers", "CPU", "P1", "读者"];
        let expected =
            ["Clients", "Processes", "Proxies", "Relays", "Workers", "CPU", "P1", "读者"];
        assert_eq!(nouns.map(plural), expected);
    }

    #[test]
    fn a_long_list_counts_its_rest() {
        assert_eq!(list(["a"]), "a");
        assert_eq!(list(["a", "b", "c"]), "a, b and c");
        assert!(list((1..=20).map(|number| number.to_string())).ends_with("11, 12 and 8 more"));
    }
}
