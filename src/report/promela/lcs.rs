//! `.lcs` systems as Promela. Contributors keep their state to themselves, so that Spin's partial
//! order reduction applies to their internal steps.

use super::names::Names;
use super::term::one_of;
use super::{Claim, ClaimKind, Export, choice, claims, comment, declaration};
use crate::model::lcs::{Automaton, Check, CheckKind, Lcs, Op, State, Transition};

const LIVENESS: &str = "\
#ifdef LIVENESS
/* Changes with every step of the leader, so that a claim can tell a step from standing still. */
bit beat;
#define BEAT beat = 1 - beat
/* Only runs that go on for ever count. */
bit halted;
active proctype halt() { d_step { timeout -> halted = 1 } }
#else
#define BEAT skip
#endif
";

pub(super) fn export(lcs: &Lcs, contributors: u64) -> Export {
    let variable = |name: &str, count: usize, start: usize| {
        format!("{} = {start};\n", declaration(name, None, (0, count as i64 - 1)))
    };
    let mut system = variable("memory", lcs.values.len(), lcs.initial_value.index());
    system += &variable("leader_at", lcs.leader.states.len(), lcs.leader.initial.index());
    system += &format!("\n{LIVENESS}\nactive proctype leader() {{\n");
    system +=
        &body(lcs, &lcs.leader, |step| Some(format!("leader_at = {}; BEAT", step.to.index())));
    if contributors > 0 {
        system += &format!("}}\n\nactive [{contributors}] proctype contributor() {{\n");
        system += &body(lcs, &lcs.contributor, |_| None);
    }
    system += "}\n";
    let mut names = Names::default();
    let claims = lcs.checks.iter().map(|check| claim(check, names.fresh("check", &check.name)));
    let state_bytes = 32 + 8 * contributors as usize;
    Export { system, claims: claims.collect(), state_bytes, caveats: Vec::new() }
}

/// `bookkeeping` gives what a step does besides its operation.
fn body(
    lcs: &Lcs,
    automaton: &Automaton,
    bookkeeping: impl Fn(&Transition) -> Option<String>,
) -> String {
    let mut options = vec![Vec::new(); automaton.states.len()];
    for step in &automaton.transitions {
        let op = match step.op {
            // Spin takes a `skip` that leads back to its own state for a mistake.
            Op::Internal if step.from == step.to => "memory >= 0".into(),
            Op::Internal => "skip".into(),
            Op::Read(value) => format!("memory == {}", value.index()),
            Op::Write(value) => format!("memory = {}", value.index()),
        };
        let statement = match bookkeeping(step) {
            Some(rest) => format!("d_step {{ {op}; {rest} }}"),
            None => op,
        };
        let remark =
            comment(format!("{} {}", automaton.name(step.to), lcs.op_text(step.op)).trim_end());
        options[step.from.index()]
            .push(format!("{statement}; goto s{}  {remark}", step.to.index()));
    }
    let others = State::range(options.len()).filter(|&state| state != automaton.initial);
    let block = |state: State| {
        choice(&format!("s{}", state.index()), automaton.name(state), &options[state.index()])
    };
    std::iter::once(automaton.initial).chain(others).map(block).collect()
}

fn claim(check: &Check, name: String) -> Claim {
    let is_final = one_of("leader_at", check.states.iter().map(|state| state.index()));
    let option = |guard: &str, target: &str| format!("!halted && {guard} -> goto {target}");
    let (kind, body) = match check.kind {
        CheckKind::Never => (ClaimKind::Safety, claims::reaches(&is_final)),
        CheckKind::FinitelyOften => {
            let options = [option(&is_final.text, "accept"), option(&is_final.not().text, "wait")];
            (ClaimKind::Liveness, choice("wait", "", &options) + &choice("accept", "", &options))
        }
        CheckKind::FinitelyEntered => {
            // The digit in a label is the beat that was seen last.
            let blocks = [(0, 1), (1, 0)].map(|(seen, other)| {
                let options = [
                    option(&format!("beat == {seen}"), &format!("wait{seen}")),
                    option(&format!("beat == {other} && {is_final}"), &format!("accept{other}")),
                    option(
                        &format!("beat == {other} && {}", is_final.not()),
                        &format!("wait{other}"),
                    ),
                ];
                choice(&format!("wait{seen}"), "", &options)
                    + &choice(&format!("accept{seen}"), "", &options)
            });
            (ClaimKind::Liveness, blocks.concat())
        }
    };
    Claim { property: check.name.clone(), name, kind, body }
}
