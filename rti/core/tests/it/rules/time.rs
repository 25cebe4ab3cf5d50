//! Time management.

use fedstep_core::{RetractionHandle, Time, TimeKind};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::prelude::*;

/// Two federates that are regulating and constrained, and trade signals.
fn pair(lookahead: i32) -> (Rig, Member, Member) {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, lookahead));
    (rig, a, b)
}

fn maybe(time: Option<i32>) -> Reply {
    Reply::MaybeTime(time.map(Time::from))
}

#[test]
fn rule_34_timestamp_order_needs_the_preference_a_regulator_a_time_and_a_constraint() {
    let (mut rig, a, b) = pair(1);
    let free = rig.join("free");
    rig.talk(free, "Signal");
    [a, b].into_iter().for_each(|member| rig.talk(member, "Chat"));
    rig.call(a, signal(1, 3));
    rig.call(a, send("Signal", 2, None));
    rig.call(a, send("Chat", 3, Some(3)));
    rig.call(free, signal(4, 3));
    rig.advance(&[a, b], 5);
    rig.hears(b, "Signal Code=2; Chat Text=3 (3); Signal Code=4 (3); Signal Code=1 @3; Grant 5");
    rig.hears(free, "Signal Code=1 (3); Signal Code=2");
}

#[test]
fn rule_35_a_timestamp_is_at_least_the_requested_time_plus_lookahead() {
    let (mut rig, a, b) = pair(2);
    assert_eq!(rig.refusal(a, signal(0, 1)), InvalidLogicalTime);
    rig.call(a, ask(NextMessage, 10));
    assert_eq!(rig.refusal(a, signal(0, 11)), InvalidLogicalTime);
    rig.call(b, signal(1, 3));
    rig.advance(&[b], 3);
    rig.hears(a, "Signal Code=1 @3; Grant 3");
    assert_eq!(rig.refusal(a, signal(0, 4)), InvalidLogicalTime);
    rig.call(a, signal(0, 5));
}

#[test]
fn rule_36_with_zero_lookahead_only_the_available_forms_allow_the_present() {
    for (kind, allowed) in [
        (To, false),
        (NextMessage, false),
        (ToAvailable, true),
        (NextMessageAvailable, true),
        (FlushQueue, true),
    ] {
        let mut rig = Rig::new();
        let a = rig.join_timed("a", 0);
        rig.call(a, ask(kind, 5));
        rig.call(a, ask(ToAvailable, 5));
        assert_eq!(rig.try_call(a.connection, signal(0, 5)).is_ok(), allowed, "{kind:?}");
    }
}

#[test]
fn rule_37_galt_is_what_others_may_send_and_lits_includes_the_queue() {
    let (mut rig, a, b) = pair(2);
    rig.call(b, signal(1, 3));
    rig.advance(&[b], 7);
    assert_eq!(
        [Call::QueryGalt, Call::QueryLits].map(|query| rig.call(a, query)),
        [maybe(Some(9)), maybe(Some(3))]
    );
    rig.call(b, leave());
    assert_eq!(
        [Call::QueryGalt, Call::QueryLits].map(|query| rig.call(a, query)),
        [maybe(None), maybe(Some(3))]
    );
}

#[test]
fn rule_38_an_advance_waits_for_all_of_its_time_unless_it_is_the_available_form() {
    for (kind, at_once, later) in [
        (To, "Signal Code=1 @2", "Signal Code=2 @5; Grant 5"),
        (ToAvailable, "Signal Code=1 @2; Grant 5", ""),
    ] {
        let (mut rig, a, b) = pair(1);
        rig.call(b, signal(1, 2));
        rig.call(a, ask(kind, 5));
        rig.advance(&[b], 4);
        rig.hears(a, at_once);
        rig.call(b, signal(2, 5));
        rig.advance(&[b], 5);
        rig.hears(a, later);

        let free = rig.join("free");
        rig.call(free, ask(kind, 99));
        rig.hears(free, "Grant 99");
    }
}

