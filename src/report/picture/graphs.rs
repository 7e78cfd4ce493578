//! Which nodes and edges each kind of model has.

use super::svg::LONGEST_LABEL;
use super::{Graph, Node, NodeKind};
use crate::model::lcs::{Automaton, Lcs, State};
use crate::model::net::{Net, NetKind};
use crate::model::program::{PointId, Process, Statement, StatementKind};
use crate::model::{Body, Count, Document, Marking, OMEGA, Place, Source, Span, automaton};
use crate::report::statements::{remark, test, woken_points};
use crate::report::words::{abridge, member};

/// One graph for each process, titled with the name that runs give that process.
pub(in crate::report) fn graphs(document: &Document) -> Vec<Graph> {
    match &document.body {
        Body::Lcs(lcs) => {
            let mut leader = automaton(lcs, Lcs::LEADER, &lcs.leader);
            for state in lcs.checks.iter().flat_map(|check| &check.states) {
                leader.nodes[state.index()].kind = NodeKind::Marked;
            }
            vec![leader, automaton(lcs, Lcs::CONTRIBUTOR, &lcs.contributor)]
        }
        Body::Program(program) => program
            .processes
            .iter()
            .map(|process| control_flow(process, &document.source))
            .collect(),
        Body::Automaton(model) => vec![locations(model)],
        Body::Net(model) => vec![net(model, &document.source)],
    }
}

impl Node {
    fn new(name: &str, is_start: bool, is_marked: bool) -> Node {
        let kind = if is_marked { NodeKind::Marked } else { NodeKind::Plain };
        Node { name: name.into(), label: name.into(), kind, is_start }
    }
}

fn automaton(lcs: &Lcs, title: &str, automaton: &Automaton) -> Graph {
    let node = |state| Node::new(automaton.name(state), state == automaton.initial, false);
    let nodes = State::range(automaton.states.len()).map(node).collect();
    let mut graph = Graph { title: title.into(), nodes, ..Graph::default() };
    for step in &automaton.transitions {
        let op = Some(lcs.op_text(step.op)).filter(|op| !op.is_empty());
        graph.add_edge(step.from.index(), step.to.index(), op.unwrap_or_else(|| "ε".into()));
    }
    graph
}

fn control_flow(process: &Process, source: &Source) -> Graph {
    let mut graph = Graph { title: process.name.clone(), ..Graph::default() };
    let woken_points = woken_points(process);
    for (from, point) in process.points.iter().enumerate() {
        graph.nodes.push(Node::new(&point.name, from == process.start.index(), point.resting));
        if let Some(sleep) = point.sleep {
            graph.add_edge(from, sleep.woken.index(), "(woken by another)".into());
        }
        for transition in &point.transitions {
            let call = transition.calls.last().map(|&call| source.statement(call) + " › ");
            let statement = call.unwrap_or_default() + &source.statement(transition.span);
            let remark = remark((process, &woken_points), PointId::new(from), transition);
            let outcomes =
                match (test(transition), transition.body.first().map(|first| &first.kind)) {
                    (Some(_), Some(StatementKind::If(_, then, otherwise))) => {
                        // A branch without a jump of its own goes on to the one after the test.
                        let after = &transition.body[1..];
                        let branch = |body| if targets(body).is_empty() { after } else { body };
                        vec![(" (true)", branch(&then[..])), (" (false)", branch(&otherwise[..]))]
                    }
                    _ => vec![("", &transition.body[..])],
                };
            for (outcome, body) in outcomes {
                for (to, jump) in targets(body) {
                    // Of a long block, its way out is what tells one edge from another.
                    let is_cut = statement.chars().count() > LONGEST_LABEL;
                    let exit = match is_cut && ![Span::default(), transition.span].contains(&jump) {
                        true => {
                            format!(" {} }}", abridge(&source.statement(jump), LONGEST_LABEL / 2))
                        }
                        false => String::new(),
                    };
                    graph.add_edge(
                        from,
                        to,
                        label(&statement, &format!("{exit}{outcome}{remark}")),
                    );
                }
            }
        }
    }
    graph.drop_unconnected();
    graph
}

/// The statement is cut short, and never what follows it.
fn label(statement: &str, suffix: &str) -> String {
    let room = if suffix.is_empty() {
        usize::MAX
    } else {
        LONGEST_LABEL.saturating_sub(2 + suffix.chars().count()).max(8)
    };
    abridge(statement, room) + suffix
}

