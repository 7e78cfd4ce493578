//! `.throng` models as Promela.

use super::context::{Checked, Context};
use super::fairness::Fairness;
use super::for_each::SCRATCH;
use super::indivisible::{step, unmerged};
use super::instance::LARGEST_COUNTER;
use super::layout::{Layout, Viewpoint};
use super::names::Names;
use super::paths::{Command, OVERFLOW, paths};
use super::term::{self, Refusal, Term, any, one_of};
use super::{Claim, ClaimKind, Export, choice, claims, comment};
use crate::model::program::{self, Expr, Point, PointId, ProcessId, Program, Property};
use crate::model::{Diagnostic, Source, Span};
use crate::report::words::abridge;

const LONGEST_REMARK: usize = 70;

pub(super) fn export(
    program: &Program,
    source: &Source,
    sizes: &[u64],
) -> Result<Export, Diagnostic> {
    let layout = Layout::new(program, sizes)?;
    let fairness = Fairness::new(&layout);
    let mut system = format!("{}\n{}", term::MACROS, layout.declarations());
    system += "/* Set once every cell has its first value. Claims wait for it. */\nbit ready;\n\n";
    system += &fairness.declarations();
    let (mut processes, mut scratch, mut caveats) = (String::new(), 0, Vec::new());
    for process in ProcessId::range(program.processes.len()) {
        processes += &proctype(&layout, process, (&fairness, source), &mut scratch)?;
    }
    if scratch > 0 {
        system += &format!("/* What a `for` is about to write. */\nint {SCRATCH}[{scratch}];\n");
    }
    if !program.counters().is_empty() {
        system +=
            &format!("/* Never set. It names an error that is no verdict. */\nbit {OVERFLOW};\n");
        caveats.push(format!(
            "If it prints \"assertion violated {OVERFLOW}\", a nat or an int has gone beyond"
        ));
        caveats.push(format!("{LARGEST_COUNTER}, and that error says nothing about the property."));
    }
    system += &processes;
    system += &fairness.scheduler(&layout);
    system += &init(&layout, &fairness);
    let mut names = Names::default();
    let claims = program.properties.iter().map(|property| {
        let (kind, body) = claim(&layout, property, &fairness)
            .map_err(|refusal| refuse("property", property.span, refusal))?;
        Ok(Claim {
            property: property.name.clone(),
            name: names.fresh("check", &property.name),
            kind,
            body,
        })
    });
    let claims = claims.collect::<Result<_, Diagnostic>>()?;
    Ok(Export {
        system,
        claims,
        state_bytes: layout.state_bytes() + 4 * scratch + fairness.state_bytes(),
        caveats,
    })
}

fn refuse(what: &str, span: Span, refusal: Refusal) -> Diagnostic {
    Diagnostic::new(format!("this {what} cannot be exported as Promela")).at(span, refusal)
}

/// The process, after macros that say when a member can step and when it can fault. `scratch`
/// is raised to the number of such cells that its steps need.
fn proctype(
    layout: &Layout,
    id: ProcessId,
    (fairness, source): (&Fairness, &Source),
    scratch: &mut usize,
) -> Result<String, Diagnostic> {
    let (process, group) = (layout.program.process(id), &layout.groups[id.index()]);
    let viewpoint = Viewpoint::Step(id);
    let (context, control) =
        (Context::new(layout, &viewpoint), group.control.spelling(&group.me()));
    let (mut able, mut faulty) = (Vec::new(), Vec::new());
    let mut options = vec![Vec::new(); process.points.len()];
    // Others wake a process by changing its control variable, so it takes the step after being
    // woken from the statement at which it fell asleep.
    let mut sleeps = vec![None; process.points.len()];
    for (index, point) in process.points.iter().enumerate() {
        if let Some(sleep) = point.sleep {
            (sleeps[index], sleeps[sleep.woken.index()]) = (Some(index), Some(index));
        }
    }
    for (index, point) in process.points.iter().enumerate() {
        let here = one_of(&control, [index]);
        for transition in &point.transitions {
            let span = transition.span;
            let paths =
                paths(&context, transition).map_err(|refusal| refuse("step", span, refusal))?;
            let statement = abridge(&source.statement(span), LONGEST_REMARK);
            let remark = comment(&format!("line {}: {statement}", source.line(span)));
            faulty.extend(paths.faults.iter().map(|fault| here.and(fault)));
            *scratch = paths.scratch.max(*scratch);
            for Command { mut guard, assignments, target } in paths.commands {
                able.extend((!transition.is_maybe).then(|| here.and(&guard)));
                if sleeps[index].is_some() {
                    guard = here.and(&guard);
                }
                let mut statements = Vec::from_iter(guard.value().is_none().then_some(guard.text));
                statements.extend(assignments);
                let target = target.map_or(index, PointId::index);
                statements.push(format!("{control} = {target}"));
                statements.extend(fairness.on_step(id, transition.is_maybe));
                let block = sleeps[target].unwrap_or(target);
                let option = format!("{remark}\n       {}; goto s{block}", step(&statements));
                options[sleeps[index].unwrap_or(index)].push(option);
            }
        }
    }
    let block = |(index, point): (usize, &Point)| match sleeps[index] {
        Some(asleep) if asleep != index => String::new(),
        _ => choice(&format!("s{index}"), &point.name, &options[index]),
    };
    let mut blocks: Vec<_> = process.points.iter().enumerate().map(block).collect();
    blocks[..=process.start.index()].rotate_right(1);
    let (able, faulty, stem) = (any(able), any(faulty), &group.stem);
    if let Some(flaw) = able.flaw.or(faulty.flaw) {
        return Err(refuse("process", process.span, flaw));
    }
    let parameter = if group.size > 1 { "byte me" } else { "" };
    Ok(format!(
        "\n#define ABLE{stem}(me) {able}\n#define FAULTY{stem}(me) {faulty}\n\
         proctype process{stem}({parameter}) {{\n{}}}\n",
        blocks.concat()
    ))
}