#[test]
fn rule_39_a_next_message_request_ends_at_the_earliest_timestamp_with_all_its_messages() {
    let (mut rig, a, b) = pair(1);
    rig.call(b, signal(1, 7));
    rig.call(a, ask(NextMessage, 20));
    rig.call(b, signal(2, 4));
    rig.advance(&[b], 3);
    rig.hears(a, "");
    rig.call(b, signal(3, 4));
    rig.advance(&[b], 6);
    rig.hears(a, "Signal Code=2 @4; Signal Code=3 @4; Grant 4");
    rig.call(a, ask(NextMessageAvailable, 20));
    rig.hears(a, "Signal Code=1 @7; Grant 7");
}

#[test]
fn rule_40_a_flush_delivers_everything_and_grants_only_what_is_safe() {
    let (mut rig, a, b) = pair(3);
    rig.call(b, signal(1, 6));
    rig.call(b, signal(2, 30));
    rig.call(a, ask(FlushQueue, 10));
    rig.hears(a, "Signal Code=1 @6; Signal Code=2 @30; Flushed 3 of 6");
    rig.advance(&[b], 20);
    rig.call(a, ask(FlushQueue, 10));
    rig.hears(a, "Flushed 10 of 10");
}

#[test]
fn rule_41_time_never_goes_back_and_one_request_is_open_at_once() {
    let (mut rig, a, b) = pair(1);
    rig.advance(&[a, b], 5);
    rig.advance(&[a], 5);
    rig.hears(a, "Grant 5; Grant 5");
    assert_eq!(rig.refusal(a, ask(To, 4)), LogicalTimeAlreadyPassed);
    rig.advance(&[a], 9);
    assert_eq!(rig.refusal(a, ask(To, 10)), InTimeAdvancingState);
    assert_eq!(rig.call(a, Call::QueryLogicalTime), Reply::Time(5.into()));

    let ahead = rig.join("ahead");
    rig.advance(&[ahead], 50);
    rig.call(ahead, Call::EnableTimeConstrained);
    assert_eq!(rig.refusal(ahead, ask(To, 51)), RequestForTimeConstrainedPending);
}

#[test]
fn rule_42_a_pending_next_message_request_promises_only_what_cannot_wake_it() {
    for (kind, galt) in [(To, 101), (NextMessage, 2)] {
        let (mut rig, a, b) = pair(1);
        rig.call(b, ask(kind, 100));
        assert_eq!(rig.call(a, Call::QueryGalt), maybe(Some(galt)));
    }
}

#[test]
fn rule_43_circular_promises_are_solved_at_once_whatever_the_lookahead() {
    for lookahead in [0, 1] {
        let mut rig = Rig::new();
        let all = ["a", "b", "c"].map(|name| rig.join_timed(name, lookahead));
        for (member, time) in all.into_iter().zip([3_000_000_000_i64, 1_000_000_000, 2_000_000_000])
        {
            rig.call(member, ask(NextMessage, time));
        }
        assert_eq!(all.map(|member| rig.story(member)), ["", "Grant 1000000000", ""]);
    }
}

#[test]
fn rule_44_a_late_regulator_starts_where_it_breaks_no_grant() {
    let (mut rig, a, b) = pair(1);
    rig.advance(&[a, b], 10);
    let late = rig.join("late");
    rig.talk(late, "Signal");
    assert_eq!(rig.refusal(late, regulate(-1)), InvalidLookahead);
    rig.call(late, regulate(0));
    rig.hears(late, "Regulating 10");
    assert_eq!(rig.refusal(late, signal(0, 10)), InvalidLogicalTime);
    rig.call(late, signal(0, 11));
}

#[test]
fn rule_45_the_constraint_waits_for_galt_and_dropping_a_role_frees_what_it_held() {
    let (mut rig, a, b) = pair(1);
    let ahead = rig.join("ahead");
    rig.advance(&[ahead], 5);
    rig.call(ahead, Call::EnableTimeConstrained);
    rig.advance(&[a], 4);
    rig.hears(ahead, "Grant 5");
    rig.call(b, signal(1, 9));
    rig.call(b, Call::DisableTimeRegulation);
    rig.hears(ahead, "Constrained 5");
    rig.call(a, Call::DisableTimeConstrained);
    rig.hears(a, "Grant 4; Signal Code=1 (9)");
}

