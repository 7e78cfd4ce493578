//! Identifiers for the user's names.

use rustc_hash::FxHashSet;

/// Hands out ASCII identifiers that differ from each other. Each starts with a prefix, which keeps
/// it apart from the words of Promela, of C and of Spin's verifier.
#[derive(Default)]
pub(super) struct Names(FxHashSet<String>);

impl Names {
    pub(super) fn fresh(&mut self, prefix: &str, name: &str) -> String {
        const LONGEST: usize = 48;
        let ascii =
            |character: char| if character.is_ascii_alphanumeric() { character } else { '_' };
        let mut candidate =
            format!("{prefix}_{}", name.chars().take(LONGEST).map(ascii).collect::<String>());
        while !self.0.insert(candidate.clone()) {
            candidate = format!("{candidate}_{}", self.0.len());
        }
        candidate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_read_alike_stay_apart() {
        let mut names = Names::default();
        let given = ["é", "ü", "_", "__1", "if"].map(|name| names.fresh("var", name));
        assert_eq!(given, ["var__", "var___1", "var___2", "var___1_3", "var_if"]);
    }
}
