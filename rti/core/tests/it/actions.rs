//! Actions in short scenarios: contests, their fairness, and what each kind of federate sees.

use bytes::Bytes;
use fedstep_core::{
    ActionOrder, ActionsBuilder, Actor, Call, Callback, Change, Denial, ExceptionName,
    ObjectHandle, Part, Terms,
};

use crate::rig::{Member, Rig, attribute, attributes, class, update, values};

const TILE: ObjectHandle = ObjectHandle::FIRST_CHOSEN;

fn action(actor: u64, time: i64, parts: &[Part<'_>]) -> Call {
    let mut actions = ActionsBuilder::default();
    for &part in parts {
        actions.add(part);
    }
    Call::SubmitActions {
        time: time.into(),
        actions: actions.end(Actor::new(actor), Some(0)).finish(),
    }
}

fn claim(name: &str) -> Part<'static> {
    Part::ClaimAttribute { object: TILE, attribute: attribute(name) }
}

/// Two players at time 1, and a tile that the first has created.
fn scene(seed: u64, order: ActionOrder) -> (Rig, [Member; 2]) {
    let mut rig = Rig::new();
    let players = ["a", "b"].map(|name| rig.join_player(name));
    let mut terms = Terms::default();
    (terms.seed, terms.order) = (seed, order);
    rig.call(players[0], Call::AgreeTerms { terms: Box::new(terms) });
    let zeros = values("X Y Label", 0);
    rig.call(
        players[0],
        action(1, 1, &[Part::Create { object: TILE, class: class("Tile"), values: zeros.view() }]),
    );
    rig.advance(&players, 1);
    players.iter().for_each(|&player| drop(rig.heard(player)));
    (rig, players)
}

/// The verdict on the one action that `player` took.
fn verdict(rig: &mut Rig, player: Member) -> Option<Denial> {
    let outcome = rig.heard(player).into_iter().find_map(|callback| match callback {
        Callback::ActionOutcomes { outcomes, .. } => Some(outcomes[0]),
        _ => None,
    });
    outcome.expect("no outcome came").denial
}

#[test]
fn opposite_orders_of_claims_have_one_winner_and_each_rival_wins_about_half() {
    const CONTESTS: i64 = 2000;
    let (mut rig, players @ [a, b]) = scene(7, ActionOrder::Drawn);
    let key = Part::ClaimKey { key: "cell" };
    let mut wins = 0;
    for time in 2..2 + CONTESTS {
        rig.call(a, action(1, time, &[claim("X"), claim("Y"), key]));
        rig.call(b, action(2, time, &[key, claim("Y"), claim("X")]));
        rig.advance(&players, time);
        match players.map(|player| verdict(&mut rig, player)) {
            [None, Some(Denial::Conflict)] => wins += 1,
            [Some(Denial::Conflict), None] => {}
            other => panic!("{other:?} at time {time}"),
        }
    }
    // Four standard deviations of a fair coin.
    assert!((wins - CONTESTS / 2).abs() < 90, "the first rival won {wins} of {CONTESTS}");
}

#[test]
fn ordering_by_actor_favours_the_lowest_whoever_submits_first() {
    let (mut rig, players @ [a, b]) = scene(7, ActionOrder::ByActor);
    for time in 2..20 {
        rig.call(a, action(9, time, &[claim("X")]));
        rig.call(b, action(3, time, &[claim("X")]));
        rig.advance(&players, time);
        assert_eq!(players.map(|player| verdict(&mut rig, player)), [Some(Denial::Conflict), None]);
    }
}

#[test]
fn expiry_against_pick_up_has_one_winner() {
    let mut winners = [0, 0];
    for seed in 0..20 {
        let (mut rig, players @ [a, b]) = scene(seed, ActionOrder::Drawn);
        for (actor, player, metric) in [(1, a, "expired"), (2, b, "picked up")] {
            rig.call(
                player,
                action(
                    actor,
                    2,
                    &[Part::Delete { object: TILE }, Part::Count { metric, amount: 1 }],
                ),
            );
        }
        rig.advance(&players, 2);
        let verdicts = players.map(|player| verdict(&mut rig, player));
        let winner = verdicts.iter().position(Option::is_none).unwrap();
        assert_eq!(verdicts[1 - winner], Some(Denial::Conflict));
        assert_eq!(
            Vec::from_iter(rig.tally(a).metrics),
            [(["expired", "picked up"][winner].into(), 1)]
        );
        winners[winner] += 1;

        rig.call(b, action(2, 3, &[Part::Delete { object: TILE }]));
        rig.advance(&players, 3);
        assert_eq!(verdict(&mut rig, b), Some(Denial::Gone));
    }
    assert!(winners.iter().all(|&wins| wins > 0), "{winners:?}");
}

