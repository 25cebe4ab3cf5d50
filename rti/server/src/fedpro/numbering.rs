//! The sequence numbers of a client's frames, and what they show of frames that are missing.

use fedstep_wire::{Frame, FrameKind};

pub(super) fn after(number: u32) -> u32 {
    number.wrapping_add(1) % Frame::NONE
}

pub(super) struct Numbering {
    /// The clients that open with no last number count without gaps, send heartbeats and resume.
    /// The other does none of that.
    pub(super) is_orderly: bool,
    last_seen: u32,
    /// Of its calls and callback responses.
    pub(super) last_received: u32,
    /// While it may be repeating frames after a resume: our first number since. Control frames are
    /// not repeated, and so leave gaps.
    resumed_at: Option<u32>,
}

impl Numbering {
    pub(super) fn new(first: &Frame) -> Self {
        let is_orderly = first.last_received == Frame::NONE;
        Self { is_orderly, last_seen: first.sequence, last_received: Frame::NONE, resumed_at: None }
    }

    /// Counts a frame, unless one before it is missing.
    pub(super) fn count(&mut self, frame: &Frame) -> Result<(), String> {
        let (due, number) = (after(self.last_seen), frame.sequence);
        let fits = number == due || (self.resumed_at.is_some() && Frame::reaches(number, due));
        if self.is_orderly && !fits {
            return Err(format!("it has the sequence number {number}, where {due} was due"));
        }
        let is_hla = matches!(frame.kind, FrameKind::CallRequest | FrameKind::CallbackResponse);
        self.resumed_at.take_if(|ours| !is_hla || Frame::reaches(frame.last_received, *ours));
        self.last_seen = number;
        self.last_received = if is_hla { number } else { self.last_received };
        Ok(())
    }

    /// False if the `oldest` frame that the client still has leaves some missing.
    pub(super) fn resume(&mut self, oldest: u32, our_next: u32) -> bool {
        self.resumed_at = Some(our_next);
        oldest == Frame::NONE || Frame::reaches(after(self.last_seen), oldest)
    }
}
