//! Agents whose thinking is done by another program.

use serde::{Deserialize, Serialize};

/// A program that thinks for an agent: see [`Context::consult`](crate::Context::consult). It can be a table of a model's settings.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Outside {
    /// The executable and its arguments. No shell reads them. It starts in `run.folder`.
    pub command: Vec<String>,
    /// The seconds of wall time after which it counts as hung, if it has not answered.
    pub timeout_s: f64,
}

impl Default for Outside {
    fn default() -> Self {
        Self { command: Vec::new(), timeout_s: 30.0 }
    }
}

impl Outside {
    /// A program with the default timeout of 30 s.
    pub fn new(command: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { command: command.into_iter().map(Into::into).collect(), ..Self::default() }
    }
}
