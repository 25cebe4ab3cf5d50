//! The order in which the actions of one timestamp are judged.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::{Actor, Time};

/// How the actions of one cycle are ordered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ActionOrder {
    /// By a priority drawn afresh from the seed, the cycle and the actor.
    #[default]
    Drawn,
    /// By actor, lowest first.
    ByActor,
}

impl ActionOrder {
    /// Of two actors at one time, that with the lower rank goes first.
    #[inline]
    pub(crate) fn rank(self, seed: u64, time: Time, actor: Actor) -> (u64, Actor) {
        let drawn = [time.encode(), actor.get().to_be_bytes()];
        match self {
            Self::Drawn => (xxh3_64_with_seed(drawn.as_flattened(), seed), actor),
            Self::ByActor => (0, actor),
        }
    }
}
