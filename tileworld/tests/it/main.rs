//! Tileworld's rules, checked on the world itself after every cycle.

use std::collections::{BTreeMap, BTreeSet};

use fedstep::Simulation;
use fedstep_tileworld::{AgentKind, Hole, Obstacle, Player, Tile, Tileworld};

const KINDS: [AgentKind; 2] = [AgentKind::Reactive, AgentKind::Deliberative];

fn world(kind: AgentKind, [width, height]: [i32; 2], agents: u32) -> Tileworld {
    let mut world = Tileworld::default();
    (world.agent_kind, world.width, world.height, world.agents) = (kind, width, height, agents);
    world.deliberation_ms = 0.0;
    world
}

fn metrics(simulation: &mut Simulation<Tileworld>) -> impl Fn(&str) -> i64 + use<> {
    let metrics = simulation.tally().unwrap().metrics;
    move |name| metrics.get(name).copied().unwrap_or(0)
}

fn check_books(simulation: &mut Simulation<Tileworld>, world: &Tileworld) {
    let metric = metrics(simulation);
    let (tiles, players) = (simulation.objects::<Tile>(), simulation.objects::<Player>());
    let carried = players.iter().filter(|player| player.carrying != 0).count() as i64;
    assert_eq!(
        metric("tiles_created"),
        tiles.len() as i64 + carried + metric("tiles_in_holes") + metric("tiles_expired"),
        "in cycle {}",
        simulation.cycle()
    );
    assert_eq!(players.iter().map(|player| i64::from(player.score)).sum::<i64>(), metric("score"));

    let (holes, obstacles) = (simulation.objects::<Hole>(), simulation.objects::<Obstacle>());
    let mut cells: Vec<_> = tiles.iter().map(|tile| (tile.x, tile.y)).collect();
    cells.extend(
        holes.iter().map(|hole| (hole.x, hole.y)).chain(obstacles.iter().map(|o| (o.x, o.y))),
    );
    assert_eq!(BTreeSet::from_iter(&cells).len(), cells.len(), "two objects share a cell");
    cells.extend(players.iter().map(|player| (player.x, player.y)));
    assert!(
        cells.iter().all(|(x, y)| (0..world.width).contains(x) && (0..world.height).contains(y))
    );
    assert!(holes.iter().all(|hole| hole.depth > 0));
}

#[test]
fn the_books_balance_in_every_cycle_and_every_kind_of_action_occurs() {
    let mut totals = BTreeMap::new();
    for (seed, size, agents, tiles) in
        [(1, [50, 50], 64, 100), (2, [20, 20], 150, 900), (3, [70, 55], 80, 600)]
    {
        for kind in KINDS {
            let mut world = world(kind, size, agents);
            (world.tiles, world.lifetime) = (tiles, 40.0);
            let mut simulation = Simulation::new(world.clone(), seed).unwrap();
            for _ in 0..60 {
                simulation.step().unwrap();
                check_books(&mut simulation, &world);
            }
            totals.extend(simulation.tally().unwrap().metrics);
        }
    }
    for name in [
        "tiles_picked_up",
        "tiles_pushed",
        "tiles_pushed_in",
        "tiles_dropped",
        "holes_filled",
        "tiles_expired",
    ] {
        assert!(totals.contains_key(name), "no {name}");
    }
}

#[test]
fn both_kinds_score_and_planning_scores_more() {
    let [reactive, deliberative] = KINDS.map(|kind| {
        let run =
            |seed| Simulation::new(world(kind, [50, 50], 16), seed).unwrap().run(100).unwrap();
        (1..=3).map(|seed| run(seed).metrics["score"]).sum::<i64>()
    });
    assert!(reactive > 300 && deliberative > reactive * 11 / 10, "{reactive} and {deliberative}");
}

#[test]
fn a_partial_patch_gets_its_share() {
    let mut world = world(AgentKind::Reactive, [75, 50], 0);
    world.lifetime = 1e9;
    let mut simulation = Simulation::new(world, 1).unwrap();
    let in_half = |simulation: &Simulation<_>| {
        simulation.objects::<Hole>().iter().filter(|hole| hole.x >= 50).count()
    };
    assert_eq!((simulation.objects::<Hole>().len(), in_half(&simulation)), (150, 50));
    simulation.run(200).unwrap();
    assert!((50 + 75..50 + 125).contains(&in_half(&simulation)), "{}", in_half(&simulation));
}

#[test]
fn objects_live_as_long_as_set() {
    let mut world = world(AgentKind::Reactive, [50, 50], 0);
    (world.obstacles, world.creation_probability, world.lifetime) = (2000, 0.0, 30.0);
    let mut simulation = Simulation::new(world, 1).unwrap();
    simulation.run(30).unwrap();
    // After one mean lifetime, a share of 1/e is left: 724 here, with a deviation of 21.
    assert!((640..810).contains(&simulation.objects::<Obstacle>().len()));
}

#[test]
fn settings_out_of_range_are_refused() {
    let refusal = |change: fn(&mut Tileworld)| {
        let mut world = Tileworld::default();
        change(&mut world);
        Simulation::new(world, 1).err().unwrap().to_string()
    };
    assert_eq!(
        refusal(|world| world.width = 0),
        "the setting `model.width` is 0, but must be from 1 to 20000"
    );
    assert!(refusal(|world| world.holes = 2400).contains("`model.holes` is 2400"));
    assert!(refusal(|world| world.lifetime = f64::NAN).contains("`model.lifetime` is NaN"));
}