#[test]
fn rule_46_lookahead_rises_at_once_and_falls_only_as_time_passes() {
    let (mut rig, a, b) = pair(1);
    let modify = |lookahead: i32| Call::ModifyLookahead { lookahead: lookahead.into() };
    rig.call(a, modify(10));
    assert_eq!(rig.refusal(a, signal(0, 9)), InvalidLogicalTime);
    rig.call(a, modify(2));
    for (time, actual) in [(0, 10), (5, 5), (9, 2)] {
        rig.advance(&[a, b], time);
        assert_eq!(rig.call(a, Call::QueryLookahead), Reply::Time(actual.into()));
    }
    rig.advance(&[a], 20);
    assert_eq!(rig.refusal(a, modify(1)), InTimeAdvancingState);
    let free = rig.join("free");
    assert_eq!(rig.refusal(free, modify(1)), TimeRegulationIsNotEnabled);
}

#[test]
fn rule_47_a_constrained_federate_gets_receive_order_only_while_advancing_or_asynchronously() {
    let (mut rig, a, b) = pair(1);
    rig.call(a, send("Signal", 1, None));
    rig.call(a, signal(2, 1));
    rig.call(a, open_point("p", &[]));
    rig.advance(&[a], 5);
    rig.hears(b, "Announce p");
    rig.call(b, Call::EnableAsynchronousDelivery);
    rig.hears(b, "Signal Code=1");
}

#[test]
fn rule_48_a_retracted_message_vanishes_or_its_receivers_are_told() {
    let (mut rig, a, b) = pair(1);
    let free = rig.join("free");
    rig.talk(free, "Signal");
    let retract = |retraction| Call::Retract { retraction };
    let [at_the_bound, later] = [1, 2].map(|time| rig.retractable(a, signal(time, time.into())));
    assert_eq!(rig.refusal(free, retract(later)), TimeRegulationIsNotEnabled);
    assert_eq!(rig.refusal(a, retract(RetractionHandle::new(99))), InvalidMessageRetractionHandle);
    assert_eq!(rig.refusal(a, retract(at_the_bound)), MessageCanNoLongerBeRetracted);
    rig.call(a, retract(later));
    rig.advance(&[a, b], 5);
    rig.hears(b, "Signal Code=1 @1; Grant 5");
    rig.hears(free, "Signal Code=1 (1); Signal Code=2 (2); RequestRetraction");
}

#[test]
fn rule_49_lookahead_counts_at_any_magnitude_and_ties_ignore_arrival() {
    let mut rig = Rig::with_time(TimeKind::Float);
    let [z, a, receiver] = ["z", "a", "receiver"].map(|name| rig.join_timed(name, 1));
    rig.call(z, signal(1, 2));
    rig.call(a, signal(2, 2));
    assert_eq!(rig.refusal(a, ask(To, f64::NAN)), InvalidLogicalTime);
    rig.advance(&[z, a, receiver], 1e300);
    rig.hears(receiver, "Signal Code=2 @2; Signal Code=1 @2; Grant 1e300");
    assert_eq!(rig.call(a, Call::QueryGalt), Reply::MaybeTime(Some(1e300_f64.next_up().into())));
}

#[test]
fn a_new_regulator_cannot_send_at_a_time_that_was_closed_for_itself() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    rig.talk(a, "Signal");
    rig.call(a, Call::EnableTimeConstrained);
    rig.advance(&[a], 5);
    rig.call(a, regulate(0));
    assert_eq!(rig.refusal(a, signal(1, 5)), InvalidLogicalTime);
    rig.call(a, signal(1, 6));
}

/// The timestamps and the grants among some callbacks.
fn times(callbacks: Vec<fedstep_core::Callback>) -> Vec<(&'static str, f64)> {
    use fedstep_core::Callback::{ReceiveInteraction, TimeAdvanceGrant};
    let times = callbacks.into_iter().filter_map(|callback| match callback {
        ReceiveInteraction { envelope, .. } => Some(("message", envelope.stamp?.time.as_f64())),
        TimeAdvanceGrant { time } => Some(("grant", time.as_f64())),
        _ => None,
    });
    times.collect()
}

