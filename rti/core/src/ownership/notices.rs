//! Gathers what becomes of single attributes into one callback per federate and kind.

use crate::prelude::*;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Notice {
    Acquired,
    Unavailable,
    PleaseRelease,
    PleaseConfirm,
    PleaseAssume,
    LostTo(FederateHandle),
}

pub(super) struct Notices {
    object: ObjectHandle,
    groups: Vec<(FederateHandle, Notice, Bytes, Vec<AttributeHandle>)>,
}

impl Notices {
    pub(super) fn about(object: ObjectHandle) -> Self {
        Self { object, groups: Vec::new() }
    }

    pub(super) fn add(
        &mut self,
        federate: FederateHandle,
        notice: Notice,
        attribute: AttributeHandle,
        tag: &Bytes,
    ) {
        match self
            .groups
            .iter_mut()
            .find(|group| (group.0, group.1, &group.2) == (federate, notice, tag))
        {
            Some(group) => group.3.push(attribute),
            None => self.groups.push((federate, notice, tag.clone(), vec![attribute])),
        }
    }

    pub(super) fn give(self, members: &mut Members) {
        self.into_callbacks().for_each(|(federate, callback)| members.tell(federate, callback));
    }

    pub(super) fn into_callbacks(mut self) -> impl Iterator<Item = (FederateHandle, Callback)> {
        // A new owner must learn that it is one before it is asked to release.
        self.groups.sort_by_key(|group| group.1 != Notice::Acquired);
        let object = self.object;
        self.groups.into_iter().map(move |(federate, notice, tag, attributes)| {
            let callback = match notice {
                Notice::Acquired => {
                    Callback::AttributeOwnershipAcquisitionNotification { object, attributes, tag }
                }
                Notice::Unavailable => {
                    Callback::AttributeOwnershipUnavailable { object, attributes, tag }
                }
                Notice::PleaseRelease => {
                    Callback::RequestAttributeOwnershipRelease { object, attributes, tag }
                }
                Notice::PleaseConfirm => {
                    Callback::RequestDivestitureConfirmation { object, attributes, tag }
                }
                Notice::PleaseAssume => {
                    Callback::RequestAttributeOwnershipAssumption { object, attributes, tag }
                }
                Notice::LostTo(owner) => {
                    Callback::InformAttributeOwnership { object, attributes, owner }
                }
            };
            (federate, callback)
        })
    }
}
