//! Handles: the numbers by which federates and the RTI refer to the parts of an object model.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! handle {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(
            Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
        )]
        #[serde(transparent)]
        pub struct $name(u32);

        impl $name {
            /// Wraps a number. Only a look-up in a [`Fom`](crate::Fom) tells whether it is valid.
            pub const fn new(number: u32) -> Self {
                Self(number)
            }

            /// The number. Valid handles are numbered densely from 1.
            pub const fn get(self) -> u32 {
                self.0
            }

            /// The place in its table. The invalid 0 wraps to a place beyond any table.
            pub(crate) const fn index(self) -> usize {
                (self.0 as usize).wrapping_sub(1)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

handle! {
    /// Identifies an object class.
    ObjectClassHandle
}
handle! {
    /// Identifies an attribute across the whole model: subclasses inherit it unchanged.
    AttributeHandle
}
handle! {
    /// Identifies an interaction class.
    InteractionClassHandle
}
handle! {
    /// Identifies a parameter across the whole model: subclasses inherit it unchanged.
    ParameterHandle
}
handle! {
    /// Identifies a dimension.
    DimensionHandle
}

impl ObjectClassHandle {
    /// `HLAobjectRoot`, in every model.
    pub const ROOT: Self = Self(1);
}

impl InteractionClassHandle {
    /// `HLAinteractionRoot`, in every model.
    pub const ROOT: Self = Self(1);
}

impl AttributeHandle {
    /// `HLAprivilegeToDeleteObject`, in every model.
    pub const PRIVILEGE_TO_DELETE: Self = Self(1);
}
