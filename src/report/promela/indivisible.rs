//! Sequences of statements that nothing interrupts, within the fixed sizes of Spin's tables.

/// Spin merges the assignments of an `atomic` into one transition, and gives up at 256.
const LONGEST_SEQUENCE: usize = 200;
/// One table of 2,048 entries holds the `d_step`s of a file and the statements of the current one.
const MOST_D_STEPS: usize = 1800;

/// One step of a process. Only its first statement may block.
pub(super) fn step(statements: &[String]) -> String {
    let keyword = if statements.len() > LONGEST_SEQUENCE { "atomic" } else { "d_step" };
    format!("{keyword} {{ {} }}", unmerged(statements).collect::<Vec<_>>().join("; "))
}

/// `statements`, with a choice now and then, across which Spin does not merge.
pub(super) fn unmerged(statements: &[String]) -> impl Iterator<Item = &str> {
    statements.iter().enumerate().flat_map(|(index, statement)| {
        let is_due = index > 0 && index % LONGEST_SEQUENCE == 0;
        is_due.then_some("if :: true :: false fi").into_iter().chain([statement.as_str()])
    })
}

/// What has to precede `system` for Spin to take all its steps.
pub(super) fn preamble(system: &str) -> &'static str {
    if system.matches("d_step {").count() > MOST_D_STEPS {
        "/* Spin cannot take this many d_steps, and here atomic means the same. */\n#define d_step atomic\n\n"
    } else {
        ""
    }
}
