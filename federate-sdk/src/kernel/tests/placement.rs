//! Where agents run never reaches the result.

use fedstep_core::Tally;
use fedstep_server::{Options, RunningServer, Server};

use super::colony::Colony;
use crate::kernel::settings::{Interest, Placed};
use crate::kernel::{Duties, Federate, Plan, RunSettings, Seat};
use crate::{Model, Simulation};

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

/// Duties that write checkpoints to a folder, and go on from them.
pub(super) fn resuming(folder: &tempfile::TempDir) -> Duties {
    let folder = folder.path().to_owned();
    Duties { out: Some(folder.clone()), sources: vec![folder], ..Duties::default() }
}

/// Runs each federate on a thread of its own, over gRPC.
pub(super) fn federated<M: Model>(run: &RunSettings, duties: &Duties) -> Tally {
    federated_on::<M>(&serve(run), run, duties)
}

pub(super) fn federated_on<M: Model>(
    server: &RunningServer,
    run: &RunSettings,
    duties: &Duties,
) -> Tally {
    let address = server.grpc_addr().to_string();
    let checkpoints =
        duties.sources.iter().flat_map(|folder| crate::kernel::checkpoint::list(folder));
    let first_cycle = checkpoints.map(|entry| entry.0).max().unwrap_or(0);
    let take_part = |seat| {
        let plan = Plan::new(M::default(), run.clone()).unwrap();
        let mut federate =
            Federate::join(plan, (&address, &Default::default()), Some(seat), duties.clone())
                .unwrap()
                .start()
                .unwrap();
        assert_eq!(federate.cycle(), first_cycle);
        while !federate.is_done() {
            federate.step().unwrap();
        }
        federate.finish().unwrap()
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            Seat::all(run).into_iter().map(|seat| scope.spawn(move || take_part(seat))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).next_back().unwrap()
    })
}

#[track_caller]
pub(super) fn same_as_local(run: &RunSettings) -> Tally {
    let [tally, _] = in_any_frames(run).map(|run| same_with(&run, &Duties::default()));
    tally
}

#[track_caller]
pub(super) fn same_with(run: &RunSettings, duties: &Duties) -> Tally {
    let local = Simulation::new(Colony {}, run.seed).unwrap().run(CYCLES).unwrap();
    assert!(local.conflicts > 0);
    let happened = |name| local.metrics[name] > 0;
    assert!(["heard", "starved", "born", "thrown"].into_iter().all(happened), "{local:?}");
    let spread = federated::<Colony>(&RunSettings { cycles: CYCLES, ..run.clone() }, duties);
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
        let duties = resuming(&folder);
        for (cycles, federates, shuffle) in
            [(7, 2, false), (15, 3, true), (27, 1, false), (41, 4, false)]
        {
            federated::<Colony>(
                &RunSettings { cycles, federates, shuffle, ..run.clone() },
                &duties,
            );
        }
        let kept: Vec<_> = crate::kernel::checkpoint::list(folder.path())
            .into_iter()
            .map(|entry| entry.0)
            .collect();
        assert_eq!(kept, [30, 35, 40]);
        same_with(&RunSettings { federates: 2, ..run }, &duties);
    }
}
