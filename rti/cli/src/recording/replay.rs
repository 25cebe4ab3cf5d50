//! `rti replay`: says again, with the standard services, what a recorded federate said.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fedstep_client::{
    AttributeHandle, Bytes, Call, DEFAULT_ADDRESS, InteractionClassHandle, Key, ObjectClassHandle,
    ObjectHandle, Time, Values,
};
use fedstep_core::Entry;
use fedstep_core::literal;
use fedstep_server::recording::Reader;
use fedstep_server::scene::{Class, Legend};
use miette::{IntoDiagnostic, ensure, miette};

use super::survey::{Role, Survey};
use crate::stand_in::{Handles, StandIn};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// A recording, from `run --record` or `rti serve --record`
    file: PathBuf,

    /// The recorded federate to stand in for, under its name [default: all of them, as `replay`]
    #[arg(long, value_name = "NAME")]
    federate: Option<String>,

    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    rti: String,

    /// The federation to join, which is created if it does not exist [default: the recorded one]
    #[arg(long, value_name = "NAME")]
    federation: Option<String>,

    /// Start once the federation has met at this synchronization point, which another federate registers
    #[arg(long, value_name = "LABEL")]
    sync: Option<String>,

    /// How many times as fast as it was recorded; 0 for as fast as the federation allows
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0, value_parser = literal::real)]
    speed: f64,
}

/// The live handle of a class, and those of its members by their recorded ones.
type Live = (u32, HashMap<u32, u32>);

struct Replay {
    stand_in: StandIn,
    role: Role,
    /// Object classes and interaction classes, by their recorded handles.
    classes: [HashMap<u32, Live>; 2],
    objects: HashMap<ObjectHandle, ObjectHandle>,
}

pub(crate) fn run(arguments: &Arguments) -> miette::Result<()> {
    let speed = arguments.speed;
    ensure!(speed == 0.0 || (0.001..=1e9).contains(&speed), "--speed must be 0, or at least 0.001");
    let role = || Role::new(arguments.federate.as_deref());
    let (mut survey, legend) = Survey::of(&arguments.file, role())?;
    let federation = arguments.federation.as_ref().unwrap_or(&legend.federation);
    let name = arguments.federate.as_deref().unwrap_or("replay");
    let stand_in = StandIn::join(
        &arguments.rti,
        federation,
        [name, "rti-replay"],
        &legend.modules(),
        legend.time_kind,
    );
    let (classes, objects) = Default::default();
    let mut replay =
        Replay { stand_in: stand_in.into_diagnostic()?, role: role(), classes, objects };
    replay.publish(&survey, &legend)?;

    // With no lookahead it can send at any later time. If the federation is past the first, all shift.
    let rti = &mut replay.stand_in.rti;
    let start = survey.first_time.map(|_| rti.enable_time(0)).transpose().into_diagnostic()?;
    let is_late = |(start, first): &(Time, Time)| start >= first && start.as_f64() > 0.0;
    let shift = start.zip(survey.first_time).filter(is_late).map(|(start, _)| start.as_f64() + 1.0);
    shift.inspect(|shift| {
        super::warn(format!(
            "the federation is past the recording's start, so times are {shift} later"
        ))
    });
    // Adding the shift may round two close times to one, and the first has then been closed.
    let now = Cell::new(0.0_f64);
    let later = |time: Time, shift: f64| (time.as_f64() + shift).max(now.get().next_up());
    let shifted = |time: Time| shift.map_or(time, |shift| later(time, shift).into());
    // Others may take a subscription as their signal to start, so it comes once it holds time.
    replay.subscribe(&survey, &legend)?;
    arguments.sync.iter().try_for_each(|label| replay.stand_in.synchronize(label))?;

    let mut reader = Reader::open(&arguments.file).into_diagnostic()?;
    let (started, mut first_wall_s, mut indices) = (Instant::now(), None, 0..);
    while let Some((frame, wall_s)) = reader.next_frame().into_diagnostic()? {
        let wait_s =
            if speed > 0.0 { (wall_s - *first_wall_s.get_or_insert(wall_s)) / speed } else { 0.0 };
        replay.stand_in.idle_until(started + Duration::from_secs_f64(wait_s.clamp(0.0, 1e9)))?;
        ensure!(
            !frame.is_whole,
            "the recorded federation was restored from a save here, so the replay ends"
        );
        let time = frame.time.map(shifted);
        for (entry, index) in frame.iter().zip(&mut indices) {
            if let Entry::Own { object, .. } = entry {
                for (time, values) in survey.ahead.remove(&index).into_iter().flatten() {
                    replay.update(object, values.iter(), time.map(shifted))?;
                }
            }
            if !survey.sent_ahead.remove(&index) {
                replay.perform(entry, time)?;
            }
            if matches!(entry, Entry::Member { .. } | Entry::Register { .. } | Entry::Remove { .. })
            {
                replay.role.scene.enter(entry);
            }
        }
        if let Some(time) = time {
            replay.stand_in.advance_to(time)?;
            now.set(time.as_f64());
        }
    }
    replay.stand_in.leave(federation)
}

