//! What the kernels of one run tell each other, as ordinary interactions in receive order.
//!
//! A notice goes up before its sender's request to advance, so everyone has it by the next grant.

use std::collections::BTreeMap;
use std::ops::Range;

use bytes::Bytes;
use fedstep_core::{Call, Callback, ValuesBuilder};
use fedstep_derive::Interaction;
use fedstep_fom::{Draft, Fom, Mapping, Module};
use serde::{Deserialize, Serialize};

use super::Link;
use super::declaring::declare_messages;
use crate::proxies::{MessageBinding, Sample};
use crate::settings::{RunSettings, Seat};
use crate::vocabulary::RunError;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Notice {
    /// The load of the federate at a place among all seats.
    Survey { cycle: u64, place: usize, samples: Vec<Sample> },
    /// The run is to write a checkpoint after this cycle, and stop.
    Halt { cycle: u64 },
    /// Some of a federate's part of a checkpoint. Only the first seat gets these.
    Piece { place: usize, is_last: bool, bytes: Bytes },
}

#[derive(Default, Interaction)]
#[fedstep(crate = "fedstep_fom", class = "FedstepNote")]
struct ForAll {
    content: Vec<u8>,
}

#[derive(Default, Interaction)]
#[fedstep(crate = "fedstep_fom", class = "FedstepPiece")]
struct ForLead {
    content: Vec<u8>,
}

/// What an optimistic federate expects its agents to do in a cycle: packed actions.
#[derive(Default, Interaction)]
#[fedstep(crate = "fedstep_fom", class = "FedstepGuess")]
pub(crate) struct Guess {
    pub(crate) content: Vec<u8>,
}

pub(crate) struct Control {
    for_all: MessageBinding,
    for_lead: MessageBinding,
    /// The places of the federates of this one's kind.
    peers: Range<usize>,
    /// Their surveys that have come: by cycle, then by sender.
    pub(crate) surveys: BTreeMap<u64, BTreeMap<usize, Vec<Sample>>>,
    /// What has come of each federate's share of a checkpoint, and whether that is whole.
    pub(crate) pieces: BTreeMap<usize, (Vec<u8>, bool)>,
    /// The first cycle after which another federate has asked the run to stop.
    pub(crate) halt: Option<u64>,
}

/// The FOM module of the notices.
pub(crate) fn control_module() -> Result<Module, RunError> {
    Ok(Draft::default()
        .interaction::<ForAll>()
        .interaction::<ForLead>()
        .interaction::<Guess>()
        .module("FedstepKernel")?)
}

impl Control {
    pub(crate) fn declare(
        link: &mut Link,
        run: &RunSettings,
        seat: Seat,
    ) -> Result<Self, RunError> {
        let fom = Fom::load(&[control_module()?])?;
        let for_all = declare_messages(link, &Mapping::interaction::<ForAll>(&fom)?)?;
        let for_lead = declare_messages(link, &Mapping::interaction::<ForLead>(&fom)?)?;
        if !run.is_led_by(seat) {
            link.post(Call::UnsubscribeInteractionClass { class: for_lead.class })?;
        }
        let (peers, (surveys, pieces, halt)) = (run.place_and_peers(seat).1, Default::default());
        Ok(Self { for_all, for_lead, peers, surveys, pieces, halt })
    }

    pub(crate) fn send(&self, notice: &Notice, link: &mut Link) -> Result<(), RunError> {
        let binding =
            if matches!(notice, Notice::Piece { .. }) { &self.for_lead } else { &self.for_all };
        let (content, mut values) =
            (postcard::to_stdvec(notice).unwrap_or_default(), ValuesBuilder::default());
        binding.encode(&ForAll { content }, 0..1, &mut values).map_err(RunError::Declaration)?;
        let (class, values) = (binding.class, values.finish());
        link.post(Call::SendInteraction {
            class,
            values,
            regions: None,
            tag: Bytes::new(),
            time: None,
        })
    }

    /// Takes in a callback. False if that is no notice.
    pub(crate) fn hear(&mut self, callback: &Callback) -> Result<bool, String> {
        let Callback::ReceiveInteraction { class, values, .. } = callback else { return Ok(false) };
        let Some(binding) =
            [&self.for_all, &self.for_lead].into_iter().find(|binding| binding.class == *class)
        else {
            return Ok(false);
        };
        let mut notice = ForAll::default();
        binding.decode(values.view(), &mut notice)?;
        let notice = postcard::from_bytes(&notice.content);
        self.keep(notice.map_err(|error| format!("a notice that does not decode: {error}"))?);
        Ok(true)
    }

    pub(crate) fn keep(&mut self, notice: Notice) {
        match notice {
            Notice::Survey { cycle, place, samples } if self.peers.contains(&place) => {
                self.surveys.entry(cycle).or_default().insert(place, samples);
            }
            Notice::Survey { .. } => {}
            Notice::Halt { cycle } => _ = self.halt.get_or_insert(cycle),
            Notice::Piece { place, is_last, bytes } => {
                let (share, is_whole) = self.pieces.entry(place).or_default();
                share.extend_from_slice(&bytes);
                *is_whole = is_last;
            }
        }
    }

    pub(crate) fn has_all_surveys(&self, cycle: u64) -> bool {
        self.surveys.get(&cycle).is_some_and(|surveys| surveys.len() == self.peers.len())
    }
}
