//! Conversions between the state and the format, for types that have the same shape in both.

use super::*;

/// Copies a value into another type.
pub(crate) trait Convert<T> {
    fn convert(&self) -> T;
}

/// Converts a type from and to its namesake in the format, field by field. Fields behind a semicolon
/// are not saved. Where the two come to differ, this no longer compiles: write the conversions out.
macro_rules! converts {
    (enum $name:ident $variants:tt) => {
        converts!(@enum $name, $crate::format::$name, $variants);
        converts!(@enum $crate::format::$name, $name, $variants);
    };
    (@enum $from:ty, $to:ty, { $($variant:ident $(($($field:ident),+))?),+ }) => {
        impl Convert<$to> for $from {
            fn convert(&self) -> $to {
                type To = $to;
                match self { $(Self::$variant $(($($field),+))? => To::$variant $(($($field.convert()),+))?),+ }
            }
        }
    };
    ($name:ident { $($field:ident),+ $(,)? $(; $($unsaved:ident),+)? }) => {
        impl Convert<$crate::format::$name> for $name {
            fn convert(&self) -> $crate::format::$name {
                $crate::format::$name { $($field: Convert::convert(&self.$field)),+ }
            }
        }

        impl Convert<$name> for $crate::format::$name {
            fn convert(&self) -> $name {
                $name { $($field: Convert::convert(&self.$field),)+ $($($unsaved: Default::default()),+)? }
            }
        }
    };
}
pub(crate) use converts;

macro_rules! unchanged {
    ($($type:ty),+) => {$(
        impl Convert<Self> for $type {
            fn convert(&self) -> Self {
                Clone::clone(self)
            }
        }
    )+};
}

unchanged! {
    bool, u32, u64, usize, f64, String, Arc<str>, Bytes, Duration, [Duration; 2], serde_json::Value,
    AttributeHandle, ConnectionId, FederateHandle, InteractionClassHandle, ObjectClassHandle,
    ObjectHandle, RegionHandle, RetractionHandle, FxHashSet<ObjectHandle>,
    Actions, Advance, AttributeValues, Box<Tally>, Callback, Migrant, Order, ParameterValues, Range,
    Arc<[(DimensionHandle, Range)]>, ResignAction, Terms, Time, TimeKind, Transportation
}

macro_rules! containers {
    ($($from:ident => $to:ident),+; $($map:ident),+) => {
        $(impl<A: Convert<B>, B> Convert<$to<B>> for $from<A> where $to<B>: FromIterator<B> {
            fn convert(&self) -> $to<B> {
                self.iter().map(A::convert).collect()
            }
        })+
        $(impl<K: Clone, A: Convert<B>, B> Convert<$map<K, B>> for $map<K, A>
        where $map<K, B>: FromIterator<(K, B)> {
            fn convert(&self) -> $map<K, B> {
                self.iter().map(|(key, value)| (key.clone(), value.convert())).collect()
            }
        })+
    };
}

containers!(Vec => Vec, Vec => BTreeSet, BTreeSet => Vec; BTreeMap, FxHashMap);

impl<A: Convert<B>, B> Convert<Option<B>> for Option<A> {
    fn convert(&self) -> Option<B> {
        self.as_ref().map(A::convert)
    }
}

impl<A: Convert<C>, B: Convert<D>, C, D> Convert<(C, D)> for (A, B) {
    fn convert(&self) -> (C, D) {
        (self.0.convert(), self.1.convert())
    }
}
