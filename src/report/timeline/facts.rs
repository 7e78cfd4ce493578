//! The values of the variables, labels, counts and quantifiers that an expression looks at.

use indexmap::IndexMap;

use super::cast::Cast;
use super::spelling::Spelling;
use crate::evidence::{Frame, State, Who};
use crate::model::Datum;
use crate::model::program::machine::{Class, Exact, Machine};
use crate::model::program::{
    Access, Cell, CellKind, CrowdExpr, Expr, Growing, Members, Scope, StatementKind, Transition,
    View, usage,
};
use crate::report::statements::flatten;
use crate::report::words::list;

/// For each thing that is looked at, true phrases about it, the most telling one first.
#[derive(Default)]
pub(super) struct Facts(IndexMap<String, Vec<String>>);

impl Facts {
    /// `x = 1 and y = 2`, if there is anything to say.
    pub(super) fn told(&self) -> Option<String> {
        (!self.0.is_empty()).then(|| list(self.0.values().map(|phrases| &phrases[0])))
    }

    pub(super) fn keep_shared_with(&mut self, other: &Facts) {
        self.0.retain(|subject, phrases| {
            phrases.retain(|phrase| other.0.get(subject).is_some_and(|all| all.contains(phrase)));
            !phrases.is_empty()
        });
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn extend(&mut self, other: Facts) {
        self.0.extend(other.0);
    }

    pub(super) fn forget(&mut self, subject: &str) {
        self.0.shift_remove(subject);
    }

    fn add(&mut self, subject: String, value: impl std::fmt::Display) {
        let phrase = format!("{subject} = {value}");
        self.0.insert(subject, vec![phrase]);
    }
}

/// Looks at one state, as a property does or as one process does in a step.
pub(super) struct Observer<'o, 'a> {
    cast: &'o Cast<'a>,
    state: &'o State<'a>,
    frame: Frame,
    machine: Machine<'a, Exact>,
    spelling: Spelling<'a>,
}

/// Whether `expr` uses a name that is bound around it, at a level below `level`.
fn is_open(expr: &Expr, level: usize) -> bool {
    let mut is_open = false;
    expr.visit(&mut |part| {
        is_open |= matches!(part, Expr::Crowd(name) if matches!(**name, CrowdExpr::Picked(at) if at < level));
    });
    is_open
}

/// What lies under any `not`s, and whether it has the same value as `condition`.
fn unnegated(mut condition: &Expr) -> (&Expr, bool) {
    let mut sense = true;
    while let Expr::Not(inner) = condition {
        (condition, sense) = (inner, !sense);
    }
    (condition, sense)
}

impl<'o, 'a> Observer<'o, 'a> {
    pub(super) fn new(cast: &'o Cast<'a>, state: &'o State<'a>, mover: Option<Who>) -> Self {
        let (frame, mut machine) =
            (state.frame(mover, true), Machine::new(cast.program, Exact::default()));
        let position = mover.and_then(|mover| frame.names.get_index_of(&mover));
        machine.look_at(&frame.state, position.unwrap_or(0));
        let own = mover.map(|mover| mover.process);
        let spelling = Spelling { program: cast.program, property: cast.property, own };
        Observer { cast, state, frame, machine, spelling }
    }

    pub(super) fn of(&self, expressions: &[Expr]) -> Facts {
        let mut facts = Facts::default();
        expressions.iter().for_each(|expression| self.expression(expression, &mut facts));
        facts
    }

    /// Whether `condition` is true, in place of the values that make it so.
    pub(super) fn truth(&self, condition: &Expr) -> Facts {
        let (condition, _) = unnegated(condition);
        let text = self.spelling.condition(condition);
        let phrase = condition.holds(&self.machine).map(|truth| format!("`{text}` is {truth}"));
        Facts(phrase.ok().map(|phrase| (text, vec![phrase])).into_iter().collect())
    }

    /// What `steps` may look at, with the values from before the step.
    pub(super) fn of_steps<'t>(&self, steps: impl IntoIterator<Item = &'t Transition>) -> Facts {
        let mut facts = Facts::default();
        for statement in steps.into_iter().flat_map(|step| flatten(&step.body)) {
            match &statement.kind {
                _ if statement.resets().is_some() => continue,
                StatementKind::AssignGrowing(_, number) => self.number(number, &mut facts),
                StatementKind::With(members, ..) => self.quantifier(members, &mut facts),
                _ => {}
            }
            let (_, operands) = usage::operands(statement);
            operands.into_iter().for_each(|operand| self.expression(operand, &mut facts));
        }
        facts
    }

