//! A `for` over contributors, which changes them all at once.
//!
//! A path for each way through the block of each member would be far too many. So every assignment
//! is made, and one that the block would not reach gives its cell the value that it has.

use super::context::{Checked, Context, Write, overwritten};
use super::term::{Refusal, Term};
use crate::model::program::{Access, Members, Statement, StatementKind};

/// The array that holds offsets and values until all are known.
pub(super) const SCRATCH: &str = "scratch";

/// What the `for` writes, in order, and when it faults for no member.
pub(super) fn writes<'a>(
    context: &Context<'a>,
    members: &Members,
    body: &[Statement],
) -> (Vec<Write<'a>>, Term) {
    let ((matching, mut is_safe), mut writes) = (context.matching(members), Vec::new());
    for (member, is_reached) in matching.into_iter().enumerate() {
        let mut context = context.picking(members, member);
        context.pending = Some((members.level, Vec::new()));
        let mut block = Block { context, is_safe, exits: Vec::new() };
        block.run(body, is_reached);
        writes.extend(block.context.pending.into_iter().flat_map(|(_, writes)| writes));
        is_safe = block.is_safe;
    }
    (writes, is_safe)
}

/// Statements that work out all of `writes` before they make any, and the cells of [`SCRATCH`] that
/// they use. Those end at 0, so that they tell no two states apart.
pub(super) fn at_once(writes: &[Write]) -> Result<(Vec<String>, usize), Refusal> {
    let (mut saves, mut assignments) = (Vec::new(), Vec::new());
    for (variable, offset, value) in writes {
        offset.flaw.or(value.flaw).map_or(Ok(()), Err)?;
        let [offset, value] = [offset, value].map(|term| {
            let cell = format!("{SCRATCH}[{}]", saves.len());
            saves.extend(term.value().is_none().then(|| format!("{cell} = {term}")));
            Term::new(cell, (term.low, term.high))
        });
        assignments.push(variable.assignment(&offset, &value)?);
    }
    let used = saves.len();
    let clearing = (0..used).map(|cell| format!("{SCRATCH}[{cell}] = 0"));
    Ok((saves.into_iter().chain(assignments).chain(clearing).collect(), used))
}

/// The block of one member.
struct Block<'a> {
    context: Context<'a>,
    is_safe: Term,
    /// For each open call or range loop, when it has been left early.
    exits: Vec<Term>,
}

impl Block<'_> {
    /// Gives the condition under which control comes out at the end.
    fn run(&mut self, block: &[Statement], mut is_reached: Term) -> Term {
        for statement in block {
            if is_reached.is_false() {
                break;
            }
            is_reached = self.execute(statement, is_reached);
        }
        is_reached
    }

    fn execute(&mut self, statement: &Statement, is_reached: Term) -> Term {
        let never = Term::constant(false);
        match &statement.kind {
            StatementKind::Assign(access, value) => {
                let ((variable, offset), value) =
                    (self.context.locate(access), self.context.evaluate(value));
                let (offset, value) =
                    (self.check(offset, &is_reached), self.check(value, &is_reached));
                self.require(&value.is_within(variable.low, variable.high), &is_reached);
                // An index that is not evaluated need not be valid, and any of the member's cells will do.
                let (_, first) =
                    self.context.locate(&Access { indices: Vec::new(), ..access.clone() });
                let target = match offset.value() {
                    Some(_) => offset,
                    None => is_reached.select(&offset, &first.value),
                };
                let idle = if target.value().is_some() { &target } else { &first.value };
                let (_, pending) = self.context.pending.as_mut().expect("a `for` is open");
                let old = [&self.context.written, &*pending]
                    .into_iter()
                    .fold(variable.cell(idle), |old, writes| {
                        overwritten(old, (variable, idle), writes)
                    });
                let value = is_reached.select(&value.narrowed(variable.low, variable.high), &old);
                pending.push((variable, target, value));
                is_reached
            }
            StatementKind::If(condition, then, otherwise) => {
                let condition = self.check(self.context.evaluate(condition), &is_reached);
                let ways = [(then, condition.clone()), (otherwise, condition.not())];
                let (mut is_left, mut comes_out) = (false, never);
                for (block, test) in ways {
                    let entry = is_reached.and(&test);
                    let exit = self.run(block, entry.clone());
                    is_left |= exit.text != entry.text;
                    comes_out = comes_out.or(&exit);
                }
                if is_left { comes_out } else { is_reached }
            }
            StatementKind::Block(body) => {
                self.exits.push(never.clone());
                let at_end = self.run(body, is_reached);
                at_end.or(&self.exits.pop().unwrap_or(never))
            }
            StatementKind::Leave(blocks) => {
                let block = self.exits.len() - blocks;
                self.exits[block] = self.exits[block].or(&is_reached);
                never
            }
            _ => unreachable!("a `for` over contributors holds only tests and assignments"),
        }
    }

    fn require(&mut self, condition: &Term, is_reached: &Term) {
        self.is_safe = self.is_safe.and(&is_reached.not().or(condition));
    }

    fn check(&mut self, checked: Checked, is_reached: &Term) -> Term {
        self.require(&checked.is_safe, is_reached);
        checked.value
    }
}
