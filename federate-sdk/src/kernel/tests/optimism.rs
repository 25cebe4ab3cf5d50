//! The optimistic schedules commit what lockstep does, for a model that uses all the kernel offers.

use super::colony::Colony;
use super::placement::{federated, same_with};
use crate::Schedule;
use crate::kernel::{Duties, RunSettings};

fn skewed(schedule: Schedule, seed: u64) -> RunSettings {
    RunSettings { schedule, seed, federates: 3, jitter_ms: 2.0, ..RunSettings::default() }
}

fn reporting() -> Duties {
    Duties { reports_work: true, ..Duties::default() }
}

#[test]
fn every_schedule_rolls_back_to_the_result_of_lockstep() {
    for (seed, schedule) in (1..).zip([Schedule::TimeWarp, Schedule::Window, Schedule::Dtrd]) {
        for (lazy, threads) in [(true, 1), (false, 2)] {
            let tally =
                same_with(&RunSettings { lazy, threads, ..skewed(schedule, seed) }, &reporting());
            assert!(
                tally.rollbacks > 0 && tally.replayed >= tally.rollbacks / 2,
                "{schedule:?}: {tally:?}"
            );
        }
    }
}

#[test]
fn without_room_for_history_or_a_window_nothing_runs_ahead() {
    for run in [
        RunSettings { history_mib: 0.0, ..skewed(Schedule::TimeWarp, 4) },
        RunSettings { window: 0, ..skewed(Schedule::Window, 5) },
    ] {
        assert_eq!(same_with(&run, &reporting()).rollbacks, 0);
    }
}

#[test]
fn a_checkpoint_holds_committed_state_alone_and_suits_any_schedule() {
    let folder = tempfile::tempdir().unwrap();
    let duties = Duties {
        out: Some(folder.path().into()),
        sources: vec![folder.path().into()],
        ..Duties::default()
    };
    for (cycles, schedule) in
        [(13, Schedule::TimeWarp), (22, Schedule::Lockstep), (44, Schedule::Dtrd)]
    {
        federated::<Colony>(
            &RunSettings { cycles, checkpoint_every: 5, ..skewed(schedule, 7) },
            &duties,
        );
    }
    same_with(&skewed(Schedule::Window, 7), &duties);
}