    fn expression(&self, expression: &Expr, facts: &mut Facts) {
        expression.visit(&mut |part| match part {
            Expr::Read(access) => facts.0.extend(self.cell(access)),
            Expr::At(subject, process, label) => {
                let name = self.spelling.at(self.spelling.subject(*subject), *process, *label);
                facts.add(name, self.machine.is_at(*subject, *process, *label));
            }
            Expr::AtLeast { kind, label, .. } => {
                self.number(&Growing::AtLabel(*kind, *label), facts)
            }
            Expr::Crowd(crowd) => match &**crowd {
                CrowdExpr::Compare(_, number) => self.number(number, facts),
                CrowdExpr::Exists(members) => self.quantifier(members, facts),
                CrowdExpr::Field(access) => facts.0.extend(self.cell(access)),
                CrowdExpr::At(owner, kind, label) => {
                    if let Some(who) = self.referent(owner) {
                        let (name, local) = (self.state.name(who), self.state.local_of(who));
                        let is_at = self.cast.program.process(*kind).is_at(local.point, *label);
                        facts.add(self.spelling.at(&name, *kind, *label), is_at);
                    }
                }
                CrowdExpr::Bound(index) => {
                    let name = self.cast.property.bound[*index].name.clone();
                    facts.add(name, self.state.name(self.state.bound[*index]));
                }
                CrowdExpr::Mover | CrowdExpr::Picked(_) => {}
            },
            _ => {}
        });
    }

    fn referent(&self, owner: &Expr) -> Option<Who> {
        match (!is_open(owner, usize::MAX)).then(|| self.machine.referent(owner))? {
            Ok(Class::Named(position)) => Some(self.frame.names[position]),
            _ => None,
        }
    }

    fn cell(&self, access: &Access) -> Option<(String, Vec<String>)> {
        if access.operands().any(|operand| is_open(operand, usize::MAX)) {
            return None;
        }
        let index = access.cell(&self.machine).ok()?;
        let cell = &self.spelling.cells(access.scope)[index];
        let (owner, value) = match (access.scope, access.owner.as_deref()) {
            (_, Some(owner)) => {
                let who = self.referent(owner)?;
                (self.state.name(who) + ".", self.state.local_of(who).values[index])
            }
            (scope @ Scope::Of(subject), _) => {
                (format!("{}.", self.spelling.subject(subject)), self.machine.read(scope, index))
            }
            (scope, _) => (String::new(), self.machine.read(scope, index)),
        };
        let name = owner + &cell.name;
        Some((name.clone(), vec![format!("{name} = {}", self.datum(cell, value))]))
    }

    /// In a frame, a reference is a position among the named.
    fn datum(&self, cell: &Cell, mut value: i64) -> Datum {
        if matches!(cell.kind, CellKind::Ref(_)) && value > 0 {
            value = self.frame.names[value as usize - 1].member.cast_signed();
        }
        self.cast.program.datum(cell, value)
    }

    fn number(&self, number: &Growing, facts: &mut Facts) {
        number.visit(&mut |part| {
            let classes = match part {
                Growing::Read(access) => return facts.0.extend(self.cell(access)),
                Growing::Parameter(_) | Growing::Size(_) | Growing::AtLabel(..) => None,
                Growing::Sleepers(set) => Some(self.machine.sleepers(*set)),
                Growing::Count(members) if !is_open(&members.condition, members.level) => {
                    self.machine.matching(members).ok()
                }
                _ => return,
            };
            let Ok(count) = self.machine.number(part) else { return };
            let (subject, names) =
                (self.spelling.number(part), classes.and_then(|classes| self.names(&classes)));
            let plain = format!("{subject} = {count}");
            let named = names.map(|names| format!("{plain} ({names})"));
            facts.0.insert(subject, named.into_iter().chain([plain]).collect());
        });
    }

    /// Of whom the condition of a `forall`, an `exists` or a `with` is true, or of whom it is false.
    fn quantifier(&self, members: &Members, facts: &mut Facts) {
        if is_open(&members.condition, members.level) {
            return;
        }
        let Ok(classes) = self.machine.matching(members) else { return };
        let (condition, sense) = unnegated(&members.condition);
        let (text, binder) = (self.spelling.condition(condition), self.spelling.binder(members));
        let phrases = if classes.is_empty() {
            vec![format!("`{text}` is {} for every {binder}", !sense)]
        } else {
            let whom =
                self.names(&classes).map(|names| format!("{} = {names}", self.spelling.name()));
            let whom = whom.into_iter().chain([format!("some {binder}")]);
            whom.map(|whom| format!("`{text}` is {sense} for {whom}")).collect()
        };
        facts.0.insert(format!("{sense} {binder}: {text}"), phrases);
    }

    /// The processes in `classes`, if there are any and each has a name in the story.
    fn names(&self, classes: &[Class]) -> Option<String> {
        let mut all = Vec::new();
        for &class in classes {
            match class {
                Class::Named(position) => all.push(self.frame.names[position]),
                Class::Group(group) => {
                    let (place, before) = (self.frame.places[group], all.len());
                    all.extend(self.cast.members.iter().filter(|&&who| {
                        self.state.place_of(who) == place && !self.frame.names.contains(&who)
                    }));
                    if (all.len() - before) as i64 != self.frame.state.crowd[group].count {
                        return None;
                    }
                }
            }
        }
        all.sort_unstable();
        (!all.is_empty()).then(|| list(all.into_iter().map(|who| self.state.name(who))))
    }
}
