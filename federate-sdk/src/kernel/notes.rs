//! What the kernels of one run tell each other, as ordinary interactions in receive order.
//!
//! A note goes up before its sender's request to advance, so everyone has it by the next grant.

use bytes::Bytes;
use fedstep_core::{Call, ValuesBuilder, ValuesRef};
use fedstep_fom::{Draft, Fom, InteractionClassHandle, Mapping, Module, ParameterHandle};
use serde::{Deserialize, Serialize};

use super::RunError;
use super::binding::MessageBinding;
use super::curve::Sample;
use super::link::Link;
use crate::Interaction;

#[derive(Serialize, Deserialize)]
pub(super) enum Note {
    /// The load of the federate at a place among all seats.
    Survey { cycle: u64, place: usize, samples: Vec<Sample> },
    /// The run is to write a checkpoint after this cycle, and stop.
    Halt { cycle: u64 },
    /// Some of a federate's part of a checkpoint. Only the first seat gets these.
    Piece { place: usize, is_last: bool, bytes: Bytes },
}

#[derive(Default, Interaction)]
#[fedstep(class = "FedstepNote")]
struct ForAll {
    content: Vec<u8>,
}

#[derive(Default, Interaction)]
#[fedstep(class = "FedstepPiece")]
struct ForLead {
    content: Vec<u8>,
}

/// What an optimistic federate expects its agents to do in a cycle: packed actions.
#[derive(Default, Interaction)]
#[fedstep(class = "FedstepGuess")]
pub(super) struct Guess {
    pub(super) content: Vec<u8>,
}

pub(super) struct Notes {
    for_all: MessageBinding,
    for_lead: MessageBinding,
}

/// The FOM module of the notes.
pub(super) fn module() -> Result<Module, RunError> {
    Ok(Draft::default()
        .interaction::<ForAll>()
        .interaction::<ForLead>()
        .interaction::<Guess>()
        .module("FedstepKernel")?)
}

impl Notes {
    pub(super) fn declare(link: &mut Link, leads: bool) -> Result<Self, RunError> {
        let fom = Fom::load(&[module()?])?;
        let for_all = MessageBinding::declare(link, &Mapping::interaction::<ForAll>(&fom)?)?;
        let for_lead = MessageBinding::declare(link, &Mapping::interaction::<ForLead>(&fom)?)?;
        if !leads {
            link.post(Call::UnsubscribeInteractionClass { class: for_lead.class })?;
        }
        Ok(Self { for_all, for_lead })
    }

    pub(super) fn send(&self, note: &Note, link: &mut Link) -> Result<(), RunError> {
        let binding =
            if matches!(note, Note::Piece { .. }) { &self.for_lead } else { &self.for_all };
        let (content, mut values) =
            (postcard::to_stdvec(note).unwrap_or_default(), ValuesBuilder::default());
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

    /// `None` if the interaction is no note.
    pub(super) fn read(
        &self,
        class: InteractionClassHandle,
        values: ValuesRef<'_, ParameterHandle>,
    ) -> Option<Result<Note, String>> {
        let binding =
            [&self.for_all, &self.for_lead].into_iter().find(|binding| binding.class == class)?;
        let mut note = ForAll::default();
        let parse = |content: &[u8]| {
            postcard::from_bytes(content)
                .map_err(|error| format!("a note that does not decode: {error}"))
        };
        Some(binding.decode(values, &mut note).and_then(|()| parse(&note.content)))
    }
}
