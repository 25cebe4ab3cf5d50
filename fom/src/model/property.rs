//! The closed vocabularies of the object model template.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A value that a model spells as one of a few words.
pub(crate) trait Keyword: Copy + 'static {
    /// Every value with its standard spelling.
    const WORDS: &'static [(Self, &'static str)];

    /// The value at this place in [`WORDS`](Self::WORDS), which is also its discriminant.
    fn from_index(index: usize) -> Self {
        Self::WORDS[index].0
    }

    /// Letter case is ignored: real files write `TimeStamp`, `Timestamp` and `timestamp`.
    fn from_word(word: &str) -> Option<Self> {
        let found = Self::WORDS.iter().find(|(_, spelling)| spelling.eq_ignore_ascii_case(word));
        found.map(|&(value, _)| value)
    }
}

macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($(#[$meta:meta])* $variant:ident = $word:literal,)+ }) => {
        $(#[$doc])*
        #[derive(
            Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize,
            Deserialize,
        )]
        pub enum $name {
            $($(#[$meta])* $variant,)+
        }

        impl $name {
            /// The spelling that the standard gives it.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)+
                }
            }
        }

        impl Keyword for $name {
            const WORDS: &'static [(Self, &'static str)] = &[$((Self::$variant, $word),)+];
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }
    };
}

keywords! {
    /// The order in which messages are delivered.
    Order {
        /// As they arrive.
        #[default]
        Receive = "Receive",
        /// By logical time.
        Timestamp = "TimeStamp",
    }
}

keywords! {
    /// Whether a message may be lost.
    Transportation {
        /// It is delivered.
        #[default]
        Reliable = "HLAreliable",
        /// It may be dropped.
        BestEffort = "HLAbestEffort",
    }
}

keywords! {
    /// What federates declare that they do with a class or an attribute.
    Sharing {
        /// Nothing.
        #[default]
        Neither = "Neither",
        /// They publish it.
        Publish = "Publish",
        /// They subscribe to it.
        Subscribe = "Subscribe",
        /// Both.
        PublishSubscribe = "PublishSubscribe",
    }
}

keywords! {
    /// The transfers of ownership that federates declare they take part in.
    Ownership {
        /// None.
        #[default]
        NoTransfer = "NoTransfer",
        /// They give the attribute away.
        Divest = "Divest",
        /// They take it.
        Acquire = "Acquire",
        /// Both.
        DivestAcquire = "DivestAcquire",
    }
}

keywords! {
    /// When an attribute is updated.
    UpdateType {
        /// The model does not say.
        #[default]
        Unspecified = "NA",
        /// Once, and on request.
        Static = "Static",
        /// At regular intervals.
        Periodic = "Periodic",
        /// When a condition holds.
        Conditional = "Conditional",
    }
}
