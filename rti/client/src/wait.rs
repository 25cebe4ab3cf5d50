//! Waits that are too short for tokio's timer, which would round them up to its next tick.

use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use std::time::{Duration, Instant};

use tokio::task::yield_now;

const TICK: Duration = Duration::from_millis(1);

/// Enough turns of the runtime to write a frame, poll the socket, and hand on what it had.
const TURNS: usize = 3;

/// How long a thread sleeps between two looks at the socket.
const NAP: Duration = Duration::from_micros(100);

/// The output of `work`, or `None` if it has none within `limit`. Only a client that `owns_thread`
/// may put that to sleep; any other yields to the runtime's tasks until a short wait is over.
pub(crate) async fn within<T>(
    limit: Duration,
    owns_thread: bool,
    work: impl Future<Output = T>,
) -> Option<T> {
    if limit >= TICK {
        return tokio::time::timeout(limit, work).await.ok();
    }
    let (mut work, end) = (pin!(work), Instant::now() + limit);
    loop {
        for turn in 0..=TURNS {
            if turn > 0 {
                yield_now().await;
            }
            if let Poll::Ready(output) = poll_fn(|cx| Poll::Ready(work.as_mut().poll(cx))).await {
                return Some(output);
            }
        }
        let left = end.checked_duration_since(Instant::now()).filter(|left| !left.is_zero())?;
        if owns_thread {
            std::thread::sleep(left.min(NAP));
        }
    }
}