fn signal_at(time: f64) -> Call {
    let mut call = signal(0, 0);
    if let Call::SendInteraction { time: stamp, .. } = &mut call {
        *stamp = Some(time.into());
    }
    call
}

fn in_tenths() -> (Rig, Member, Member) {
    let mut rig = Rig::with_time(TimeKind::Float);
    let [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 0.1));
    (rig, a, b)
}

#[test]
fn steps_of_a_tenth_stay_in_lockstep_however_their_times_are_worked_out() {
    let ways: [fn(f64, f64) -> f64; 4] =
        [|_, t| t + 0.1, |n, _| n * 0.1, |n, _| n / 10.0, |n, _| 0.3 + n * 0.1];
    for (next, kind) in ways.into_iter().flat_map(|way| [(way, To), (way, NextMessage)]) {
        let ((mut rig, sender, receiver), mut time) = (in_tenths(), next(0.0, -0.1));
        rig.advance(&[sender, receiver], time);
        rig.heard(receiver);
        for step in 1..=3000 {
            time = next(step.into(), time);
            // It asks first, so a grant that came too soon would leave the message in its past.
            rig.call(receiver, ask(kind, time));
            rig.call(sender, signal_at(time));
            rig.advance(&[sender], time);
            assert_eq!(times(rig.heard(receiver)), [("message", time), ("grant", time)]);
        }
    }
}

#[test]
fn a_timestamp_that_is_short_by_rounding_is_refused_once_it_is_in_a_receivers_past() {
    let (mut rig, sender, receiver) = in_tenths();
    rig.advance(&[sender, receiver], 0.2);
    rig.heard(receiver);
    let refusal = |rig: &mut Rig, member: Member, call| {
        rig.try_call(member.connection, call).unwrap_err().to_string()
    };
    assert!(!refusal(&mut rig, sender, signal_at(0.29)).contains("rounding"));
    assert!(refusal(&mut rig, sender, signal_at(0.3 - 1e-9)).contains("rounding"));
    rig.call(receiver, ask(ToAvailable, 0.2 + 0.1));
    assert_eq!(times(rig.heard(receiver)), [("grant", 0.2 + 0.1)]);
    let said = refusal(&mut rig, sender, signal_at(0.3));
    assert!(said.contains("rounding") && said.contains("0.0999"), "{said}");
    assert!(refusal(&mut rig, receiver, ask(To, 0.3)).contains("rounding"));
}

#[test]
fn no_mix_of_rounded_steps_and_kinds_of_advance_deadlocks_or_delivers_in_the_past() {
    for seed in 0..40 {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut rig = Rig::with_time(TimeKind::Float);
        // Each has its time, whether all of that time has been delivered, and its open request.
        let mut all = ["a", "b", "c"].map(|name| (rig.join_timed(name, 0.1), 0.0, false, None));
        for _ in 0..600 {
            let free: Vec<_> = (0..3).filter(|&place| all[place].3.is_none()).collect();
            assert!(!free.is_empty(), "seed {seed} deadlocks");
            let (member, now, _, request) = &mut all[free[random.random_range(0..free.len())]];
            let step = (*now * 10.0_f64).round() + 1.0;
            let mut next = || [*now + 0.1, step * 0.1, step / 10.0][random.random_range(0..3)];
            let (stamp, target) = (next(), next());
            rig.try_call(member.connection, signal_at(stamp)).ok();
            let kind = [To, NextMessage, ToAvailable, NextMessageAvailable];
            let kind = *request.insert(kind[random.random_range(0..4)]);
            rig.call(*member, ask(kind, target));
            for (member, now, is_closed, request) in &mut all {
                for (what, time) in times(rig.heard(*member)) {
                    assert!(time > *now || time == *now && !*is_closed, "seed {seed}: {time}");
                    if what == "grant" {
                        let is_strict = matches!(request.take(), Some(To | NextMessage));
                        (*now, *is_closed) = (time, is_strict);
                    }
                }
            }
        }
    }
}
