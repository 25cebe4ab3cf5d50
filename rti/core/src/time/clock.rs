//! One federate's logical time, its roles, and the messages that wait for it.

use std::time::Duration;

use super::Bound;
use crate::members::Origin;
use crate::prelude::*;
use crate::statistics::Counts;
use crate::{Advance, RetractionHandle};

#[derive(Clone, Debug)]
pub(crate) struct Clock {
    pub(crate) time: Time,
    pub(crate) regulation: Option<Regulation>,
    pub(crate) constraint: Constraint,
    pub(crate) asynchronous: bool,
    pub(crate) request: Option<Request>,
    /// The wall time of its last request or grant.
    pub(crate) since: Duration,
    /// What it has been assured of: no further message will come below this.
    pub(super) horizon: Bound,
    /// Timestamp-ordered messages. No entry is empty.
    pub(super) queue: BTreeMap<Time, Vec<Queued>>,
    /// Receive-order messages that wait for its next advance.
    pub(super) held: Vec<Callback>,
    /// Whether it has forgotten an object that a waiting message may be about.
    pub(crate) has_forgotten: bool,
    /// The last retraction handle when it was last given every message, whatever its time.
    pub(super) had_all_until: u64,
    /// Its own messages that it can still retract.
    pub(super) retractable: BTreeSet<(Time, RetractionHandle)>,
    /// The time of the next save, at which a constrained federate's advance stops.
    pub(super) barrier: Option<Time>,
    /// The keys under which [`Clocks`](super::Clocks) has it filed.
    pub(super) filed: (Option<Bound>, Option<Bound>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Regulation {
    /// As last asked for. A lower one takes effect only as time passes `floor`.
    pub(crate) lookahead: Time,
    /// The promise in force at its last grant, which it can never take back.
    pub(super) floor: Bound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Constraint {
    Off,
    Pending,
    On,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Request {
    /// `None` for the advance that may come with enabling regulation.
    pub(crate) kind: Option<Advance>,
    pub(crate) time: Time,
}

#[derive(Clone, Debug)]
pub(super) struct Queued {
    pub(super) origin: Origin,
    pub(super) message: Callback,
}

converts! {
    Clock {
        time, regulation, constraint, asynchronous, request, since, horizon, queue, held,
        has_forgotten, had_all_until, retractable, barrier, filed
    }
}
converts! { Regulation { lookahead, floor } }
converts! { Request { kind, time } }
converts! { Queued { origin, message } }
converts! { enum Constraint { Off, Pending, On } }

impl Request {
    /// Whether the grant assures that all messages at the granted time have been delivered.
    pub(super) fn is_strict(self) -> bool {
        matches!(self.kind, Some(Advance::To | Advance::NextMessage))
    }

    /// Whether a message may end the advance early.
    pub(crate) fn is_interruptible(self) -> bool {
        matches!(
            self.kind,
            Some(Advance::NextMessage | Advance::NextMessageAvailable | Advance::FlushQueue)
        )
    }
}

impl Regulation {
    pub(super) fn promise_at(self, time: Time, strict: bool) -> Bound {
        self.floor.max(Bound::promise(time, self.lookahead, strict))
    }
}

impl Clock {
    pub(super) fn new(time: Time, since: Duration) -> Self {
        Self {
            time,
            regulation: None,
            constraint: Constraint::Off,
            asynchronous: false,
            request: None,
            since,
            horizon: Bound::at(time),
            queue: BTreeMap::new(),
            held: Vec::new(),
            has_forgotten: false,
            had_all_until: 0,
            retractable: BTreeSet::new(),
            barrier: None,
            filed: (None, None),
        }
    }

    #[inline]
    pub(crate) fn is_constrained(&self) -> bool {
        self.constraint == Constraint::On
    }

    /// Its regulation, once that has been confirmed to it.
    #[inline]
    pub(crate) fn regulating(&self) -> Option<Regulation> {
        self.regulation.filter(|_| self.request.is_none_or(|request| request.kind.is_some()))
    }

    #[inline]
    pub(super) fn takes_receive_order(&self) -> bool {
        !self.is_constrained() || self.asynchronous || self.request.is_some()
    }

    #[inline]
    pub(crate) fn next_message(&self) -> Option<Time> {
        self.queue.first_key_value().map(|entry| *entry.0)
    }

    pub(crate) fn queued(&self) -> (usize, usize) {
        (self.queue.values().map(Vec::len).sum(), self.held.len())
    }

    /// How long it has been on its own and how long it has been advancing, with the present spell.
    pub(crate) fn spans(&self, counts: &Counts, now: Duration) -> [Duration; 2] {
        let mut spans = [counts.time_granted, counts.time_advancing];
        spans[usize::from(self.request.is_some())] += now.saturating_sub(self.since);
        spans
    }

    /// Where `request` would end if nothing more arrived.
    pub(super) fn target(&self, request: Request) -> Time {
        let wake = self.next_message().filter(|_| request.is_interruptible());
        wake.map_or(request.time, |wake| wake.min(request.time)).max(self.time)
    }

    /// Whether its advance would take it past the next save, and so waits for that.
    #[inline]
    pub(crate) fn is_parked(&self) -> bool {
        let (Some(barrier), Some(request)) = (self.barrier, self.request) else { return false };
        let end = Bound { time: self.target(request), open: request.is_strict() };
        self.is_constrained() && request.kind.is_some() && end >= Bound::after(barrier)
    }

    /// The timestamps that it may send now.
    #[inline]
    pub(crate) fn send_bound(&self) -> Option<Bound> {
        let regulation = self.regulation?;
        Some(self.request.map_or(regulation.floor, |request| {
            regulation.promise_at(request.time, request.is_strict())
        }))
    }

    /// The timestamps that it may ever send, unless a message that is yet to be sent wakes it.
    pub(crate) fn promise(&self) -> Option<Bound> {
        let regulation = self.regulation?;
        Some(self.request.map_or(regulation.floor, |request| {
            regulation.promise_at(self.target(request), request.is_strict())
        }))
    }

    /// One of its bounds, with the room for rounding that its lookahead calls for.
    pub(super) fn with_leeway(&self, bound: Bound) -> Bound {
        self.regulation.map_or(bound, |regulation| bound.with_leeway(regulation.lookahead))
    }

    /// What the others must promise before it can be given its next message or its grant.
    pub(crate) fn need(&self) -> Option<Bound> {
        if self.constraint == Constraint::Pending {
            return Some(Bound::at(self.time));
        }
        let request = self.request?;
        if self.is_parked() {
            return self
                .next_message()
                .filter(|&next| Some(next) <= self.barrier)
                .map(Bound::after);
        }
        let target = self.target(request);
        Some(match self.next_message() {
            _ if !self.is_constrained() || request.kind == Some(Advance::FlushQueue) => {
                Bound::at(Time::Integer(i64::MIN))
            }
            // On the way to the target, a timestamp is delivered whole, so that its order is stable.
            Some(next) if next < target => Bound::after(next),
            _ => Bound { time: target, open: request.is_strict() },
        })
    }
}
