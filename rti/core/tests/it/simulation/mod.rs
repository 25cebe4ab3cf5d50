//! A federation simulated from one seed: random federates, calls, delays, joins and losses.
//!
//! The `actor`s make calls on stale knowledge. The `oracle` knows only those calls and what came
//! back, and keeps a naive model of its own. A twin federation is given only the calls that were
//! accepted, so it parts from the first if a refused call changed anything.
//!
//! `SEEDS=0..100000 cargo test --release -p fedstep-core simulation` runs other seeds.

mod actor;
mod oracle;

use std::collections::BTreeMap;
use std::panic::catch_unwind;
use std::time::Duration;

use fedstep_core::{Call, Callback, ConnectionId, Exception, Federation, Reply, TimeKind};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use self::actor::Actor;
use self::oracle::Oracle;
use crate::calls::{achieve, open_point};
use crate::rig::{FOM, attributes, join};

const STEPS: usize = 300;
const MAX_FEDERATES: usize = 5;
/// A run of one seed prints all that happens.
static IS_TRACED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| seeds().count() == 1);

/// A defect that is planted between the RTI and the oracle, to show that the checks can fail.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    GrantBeforeItsMessages,
    LoseMessage,
    DoubleMessage,
    NotifyTwoAcquirers,
    RefusalHasEffect,
    WithholdGrant,
}

type Delivery = Vec<(ConnectionId, Vec<Callback>)>;

struct Simulation {
    random: Xoshiro256PlusPlus,
    rti: Federation,
    twin: Federation,
    oracle: Oracle,
    actors: BTreeMap<ConnectionId, Actor>,
    joins: u64,
    fault: Option<Fault>,
}

fn drain(rti: &mut Federation) -> Delivery {
    std::iter::from_fn(|| rti.poll_callbacks()).collect()
}

impl Simulation {
    fn run(seed: u64, fault: Option<Fault>) -> oracle::Totals {
        let kind = if seed.is_multiple_of(2) { TimeKind::Integer } else { TimeKind::Float };
        let rti = Federation::new("test", FOM.clone(), kind);
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let (twin, oracle, actors) = (rti.clone(), Oracle::default(), BTreeMap::new());
        let mut simulation = Self { random, rti, twin, oracle, actors, joins: 0, fault };
        (0..STEPS).for_each(|_| simulation.step());
        simulation.finish()
    }

    fn step(&mut self) {
        let (present, chance) = (self.actors.len(), self.random.random_range(0..100));
        if present < 2 || (chance < 3 && present < MAX_FEDERATES) {
            self.joins += 1;
            let connection = ConnectionId::new(self.joins);
            if self.call(connection, join(&format!("f{}", self.joins), &[])).is_ok() {
                self.actors.insert(connection, Actor::new(&mut self.random));
            }
            return;
        }
        let connection = *self.actors.keys().nth(self.random.random_range(0..present)).unwrap();
        if chance == 99 {
            [&mut self.rti, &mut self.twin]
                .into_iter()
                .for_each(|rti| rti.lose(Duration::ZERO, connection, "lost"));
            self.oracle.leave(connection);
            self.deliver();
        } else {
            let call = self.actors.get_mut(&connection).unwrap().next_call(&mut self.random);
            let reply = self.call(connection, call);
            self.actors.get_mut(&connection).unwrap().answered(&reply);
        }
        self.actors.retain(|&connection, _| self.rti.is_joined(connection));
    }

    fn call(&mut self, connection: ConnectionId, call: Call) -> Result<Reply, Exception> {
        let result = self.rti.call(Duration::ZERO, connection, call.clone());
        if let Ok(reply) = &result {
            if *IS_TRACED {
                println!("{connection} calls {call:?}: {reply:?}");
            }
            let twin = self.twin.call(Duration::ZERO, connection, call.clone());
            assert_eq!(twin, result, "a refused call changed something");
            self.oracle.accept(connection, &call, reply);
        } else if self.fault == Some(Fault::RefusalHasEffect) {
            let _ = self.rti.call(Duration::ZERO, connection, open_point("stray", &[]));
            let _ = self.rti.call(Duration::ZERO, connection, achieve("stray", true));
        }
        self.deliver();
        if result.is_ok() && call.group() == fedstep_core::ServiceGroup::OwnershipManagement {
            self.audit_owners();
        }
        result
    }

    fn deliver(&mut self) {
        let mut delivery = drain(&mut self.rti);
        assert_eq!(delivery, drain(&mut self.twin), "a refused call changed something");
        self.plant_fault(&mut delivery);
        for (connection, callbacks) in delivery {
            if *IS_TRACED {
                callbacks.iter().for_each(|callback| println!("  {connection} hears {callback:?}"));
            }
            callbacks.iter().for_each(|callback| self.oracle.observe(connection, callback));
            self.actors.get_mut(&connection).into_iter().for_each(|actor| actor.post(&callbacks));
        }
        self.oracle.check_at_rest();
    }

