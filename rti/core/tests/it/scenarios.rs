//! Patterns that real federations depend on, and that other RTIs stall on.

use fedstep_core::Advance::*;
use fedstep_core::{Call, Callback, TimeKind};

use crate::calls::*;
use crate::rig::*;

#[test]
fn a_request_for_the_end_of_time_wakes_at_each_message() {
    for kind in [TimeKind::Integer, TimeKind::Float] {
        let mut rig = Rig::with_time(kind);
        let [sleeper, sender] = ["sleeper", "sender"].map(|name| rig.join_timed(name, 1));
        for time in [3, 40, 41, 9000] {
            rig.call(sleeper, ask(NextMessage, kind.last()));
            rig.call(sender, signal(1, time));
            rig.advance(&[sender], time);
            rig.hears(sleeper, &format!("Signal Code=1 @{time}; Grant {time}"));
            rig.hears(sender, &format!("Grant {time}"));
        }
        rig.call(sleeper, ask(NextMessage, kind.last()));
        rig.call(sender, leave());
        rig.hears(sleeper, "Grant the end of time");
    }
}

#[test]
fn two_federates_without_lookahead_trade_ten_replies_at_one_time_and_move_on() {
    let mut rig = Rig::new();
    let mut pair = ["a", "b"].map(|name| rig.join_timed(name, 0));
    pair.into_iter().for_each(|member| drop(rig.call(member, ask(ToAvailable, 5))));
    rig.skip(&pair);
    rig.call(pair[1], ask(NextMessageAvailable, 6));
    for reply in 0..=10 {
        rig.call(pair[0], signal(reply, 5));
        rig.call(pair[0], ask(NextMessageAvailable, 6));
        rig.hears(pair[1], &format!("Signal Code={reply} @5; Grant 5"));
        pair.reverse();
    }
    rig.call(pair[0], ask(NextMessageAvailable, 6));
    assert_eq!(pair.map(|member| rig.story(member)), ["Grant 6"; 2]);
}

#[test]
fn federates_with_different_steps_and_end_times_all_exit() {
    let mut rig = Rig::new();
    let plans = [("a", 1, 10), ("b", 7, 70), ("c", 3, 33)];
    let mut running: Vec<_> =
        plans.map(|(name, step, end)| (rig.join_timed(name, step), step, end, 0)).into();
    running.iter().for_each(|&(member, step, ..)| rig.advance(&[member], step));
    for _ in 0..100 {
        running.retain_mut(|(member, step, end, time)| {
            if !rig
                .heard(*member)
                .contains(&Callback::TimeAdvanceGrant { time: (*time + *step).into() })
            {
                return true;
            }
            *time += *step;
            rig.call(*member, if time == end { leave() } else { ask(To, *time + *step) });
            time != end
        });
    }
    assert_eq!((running, rig.rti.members()), (vec![], vec![]));
}

#[test]
fn an_attribute_passes_among_three_federates_ten_thousand_times() {
    let mut rig = Rig::new();
    let mut ring = ["a", "b", "c"].map(|name| rig.join_driver(name));
    let car = rig.register(ring[0], "Vehicle");
    for turn in 0..10_000 {
        let [owner, next, _] = ring;
        let calls = match turn % 3 {
            0 => vec![(next, acquire(car, "Speed")), (owner, divest_if_wanted(car, "Speed"))],
            1 => vec![(owner, divest(car, "Speed")), (next, acquire_if_available(car, "Speed"))],
            _ => vec![
                (owner, negotiate(car, "Speed")),
                (next, acquire(car, "Speed")),
                (owner, confirm(car, "Speed")),
            ],
        };
        calls.into_iter().for_each(|(member, call)| drop(rig.call(member, call)));
        assert_eq!(
            ring.map(|member| rig.owns(member, car, attribute("Speed"))),
            [false, true, false]
        );
        assert!(rig.story(next).ends_with("Acquired Speed"));
        ring.rotate_left(1);
    }
    assert_eq!(rig.tally(ring[0]).transfers, 10_000);
}

#[test]
fn a_save_with_queued_messages_continues_as_the_unbroken_run_does() {
    let play = |rig: &mut Rig, [a, b]: [Member; 2], tile, times: std::ops::RangeInclusive<i64>| {
        for time in times {
            rig.call(a, update(tile, "Label", time as u8, Some(time + 6)));
            rig.call(b, signal(time as u8, time + 3));
            rig.advance(&[a, b], time);
        }
    };
    let messages = |rig: &mut Rig, member| -> Vec<_> {
        let in_time = |callback: &Callback| {
            callback.envelope().is_some() || matches!(callback, Callback::TimeAdvanceGrant { .. })
        };
        rig.heard(member).into_iter().filter(in_time).collect()
    };
    let [unbroken, restored] = [false, true].map(|broken| {
        let mut rig = Rig::new();
        let pair = ["a", "b"].map(|name| rig.join_player(name));
        pair.into_iter().for_each(|member| rig.talk(member, "Signal"));
        let tile = rig.register(pair[0], "Tile");
        if broken {
            rig.call(pair[0], save("middle", Some(10)));
        }
        play(&mut rig, pair, tile, 1..=10);
        let mut heard = pair.map(|member| messages(&mut rig, member));
        if broken {
            rig.complete_save(&pair);
            play(&mut rig, pair, tile, 11..=14);
            rig.call(pair[0], delete(tile, None));
            rig.call(pair[1], Call::DisableTimeRegulation);
            rig.call(pair[0], restore("middle"));
            rig.skip(&pair);
            rig.complete_restore(&pair);
        }
        play(&mut rig, pair, tile, 11..=20);
        for (heard, member) in heard.iter_mut().zip(pair) {
            heard.extend(messages(&mut rig, member));
        }
        heard
    });
    assert_eq!(unbroken.each_ref().map(Vec::len), [37, 34]);
    assert_eq!(restored, unbroken);
}
