//! A model that uses everything the kernel offers, and lets the order of all it is told reach its
//! public state.

use serde::{Deserialize, Serialize};

use fedstep::fom::{CodecError, Data, Layout, Reader, RustType, Writer};
use fedstep::{Agent, Area, Blueprint, Context, Id, Interaction, Model, Object, Senses, Space};

const SIZE: f64 = 60.0;
const RANGE: f64 = 4.0;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Colony {}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
pub(super) struct Ant {
    #[fedstep(exclusive)]
    x: f64,
    #[fedstep(exclusive)]
    y: f64,
    energy: i32,
    friend: Id<Ant>,
    age: Halved,
    #[fedstep(private)]
    memory: Vec<String>,
}

#[derive(Default, Object)]
#[fedstep(position(x, y))]
pub(super) struct Crumb {
    pub(super) x: f64,
    pub(super) y: f64,
    #[fedstep(exclusive)]
    pub(super) size: i32,
}

/// A number that is not encoded again as it was decoded.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Halved(i32);

impl Data for Halved {
    fn describe() -> RustType {
        i32::describe()
    }

    fn encode(&self, layout: &Layout, writer: &mut Writer<'_>) -> Result<(), CodecError> {
        self.0.encode(layout, writer)
    }

    fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Self, CodecError> {
        i32::decode(layout, reader).map(|number| Self(number / 2))
    }

    fn same(&self, other: &Self) -> bool {
        self == other
    }
}

#[derive(Default, Interaction)]
pub(super) struct Gossip {
    pub(super) words: String,
}

impl Model for Colony {
    const NAME: &str = "colony";

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::wrapped(SIZE, SIZE)).objects::<Crumb>().messages::<Gossip>();
        world.agents(40, |index, setup| {
            let [x, y] = [0; 2].map(|_| setup.random().unit() * SIZE);
            setup.create(Crumb { x: y, y: x, size: 3 });
            Ant {
                x,
                y,
                energy: 20,
                friend: setup.peer((index + 17) % 40).cast(),
                age: Halved(99),
                memory: vec![],
            }
        });
    }
}

impl Agent for Ant {
    type Model = Colony;

    fn senses(&self, _: &Colony) -> Senses {
        // What it senses depends on its private state, and is not always where it is.
        match self.memory.len() % 11 {
            9 => Senses::Area(Area::around([self.x + 7.0, self.y], 3.0 * RANGE)),
            10 if self.energy % 4 == 0 => Senses::Everything,
            _ => Senses::Within(RANGE),
        }
    }

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        // So that ants are first asked about in the middle of a run, when they have long been moving.
        if ctx.cycle() < 4 {
            [self.x, self.y] = ctx.space().wrap([self.x + 5.0, self.y - 3.0]);
            return;
        }
        assert!(
            ctx.near::<Ant>(RANGE).all(|other| other.memory.is_empty()),
            "private state leaked"
        );
        self.memory.extend(ctx.messages::<Gossip>().map(|gossip| gossip.words.clone()));
        ctx.count("heard", ctx.messages::<Gossip>().count() as i64);
        self.energy += ctx.outcomes().filter(|outcome| outcome.granted()).count() as i32 - 1;
        self.energy += self.memory.last().map_or(0, |words| words.len() as i32 % 3 - 1);
        self.energy += ctx.get(self.friend).map_or(0, |friend| friend.energy % 2);
        ctx.count("sensed", ctx.all::<Crumb>().map(|crumb| i64::from(crumb.size)).sum());
        ctx.count("sensed", ctx.all::<Ant>().map(|ant| i64::from(ant.energy)).sum());

        self.age.0 += self.energy % 3;
        ctx.count("aged", self.age.0.into());
        let (here, space) = ([self.x, self.y], ctx.space());
        let neighbour = ctx.near::<Ant>(RANGE).next();
        match (ctx.random().range(0..20), ctx.nearest::<Crumb>(RANGE, |_| true), neighbour) {
            _ if self.energy < 10 => {
                let me = ctx.id();
                ctx.act().delete(me).count("starved", 1).create(Crumb {
                    x: self.x,
                    y: self.y,
                    size: 4,
                });
            }
            (0, ..) => {
                let child = Ant { friend: ctx.id(), memory: vec!["born".into()], ..*self };
                ctx.act().claim("nest").count("born", 1).spawn(child);
            }
            (1, _, Some(other)) => {
                let [x, y] = [0; 2].map(|_| ctx.random().unit() * SIZE);
                ctx.act().update(other, |thrown| (thrown.x, thrown.y) = (x, y)).count("thrown", 1);
            }
            (2, ..) => ctx.broadcast(&Gossip { words: format!("{} at {}", self.energy, self.x) }),
            (3..8, ..) => {
                ctx.send(self.friend, &Gossip { words: "é".repeat(self.energy as usize) })
            }
            (8..12, Some(crumb), _) if crumb.size > 1 => {
                ctx.act().update(crumb, |crumb| crumb.size -= 1).update_self(|me| me.energy += 3);
            }
            (8..12, Some(crumb), _) => drop(ctx.act().delete(crumb)),
            _ => [self.x, self.y] = space.wrap(here.map(|at| at + ctx.random().range(-3.0..3.0))),
        }
    }
}
