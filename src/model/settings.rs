//! What was given beside a model's file, and makes it another model.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// The values of `--set`, `--target` and `--initial`. It displays as those options.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Settings {
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub set: BTreeMap<String, String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub initial: Option<String>,
}

impl Settings {
    /// Of two values for one name, the last counts.
    pub(crate) fn new(
        set: &[(String, String)],
        target: Option<&str>,
        initial: Option<&str>,
    ) -> Self {
        let trimmed = |text: &str| text.trim().to_owned();
        // `+3` and `03` must not look like other values than `3`.
        let value = |text: &str| {
            text.trim().parse::<i64>().map_or_else(|_| trimmed(text), |number| number.to_string())
        };
        Settings {
            set: set.iter().map(|(name, text)| (name.clone(), value(text))).collect(),
            target: target.map(trimmed),
            initial: initial.map(trimmed),
        }
    }

    /// As on a command line.
    pub(crate) fn options(&self) -> String {
        let set = self.set.iter().map(|(name, value)| format!("--set {name}={value}"));
        let target = self.target.iter().map(|target| format!("--target '{target}'"));
        let initial = self.initial.iter().map(|initial| format!("--initial '{initial}'"));
        set.chain(target).chain(initial).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn is_empty(&self) -> bool {
        *self == Settings::default()
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.is_empty() {
            true => f.write_str("no `--set`, `--target` or `--initial`"),
            false => write!(f, "`{}`", self.options()),
        }
    }
}
