//! A federate that does something plausible at random. Callbacks reach it late, so it is often wrong.

use std::collections::VecDeque;

use bytes::Bytes;
use fedstep_core::Advance::*;
use fedstep_core::{
    Call, Callback, Exception, ObjectHandle, Reply, ResignAction, RetractionHandle, Time,
};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::calls::*;
use crate::rig::{attributes, class, update};

pub(super) struct Actor {
    /// What it does first.
    opening: Vec<Call>,
    in_transit: VecDeque<Callback>,
    time: i64,
    objects: Vec<ObjectHandle>,
    retractions: Vec<RetractionHandle>,
    saving: u8,
}

impl Actor {
    pub(super) fn new(random: &mut Xoshiro256PlusPlus) -> Self {
        let (class, attributes) = (class("Tile"), attributes("X Label"));
        let mut opening = vec![
            Call::PublishObjectClassAttributes { class, attributes: attributes.clone() },
            Call::SubscribeObjectClassAttributes { class, attributes, active: true, rate: None },
            Call::PublishInteractionClass { class: interaction("Signal") },
            Call::SubscribeInteractionClass { class: interaction("Signal"), active: true },
        ];
        opening.extend(random.random_bool(0.8).then(|| regulate(random.random_range(0..3))));
        opening.extend(random.random_bool(0.8).then_some(Call::EnableTimeConstrained));
        Self {
            opening,
            in_transit: VecDeque::new(),
            time: 0,
            objects: Vec::new(),
            retractions: Vec::new(),
            saving: 0,
        }
    }

    pub(super) fn post(&mut self, callbacks: &[Callback]) {
        self.in_transit.extend(callbacks.iter().cloned());
    }

    pub(super) fn answered(&mut self, result: &Result<Reply, Exception>) {
        match result {
            Ok(Reply::Object(object)) => self.objects.push(*object),
            Ok(Reply::Retraction(Some(retraction))) => self.retractions.push(*retraction),
            _ => {}
        }
    }

    fn take_in(&mut self, random: &mut Xoshiro256PlusPlus) {
        while let Some(callback) = self.in_transit.pop_front_if(|_| random.random_bool(0.85)) {
            match callback {
                Callback::TimeAdvanceGrant { time }
                | Callback::FlushQueueGrant { time, .. }
                | Callback::TimeRegulationEnabled { time } => {
                    self.time = time.as_f64() as i64;
                }
                Callback::DiscoverObjectInstance { object, .. } => self.objects.push(object),
                Callback::RemoveObjectInstance { object, .. } => {
                    self.objects.retain(|&known| known != object)
                }
                Callback::InitiateFederateSave { .. } => self.saving = 2,
                _ => {}
            }
        }
    }

    pub(super) fn next_call(&mut self, random: &mut Xoshiro256PlusPlus) -> Call {
        self.take_in(random);
        if self.saving > 0 {
            self.saving -= 1;
            return if self.saving == 1 {
                Call::FederateSaveBegun
            } else {
                Call::FederateSaveComplete { success: true }
            };
        }
        if let Some(call) = self.opening.pop() {
            return call;
        }
        let soon = self.time + random.random_range(0..6);
        let stamp = random.random_bool(0.85).then_some(soon + random.random_range(0..3));
        let object = self.objects.choose(random).copied().unwrap_or(ObjectHandle::new(1));
        let name = *["X", "Label", "Label"].choose(random).unwrap();
        let signals = interaction("Signal");
        let mut call = match random.random_range(0..200) {
            0..60 => ask(
                *[To, ToAvailable, NextMessage, NextMessage, NextMessageAvailable, FlushQueue]
                    .choose(random)
                    .unwrap(),
                soon,
            ),
            60..100 => send("Signal", 0, stamp),
            100..120 => update(object, name, 0, stamp),
            120..165 => {
                let pull = [acquire, acquire, acquire_if_available, cancel_acquisition];
                let push = [divest, negotiate, confirm, divest_if_wanted, deny, cancel_divestiture];
                [&pull[..], &push].concat().choose(random).unwrap()(object, name)
            }
            165..169 if self.objects.len() < 3 => {
                Call::RegisterObjectInstance { class: class("Tile"), name: None, regions: vec![] }
            }
            169..171 => delete(object, stamp),
            171..177 => Call::Retract { retraction: self.retractions.pop().unwrap_or_default() },
            177..181 => Call::ModifyLookahead { lookahead: Time::from(random.random_range(0..4)) },
            181..185 => regulate(random.random_range(0..3)),
            185 => Call::DisableTimeRegulation,
            186..189 => Call::EnableTimeConstrained,
            189 => Call::DisableTimeConstrained,
            190 => Call::EnableAsynchronousDelivery,
            191 => Call::DisableAsynchronousDelivery,
            192 => Call::UnsubscribeInteractionClass { class: signals },
            193..196 => Call::SubscribeInteractionClass { class: signals, active: true },
            196 => Call::LocalDeleteObjectInstance { object },
            197 => save("s", stamp),
            198 => resign(
                *[ResignAction::NoAction, ResignAction::DeleteObjectsThenDivest]
                    .choose(random)
                    .unwrap(),
            ),
            _ => Call::QueryGalt,
        };
        // The tag tells one message from another.
        if let Call::SendInteraction { tag, .. } | Call::UpdateAttributeValues { tag, .. } =
            &mut call
        {
            *tag = Bytes::copy_from_slice(&random.random::<u64>().to_be_bytes());
        }
        call
    }
}
