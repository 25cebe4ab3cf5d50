//! The terms of a run, on which all its federates must agree.

use std::collections::{BTreeMap, BTreeSet};

use super::ActionOrder;

/// What makes two federates part of the same run.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Terms {
    /// Seeds the priorities of actions.
    pub seed: u64,
    /// How actions are ordered.
    pub order: ActionOrder,
    /// The names of the federates that the run needs. A synchronization point for the whole
    /// federation stays open until each of them has joined and agreed.
    pub members: Vec<String>,
    /// The names of other federates that it waits for in the same way, and which need only join.
    pub guests: Vec<String>,
    /// Anything else that must be equal, such as the model and its settings. The RTI only
    /// compares these.
    pub settings: BTreeMap<String, String>,
    /// Names the caller's executable. Federates may differ in this, but are warned if they do.
    #[doc(hidden)]
    #[serde(default)]
    pub build: String,
}

impl Terms {
    /// The synchronization point at which a run starts. It stays open until there are terms and all
    /// whom they name have come, so a guest may be the first to reach it.
    pub const START: &str = "fedstep.start";

    /// A [`build`](Self::build) in words. The first release named none.
    #[doc(hidden)]
    pub fn describe_build(build: &str) -> &str {
        if build.is_empty() { "an unnamed build, as those of the first release are" } else { build }
    }

    /// The first few differences between two sets of [`settings`](Self::settings), each in words.
    #[doc(hidden)]
    pub fn differences(
        here: &BTreeMap<String, String>,
        there: &BTreeMap<String, String>,
    ) -> Vec<String> {
        const SHOWN: usize = 5;
        let mut found: Vec<(&str, String)> = Vec::new();
        for key in here.keys().chain(there.keys()).collect::<BTreeSet<_>>() {
            // Where a setting differs, those below it, such as `model.width` below `model`, say no more.
            let below =
                |above: &str| key.strip_prefix(above).is_some_and(|rest| rest.starts_with('.'));
            let [here, there] =
                [here, there].map(|all| all.get(key).map_or("unset", |value| value));
            if here != there && !found.iter().any(|(above, _)| below(above)) {
                found.push((key, format!("{key} is {here} here, but {there} there")));
            }
        }
        found.into_iter().take(SHOWN).map(|(_, text)| text).collect()
    }
}
