//! The frames that one side has sent, kept until the other confirms them, so that a session can go
//! on over a new connection with what was missed.

use std::collections::VecDeque;

/// Sent frames, numbered from 0 in the order of sending.
#[derive(Debug)]
pub struct Unconfirmed<F> {
    /// With their sizes, from the one numbered `first` on.
    frames: VecDeque<(F, usize)>,
    bytes: usize,
    first: u64,
    /// The number of the next frame for the present connection.
    next: u64,
}

impl<F> Default for Unconfirmed<F> {
    fn default() -> Self {
        Self { frames: VecDeque::new(), bytes: 0, first: 0, next: 0 }
    }
}

impl<F> Unconfirmed<F> {
    /// Keeps a new frame, which follows all that were [missed](Self::next_missed). Beyond `max_bytes`
    /// the oldest are let go, and it gives the latest of those.
    pub fn push(&mut self, frame: F, bytes: usize, max_bytes: usize) -> Option<F> {
        self.frames.push_back((frame, bytes));
        (self.bytes, self.next) = (self.bytes + bytes, self.next + 1);
        self.forget_while(|kept| kept.bytes > max_bytes)
    }

    /// Lets go of what the other side has, now that it has counted so many frames.
    pub fn confirm(&mut self, received: u64) {
        self.forget_while(|kept| kept.first < received);
    }

    /// The same for frames that carry numbers of their own. Gives the latest that was let go.
    pub fn confirm_while(&mut self, is_received: impl Fn(&F) -> bool) -> Option<F> {
        self.forget_while(|kept| kept.iter().next().is_some_and(&is_received))
    }

    /// Begins a connection to a side that has received so many frames. False if the next is gone, or
    /// if not so many were sent.
    pub fn rewind(&mut self, received: u64) -> bool {
        let is_kept = (self.first..=self.first + self.frames.len() as u64).contains(&received);
        self.next = if is_kept { received } else { self.next };
        is_kept
    }

    /// The next frame that is to be sent again.
    pub fn next_missed(&mut self) -> Option<&F> {
        let (frame, _) = self.frames.get((self.next - self.first) as usize)?;
        self.next += 1;
        Some(frame)
    }

    /// Whether the next frame is the session's first.
    pub fn is_at_start(&self) -> bool {
        self.next == 0
    }

    /// All that are kept, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &F> {
        self.frames.iter().map(|kept| &kept.0)
    }

    /// A frame that is yet to be sent again stays.
    fn forget_while(&mut self, goes_on: impl Fn(&Self) -> bool) -> Option<F> {
        let mut latest = None;
        while self.first < self.next && goes_on(self) {
            let (frame, bytes) = self.frames.pop_front()?;
            (self.first, self.bytes, latest) = (self.first + 1, self.bytes - bytes, Some(frame));
        }
        latest
    }
}

#[test]
fn a_new_connection_repeats_what_was_missed_for_as_long_as_that_is_kept() {
    let mut sent = Unconfirmed::default();
    let dropped = ['a', 'b', 'c', 'd'].map(|frame| sent.push(frame, 10, 30));
    assert_eq!(dropped, [None, None, None, Some('a')]);
    assert!(!sent.rewind(0), "the first is gone");
    assert!(!sent.rewind(5), "only four were sent");

    assert!(sent.rewind(2));
    sent.confirm(4);
    let missed: String = std::iter::from_fn(|| sent.next_missed().copied()).collect();
    assert_eq!(missed, "cd", "a count beyond what this connection has sent lets nothing go");
    assert_eq!(sent.confirm_while(|&frame| frame < 'd'), Some('c'));
    assert_eq!([sent.rewind(2), sent.rewind(4)], [false, true]);
}
