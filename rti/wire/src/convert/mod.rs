//! How each type of argument travels.

mod extension;
mod handle;
mod standard;

use bytes::Bytes;
use fedstep_core::{Exception, Reply, TimeKind};

use crate::{Result, internal};

/// A type of the vocabulary that travels as `W`.
pub(crate) trait Wire<W>: Sized {
    fn decode(wire: W, kind: TimeKind) -> Result<Self>;
    fn encode(self, kind: TimeKind) -> Result<W>;
}

/// A missing message reads as an empty one, which is a fine set and a malformed handle.
impl<W: Default, T: Wire<W>> Wire<Option<W>> for T {
    #[inline]
    fn decode(wire: Option<W>, kind: TimeKind) -> Result<Self> {
        T::decode(wire.unwrap_or_default(), kind)
    }

    #[inline]
    fn encode(self, kind: TimeKind) -> Result<Option<W>> {
        Wire::<W>::encode(self, kind).map(Some)
    }
}

impl<W, T: Wire<W>> Wire<Vec<W>> for Vec<T> {
    fn decode(wire: Vec<W>, kind: TimeKind) -> Result<Self> {
        wire.into_iter().map(|item| T::decode(item, kind)).collect()
    }

    fn encode(self, kind: TimeKind) -> Result<Vec<W>> {
        self.into_iter().map(|item| item.encode(kind)).collect()
    }
}

/// Implements [`Wire`] from the bodies of its two functions.
macro_rules! wire {
    ($(
        $ours:ty as $wire:ty {
            decode($from:pat, $decode_kind:pat) $decode:block
            encode($value:pat, $encode_kind:pat) $encode:block
        }
    )+) => {$(
        impl Wire<$wire> for $ours {
            #[inline]
            fn decode($from: $wire, $decode_kind: TimeKind) -> Result<Self> $decode

            #[inline]
            fn encode(self, $encode_kind: TimeKind) -> Result<$wire> {
                let $value = self;
                $encode
            }
        }
    )+};
}

/// Types that travel as they are.
macro_rules! plain {
    ($($plain:ty),+) => {
        wire! {$(
            $plain as $plain { decode(wire, _) { Ok(wire) } encode(value, _) { Ok(value) } }
        )+}
    };
}

/// Messages that pair off, field by field, with a pattern that is also a constructor.
macro_rules! records {
    ($(
        $ours:ty as $module:ident::$wire:ident { $($field:ident: $binding:ident),+ }
            = [$($shape:tt)+];
    )+) => {
        wire! {$(
            $ours as $module::$wire {
                decode(wire, kind) {
                    $(let $binding = Wire::decode(wire.$field, kind)?;)+
                    Ok($($shape)+)
                }
                encode($($shape)+, kind) {
                    Ok($module::$wire { $($field: Wire::encode($binding, kind)?),+ })
                }
            }
        )+}
    };
}

/// Arguments that are present or absent as messages.
macro_rules! optional {
    ($($ours:ty as $wire:ty;)+) => {
        wire! {$(
            Option<$ours> as Option<$wire> {
                decode(wire, kind) { wire.map(|wire| Wire::decode(wire, kind)).transpose() }
                encode(value, kind) { value.map(|value| Wire::encode(value, kind)).transpose() }
            }
        )+}
    };
}

/// Enumerations, with their values in the order of their numbers on the wire.
macro_rules! enumerations {
    ($($ours:ty, $noun:literal, $exception:ident: [$($value:expr),+ $(,)?];)+) => {
        wire! {$(
            $ours as i32 {
                decode(number, _) {
                    let values = [$($value),+];
                    let value = usize::try_from(number).ok().and_then(|index| values.get(index));
                    value.copied().ok_or_else(|| {
                        let last = values.len() - 1;
                        refuse!($exception, "{number} is no {}; use 0 to {last}", $noun)
                    })
                }
                encode(value, _) {
                    let numbered = (0..).zip([$($value),+]).find(|entry| entry.1 == value);
                    numbered.map(|entry| entry.0).ok_or_else(|| crate::unknown($noun))
                }
            }
        )+}
    };
}

macro_rules! refuse {
    ($name:ident, $($detail:tt)+) => {
        fedstep_core::Exception::new(fedstep_core::ExceptionName::$name, format!($($detail)+))
    };
}

use {enumerations, optional, records, refuse, wire};

plain!(bool, u32, u64, f64, String, Bytes);

/// The core gave a reply that the response to the call cannot hold.
pub(crate) fn misfit(reply: &Reply) -> Exception {
    internal(format!("the reply {reply:?} does not fit the call; please report this"))
}
