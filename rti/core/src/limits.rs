//! How large a federation may grow.

use crate::prelude::*;

/// Upper bounds on one federation. A call that would pass one is refused with `RTIinternalError`
/// and the limit's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Joined federates.
    pub federates: usize,
    /// Object instances. Reserved names and regions are each limited to the same number.
    pub objects: usize,
    /// The length in bytes of a name or a label.
    pub name_bytes: usize,
    /// Open synchronization points. Metrics are limited to the same number.
    pub labels: usize,
    /// Saves with different labels. Each is a copy of the federation in memory.
    pub saves: usize,
    /// Messages that wait in the RTI for their receivers to advance.
    pub queued_messages: usize,
    /// The bytes of their values and tags, counted for each receiver.
    pub queued_bytes: usize,
    /// Bytes of actions that wait to be judged.
    pub action_bytes: usize,
    /// The size at which what is sent is split, into callbacks and into frames. It refuses nothing,
    /// and changes no result.
    pub split_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            federates: 4096,
            objects: 1 << 25,
            name_bytes: 1024,
            labels: 4096,
            saves: 64,
            queued_messages: 1 << 24,
            queued_bytes: 1 << 31,
            action_bytes: 1 << 31,
            // Half of what gRPC libraries accept by default.
            split_bytes: 2 << 20,
        }
    }
}

/// Refuses to go on if `wanted` of `what` is more than the limit called `name`.
pub(crate) fn check(what: &str, wanted: usize, name: &str, limit: usize) -> Result {
    if wanted > limit {
        return Err(refuse!(
            RTIinternalError,
            "that would make {wanted} {what}, but the RTI's limit `{name}` is {limit}"
        ));
    }
    Ok(())
}

impl Limits {
    pub(crate) fn check_name(&self, name: &str) -> Result {
        check("bytes in one name", name.len(), "name_bytes", self.name_bytes)
    }
}
