//! The names of the fields of a process's record.

use rustc_hash::FxHashSet;

/// Which names the fields of records have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldNames {
    /// Those of the model, and `@` for the point of control.
    Model,
    /// ASCII identifiers that Python takes for the fields of a named tuple, as `itf-py` needs.
    Portable,
}

const PYTHON_KEYWORDS: &str = "False None True and as assert async await break class continue def \
    del elif else except finally for from global if import in is lambda nonlocal not or pass raise \
    return try while with yield";

impl FieldNames {
    pub(crate) const NAMES: [(&str, FieldNames); 2] =
        [("model", FieldNames::Model), ("portable", FieldNames::Portable)];

    pub(super) fn control(self) -> &'static str {
        match self {
            FieldNames::Model => "@",
            FieldNames::Portable => "pc",
        }
    }

    /// A field for each of `locals`. They differ from each other and from [`FieldNames::control`].
    pub(super) fn locals(self, locals: &[&str]) -> Vec<String> {
        let is_free =
            |name: &str| name != self.control() && !PYTHON_KEYWORDS.split(' ').any(|k| k == name);
        let mut taken: FxHashSet<_> = locals.iter().map(|&name| name.to_owned()).collect();
        let field = |&name: &&str| {
            let mut field = ascii(name);
            if self == FieldNames::Model || (field == name && is_free(name)) {
                return name.into();
            }
            while !is_free(&field) || !taken.insert(field.clone()) {
                field.push('_');
            }
            field
        };
        locals.iter().map(field).collect()
    }
}

fn ascii(name: &str) -> String {
    let spell = |character: char| match character {
        '_' | '0'..='9' | 'a'..='z' | 'A'..='Z' => character.to_string(),
        '.' | '#' => "_".into(),
        _ => format!("u{:04x}", u32::from(character)),
    };
    let prefix = if name.starts_with('_') { "v" } else { "" };
    std::iter::once(prefix.into()).chain(name.chars().map(spell)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn portable_names_stay_apart_and_change_only_where_they_must() {
        let locals = ["pc", "pc_", "class", "_x", "v_x", "é", "mine", "lock#2.x"];
        let expected = ["pc__", "pc_", "class_", "v_x_", "v_x", "u00e9", "mine", "lock_2_x"];
        assert_eq!(FieldNames::Portable.locals(&locals), expected);
        assert_eq!(FieldNames::Model.locals(&locals), locals);
    }
}
