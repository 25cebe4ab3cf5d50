//! Checks that a federate has all that the RTI has made for it, before its agents step on that.

use fedstep_core::Callback;

use crate::vocabulary::RunError;

#[derive(Default)]
pub(super) struct Audit {
    /// The summed weights of the callbacks that have come.
    received: u64,
    /// What the RTI has counted up to the next grant.
    sent: Option<u64>,
}

impl Audit {
    #[inline]
    pub(super) fn count(&mut self, callback: &Callback) -> Result<(), RunError> {
        self.received += callback.weight();
        match *callback {
            Callback::Audit { sent } => self.sent = Some(sent),
            Callback::TimeAdvanceGrant { .. } => match self.sent.take() {
                Some(sent) if sent == self.received => {}
                Some(sent) => return Err(self.mismatch(sent)),
                None => return Err(fault("the RTI's count before a grant has not come".into())),
            },
            _ => {}
        }
        Ok(())
    }

    /// Between grants, more may have come since the RTI gave its count.
    pub(super) fn covers(&self, sent: u64) -> Result<(), RunError> {
        if self.received < sent { Err(self.mismatch(sent)) } else { Ok(()) }
    }

    fn mismatch(&self, sent: u64) -> RunError {
        fault(format!(
            "the RTI has sent {sent} units of the world, but {} have come",
            self.received
        ))
    }
}

fn fault(what: String) -> RunError {
    RunError::Failed(format!(
        "{what}, so agents would step on a wrong world; this is a fault in Fedstep, please report it"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_callback_that_is_lost_repeated_or_late_is_noticed() {
        let totals = Callback::Totals { time: 1.into(), tally: Box::default() };
        let (count, grant) =
            (Callback::Audit { sent: 2 }, Callback::TimeAdvanceGrant { time: 1.into() });
        let passes = |callbacks: &[&Callback]| {
            let mut audit = Audit::default();
            callbacks.iter().all(|callback| audit.count(callback).is_ok())
        };
        assert!(passes(&[&totals, &totals, &count, &grant]));
        assert!(!passes(&[&totals, &count, &grant, &totals]));
        assert!(!passes(&[&totals, &totals, &totals, &count, &grant]));
        assert!(!passes(&[&totals, &totals, &grant]));
        assert!(Audit::default().covers(0).is_ok() && Audit::default().covers(1).is_err());
    }
}