impl Replay {
    fn publish(&mut self, survey: &Survey, legend: &Legend) -> miette::Result<()> {
        let objects = survey.objects.iter().map(|(&class, members)| (class, Some(members)));
        for (class, used) in objects.chain(survey.interactions.iter().map(|&class| (class, None))) {
            let all = if used.is_some() { &legend.objects } else { &legend.interactions };
            let Class { path, members } = class_in(all, class)?;
            let sent =
                members.iter().filter(|member| used.is_none_or(|used| used.contains(member.0)));
            let names = sent.clone().map(|member| &*member.1.0);
            let (live, keys): Handles =
                self.stand_in.publish(path, used.is_some(), names).into_diagnostic()?;
            let keys = sent.map(|member| *member.0).zip(keys).collect();
            self.classes[usize::from(used.is_none())].insert(class, (live, keys));
        }
        Ok(())
    }

    /// A recording does not say what its federates listened to, so this takes all that the others sent.
    fn subscribe(&mut self, survey: &Survey, legend: &Legend) -> miette::Result<()> {
        for &class in &survey.others_objects {
            let Class { path, members } = class_in(&legend.objects, class)?;
            let names = members.values().map(|member| &*member.0);
            self.stand_in.subscribe_objects(path, names).into_diagnostic()?;
        }
        for &class in &survey.others_interactions {
            let rti = &mut self.stand_in.rti;
            let path = &class_in(&legend.interactions, class)?.path;
            let class = rti.get_interaction_class_handle(path).into_diagnostic()?;
            rti.call(Call::SubscribeInteractionClass { class, active: true }).into_diagnostic()?;
        }
        Ok(())
    }

    fn perform(&mut self, entry: Entry<'_>, time: Option<Time>) -> miette::Result<()> {
        let tag = Bytes::new();
        match entry {
            Entry::Register { by, object, class, name } if self.role.is(by) => {
                let class = ObjectClassHandle::new(self.classes[0][&class.get()].0);
                let live =
                    self.stand_in.register(class, Some(name).filter(|name| !name.is_empty()))?;
                self.objects.insert(object, live);
            }
            Entry::Update { by, object, values } if self.role.is(by) => {
                self.update(object, values.iter(), time)?;
            }
            Entry::Own { object, attribute, owner } if self.role.loses_to(owner) => {
                let class = self
                    .role
                    .scene
                    .objects
                    .get(&object)
                    .and_then(|thing| self.classes[0].get(&thing.class.get()));
                let key = class.and_then(|class| class.1.get(&attribute.get()));
                let privilege =
                    Some(attribute).filter(|&a| a == AttributeHandle::PRIVILEGE_TO_DELETE);
                let key = key.map(|&key| AttributeHandle::new(key)).or(privilege);
                if let Some((&live, key)) = self.objects.get(&object).zip(key) {
                    self.stand_in.divest(live, key)?;
                }
            }
            Entry::Remove { by, object } => {
                // Another's object goes when its own federate deletes it.
                if let Some(live) = self.objects.remove(&object).filter(|_| self.role.is(by)) {
                    self.stand_in.delete(live, time)?;
                }
            }
            // Nobody has published a directed interaction here, so it goes to all subscribers.
            Entry::Send { by, class, values, .. } if self.role.is(by) => {
                let (live, keys) = &self.classes[1][&class.get()];
                let (class, values) =
                    (InteractionClassHandle::new(*live), translated(keys, values.iter()));
                self.stand_in
                    .rti
                    .post(Call::SendInteraction { class, values, regions: None, tag, time })
                    .into_diagnostic()?;
            }
            _ => {}
        }
        Ok(())
    }

    fn update<'a>(
        &mut self,
        object: ObjectHandle,
        values: impl Iterator<Item = (AttributeHandle, &'a [u8])>,
        time: Option<Time>,
    ) -> miette::Result<()> {
        let Some(thing) = self.role.scene.objects.get(&object) else { return Ok(()) };
        let values = translated(&self.classes[0][&thing.class.get()].1, values);
        let live = self.live(object)?;
        self.stand_in.acquire(live, values.iter().map(|value| value.0))?;
        self.stand_in.update(live, values, time)
    }

    /// An object that another federate has registered is found by its name.
    fn live(&mut self, object: ObjectHandle) -> miette::Result<ObjectHandle> {
        if let Some(&live) = self.objects.get(&object) {
            return Ok(live);
        }
        let name = self.role.scene.objects[&object].name.as_deref().map(String::from);
        let live = self.stand_in.discover(&name.unwrap_or_else(|| format!("HLAobject{object}")))?;
        self.objects.insert(object, live);
        Ok(live)
    }
}

fn class_in(classes: &BTreeMap<u32, Class>, class: u32) -> miette::Result<&Class> {
    classes.get(&class).ok_or_else(|| miette!("the recording is malformed"))
}

fn translated<'a, K: Key>(
    keys: &HashMap<u32, u32>,
    values: impl Iterator<Item = (K, &'a [u8])>,
) -> Values<K> {
    values
        .filter_map(|(key, value)| Some((K::from_number(*keys.get(&key.number())?), value)))
        .collect()
}
