//! Where agents run never reaches the result.

use fedstep_core::Tally;
use fedstep_server::Server;

use super::colony::Colony;
use crate::Simulation;
use crate::kernel::{Federate, Plan, RunSettings, Seat};

const CYCLES: u64 = 60;

/// Runs each federate on a thread of its own, over gRPC.
fn federated(run: &RunSettings) -> Tally {
    let server = Server::spawn("127.0.0.1:0").unwrap();
    let address = server.grpc_addr().to_string();
    let take_part = |seat| {
        let plan = Plan::new(Colony {}, run.clone()).unwrap();
        let mut federate =
            Federate::join(plan, &address, Some(seat), None).unwrap().start().unwrap();
        (0..CYCLES).for_each(|_| federate.step().unwrap());
        federate.finish().unwrap()
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> =
            Seat::all(run).into_iter().map(|seat| scope.spawn(move || take_part(seat))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).next_back().unwrap()
    })
}

#[test]
fn messages_births_deaths_and_outcomes_are_the_same_on_any_number_of_federates() {
    for (seed, federates) in [(1, 1), (2, 2), (3, 5)] {
        let local = Simulation::new(Colony {}, seed).unwrap().run(CYCLES).unwrap();
        assert!(local.conflicts > 0);
        assert!(
            ["heard", "starved", "born", "thrown"].iter().all(|name| local.metrics[*name] > 0),
            "{local:?}"
        );

        let spread = federated(&RunSettings { seed, federates, ..RunSettings::default() });
        assert_eq!(
            (spread.digest, spread.actions, spread.conflicts, spread.metrics),
            (local.digest, local.actions, local.conflicts, local.metrics)
        );
    }
}
