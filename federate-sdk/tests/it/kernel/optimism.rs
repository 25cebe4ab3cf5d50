//! The optimistic schedules commit what lockstep does, for a model that uses all the kernel offers.

use std::sync::Arc;

use super::colony::{Colony, Crumb, Gossip};
use super::placement::{
    Keeping, federated, federated_on, in_any_frames, resuming, same_with, serve,
};
use fedstep::Schedule;
use fedstep::client::blocking::Client;
use fedstep::client::{Call, Callback, Reply, ResignAction, Terms, Time, TimeKind};
use fedstep_kernel::engine::{Plan, RunSettings};

fn skewed(schedule: Schedule, seed: u64) -> RunSettings {
    RunSettings { schedule, seed, federates: 3, jitter_ms: 2.0, ..RunSettings::default() }
}

fn reporting() -> Keeping {
    Keeping { reports_work: true, ..Keeping::default() }
}

#[test]
fn every_schedule_rolls_back_to_the_result_of_lockstep() {
    for (seed, schedule) in (1..).zip([Schedule::TimeWarp, Schedule::Window, Schedule::Dtrd]) {
        let [whole, split] = in_any_frames(&skewed(schedule, seed));
        for (lazy, threads, run) in [(true, 1, &whole), (false, 2, &whole), (true, 2, &split)] {
            let tally = same_with(&RunSettings { lazy, threads, ..run.clone() }, &reporting());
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
    for run in in_any_frames(&skewed(Schedule::Window, 7)) {
        let folder = tempfile::tempdir().unwrap();
        let keeping = resuming(&folder);
        for (cycles, schedule) in
            [(13, Schedule::TimeWarp), (22, Schedule::Lockstep), (44, Schedule::Dtrd)]
        {
            let part = RunSettings { cycles, schedule, checkpoint_every: 5, ..run.clone() };
            federated::<Colony>(&part, &keeping);
        }
        same_with(&run, &keeping);
    }
}

/// A standard federate that gossips far ahead of its time, and takes some of it back. It gives the
/// values that it was sent of crumbs.
fn visit(address: &str, cycles: i64) -> Vec<String> {
    let (mut rti, plan) = (
        Client::connect(address).unwrap(),
        Plan::new(Arc::new(Colony {}), RunSettings::default()).unwrap(),
    );
    rti.create_or_join("fedstep", "visitor", plan.fom.modules(), TimeKind::Integer).unwrap();
    let (gossip, crumbs) =
        (rti.bind_interaction::<Gossip>().unwrap(), rti.bind_object::<Crumb>().unwrap());
    rti.publish_interaction(&gossip).unwrap();
    rti.subscribe(&crumbs).unwrap();
    rti.enable_time(1).unwrap();
    rti.synchronize(Terms::START).unwrap();
    let class = rti.get_interaction_class_handle("Gossip").unwrap();
    let words = rti.get_parameter_handle(class, "Words").unwrap();
    let (mut seen, mut regretted) = (Vec::new(), None);
    for time in 1..=cycles + 1 {
        regretted.take().into_iter().for_each(|handle| rti.retract(handle).unwrap());
        rti.send(&gossip, &Gossip { words: "a".repeat(time as usize) }, Some((time + 3).into()))
            .unwrap();
        let values = [(words, [0; 4])].into_iter().collect();
        let call = Call::SendInteraction {
            class,
            values,
            regions: None,
            tag: "".into(),
            time: Some(Time::from(time + 5)),
        };
        if let Reply::Retraction(handle) = rti.call(call).unwrap() {
            regretted = handle;
        }
        seen.extend(rti.advance_to(time).unwrap().into_iter().filter_map(
            |callback| match callback {
                Callback::ReflectAttributeValues { object, values, .. } => {
                    Some(format!("{time} {object} {values:?}"))
                }
                _ => None,
            },
        ));
    }
    rti.resign_federation_execution(ResignAction::NoAction).unwrap();
    seen
}

#[test]
fn a_conservative_guest_is_heard_in_its_time_and_sees_committed_state_alone() {
    let [lockstep, others @ ..] =
        [Schedule::Lockstep, Schedule::TimeWarp, Schedule::Event].map(|schedule| {
            let run =
                RunSettings { cycles: 30, guests: vec!["visitor".into()], ..skewed(schedule, 3) };
            let server = serve(&run);
            let address = server.grpc_addr().to_string();
            let guest = std::thread::spawn(move || visit(&address, 30));
            let tally = federated_on(Arc::new(Colony {}), &server, &run, &reporting());
            (tally.digest, tally.metrics, guest.join().unwrap())
        });
    assert!(lockstep.1["heard"] > 25 * 20 && lockstep.2.len() > 40);
    others.iter().for_each(|other| assert_eq!(*other, lockstep));
}