    /// What the federates were told they own is what the RTI says they own.
    fn audit_owners(&mut self) {
        for (connection, object) in self.oracle.acquaintances() {
            for attribute in attributes("X Label") {
                let owned = self.rti.call(
                    Duration::ZERO,
                    connection,
                    Call::IsAttributeOwnedByFederate { object, attribute },
                );
                let told = self.oracle.owns(connection, object, attribute);
                assert_eq!(
                    owned,
                    Ok(Reply::Flag(told)),
                    "{connection} was misinformed about an owner"
                );
            }
        }
    }

    fn plant_fault(&mut self, delivery: &mut Delivery) {
        let is_message =
            |callback: &Callback| matches!(callback, Callback::ReceiveInteraction { .. });
        let is_grant = |callback: &Callback| matches!(callback, Callback::TimeAdvanceGrant { .. });
        let is_notification =
            |c: &&Callback| matches!(c, Callback::AttributeOwnershipAcquisitionNotification { .. });
        let mut extra = Vec::new();
        for (connection, callbacks) in delivery.iter_mut() {
            match self.fault {
                Some(Fault::GrantBeforeItsMessages) => {
                    callbacks.sort_by_key(|callback| !is_grant(callback))
                }
                Some(Fault::LoseMessage) => callbacks.retain(|callback| !is_message(callback)),
                Some(Fault::DoubleMessage) => {
                    callbacks.extend(callbacks.iter().find(|c| is_message(c)).cloned())
                }
                Some(Fault::WithholdGrant) => callbacks.retain(|callback| !is_grant(callback)),
                Some(Fault::NotifyTwoAcquirers) => {
                    let other = self.actors.keys().copied().find(|other| other != connection);
                    extra.extend(
                        other.zip(callbacks.iter().find(is_notification).map(|c| vec![c.clone()])),
                    );
                }
                _ => {}
            }
        }
        delivery.extend(extra);
    }

    /// Lets every waiting message out, so that one that never comes is known to be lost.
    fn finish(mut self) -> oracle::Totals {
        let connections: Vec<_> = self.actors.keys().copied().collect();
        for call in [
            Call::AbortFederationSave,
            Call::DisableTimeRegulation,
            Call::DisableTimeRegulation,
            Call::DisableTimeConstrained,
        ] {
            connections.iter().for_each(|&connection| drop(self.call(connection, call.clone())));
        }
        assert!(
            format!("{:?}", self.rti) == format!("{:?}", self.twin),
            "a refused call changed something"
        );
        self.oracle.finish()
    }
}

fn run_seeds(seeds: impl Iterator<Item = u64>) {
    let mut totals = oracle::Totals::default();
    for seed in seeds {
        let outcome = catch_unwind(|| Simulation::run(seed, None));
        totals += outcome.unwrap_or_else(|_| {
            panic!("seed {seed} fails; repeat it with SEEDS={seed}..{}", seed + 1)
        });
    }
    println!("{totals:?}");
    assert!(totals.is_varied(), "the federates did too little: {totals:?}");
}

fn seeds() -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("SEEDS") else { return 0..2000 };
    let (from, to) = range.split_once("..").expect("SEEDS is FROM..TO");
    from.parse().unwrap()..to.parse().unwrap()
}

#[test]
fn the_invariants_hold_in_integer_time() {
    run_seeds(seeds().filter(|seed| seed.is_multiple_of(2)));
}

#[test]
fn the_invariants_hold_in_float_time() {
    run_seeds(seeds().filter(|seed| !seed.is_multiple_of(2)));
}

#[test]
fn each_planted_fault_is_caught_by_its_own_check() {
    for (fault, check) in [
        (Fault::GrantBeforeItsMessages, "past"),
        (Fault::LoseMessage, "lost"),
        (Fault::DoubleMessage, "doubled"),
        (Fault::NotifyTwoAcquirers, "two owners"),
        (Fault::RefusalHasEffect, "a refused call changed"),
        (Fault::WithholdGrant, "a possible grant"),
    ] {
        let mut panics =
            (0..20).filter_map(|seed| catch_unwind(|| Simulation::run(seed, Some(fault))).err());
        let says = |panic: Box<dyn std::any::Any + Send>| {
            panic.downcast_ref::<String>().is_some_and(|text| text.contains(check))
        };
        assert!(panics.any(says), "{fault:?}");
    }
}

/// A flush that a save holds up, and that is then granted a time which is closed for another.
#[test]
fn a_flush_keeps_what_it_promised_while_it_waited() {
    Simulation::run(63_263, None);
}
