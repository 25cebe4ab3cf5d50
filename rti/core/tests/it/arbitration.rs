//! Random actions against a naive reference, and on different placements.

use std::collections::{BTreeMap, BTreeSet};

use fedstep_core::{
    ActionsBuilder, Actor, Call, Callback, Change, Denial, ObjectHandle, Part, Terms,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::rig::{Member, Rig, attribute, class, values};

const ACTORS: u64 = 6;
const AXES: [&str; 2] = ["X", "Y"];

#[derive(Clone, Copy, Debug)]
enum Wish {
    Guard(u64, usize),
    Key(u8),
    Move(u64, usize, u8),
    Create(u64),
    Delete(u64),
    Score(i64),
}

/// The actions of one cycle, each with its actor.
type Cycle = Vec<(u64, Vec<Wish>)>;

fn cycles() -> impl Strategy<Value = Vec<Cycle>> {
    let tile = || 0..5u64;
    let wish = prop_oneof![
        2 => (tile(), 0..2usize).prop_map(|(tile, axis)| Wish::Guard(tile, axis)),
        2 => (0..3u8).prop_map(Wish::Key),
        4 => (tile(), 0..2usize, any::<u8>()).prop_map(|(tile, axis, to)| Wish::Move(tile, axis, to)),
        1 => tile().prop_map(Wish::Create),
        1 => tile().prop_map(Wish::Delete),
        1 => (-9..9i64).prop_map(Wish::Score),
    ];
    let cycle = prop::collection::vec((0..ACTORS, prop::collection::vec(wish, 0..4)), 0..9);
    prop::collection::vec(cycle, 1..6).prop_map(|mut cycles| {
        cycles.insert(0, (0..4).map(|tile| (tile, vec![Wish::Create(tile)])).collect());
        cycles
    })
}

/// The rule as the manual states it, with no regard for speed.
#[derive(Default)]
struct Reference {
    /// For each tile and axis: the value, and the actor who last had it.
    tiles: BTreeMap<u64, [(u8, u64); 2]>,
    score: i64,
}

impl Reference {
    fn cycle(&mut self, actions: &[&(u64, Vec<Wish>)]) -> Vec<Option<Denial>> {
        let mut taken = BTreeSet::new();
        let mut deleted = BTreeSet::new();
        let mut verdicts = Vec::new();
        for (actor, wishes) in actions {
            let existed = |tile: &u64| self.tiles.contains_key(tile) || deleted.contains(tile);
            // Attributes sort before keys.
            let mut claims: BTreeSet<Result<(u64, usize), u8>> = BTreeSet::new();
            let mut created = BTreeSet::new();
            let mut flaws = Vec::new();
            for &wish in wishes {
                match wish {
                    Wish::Guard(tile, axis) | Wish::Move(tile, axis, _) => {
                        claims.extend([Ok((tile, axis))])
                    }
                    Wish::Key(key) => claims.extend([Err(key)]),
                    Wish::Delete(tile) if existed(&tile) => {
                        claims.extend([Ok((tile, 0)), Ok((tile, 1))])
                    }
                    Wish::Delete(_) => flaws.push(Denial::Gone),
                    Wish::Create(tile) if existed(&tile) || !created.insert(tile) => {
                        flaws.push(Denial::Conflict)
                    }
                    Wish::Create(_) | Wish::Score(_) => {}
                }
            }
            let obstacle = claims.iter().find_map(|claim| match claim {
                _ if taken.contains(claim) => Some(Denial::Conflict),
                Ok((tile, _)) if !self.tiles.contains_key(tile) => Some(Denial::Gone),
                _ => None,
            });
            verdicts.push(obstacle.or(flaws.first().copied()));
            if obstacle.is_some() || !flaws.is_empty() {
                continue;
            }
            for &(tile, axis) in claims.iter().flatten() {
                self.tiles.get_mut(&tile).unwrap()[axis].1 = *actor;
            }
            taken.extend(claims);
            for &wish in wishes {
                match wish {
                    Wish::Move(tile, axis, to) => {
                        self.tiles.get_mut(&tile).into_iter().for_each(|tile| tile[axis].0 = to)
                    }
                    Wish::Create(tile) => drop(self.tiles.insert(tile, [(0, *actor); 2])),
                    Wish::Delete(tile) => deleted.extend(self.tiles.remove(&tile).map(|_| tile)),
                    Wish::Score(amount) => self.score += amount,
                    Wish::Guard(..) | Wish::Key(_) => {}
                }
            }
        }
        verdicts
    }
}

fn handle(tile: u64) -> ObjectHandle {
    ObjectHandle::new(ObjectHandle::FIRST_CHOSEN.get() + tile)
}

fn add(actions: &mut ActionsBuilder, wish: Wish) {
    match wish {
        Wish::Guard(tile, axis) => actions
            .add(Part::ClaimAttribute { object: handle(tile), attribute: attribute(AXES[axis]) }),
        Wish::Key(key) => actions.add(Part::ClaimKey { key: &key.to_string() }),
        Wish::Move(tile, axis, to) => actions
            .add(Part::Update { object: handle(tile), values: values(AXES[axis], to).view() }),
        Wish::Create(tile) => actions.add(Part::Create {
            object: handle(tile),
            class: class("Tile"),
            values: values("X Y", 0).view(),
        }),
        Wish::Delete(tile) => actions.add(Part::Delete { object: handle(tile) }),
        Wish::Score(amount) => actions.add(Part::Count { metric: "score", amount }),
    };
}

/// Runs `cycles` with the actors dealt out to the named federates, which submit in that order.
/// Checks every cycle against the reference, and gives the order of judging and the digest.
fn run(cycles: &[Cycle], seed: u64, names: &[&str]) -> (Vec<Vec<u32>>, u128) {
    let mut rig = Rig::new();
    let players: Vec<Member> = names.iter().map(|name| rig.join_player(name)).collect();
    let host = |actor: u64| players[actor as usize % players.len()];
    let mut terms = Terms::default();
    terms.seed = seed;
    for &player in &players {
        rig.call(player, Call::AgreeTerms { terms: Box::new(terms.clone()) });
        rig.call(player, Call::FollowWorld { log: true, totals: false, echo: false });
    }

    let mut reference = Reference::default();
    let mut seen: BTreeMap<ObjectHandle, [u8; 2]> = BTreeMap::new();
    let mut orders = Vec::new();
    for (time, cycle) in (1..).zip(cycles) {
        for &player in &players {
            let mut actions = ActionsBuilder::default();
            for (number, (actor, wishes)) in
                (0..).zip(cycle).filter(|(_, action)| host(action.0) == player)
            {
                wishes.iter().for_each(|&wish| add(&mut actions, wish));
                actions.end(Actor::new(*actor), Some(number));
            }
            rig.call(player, Call::SubmitActions { time: time.into(), actions: actions.finish() });
            rig.advance(&[player], time);
        }

        let mut log = Vec::new();
        let mut moved = BTreeSet::new();
        for &player in &players {
            for callback in rig.heard(player) {
                match callback {
                    Callback::AttributeOwnershipAcquisitionNotification {
                        object,
                        attributes,
                        ..
                    } => {
                        assert!(
                            attributes.into_iter().all(|a| moved.insert((object, a))),
                            "moved twice in a cycle"
                        );
                    }
                    Callback::ActionLog { actions, .. } if player == players[0] => log = actions,
                    Callback::Changes { changes, .. } if player == players[0] => {
                        changes.iter().for_each(|c| follow(&mut seen, c))
                    }
                    _ => {}
                }
            }
        }

        let order: Vec<u32> = log.iter().map(|judged| judged.outcome.number).collect();
        assert_eq!(BTreeSet::from_iter(order.iter().copied()), (0..cycle.len() as u32).collect());
        let in_order: Vec<_> = order.iter().map(|&number| &cycle[number as usize]).collect();
        assert_eq!(
            Vec::from_iter(log.iter().map(|judged| judged.outcome.denial)),
            reference.cycle(&in_order)
        );
        let expected =
            reference.tiles.iter().map(|(&tile, axes)| (handle(tile), axes.map(|axis| axis.0)));
        assert_eq!(seen, expected.collect());
        for (&tile, axes) in &reference.tiles {
            for (name, (_, actor)) in AXES.into_iter().zip(axes) {
                assert!(rig.owns(host(*actor), handle(tile), attribute(name)));
            }
        }
        assert_eq!(rig.tally(players[0]).metrics.values().sum::<i64>(), reference.score);
        orders.push(order);
    }
    (orders, rig.tally(players[0]).digest)
}

fn follow(seen: &mut BTreeMap<ObjectHandle, [u8; 2]>, change: Change<'_>) {
    match change {
        Change::Enter { object, values, .. } | Change::Update { object, values } => {
            for (kept, name) in seen.entry(object).or_default().iter_mut().zip(AXES) {
                *kept = values.get(attribute(name)).map_or(*kept, |value| value[0]);
            }
        }
        Change::Remove { object } => assert!(seen.remove(&object).is_some()),
        other => panic!("{other:?}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn arbitration_agrees_with_the_reference_on_any_placement(cycles in cycles(), seed in any::<u64>()) {
        let alone = run(&cycles, seed, &["only"]);
        prop_assert_eq!(&alone, &run(&cycles, seed, &["b", "a"]));
        prop_assert_eq!(&alone, &run(&cycles, seed, &["x", "z", "y", "w"]));
    }
}
