//! Decides, from what a launcher hears of its federates, how the run has ended.

use std::time::Duration;

use fedstep_kernel::engine::OnLoss;
use fedstep_system::deadline::Deadline;
use tokio::sync::mpsc;

use super::worker::Report;
use super::{Event, Launch};
use crate::failure::Failure;
use crate::member::Summary;
use crate::progress::Progress;

/// How long a federate that others have lost gets to show why, by its report or its exit.
pub(super) const INQUEST: Duration = Duration::from_secs(2);

/// Follows the run until all federates have exited, or the first cause of its failure is known.
pub(super) async fn supervise(
    launch: &Launch<'_>,
    inbox: &mut mpsc::Receiver<Event>,
    progress: &mut Progress,
) -> Result<Summary, Failure> {
    let (mut summary, mut has_started) = (None, false);
    let (mut running, mut accounted_for) = (launch.seats.to_vec(), Vec::new());
    // Another's word of a loss, which counts unless the lost federate shows the cause itself.
    let mut second_hand: Option<(Failure, Deadline)> = None;
    let mut last_loss = None;
    while !running.is_empty() {
        let event = match &mut second_hand {
            Some((_, deadline)) => match deadline.has_passed() {
                true => None,
                false => deadline.guard(inbox.recv()).await.ok().flatten(),
            },
            None => inbox.recv().await,
        };
        let Some(event) = event else { break };
        let (seat, failure) = match event {
            Event::Printed(line) => {
                progress.note(format_args!("{line}"));
                continue;
            }
            Event::ProgramFailed(message) => return Err(Failure::new(message)),
            Event::Reported(_, Report::Progress(cycle)) => {
                has_started = true;
                progress.show(cycle);
                continue;
            }
            Event::Reported(seat, Report::Done(result)) => {
                accounted_for.push(seat);
                // A federate that was lost because it froze never exits.
                running.retain(|seat| !result.lost.contains(&seat.to_string()));
                summary = summary.filter(|_| seat != launch.seats[0]).or(Some(*result));
                continue;
            }
            Event::Reported(seat, Report::Bereft(lost, message)) => {
                accounted_for.push(seat);
                let failure = Failure { lost: lost.parse().ok(), ..Failure::new(message) };
                second_hand.get_or_insert((failure, Deadline::after(INQUEST)));
                continue;
            }
            Event::Reported(seat, Report::Fatal(message)) => {
                return Err(Failure::new(format!("federate {seat}: {message}")));
            }
            Event::Exited(seat, _) if accounted_for.contains(&seat) => {
                running.retain(|&other| other != seat);
                continue;
            }
            Event::Reported(seat, Report::Failed(message)) => {
                (seat, Failure::new(format!("federate {seat}: {message}")))
            }
            Event::Exited(seat, status) => {
                let how =
                    status.map_or_else(|cause| cause.to_string(), |status| status.to_string());
                let message = format!("federate {seat} died before the run was over ({how})");
                (seat, Failure { lost: Some(seat), ..Failure::new(message) })
            }
        };
        if !has_started || launch.run.on_loss != OnLoss::Continue {
            return Err(failure);
        }
        progress.note(format_args!("warning: {}; going on without it", failure.message));
        running.retain(|&other| other != seat);
        accounted_for.push(seat);
        last_loss = Some(failure);
    }
    match (second_hand, summary) {
        (Some((failure, _)), _) => Err(failure),
        (None, summary) => {
            summary.ok_or(last_loss.unwrap_or(Failure::new("the run ended without a result")))
        }
    }
}
