//! Where agents run never reaches the result.

use std::path::PathBuf;
use std::sync::Arc;

use fedstep_core::Tally;
use fedstep_runner::OutputFiles;
use fedstep_server::{Options, RunningServer, Server};

use super::colony::Colony;
use fedstep::{Model, Schedule, Simulation};
use fedstep_kernel::engine::{self, AnyModel, Joined, Plan, Run, RunSettings};
use fedstep_kernel::engine::{Interest, Placed};

const CYCLES: u64 = 60;

/// The run as it is, and with a frame for each call, callback and change.
pub(super) fn in_any_frames(run: &RunSettings) -> [RunSettings; 2] {
    [run.clone(), RunSettings { split_bytes: 1, ..run.clone() }]
}

pub(super) fn serve(run: &RunSettings) -> RunningServer {
    let mut options = Options::default();
    options.limits.federation = run.limit(options.limits.federation);
    Server::spawn_with("127.0.0.1:0", options).unwrap()
}

/// What the federates of a run keep and report.
#[derive(Default)]
pub(super) struct Keeping {
    /// They write checkpoints here, and go on from them.
    pub(super) folder: Option<PathBuf>,
    pub(super) reports_work: bool,
}

impl Keeping {
    pub(super) fn options(&self) -> engine::Options {
        let files =
            OutputFiles::options(None, self.folder.clone(), self.folder.iter().cloned().collect());
        engine::Options { reports_work: self.reports_work, ..files.unwrap() }
    }
}

pub(super) fn resuming(folder: &tempfile::TempDir) -> Keeping {
    Keeping { folder: Some(folder.path().into()), reports_work: false }
}

/// Runs each federate on a thread of its own, over gRPC.
pub(super) fn federated<M: Model>(run: &RunSettings, keeping: &Keeping) -> Tally {
    federated_on(Arc::new(M::default()), &serve(run), run, keeping)
}

pub(super) fn federated_on(
    model: Arc<dyn AnyModel>,
    server: &RunningServer,
    run: &RunSettings,
    keeping: &Keeping,
) -> Tally {
    let address = server.grpc_addr().to_string();
    let checkpoints =
        keeping.folder.iter().flat_map(|folder| fedstep_runner::list_checkpoints(folder));
    let first_cycle = checkpoints.map(|entry| entry.0).max().unwrap_or(0);
    let take_part = |seat| {
        let plan = Plan::new(model.clone(), run.clone()).unwrap();
        let federate =
            Joined::new(plan, (&address, &Default::default()), Some(seat), keeping.options())
                .unwrap()
                .start()
                .unwrap();
        assert_eq!(federate.cycle(), first_cycle);
        finish(federate)
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            run.seats().into_iter().map(|seat| scope.spawn(move || take_part(seat))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).next_back().unwrap()
    })
}

pub(super) fn finish(mut run: Run) -> Tally {
    while !run.is_done() {
        run.step().unwrap();
    }
    run.finish().unwrap().0
}

#[track_caller]
pub(super) fn same_as_local(run: &RunSettings) -> Tally {
    let [tally, _] = in_any_frames(run).map(|run| same_with(&run, &Keeping::default()));
    tally
}

#[track_caller]
pub(super) fn same_with(run: &RunSettings, keeping: &Keeping) -> Tally {
    let local = Simulation::new(Colony {}, run.seed).unwrap().run(CYCLES).unwrap();
    assert!(local.conflicts > 0);
    let happened = |name| local.metrics[name] > 0;
    assert!(["heard", "starved", "born", "thrown"].into_iter().all(happened), "{local:?}");
    let spread = federated::<Colony>(&RunSettings { cycles: CYCLES, ..run.clone() }, keeping);
    assert_eq!(
        (spread.digest, spread.actions, spread.conflicts, &spread.metrics),
        (local.digest, local.actions, local.conflicts, &local.metrics),
        "{run:?}"
    );
    spread
}

#[test]
fn any_mix_of_federates_interest_and_balance_gives_the_local_result() {
    for (seed, federates) in [(1, 1), (2, 2), (3, 5)] {
        for (interest, balance) in
            [Interest::Regions, Interest::All].into_iter().flat_map(|i| [(i, true), (i, false)])
        {
            let tally = same_as_local(&RunSettings {
                seed,
                federates,
                interest,
                balance,
                ..RunSettings::default()
            });
            assert_eq!(tally.migrations > 0, balance && federates > 1);
        }
    }
}

#[test]
fn agents_that_move_in_every_cycle_keep_their_state_messages_and_outcomes() {
    for (seed, federates, interest) in
        [(4, 1, Interest::Regions), (5, 3, Interest::Regions), (6, 3, Interest::All)]
    {
        let tally = same_as_local(&RunSettings {
            seed,
            federates,
            interest,
            shuffle: true,
            ..RunSettings::default()
        });
        assert!(tally.migrations > 20 * CYCLES, "{tally:?}");
    }
}

#[test]
fn threads_do_not_change_the_result() {
    same_as_local(&RunSettings { federates: 2, threads: 3, ..RunSettings::default() });
}

#[test]
fn agents_start_where_they_are_placed_and_stay_unless_balanced() {
    let placement =
        vec![Placed { class: "Ant".into(), first: 0, last: None, federate: "agents-1".into() }];
    let run = RunSettings { federates: 2, placement, balance: false, ..RunSettings::default() };
    let still = same_as_local(&run);
    assert_eq!((still.transfers, still.migrations), (0, 0), "all are on one federate");
    assert!(same_as_local(&RunSettings { balance: true, ..run }).migrations >= 10);
}

#[test]
fn a_run_goes_on_from_a_checkpoint_on_other_federates_with_its_messages_and_outcomes() {
    for run in
        in_any_frames(&RunSettings { seed: 7, checkpoint_every: 5, ..RunSettings::default() })
    {
        let folder = tempfile::tempdir().unwrap();
        let keeping = resuming(&folder);
        for (cycles, federates, shuffle) in
            [(7, 2, false), (15, 3, true), (27, 1, false), (41, 4, false)]
        {
            federated::<Colony>(
                &RunSettings { cycles, federates, shuffle, ..run.clone() },
                &keeping,
            );
        }
        let kept: Vec<_> = fedstep_runner::list_checkpoints(folder.path())
            .into_iter()
            .map(|entry| entry.0)
            .collect();
        assert_eq!(kept, [30, 35, 40]);
        same_with(&RunSettings { federates: 2, ..run }, &keeping);
    }
}

/// The RTI keeps its world as bytes, and so is a reference for the shard in the kernel.
#[test]
fn one_process_counts_and_stores_what_a_lone_federate_on_an_rti_does() {
    for schedule in [Schedule::Lockstep, Schedule::Event, Schedule::TimeWarp] {
        let run = RunSettings {
            schedule,
            cycles: CYCLES,
            checkpoint_every: 25,
            ..RunSettings::default()
        };
        let (colony, folder) = (Arc::new(Colony {}), tempfile::tempdir().unwrap());
        let local = |keeping: &Keeping| {
            finish(
                Run::local(Plan::new(colony.clone(), run.clone()).unwrap(), keeping.options())
                    .unwrap(),
            )
        };
        let whole = local(&resuming(&folder));
        assert_eq!(whole, federated::<Colony>(&run, &Keeping::default()), "{schedule:?}");
        assert_eq!(whole, local(&resuming(&folder)), "{schedule:?}, from cycle 50");
        same_with(&RunSettings { federates: 2, ..run }, &resuming(&folder));
    }
}