fn init(layout: &Layout, fairness: &Fairness) -> String {
    let runs = layout.members().map(|(process, member)| {
        let group = &layout.groups[process.index()];
        format!(
            "run process{}({})",
            group.stem,
            if group.size > 1 { member.to_string() } else { String::new() }
        )
    });
    let statements: Vec<_> = layout.initialisation().chain(runs).collect();
    let statements: String = unmerged(&statements).map(|line| format!("    {line};\n")).collect();
    let regimes: String =
        (0..fairness.regimes().max(1)).map(|index| format!(":: regime = {index} ")).collect();
    format!(
        "\ninit {{\n  atomic {{\n{statements}#ifdef LIVENESS\n    if {regimes}fi;\n    \
         run scheduler();\n#endif\n    ready = 1\n  }}\n}}\n"
    )
}

fn claim(
    layout: &Layout,
    property: &Property,
    fairness: &Fairness,
) -> Result<(ClaimKind, String), Refusal> {
    let kind = match property.claim {
        program::Claim::Reachable(_) => ClaimKind::Reachability,
        program::Claim::Ltl { .. } => ClaimKind::Liveness,
        _ => ClaimKind::Safety,
    };
    let bound = Viewpoint::of(property);
    if bound.iter().any(|&(kind, member)| member >= layout.groups[kind.index()].size) {
        return Ok((kind, choice("wait", "there are fewer contributors than it binds", &[])));
    }
    let viewpoint = Viewpoint::Property(bound);
    let context = Context::new(layout, &viewpoint);
    // `check` rejects a model in which a property can fault, and the claim fails there too.
    let mut faults = Vec::new();
    let mut evaluate = |expression: &Expr| {
        let Checked { value, is_safe } = context.evaluate(expression);
        faults.push(is_safe.not());
        is_safe.and(&value)
    };
    let anyone = |question| any(layout.members().map(|member| layout.asks(question, member)));
    let bad = match &property.claim {
        program::Claim::Assertions => anyone("FAULTY"),
        program::Claim::Invariant(condition) => evaluate(condition).not(),
        program::Claim::Reachable(condition) => evaluate(condition),
        program::Claim::DeadlockFree => {
            let restless = layout.members().map(|(process, member)| {
                layout.stands(process, &Term::constant(member as i64), |point| point.resting).not()
            });
            anyone("ABLE").not().and(&any(restless))
        }
        program::Claim::Ltl { formula, atoms, .. } => {
            let atoms: Vec<_> = atoms.iter().map(evaluate).collect();
            let premises = fairness.premises(layout, property);
            return Ok((kind, claims::violates(formula, &atoms, &any(faults), &premises)?));
        }
    };
    let bad = Term::condition("ready".into()).and(&any(faults).or(&bad));
    bad.flaw.map_or_else(|| Ok((kind, claims::reaches(&bad))), Err)
}
