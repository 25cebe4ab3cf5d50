//! A model whose classes are made at run time, as a binding for another language would make them.

use std::sync::Arc;

use fedstep::client::ObjectHandle;
use fedstep::fom::{self, CodecError, Draft, Fom, Layout, Mapping, Mismatch, Module, RustField};
use fedstep::{
    Agent, Blueprint, Context, InvalidSetting, Latency, Model, Object, Point, Senses, Simulation,
    Space, Tally, Wakes,
};
use fedstep_kernel::engine::{
    About, AgentClass, AnyModel, AnyTable, Behaviour, Class, ClassIndex, Cycle, Declarations,
    ModelState, ObjectBinding, ObjectClass, Output, Place, Plan, Role, Run, RunSettings, Step,
    Table, about,
};
use serde::{Deserialize, Serialize};

use super::placement::{Keeping, federated_on, finish, serve};

/// The same model on structs: each sheep walks east, and eats the grass that it stands on.
#[derive(Default, Serialize, Deserialize)]
struct Meadow {}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
#[fedstep(position(x, y))]
struct Sheep {
    x: i32,
    y: i32,
}

#[derive(Default, Object)]
#[fedstep(position(x, y))]
struct Grass {
    x: i32,
    y: i32,
    #[fedstep(exclusive)]
    height: i32,
}

impl Model for Meadow {
    const NAME: &str = "meadow";

    fn declare(&self, world: &mut Blueprint<Self>) {
        world.space(Space::bounded(20, 2)).objects::<Grass>().agents(8, |index, setup| {
            setup.create(Grass { x: index as i32, y: 0, height: 1 });
            Sheep { x: index as i32 / 2, y: 0 }
        });
    }
}

impl Agent for Sheep {
    type Model = Meadow;

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        if let Some(grass) = ctx.at::<Grass>([self.x, self.y]) {
            ctx.act().delete(grass);
        }
        self.x += 1;
    }
}

/// The values of an object of any class. The first two are its position.
#[derive(Clone, Default)]
struct Record([i32; 3]);

/// A class, by its name and those of its attributes.
struct Named(&'static str, &'static [&'static str]);

struct Untyped;

const GRASS: ClassIndex = ClassIndex(0);
const SHEEP: ClassIndex = ClassIndex(1);

impl fom::Class for Record {
    const NAME: &str = "";
    const FIELDS: &[RustField] = &[];

    fn encode_field(
        &self,
        at: usize,
        layout: &Layout,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError> {
        layout.encode(&self.0[at], out)
    }

    fn decode_field(&mut self, at: usize, layout: &Layout, bytes: &[u8]) -> Result<(), CodecError> {
        layout.decode(bytes).map(|value| self.0[at] = value)
    }

    fn same_field(&self, other: &Self, at: usize) -> bool {
        self.0[at] == other.0[at]
    }

    fn copy_public(&mut self, from: &Self) {
        self.0 = from.0;
    }
}

impl fom::Object for Record {
    fn position(&self) -> Option<Point> {
        Some([self.0[0].into(), self.0[1].into()])
    }
}

impl Class for Named {
    fn map(&self, fom: &Fom) -> Result<Mapping, Mismatch> {
        Mapping::attributes(fom, self.0, self.1)
    }
}

impl ObjectClass for Named {
    fn name(&self) -> &str {
        self.0
    }

    fn is_spatial(&self) -> bool {
        true
    }

    fn coordinates(&self) -> Option<[(usize, Vec<u32>); 2]> {
        Some([(0, vec![]), (1, vec![])])
    }

    fn field_named(&self, name: &str) -> Option<usize> {
        self.1.iter().position(|field| *field == name)
    }

    fn table(&self, binding: ObjectBinding, space: Space) -> Box<dyn AnyTable> {
        Box::new(Table::new(binding, space, Record::default()))
    }
}

impl AnyModel for Untyped {
    fn about(&self) -> About {
        about::<Meadow>()
    }

    fn settings(&self) -> serde_json::Value {
        serde_json::Value::Null
    }

    fn fom(&self) -> Vec<Module> {
        vec![Draft::default().object::<Grass>().object::<Sheep>().module("meadow").unwrap()]
    }

    fn validate(&self) -> Result<(), InvalidSetting> {
        Ok(())
    }

    fn declare(&self) -> Declarations {
        let mut declared = Declarations::default();
        declared.space = Some(Space::bounded(20, 2));
        declared.add_objects(Box::new(Named("Grass", &["X", "Y", "Height"])));
        declared.add_objects(Box::new(Named("Sheep", &["X", "Y"])));
        declared.agents.0.push(Box::new(Untyped));
        declared.add_group(
            Role::Agents,
            8,
            SHEEP,
            Box::new(|group, index, mut step| {
                step.create(GRASS, &Record([index as i32, 0, 1]));
                step.enter(SHEEP, group.handle(index), &Record([index as i32 / 2, 0, 0]));
                step.end_action(None);
                step.finish().map(|()| Box::new(Untyped) as _)
            }),
        );
        declared
    }

    fn figures(&self, _: &Tally, _: u64) -> Vec<(String, f64)> {
        Vec::new()
    }
}

impl AgentClass for Untyped {
    fn class(&self) -> ClassIndex {
        SHEEP
    }

    fn latency(&self, _: &ModelState) -> Latency {
        Latency::default()
    }

    fn restore<'a>(&self, state: &'a [u8]) -> Result<(Box<dyn Behaviour>, &'a [u8]), String> {
        Ok((Box::new(Untyped), state))
    }
}

impl Behaviour for Untyped {
    fn refresh(&mut self, _: &dyn AnyTable, _: u32) {}

    fn position(&self) -> Option<Point> {
        None
    }

    fn senses(&self, _: &ModelState) -> Senses {
        Senses::Everything
    }

    fn wakes(&self, _: &ModelState) -> Wakes {
        Wakes::every(1)
    }

    fn step(
        &mut self,
        cycle: &Cycle<'_>,
        id: ObjectHandle,
        place: Place,
        out: &mut Output,
    ) -> Result<(), String> {
        let mut step = Step::new(cycle, id, place, out);
        let (before, table) = step.own_proxy::<Record>().unwrap();
        if let Some(grass) = step.at::<Record>(GRASS, fom::Object::position(&*before).unwrap()) {
            let number = step.next_number();
            step.delete::<Record>(GRASS, grass.id().handle());
            step.end_action(Some(number));
        }
        step.write_own(table, &before, &Record([before.0[0] + 1, 0, 0]));
        step.finish()
    }

    fn save(&self) -> Result<Vec<u8>, String> {
        Ok(Vec::new())
    }

    fn duplicate(&self) -> Box<dyn Behaviour> {
        Box::new(Untyped)
    }
}

#[test]
fn classes_without_types_of_their_own_give_the_result_of_structs_on_any_placement() {
    let result = |tally: Tally| (tally.digest, tally.actions, tally.conflicts);
    let typed = result(Simulation::new(Meadow {}, 1).unwrap().run(10).unwrap());
    assert_eq!((typed.1, typed.2), (16, 8), "two sheep reach each tuft at once");

    let run = RunSettings { cycles: 10, federates: 3, shuffle: true, ..RunSettings::default() };
    let plan = Plan::new(Arc::new(Untyped), run.clone()).unwrap();
    assert_eq!(result(finish(Run::local(plan, Default::default()).unwrap())), typed);
    assert_eq!(
        result(federated_on(Arc::new(Untyped), &serve(&run), &run, &Keeping::default())),
        typed
    );
}
