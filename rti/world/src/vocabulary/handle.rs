//! Handles that the RTI gives out while a federation runs. Those of classes and their members
//! come from the object model.

use std::fmt;

macro_rules! handle {
    ($(#[$doc:meta])* $name:ident($int:ty), $format:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $name($int);

        impl $name {
            /// The handle with this number.
            pub const fn new(number: $int) -> Self {
                Self(number)
            }

            /// The handle's number.
            pub const fn get(self) -> $int {
                self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, $format, self.0)
            }
        }
    };
}

handle! {
    /// A transport's own name for one of its connections. It never affects a result, and unlike a
    /// [`FederateHandle`] it survives a restore.
    ConnectionId(u64), "{}"
}
handle! {
    /// A joined federate.
    FederateHandle(u32), "{}"
}
handle! {
    /// An object instance. Shown in hexadecimal.
    ObjectHandle(u64), "{:x}"
}
handle! {
    /// A region of data distribution management.
    RegionHandle(u32), "{}"
}
handle! {
    /// A timestamp-ordered message that its sender may take back.
    RetractionHandle(u64), "{}"
}

impl FederateHandle {
    /// The RTI itself, as the owner and producer of management objects.
    pub const RTI: Self = Self(0);
}

impl ObjectHandle {
    /// The lowest handle that an action may choose for an object it creates. The RTI numbers
    /// registered objects below it.
    pub const FIRST_CHOSEN: Self = Self(1 << 32);
}

/// The octets of a handle or a time. They may come bare or, as the management model has them,
/// behind their count: clients that take such a value for a handle pass it on as it is.
#[doc(hidden)]
#[inline]
pub fn bare_octets<const N: usize>(mut octets: &[u8]) -> Option<[u8; N]> {
    while octets.len() > N {
        let (count, rest) = octets.split_first_chunk()?;
        octets = (u32::from_be_bytes(*count) as usize == rest.len()).then_some(rest)?;
    }
    octets.try_into().ok()
}