/// The jumps that can end `body`: where each leads, and where it is written.
fn targets(body: &[Statement]) -> Vec<(usize, Span)> {
    /// Whether control can come out of `block`. It counts the `return`s and the like in `leaves`.
    fn follow(block: &[Statement], found: &mut Vec<(usize, Span)>, leaves: &mut usize) -> bool {
        block.iter().all(|statement| {
            let earlier = *leaves;
            let mut inner = statement.blocks().map(|block| follow(block, found, leaves));
            let comes_out =
                inner.next().is_none_or(|first| inner.fold(first, |any, next| any | next));
            match statement.kind {
                StatementKind::Jump(point) => found.push((point.index(), statement.span)),
                StatementKind::Leave(_) => *leaves += 1,
                StatementKind::Block(_) => return comes_out || *leaves > earlier,
                _ => return comes_out,
            }
            false
        })
    }
    let mut found = Vec::new();
    follow(body, &mut found, &mut 0);
    found
}

/// Rules that change nothing are left out, since every run may idle.
fn locations(automaton: &automaton::Automaton) -> Graph {
    let locations: Vec<_> = automaton.vars(automaton::Sort::Location).collect();
    let starts_empty = automaton.starts_empty();
    let node =
        |&var: &automaton::Var| Node::new(automaton.name(var), !starts_empty[var.index()], false);
    let nodes = locations.iter().map(node).collect();
    let mut graph = Graph { title: automaton.name.clone(), nodes, ..Graph::default() };
    for rule in automaton.rules.iter().filter(|rule| !rule.effect.is_empty()) {
        let [from, to] =
            [rule.from, rule.to].map(|end| locations.partition_point(|&var| var < end));
        graph.add_edge(from, to, rule.op.clone());
    }
    graph
}

/// Places are nodes. A rule that moves one token is an edge, and any other is a node of its own.
fn net(net: &Net, source: &Source) -> Graph {
    let place = |place: Place| {
        let name = &net.places[place.index()];
        let is_target = net.targets.iter().any(|(_, target)| target.get(place) > 0);
        let label = match (net.initial_least.get(place), net.initial_most.get(place)) {
            (_, 0) => name.clone(),
            (least, OMEGA) => format!("{name} (≥ {least})"),
            (least, most) if least < most => format!("{name} ({least} to {most})"),
            (least, _) => format!("{name} ({least})"),
        };
        Node { label, ..Node::new(name, net.initial_most.get(place) > 0, is_target) }
    };
    let nodes = Place::range(net.places.len()).map(place).collect();
    let mut graph = Graph { title: member(net.kind).into(), nodes, ..Graph::default() };
    for rule in &net.rules {
        let label = match net.kind {
            NetKind::Threads => {
                format!("{} → {}", net.controls[rule.from.index()], net.controls[rule.to.index()])
            }
            NetKind::Spec => format!("line {}", source.line(rule.span)),
        };
        if let (&[(from, 1)], &[(to, 1)]) = (rule.take.entries(), rule.give.entries())
            && rule.extension.is_none()
        {
            graph.add_edge(from.index(), to.index(), label);
            continue;
        }
        let node = graph.nodes.len();
        graph.nodes.push(Node {
            name: String::new(),
            label,
            kind: NodeKind::Rule,
            is_start: false,
        });
        for (place, weight) in arcs(&rule.take) {
            graph.add_edge(place, node, weight);
        }
        for (place, weight) in arcs(&rule.give) {
            graph.add_edge(node, place, weight);
        }
        for &(place, most) in rule.ceiling() {
            graph.add_edge(place.index(), node, format!("≤ {most}"));
        }
        for &(place, owed) in rule.debt() {
            graph.add_edge(place.index(), node, format!("then {owed}"));
        }
        for transfer in rule.transfers() {
            let (source, name) = (transfer.source.index(), &net.places[transfer.source.index()]);
            let share = if transfer.options.len() > 1 { "some" } else { "all" };
            graph.add_edge(source, node, "all".into());
            for (place, weight) in transfer.options.iter().flat_map(arcs) {
                let times = if weight.is_empty() { weight } else { weight + " × " };
                graph.add_edge(node, place, format!("{times}{share} of {name}"));
            }
        }
    }
    graph
}

/// Each place with its weight, which goes without saying where it is 1.
fn arcs(marking: &Marking) -> impl Iterator<Item = (usize, String)> {
    let weight = |count: Count| if count == 1 { String::new() } else { count.to_string() };
    marking.entries().iter().map(move |&(place, count)| (place.index(), weight(count)))
}
