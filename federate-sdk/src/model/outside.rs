//! Agents whose thinking is done by another program.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Agent, Context};

/// A program that thinks for an agent: see [`Context::consult`]. It can be a table of a model's settings.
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

impl<A: Agent> Context<'_, A> {
    /// Writes `sensation` to the agent's own process of `program` as one line of JSON, and reads one
    /// line back. The process starts at the first call, and its CPU time counts as the agent's.
    ///
    /// After a resume, a migration or a rollback the agent may meet a new process. So the program
    /// must remember nothing by itself: have it answer with what it needs to keep, store that in
    /// a private field, and send it along next time.
    ///
    /// If the program crashes, hangs, or answers with anything but an `R`, this gives `None`, and
    /// the run ends with an error that names the agent and shows the last of the program's errors.
    pub fn consult<R: DeserializeOwned>(
        &mut self,
        program: &Outside,
        sensation: &impl Serialize,
    ) -> Option<R> {
        match self.step.world.programs().consult(self.step.actor, program, sensation) {
            Ok((answer, cpu)) => {
                self.step.requests().outside_cpu += cpu;
                Some(answer)
            }
            Err(problem) => {
                self.step.fail(|| problem);
                None
            }
        }
    }
}
