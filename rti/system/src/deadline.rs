//! Limits on waits, which count only the time for which this process runs.
//!
//! A process that was stopped, or whose machine slept, has heard nothing meanwhile, and must not
//! hold that against others. So a wait is made of short slices, and one that ends far too late
//! hardly counts.

use std::pin::pin;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use tokio::time::error::Elapsed;

const SLICE: Duration = Duration::from_millis(250);
/// A slice that ends later than this shows that the process did not run.
const LATENESS: Duration = Duration::from_secs(1);

/// What is left of a limit. Its owner must look at it after each slice.
#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    left: Duration,
    looked_at: Instant,
    longest_step: Duration,
}

impl Deadline {
    /// One that passes after `limit`.
    pub fn after(limit: Duration) -> Self {
        Self { left: limit, looked_at: Instant::now(), longest_step: SLICE }
    }

    /// The same, for an owner that may be busy for `longest_step` between two looks.
    pub fn in_steps_of(self, longest_step: Duration) -> Self {
        Self { longest_step, ..self }
    }

    /// How long to wait before the next look.
    pub fn slice(&self) -> Duration {
        self.left.min(SLICE)
    }

    /// Counts the time since the last look.
    pub fn has_passed(&mut self) -> bool {
        self.has_passed_at(Instant::now())
    }

    fn has_passed_at(&mut self, now: Instant) -> bool {
        let step = now - std::mem::replace(&mut self.looked_at, now);
        // Half a slice leaves time to hear the others, and still ends a wait that is always late.
        let spent = match step > self.longest_step.saturating_add(LATENESS) {
            true => self.slice() / 2 + Duration::from_nanos(1),
            false => step,
        };
        self.left = self.left.saturating_sub(spent);
        self.left.is_zero()
    }

    /// The output of `future`, unless the deadline passes first.
    pub async fn guard<F: Future>(&mut self, future: F) -> Result<F::Output, Elapsed> {
        let mut future = pin!(future);
        loop {
            match tokio::time::timeout(self.slice(), &mut future).await {
                Err(_) if !self.has_passed() => {}
                result => return result,
            }
        }
    }
}

/// Like [`tokio::time::timeout`].
pub async fn timeout<F: Future>(limit: Duration, future: F) -> Result<F::Output, Elapsed> {
    Deadline::after(limit).guard(future).await
}

/// Like [`tokio::time::sleep`].
pub async fn sleep(period: Duration) {
    timeout(period, std::future::pending::<()>()).await.ok();
}

/// Like [`Receiver::recv_timeout`].
pub fn receive<T>(receiver: &Receiver<T>, limit: Duration) -> Result<T, RecvTimeoutError> {
    let mut deadline = Deadline::after(limit);
    loop {
        match receiver.recv_timeout(deadline.slice()) {
            Err(RecvTimeoutError::Timeout) if !deadline.has_passed() => {}
            result => return result,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many steps of these lengths in milliseconds it takes; the last is repeated.
    fn steps_until_it_passes(mut deadline: Deadline, steps_ms: &[u64]) -> usize {
        let steps = steps_ms.iter().chain(std::iter::repeat(&steps_ms[steps_ms.len() - 1]));
        let look = |&ms| deadline.has_passed_at(deadline.looked_at + Duration::from_millis(ms));
        1 + steps.map(look).take_while(|has_passed| !has_passed).count()
    }

    #[test]
    fn only_the_time_for_which_the_process_runs_counts() {
        let second = Deadline::after(Duration::from_secs(1));
        assert_eq!(steps_until_it_passes(second, &[250]), 4);
        assert_eq!(steps_until_it_passes(second, &[35_000, 250]), 5);
        assert_eq!(steps_until_it_passes(second, &[250, 250, 250, 35_000, 250]), 5);
        assert!(steps_until_it_passes(second, &[35_000]) < 40);
        let slow = second.in_steps_of(Duration::from_secs(5));
        assert_eq!(steps_until_it_passes(slow, &[5_000]), 1);
        assert_eq!(steps_until_it_passes(slow, &[35_000, 5_000]), 2);
    }
}