#[test]
fn outcome_ownership_and_reflection_come_with_the_grant() {
    let (mut rig, [a, b]) = scene(1, ActionOrder::Drawn);
    let moved = values("X", 5);
    rig.call(b, action(2, 2, &[Part::Update { object: TILE, values: moved.view() }]));
    rig.advance(&[b], 2);
    assert_eq!((rig.heard(a), rig.heard(b)), (vec![], vec![]), "a could still act at that time");

    rig.advance(&[a], 2);
    assert!(matches!(rig.heard(b).as_slice(), [
        Callback::AttributeOwnershipAcquisitionNotification { object: TILE, .. },
        Callback::ReflectAttributeValues { object: TILE, values, .. },
        Callback::ActionOutcomes { .. },
        Callback::TimeAdvanceGrant { .. },
    ] if *values == moved));
    assert!(matches!(rig.heard(a).as_slice(), [
        Callback::InformAttributeOwnership { object: TILE, owner, .. },
        Callback::ReflectAttributeValues { object: TILE, .. },
        Callback::TimeAdvanceGrant { .. },
    ] if *owner == b.handle));
}

#[test]
fn the_standard_services_and_actions_share_one_rule() {
    let (mut rig, players @ [a, b]) = scene(1, ActionOrder::Drawn);
    rig.call(a, action(1, 2, &[claim("X")]));
    rig.call(
        b,
        Call::AttributeOwnershipAcquisitionIfAvailable {
            object: TILE,
            attributes: attributes("X"),
            tag: Bytes::new(),
        },
    );
    rig.advance(&players, 2);
    assert_eq!(verdict(&mut rig, a), Some(Denial::Conflict), "it had moved in that cycle");

    rig.call(a, action(1, 3, &[claim("X")]));
    rig.call(b, update(TILE, "X", 1, Some(3)));
    rig.advance(&players, 3);
    assert_eq!(verdict(&mut rig, a), Some(Denial::Conflict), "it was updated in that cycle");
}

#[test]
fn an_action_cannot_write_what_is_neither_exclusive_nor_its_federates() {
    let (mut rig, players @ [_, b]) = scene(1, ActionOrder::Drawn);
    assert_eq!(rig.refusal(b, action(2, 2, &[claim("Label")])), ExceptionName::AttributeNotDefined);
    assert_eq!(rig.refusal(b, action(2, 1, &[claim("X")])), ExceptionName::InvalidLogicalTime);
    rig.call(
        b,
        action(2, 2, &[Part::Update { object: TILE, values: values("X Label", 1).view() }]),
    );
    rig.advance(&players, 2);
    assert_eq!(verdict(&mut rig, b), Some(Denial::NotOwned));
    assert!(!rig.owns(b, TILE, attribute("X")));
}

#[test]
fn a_late_follower_gets_the_current_state_without_asking_its_owner() {
    let (mut rig, players @ [a, _]) = scene(1, ActionOrder::Drawn);
    rig.call(a, update(TILE, "Y", 8, Some(2)));
    rig.advance(&players, 2);
    rig.call(a, update(TILE, "Y", 9, Some(3)));

    let late = rig.join("late");
    rig.call(late, Call::FollowWorld { log: false, totals: false, echo: false });
    rig.subscribe(late, "Tile", "Y");
    let heard = rig.heard(late);
    let [Callback::Changes { changes, .. }] = heard.as_slice() else { panic!("{heard:?}") };
    let current = values("Y", 8);
    assert_eq!(
        Vec::from_iter(changes.iter()),
        [Change::Enter { object: TILE, class: class("Tile"), values: current.view() }]
    );
}

#[test]
fn the_digest_changes_with_any_value_at_any_time() {
    let digest = |writes: [(&str, u8); 2]| {
        let (mut rig, players @ [a, _]) = scene(1, ActionOrder::Drawn);
        for (time, (name, value)) in (2..).zip(writes) {
            rig.call(
                a,
                action(
                    1,
                    time,
                    &[Part::Update { object: TILE, values: values(name, value).view() }],
                ),
            );
            rig.advance(&players, time);
        }
        rig.tally(a).digest
    };
    // All of these end in the same state.
    let histories =
        [[("X", 0), ("X", 0)], [("X", 1), ("X", 0)], [("X", 2), ("X", 0)], [("Y", 1), ("Y", 0)]];
    let digests = std::collections::BTreeSet::from(histories.map(digest));
    assert_eq!(digests.len(), histories.len());
    assert!(digests.contains(&digest(histories[1])));
}
