//! Watching, pausing and pacing a federation.

use std::time::Duration;

use fedstep_core::{Call, Callback, Entry, HoldUp, Time};

use crate::rig::{Member, Rig, update};

fn grants(rig: &mut Rig, member: Member) -> usize {
    rig.collect();
    rig.heard(member)
        .iter()
        .filter(|heard| matches!(heard, Callback::TimeAdvanceGrant { .. }))
        .count()
}

#[test]
fn a_pause_holds_time_and_each_step_lets_one_timestamp_through() {
    let mut rig = Rig::new();
    let both = [rig.join_in_lockstep("a"), rig.join_in_lockstep("b")];
    rig.rti.steer(rig.now, true, 0.0, 0).unwrap();
    for time in 1..=3 {
        rig.advance(&both, time);
        assert_eq!(both.map(|member| grants(&mut rig, member)), [0, 0]);
        assert_eq!(rig.rti.status(rig.now).hold_up.unwrap().sentence, HoldUp::PAUSED);
        rig.rti.steer(rig.now, true, 0.0, 1).unwrap();
        assert_eq!(both.map(|member| grants(&mut rig, member)), [1, 1]);
    }
}

#[test]
fn a_pace_grants_each_time_when_the_wall_clock_reaches_it() {
    let mut rig = Rig::new();
    let member = rig.join_in_lockstep("a");
    rig.call(member, Call::SetPace { paused: false, rate: 4.0 });
    for (time, due_ms) in [(1, 250), (2, 500), (10, 2500)] {
        rig.advance(&[member], time);
        assert_eq!(rig.rti.next_tick(), Some(Duration::from_millis(due_ms)));
        for (at_ms, granted) in [(due_ms - 1, 0), (due_ms, 1)] {
            rig.now = Duration::from_millis(at_ms);
            rig.rti.tick(rig.now);
            assert_eq!(grants(&mut rig, member), granted);
        }
    }
    assert_eq!(rig.rti.next_tick(), None);
}

#[test]
fn the_journal_has_an_update_once_its_time_is_closed_and_members_notice_nothing() {
    let answers = [false, true].map(|observed| {
        let mut rig = Rig::new();
        if observed {
            rig.rti.observe(true);
        }
        let member = rig.join_in_lockstep("a");
        rig.publish(member, "Vehicle", "Speed");
        let object = rig.register(member, "Vehicle");
        rig.call(member, update(object, "Speed", 7, Some(5)));
        let galt = rig.call(member, Call::QueryGalt);
        assert_eq!(rig.rti.take_frames(false), []);
        rig.advance(&[member], 5);
        let frames = rig.rti.take_frames(false);
        let is_update = |entry| matches!(entry, Entry::Update { by, .. } if by == member.handle);
        let closed: Vec<_> = frames.iter().map(|f| (f.time, f.iter().any(is_update))).collect();
        assert_eq!(closed, [(Some(Time::from(5)), true)][..usize::from(observed)]);
        (galt, rig.heard(member))
    });
    assert_eq!(answers[0], answers[1]);
}
