//! `rti replay`: says again, with the standard services, what a recorded federate said.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fedstep::client::{
    AttributeHandle, Bytes, Call, DEFAULT_ADDRESS, FederateHandle, InteractionClassHandle, Key,
    ObjectClassHandle, ObjectHandle, Time, Values, ValuesRef,
};
use fedstep_core::Entry;
use fedstep_server::recording::Reader;
use fedstep_server::scene::{Class, Legend, Scene};
use miette::{IntoDiagnostic, ensure, miette};

use crate::output::printable;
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
    #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
    speed: f64,
}

/// Whose part is replayed.
struct Role {
    /// `None` for everyone's.
    name: Option<String>,
    scene: Scene,
}

/// What a first pass finds: the members that the role sends, by their recorded handles.
#[derive(Default)]
struct Survey {
    objects: BTreeMap<u32, BTreeSet<u32>>,
    interactions: BTreeSet<u32>,
    /// The classes of objects that others have registered, and that it changes.
    borrowed: BTreeSet<u32>,
    first_time: Option<Time>,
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

impl Role {
    fn is(&self, federate: FederateHandle) -> bool {
        self.name.is_none() || self.scene.federates.get(&federate) == self.name.as_ref()
    }
}

impl Survey {
    fn of(arguments: &Arguments) -> miette::Result<(Self, Legend)> {
        let mut reader = Reader::open(&arguments.file).into_diagnostic()?;
        let (mut survey, mut registered) = (Self::default(), HashMap::new());
        let mut role = Role { name: arguments.federate.clone(), scene: Scene::default() };
        while let Some((frame, _)) = reader.next_frame().into_diagnostic()? {
            survey.first_time = survey.first_time.or(frame.time);
            for entry in frame.iter() {
                match entry {
                    Entry::Member { .. } => role.scene.enter(entry),
                    Entry::Register { by, object, class, .. } => {
                        registered.insert(object, (class.get(), role.is(by)));
                        if role.is(by) {
                            survey.objects.entry(class.get()).or_default();
                        }
                    }
                    Entry::Update { by, object, values } if role.is(by) => {
                        let Some(&(class, is_own)) = registered.get(&object) else { continue };
                        survey
                            .objects
                            .entry(class)
                            .or_default()
                            .extend(values.iter().map(|v| v.0.get()));
                        survey.borrowed.extend((!is_own).then_some(class));
                    }
                    Entry::Remove { object, .. } => drop(registered.remove(&object)),
                    Entry::Send { by, class, .. } if role.is(by) => {
                        survey.interactions.insert(class.get());
                    }
                    _ => {}
                }
            }
        }
        reader.warning().into_iter().for_each(super::warn);
        let names: BTreeSet<_> =
            role.scene.federates.values().map(|name| printable(name)).collect();
        ensure!(
            role.scene.federates.keys().any(|&federate| role.is(federate)),
            "the recording has no such federate, only: {}",
            Vec::from_iter(names).join(", ")
        );
        Ok((survey, reader.dictionary().legend.clone()))
    }
}

pub(crate) fn run(arguments: &Arguments) -> miette::Result<()> {
    let speed = arguments.speed;
    ensure!(speed == 0.0 || (0.001..=1e9).contains(&speed), "--speed must be 0, or at least 0.001");
    let (survey, legend) = Survey::of(arguments)?;
    let federation = arguments.federation.as_ref().unwrap_or(&legend.federation);
    let name = arguments.federate.as_deref().unwrap_or("replay");
    let stand_in = StandIn::join(
        &arguments.rti,
        federation,
        [name, "rti-replay"],
        &legend.modules(),
        legend.time_kind,
    );
    let role = Role { name: arguments.federate.clone(), scene: Scene::default() };
    let (classes, objects) = Default::default();
    let mut replay = Replay { stand_in: stand_in.into_diagnostic()?, role, classes, objects };
    replay.declare(&survey, &legend)?;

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
    arguments.sync.iter().try_for_each(|label| replay.stand_in.synchronize(label))?;

    let mut reader = Reader::open(&arguments.file).into_diagnostic()?;
    let (started, mut first_wall_s) = (Instant::now(), None);
    while let Some((frame, wall_s)) = reader.next_frame().into_diagnostic()? {
        let wait_s =
            if speed > 0.0 { (wall_s - *first_wall_s.get_or_insert(wall_s)) / speed } else { 0.0 };
        replay.stand_in.idle_until(started + Duration::from_secs_f64(wait_s.clamp(0.0, 1e9)))?;
        ensure!(
            !frame.is_whole,
            "the recorded federation was restored from a save here, so the replay ends"
        );
        let time =
            frame.time.map(|time| shift.map_or(time, |shift| Time::from(time.as_f64() + shift)));
        for entry in frame.iter() {
            replay.perform(entry, time)?;
            if matches!(entry, Entry::Member { .. } | Entry::Register { .. } | Entry::Remove { .. })
            {
                replay.role.scene.enter(entry);
            }
        }
        time.into_iter().try_for_each(|time| replay.stand_in.advance_to(time))?;
    }
    replay.stand_in.leave(federation)
}

impl Replay {
    fn declare(&mut self, survey: &Survey, legend: &Legend) -> miette::Result<()> {
        let objects = survey.objects.iter().map(|(&class, members)| (class, Some(members)));
        for (class, used) in objects.chain(survey.interactions.iter().map(|&class| (class, None))) {
            let all = if used.is_some() { &legend.objects } else { &legend.interactions };
            let Class { path, members } =
                all.get(&class).ok_or_else(|| miette!("the recording is malformed"))?;
            let sent =
                members.iter().filter(|member| used.is_none_or(|used| used.contains(member.0)));
            let names = sent.clone().map(|member| &*member.1.0);
            let (live, keys): Handles =
                self.stand_in.publish(path, used.is_some(), names).into_diagnostic()?;
            if used.is_some() && survey.borrowed.contains(&class) {
                let attributes: Vec<_> =
                    keys.iter().map(|&key| AttributeHandle::new(key)).collect();
                let class = ObjectClassHandle::new(live);
                let call = Call::SubscribeObjectClassAttributes {
                    class,
                    attributes,
                    active: true,
                    rate: None,
                };
                self.stand_in.rti.call(call).into_diagnostic()?;
            }
            let keys = sent.map(|member| *member.0).zip(keys).collect();
            self.classes[usize::from(used.is_none())].insert(class, (live, keys));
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
                let Some(class) = self.role.scene.objects.get(&object).map(|thing| thing.class)
                else {
                    return Ok(());
                };
                let values = translated(&self.classes[0][&class.get()].1, values);
                let live = self.live(object)?;
                self.stand_in.acquire(live, values.iter().map(|value| value.0))?;
                self.stand_in.update(live, values, time)?;
            }
            Entry::Own { object, attribute, owner }
                if !owner.is_some_and(|owner| self.role.is(owner)) && self.role.name.is_some() =>
            {
                let class = self
                    .role
                    .scene
                    .objects
                    .get(&object)
                    .and_then(|thing| self.classes[0].get(&thing.class.get()));
                let key = class.and_then(|class| class.1.get(&attribute.get()));
                if let Some((&live, &key)) = self.objects.get(&object).zip(key) {
                    self.stand_in.divest(live, AttributeHandle::new(key))?;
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
                    (InteractionClassHandle::new(*live), translated(keys, values));
                self.stand_in
                    .rti
                    .post(Call::SendInteraction { class, values, regions: None, tag, time })
                    .into_diagnostic()?;
            }
            _ => {}
        }
        Ok(())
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

fn translated<K: Key>(keys: &HashMap<u32, u32>, values: ValuesRef<'_, K>) -> Values<K> {
    values
        .iter()
        .filter_map(|(key, value)| Some((K::from_number(*keys.get(&key.number())?), value)))
        .collect()
}
