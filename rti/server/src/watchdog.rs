//! Reports a federation whose time has stopped. It sleeps for good while nothing happens.

use std::time::Duration;

use fedstep_core::{Federation, HoldUp};

pub(crate) struct Watchdog {
    period: Duration,
    /// The wall time at which to look next.
    pub(crate) due: Option<Duration>,
    /// When the wait that was last reported began.
    reported: Option<Duration>,
}

impl Watchdog {
    pub(crate) fn new(period: Duration) -> Self {
        Self { period, due: None, reported: None }
    }

    /// Notes that the federation has changed, so that a new wait may have begun.
    #[inline]
    pub(crate) fn stir(&mut self, now: Duration) {
        self.due.get_or_insert(now + self.period);
    }

    /// The hold-up, if it is time to look and there is one that is old and not yet reported.
    pub(crate) fn look(&mut self, now: Duration, federation: &Federation) -> Option<HoldUp> {
        self.due.take_if(|due| *due <= now)?;
        let hold_up = federation.status(now).hold_up?;
        let since = now.saturating_sub(Duration::from_secs_f64(hold_up.seconds));
        if since + self.period > now {
            self.due = Some(since + self.period);
            return None;
        }
        let known = self.reported.replace(since);
        known
            .is_none_or(|known| known.abs_diff(since) > Duration::from_micros(1))
            .then_some(hold_up)
    }
}

#[cfg(test)]
mod tests {
    use fedstep_core::{Call, ConnectionId, TimeKind};
    use fedstep_fom::Fom;

    use super::*;

    #[test]
    fn a_wait_is_reported_once_when_it_has_lasted_the_period() {
        let second = Duration::from_secs;
        let mut federation = Federation::new("test", Fom::standard().clone(), TimeKind::Integer);
        for (number, name) in (1..).zip(["early", "late"]) {
            let (name, federate_type) = (Some(name.into()), String::new());
            let join = Call::JoinFederationExecution {
                federation: "test".into(),
                name,
                federate_type,
                modules: vec![],
            };
            federation.call(second(0), ConnectionId::new(number), join).unwrap();
        }
        let mut watchdog = Watchdog::new(second(10));
        watchdog.stir(second(0));
        for call in [
            Call::RegisterFederationSynchronizationPoint {
                label: "go".into(),
                tag: "".into(),
                federates: vec![],
            },
            Call::SynchronizationPointAchieved { label: "go".into(), successfully: true },
        ] {
            federation.call(second(4), ConnectionId::new(1), call).unwrap();
        }
        assert_eq!(
            (watchdog.look(second(10), &federation), watchdog.due),
            (None, Some(second(14)))
        );
        assert_eq!(watchdog.look(second(14), &federation).unwrap().holders, ["late"]);
        watchdog.stir(second(15));
        assert_eq!((watchdog.look(second(25), &federation), watchdog.due), (None, None));
    }
}
