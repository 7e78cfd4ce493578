//! `.throng` models as Promela.

use indexmap::IndexSet;

use super::indivisible::{step, unmerged};
use super::layout::{Layout, Viewpoint};
use super::names::Names;
use super::paths::{Checked, Context};
use super::term::{self, Refusal, Term, any, one_of};
use super::{Claim, ClaimKind, Export, choice, claims, comment};
use crate::model::program::{self, Expr, ProcessId, Program, Property};
use crate::model::{Diagnostic, Source, Span};
use crate::report::words::abridge;

const LONGEST_REMARK: usize = 70;

/// One member of one process.
type Member = (ProcessId, usize);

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
    for process in ProcessId::range(program.processes.len()) {
        system += &proctype(&layout, process, &fairness, source)?;
    }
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
    Ok(Export { system, claims, state_bytes: layout.state_bytes() })
}

fn refuse(what: &str, span: Span, refusal: Refusal) -> Diagnostic {
    Diagnostic::new(format!("this {what} cannot be exported as Promela")).at(span, refusal)
}

/// The process, after macros that say when a member can step and when it can fault.
fn proctype(
    layout: &Layout,
    id: ProcessId,
    fairness: &Fairness,
    source: &Source,
) -> Result<String, Diagnostic> {
    let (process, group) = (layout.program.process(id), &layout.groups[id.index()]);
    let viewpoint = Viewpoint::Step(id);
    let (context, control) =
        (Context::new(layout, &viewpoint), group.control.spelling(&group.me()));
    let (mut able, mut faulty, mut blocks) = (Vec::new(), Vec::new(), Vec::new());
    for (index, point) in process.points.iter().enumerate() {
        let (here, mut options) = (one_of(&control, [index]), Vec::new());
        for transition in &point.transitions {
            let span = transition.span;
            let paths =
                context.paths(transition).map_err(|refusal| refuse("step", span, refusal))?;
            let statement = abridge(&source.statement(span), LONGEST_REMARK);
            let remark = comment(&format!("line {}: {statement}", source.line(span)));
            faulty.extend(paths.faults.iter().map(|fault| here.and(fault)));
            for command in paths.commands {
                able.push(here.and(&command.guard));
                let (guard, target) = (command.guard, command.target.index());
                let mut statements = Vec::from_iter(guard.value().is_none().then_some(guard.text));
                statements.extend(command.assignments);
                statements.push(format!("{control} = {target}"));
                statements.extend(fairness.on_step(id));
                options.push(format!("{remark}\n       {}; goto s{target}", step(&statements)));
            }
        }
        blocks.push(choice(&format!("s{index}"), &point.name, &options));
    }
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

/// A use of one of the macros of [`proctype`].
fn asks(layout: &Layout, question: &str, (process, member): Member) -> Term {
    Term::condition(format!("{question}{}({member})", layout.groups[process.index()].stem))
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
        (0..fairness.regimes.len().max(1)).map(|index| format!(":: regime = {index} ")).collect();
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
    let anyone = |question| any(layout.members().map(|member| asks(layout, question, member)));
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
            let regime = fairness.regimes.get_index_of(&fair_members(layout, property));
            return Ok((
                kind,
                claims::violates(formula, &atoms, &any(faults), regime.unwrap_or(0))?,
            ));
        }
    };
    let bad = Term::condition("ready".into()).and(&any(faults).or(&bad));
    bad.flaw.map_or_else(|| Ok((kind, claims::reaches(&bad))), Err)
}

/// The members that are fair in the runs that `property` speaks of.
fn fair_members(layout: &Layout, property: &Property) -> Vec<Member> {
    let bound = Viewpoint::of(property);
    let is_bound_fair = |member| {
        bound
            .iter()
            .zip(&property.bound)
            .any(|(&b, binding)| b == member && binding.fairness.is_fair())
    };
    let is_fair = |&member: &Member| {
        layout.program.process(member.0).fairness.is_fair() || is_bound_fair(member)
    };
    layout.members().filter(is_fair).collect()
}

/// Weak fairness as a token, `turn`, that goes round the processes which can be fair. It passes one
/// when that steps or cannot step, so a run is fair just if the token goes round for ever.
struct Fairness {
    /// The different sets of fair members that the formulas assume. A run picks one at its start.
    regimes: IndexSet<Vec<Member>>,
    /// The stops of the token: all members of each process that has a fair one in some regime.
    stops: Vec<Member>,
}

impl Fairness {
    fn new(layout: &Layout) -> Fairness {
        let formulas = layout
            .program
            .properties
            .iter()
            .filter(|p| matches!(p.claim, program::Claim::Ltl { .. }));
        let regimes: IndexSet<_> =
            formulas.map(|property| fair_members(layout, property)).collect();
        let can_be_fair = |member: &Member| regimes.iter().flatten().any(|fair| fair.0 == member.0);
        Fairness { stops: layout.members().filter(can_be_fair).collect(), regimes }
    }

    fn declarations(&self) -> String {
        let regime = super::declaration("regime", None, (0, self.regimes.len() as i64));
        format!(
            "#ifdef LIVENESS\n\
             /* Who is fair depends on the formula, and each claim follows the runs of one regime. */\n\
             {regime};\n\
             /* The fair process that has to step or be unable to. A run is fair if this reaches ROUND\n   \
             again and again. */\n\
             byte turn;\n#define ROUND {}\n\
             #define STEPPED(stop) turn = (turn == (stop) -> turn + 1 : (turn == ROUND -> 0 : turn))\n\
             #else\n#define STEPPED(stop) skip\n#endif\n",
            self.stops.len()
        )
    }

    /// What a step of `process` does to the token. Every step takes it off `ROUND`.
    fn on_step(&self, process: ProcessId) -> Option<String> {
        let mut stops = (0..self.stops.len()).filter(|&stop| self.stops[stop].0 == process);
        match (stops.next(), stops.next()) {
            _ if self.stops.is_empty() => None,
            (None, _) => Some("STEPPED(ROUND + 1)".into()),
            (Some(only), None) => Some(format!("STEPPED({only})")),
            (Some(first), Some(_)) => Some(format!("STEPPED({first} + me)")),
        }
    }

    /// Its steps change nothing that a formula sees, so they are also how a run idles.
    fn scheduler(&self, layout: &Layout) -> String {
        let passes = self.stops.iter().enumerate().map(|(stop, member)| {
            let lenient =
                (0..self.regimes.len()).filter(|&regime| !self.regimes[regime].contains(member));
            let excused = one_of("regime", lenient).or(&asks(layout, "ABLE", *member).not());
            format!("    :: d_step {{ turn == {stop} && {excused}; turn++ }}\n")
        });
        format!(
            "\n#ifdef LIVENESS\n/* Passes the turn on, and lets a run idle. */\nproctype scheduler() {{\n    do\n\
             {}    :: d_step {{ turn == ROUND; turn = 0 }}\n    od\n}}\n#endif\n",
            passes.collect::<String>()
        )
    }
}
