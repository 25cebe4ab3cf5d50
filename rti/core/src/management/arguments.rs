//! The parameters of an interaction that a federate has sent to the RTI.

use serde_json::Value;

use super::value::{RESIGN_ACTIONS, TRANSPORTATIONS};
use crate::prelude::*;
use crate::{ParameterValues, ResignAction, TimeKind, bare_octets};

/// Each is decoded when it is asked for.
pub(super) struct Arguments<'a> {
    pub(super) fom: &'a Model,
    pub(super) values: &'a ParameterValues,
    pub(super) kind: TimeKind,
}

impl Arguments<'_> {
    fn find(&self, name: &str) -> Option<(Option<&str>, &[u8])> {
        self.values.iter().find_map(|(handle, octets)| {
            let parameter = self.fom.parameter(handle).filter(|found| found.name == name)?;
            Some((parameter.datatype.as_deref(), octets))
        })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    /// `None` if it is left out, which differs from being malformed.
    pub(super) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce() -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(name).then(read).transpose()
    }

    fn raw<T>(&self, name: &str, convert: impl FnOnce(&[u8]) -> Option<T>) -> Result<T> {
        let (_, octets) = self
            .find(name)
            .ok_or_else(|| refuse!(CouldNotDecode, "the parameter {name} is missing"))?;
        convert(octets).ok_or_else(|| {
            refuse!(CouldNotDecode, "the parameter {name} is malformed; encode it as the MIM says")
        })
    }

    fn decoded<T>(&self, name: &str, convert: impl FnOnce(&Value) -> Option<T>) -> Result<T> {
        let layout = self.find(name).and_then(|found| self.fom.layout(found.0?).ok());
        self.raw(name, |octets| convert(&layout?.decode_json(octets).ok()?))
    }

    pub(super) fn text(&self, name: &str) -> Result<String> {
        self.decoded(name, |value| value.as_str().map(String::from))
    }

    pub(super) fn flag(&self, name: &str) -> Result<bool> {
        self.decoded(name, Value::as_bool)
    }

    pub(super) fn number(&self, name: &str) -> Result<u64> {
        self.decoded(name, Value::as_u64)
    }

    /// Empty if it is left out.
    pub(super) fn tag(&self) -> Bytes {
        let octets = self.find("HLAtag").map_or(&[][..], |found| found.1);
        let counted = counted(octets).filter(|(count, rest)| *count == rest.len());
        Bytes::copy_from_slice(counted.map_or(octets, |counted| counted.1))
    }

    pub(super) fn handle<H>(&self, name: &str, new: fn(u32) -> H) -> Result<H> {
        self.raw(name, bare_octets).map(u32::from_be_bytes).map(new)
    }

    pub(super) fn handles<H>(&self, name: &str, new: fn(u32) -> H) -> Result<Vec<H>> {
        self.raw(name, |list| {
            let (count, items) = counted(list)?;
            let items = items.chunks((items.len() / count.max(1)).max(1));
            (items.len() == count).then_some(())?;
            items.map(|item| bare_octets(item).map(u32::from_be_bytes).map(new)).collect()
        })
    }

    pub(super) fn object(&self) -> Result<ObjectHandle> {
        self.raw("HLAobjectInstance", bare_octets).map(u64::from_be_bytes).map(ObjectHandle::new)
    }

    pub(super) fn time(&self, name: &str) -> Result<Time> {
        self.raw(name, bare_octets).map(|octets| self.kind.decode(octets))
    }

    /// `None` if it is left out, or has no octets.
    pub(super) fn timestamp(&self) -> Result<Option<Time>> {
        let is_given = self.find("HLAtimeStamp").is_some_and(|found| found.1.len() > 4);
        is_given.then(|| self.time("HLAtimeStamp")).transpose()
    }

    pub(super) fn resign_action(&self, name: &str) -> Result<ResignAction> {
        self.decoded(name, |value| {
            RESIGN_ACTIONS.iter().find(|action| *value == action.0).map(|action| action.1)
        })
    }

    pub(super) fn transportation(&self) -> Result<Transportation> {
        self.raw("HLAtransportation", |octets| {
            let place = u32::from_be_bytes(bare_octets(octets)?).checked_sub(1)?;
            TRANSPORTATIONS.get(place as usize).copied()
        })
    }

    pub(super) fn order(&self) -> Result<Order> {
        self.text("HLAsendOrder")
            .map(|name| if name == "Receive" { Order::Receive } else { Order::Timestamp })
    }
}

/// The count with which an array begins, and the rest.
fn counted(octets: &[u8]) -> Option<(usize, &[u8])> {
    octets.split_first_chunk().map(|(count, rest)| (u32::from_be_bytes(*count) as usize, rest))
}
