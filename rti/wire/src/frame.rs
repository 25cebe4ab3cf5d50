//! The frames of the HLA 4 Federate Protocol: a header of 24 bytes, and a payload.

use bytes::{Buf, BufMut, Bytes, BytesMut};

const HEADER_BYTES: usize = 24;

/// One frame of the Federate Protocol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Frame {
    /// Its sender's number for it.
    pub sequence: u32,
    /// The session; 0 before there is one.
    pub session: u64,
    /// The number of the last frame that its sender has received.
    pub last_received: u32,
    /// What it is for.
    pub kind: FrameKind,
    /// What follows the header.
    pub payload: Bytes,
}

macro_rules! kinds {
    ($($name:ident = $number:literal,)+) => {
        /// The types of [`Frame`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[allow(missing_docs, reason = "these are the standard's names")]
        pub enum FrameKind {
            $($name = $number,)+
        }

        impl FrameKind {
            fn numbered(number: u32) -> Option<Self> {
                match number {
                    $($number => Some(Self::$name),)+
                    _ => None,
                }
            }
        }
    };
}

kinds! {
    NewSession = 1,
    NewSessionStatus = 2,
    Heartbeat = 3,
    HeartbeatResponse = 4,
    TerminateSession = 5,
    SessionTerminated = 6,
    ResumeRequest = 10,
    ResumeStatus = 11,
    CallRequest = 20,
    CallResponse = 21,
    CallbackRequest = 22,
    CallbackResponse = 23,
}

impl Frame {
    /// The sequence number that stands for none. Those below it count in a circle.
    pub const NONE: u32 = 1 << 31;

    /// Takes the first frame off `buffer`, if that holds all of it.
    ///
    /// # Errors
    /// If the bytes are no frame, or one of more than `max_bytes`.
    pub fn take(buffer: &mut BytesMut, max_bytes: usize) -> Result<Option<Self>, String> {
        let Some(size) = buffer.first_chunk().map(|&size| u32::from_be_bytes(size) as usize) else {
            return Ok(None);
        };
        if !(HEADER_BYTES..=max_bytes).contains(&size) {
            return Err(format!(
                "a frame has from {HEADER_BYTES} to {max_bytes} bytes (the RTI's limit `frame_bytes`), but this claims {size}"
            ));
        }
        if buffer.len() < size {
            return Ok(None);
        }
        let mut payload = buffer.split_to(size).split_off(4).freeze();
        let (sequence, session, last_received) =
            (payload.get_u32(), payload.get_u64(), payload.get_u32());
        let number = payload.get_u32();
        let kind =
            FrameKind::numbered(number).ok_or_else(|| format!("no frame has the type {number}"))?;
        Ok(Some(Self { sequence, session, last_received, kind, payload }))
    }

    /// Its bytes.
    pub fn encode(&self) -> Bytes {
        let size = HEADER_BYTES + self.payload.len();
        let mut out = BytesMut::with_capacity(size);
        out.put_u32(size as u32);
        out.put_u32(self.sequence);
        out.put_u64(self.session);
        out.put_u32(self.last_received);
        out.put_u32(self.kind as u32);
        out.put_slice(&self.payload);
        out.freeze()
    }

    /// The payload's four-byte number at `index`.
    pub fn word(&self, index: usize) -> Option<u32> {
        self.payload.get(4 * index..)?.first_chunk().map(|&word| u32::from_be_bytes(word))
    }

    /// Whether the sequence number `earlier` is `later`, or comes before it.
    pub fn reaches(later: u32, earlier: u32) -> bool {
        later < Self::NONE && later.wrapping_sub(earlier) % Self::NONE < Self::NONE / 2
    }
}
