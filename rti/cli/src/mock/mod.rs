//! `rti mock`: stands in for a federate that is not there yet.

mod script;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fedstep::client::blocking::Client;
use fedstep::client::{
    Advance, AttributeHandle, Bytes, Call, Callback, DEFAULT_ADDRESS, Error,
    InteractionClassHandle, Key, ObjectClassHandle, ObjectHandle, ResignAction, Time, TimeKind,
    Values,
};
use miette::{IntoDiagnostic, bail, ensure, miette};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use self::script::{Class, Cue};
use crate::fom::Files;
use crate::observed::short;

/// The type of federate that a mock joins as.
pub(crate) const TYPE: &str = "rti-mock";
const WAIT_LIMIT: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    files: Files,

    /// The RTI's gRPC address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    rti: String,

    /// The federation to join, which is created if it does not exist
    #[arg(long, value_name = "NAME")]
    federation: String,

    /// The name to join under
    #[arg(long, default_value = "mock")]
    name: String,

    /// An object or interaction class to send in every step, with made-up values; may be repeated
    #[arg(long, value_name = "CLASS", required_unless_present = "script")]
    publish: Vec<String>,

    /// How many objects of each such class
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    objects: u32,

    /// The seed of the made-up values
    #[arg(long, default_value_t = 1)]
    seed: u64,

    /// JSON lines that say what to send in which step
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,

    /// Resign after this many steps [default: at the end of the script, or never]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,

    /// The least wall time of a step
    #[arg(long, value_name = "MS", default_value_t = 100, value_parser = clap::value_parser!(u64).range(..=86_400_000))]
    period_ms: u64,

    /// Be regulating and constrained, and advance by this much logical time in each step
    #[arg(long, value_name = "T")]
    time_step: Option<f64>,

    /// If it creates the federation: with HLAinteger64Time, not HLAfloat64Time
    #[arg(long)]
    integer_time: bool,
}

/// The handle of a class, and those of its members.
type Handles = (u32, Vec<u32>);

struct Mock {
    rti: Client,
    handles: Vec<Handles>,
    /// By name.
    objects: BTreeMap<String, ObjectHandle>,
    /// What it last sent, for those who ask.
    latest: BTreeMap<ObjectHandle, BTreeMap<AttributeHandle, Bytes>>,
    is_granted: bool,
    reservation: Option<bool>,
}

pub(crate) fn run(arguments: &Arguments) -> miette::Result<()> {
    let Arguments { objects, time_step, .. } = *arguments;
    ensure!(
        time_step.is_none_or(|step| step > 0.0 && step.is_finite()),
        "--time-step must be a positive number"
    );
    let (fom, mut classes) = (arguments.files.load()?, Vec::new());
    for name in &arguments.publish {
        Class::find(&fom, name, &mut classes).map_err(|problem| miette!("{problem}"))?;
    }
    let made_up = classes.len();
    let mut script = arguments
        .script
        .as_ref()
        .map(|path| script::read(path, &fom, &mut classes))
        .transpose()?
        .unwrap_or_default();
    let steps = arguments.steps.or(script.keys().last().copied()).unwrap_or(u64::MAX);

    let (mut mock, start) = Mock::join(arguments, &fom, &classes).into_diagnostic()?;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(arguments.seed);
    for step in 1..=steps {
        let end = Instant::now() + Duration::from_millis(arguments.period_ms);
        let time = time_step.map(|length| Time::from(start + step as f64 * length));
        for (place, class) in classes[..made_up].iter().enumerate() {
            for number in 1..=if class.is_object { objects } else { 1 } {
                let name = format!("{}.{}.{number}", arguments.name, short(&class.path));
                let object = if class.is_object { name } else { String::new() };
                mock.send(
                    Cue { class: place, object, values: Some(class.sample(&mut random)) },
                    time,
                )?;
            }
        }
        script.remove(&step).into_iter().flatten().try_for_each(|cue| mock.send(cue, time))?;
        if let Some(time) = time {
            mock.is_granted = false;
            mock.rti.post(Call::AdvanceTime { kind: Advance::To, time }).into_diagnostic()?;
            mock.wait(|mock| mock.is_granted)?;
        }
        mock.rti.confirm().into_diagnostic()?;
        while mock.attend(end.saturating_duration_since(Instant::now())).into_diagnostic()? {}
    }
    mock.rti
        .resign_federation_execution(ResignAction::CancelThenDeleteThenDivest)
        .into_diagnostic()?;
    // This is refused while others are joined.
    mock.rti.destroy_federation_execution(&arguments.federation).ok();
    Ok(())
}

fn keyed<K: Key>(handles: &Handles, values: &[(usize, Vec<u8>)]) -> Values<K> {
    values.iter().map(|(place, bytes)| (K::from_number(handles.1[*place]), bytes)).collect()
}

impl Mock {
    /// Also gives the logical time at which it starts.
    fn join(
        arguments: &Arguments,
        fom: &fedstep_fom::Fom,
        classes: &[Class],
    ) -> Result<(Self, f64), Error> {
        let mut rti = Client::connect(&arguments.rti)?;
        let kind = if arguments.integer_time { TimeKind::Integer } else { TimeKind::Float };
        match rti.create_federation_execution(&arguments.federation, fom.modules(), None, kind) {
            Err(error)
                if error.exception()
                    != Some(fedstep::client::ExceptionName::FederationExecutionAlreadyExists) =>
            {
                return Err(error);
            }
            _ => rti.join_federation_execution(
                &arguments.federation,
                Some(&arguments.name),
                TYPE,
                fom.modules(),
            )?,
        };
        let mut handles = Vec::new();
        for Class { path, is_object, members } in classes {
            let names = members.iter().map(|member| &member.0);
            handles.push(if *is_object {
                let class = rti.get_object_class_handle(path)?;
                let attributes: Vec<_> = names
                    .map(|name| rti.get_attribute_handle(class, name))
                    .collect::<Result<_, _>>()?;
                rti.publish_object_class_attributes(
                    class,
                    &[&attributes[..], &[AttributeHandle::PRIVILEGE_TO_DELETE]].concat(),
                )?;
                (class.get(), attributes.into_iter().map(Key::number).collect())
            } else {
                let class = rti.get_interaction_class_handle(path)?;
                rti.publish_interaction_class(class)?;
                (
                    class.get(),
                    names
                        .map(|name| Ok(rti.get_parameter_handle(class, name)?.get()))
                        .collect::<Result<_, Error>>()?,
                )
            });
        }
        let start = arguments.time_step.map(|step| rti.enable_time(step)).transpose()?;
        let mock = Self {
            rti,
            handles,
            objects: BTreeMap::new(),
            latest: BTreeMap::new(),
            is_granted: false,
            reservation: None,
        };
        Ok((mock, start.map_or(0.0, Time::as_f64)))
    }

    fn send(
        &mut self,
        Cue { class, object: name, values }: Cue,
        time: Option<Time>,
    ) -> miette::Result<()> {
        let tag = Bytes::new();
        let call = match values {
            Some(values) if name.is_empty() => {
                let (handles, regions) = (&self.handles[class], None);
                Call::SendInteraction {
                    class: InteractionClassHandle::new(handles.0),
                    values: keyed(handles, &values),
                    regions,
                    tag,
                    time,
                }
            }
            Some(values) => {
                let (object, values) =
                    (self.object(class, &name)?, keyed(&self.handles[class], &values));
                self.latest.entry(object).or_default().extend(values.shared());
                Call::UpdateAttributeValues { object, values, tag, time }
            }
            None => {
                let object = self.object(class, &name)?;
                self.objects.remove(&name);
                self.latest.remove(&object);
                Call::DeleteObjectInstance { object, tag, time }
            }
        };
        self.rti.post(call).into_diagnostic()
    }

    /// The object with this name, which is registered at its first use.
    fn object(&mut self, class: usize, name: &str) -> miette::Result<ObjectHandle> {
        if let Some(&object) = self.objects.get(name) {
            return Ok(object);
        }
        self.rti.reserve_object_instance_name(name).into_diagnostic()?;
        self.wait(|mock| mock.reservation.is_some())?;
        ensure!(
            self.reservation.take() == Some(true),
            "the object name {name:?} is taken; choose another, or another --name"
        );
        let class = ObjectClassHandle::new(self.handles[class].0);
        let object = self.rti.register_object_instance(class, Some(name), &[]).into_diagnostic()?;
        self.objects.insert(name.into(), object);
        Ok(object)
    }

    fn wait(&mut self, is_over: impl Fn(&Self) -> bool) -> miette::Result<()> {
        while !is_over(self) {
            if !self.attend(WAIT_LIMIT).into_diagnostic()? {
                bail!("waited for {WAIT_LIMIT:?}: {}", self.rti.query_hold_up().into_diagnostic()?);
            }
        }
        Ok(())
    }

    /// Does what the next callback asks, so that it holds nobody up. False if none came in time.
    fn attend(&mut self, limit: Duration) -> Result<bool, Error> {
        let Some(callback) = self.rti.next_callback(limit)? else { return Ok(false) };
        match callback {
            Callback::TimeAdvanceGrant { .. } => self.is_granted = true,
            Callback::ObjectInstanceNameReservationSucceeded { .. } => {
                self.reservation = Some(true)
            }
            Callback::ObjectInstanceNameReservationFailed { .. } => self.reservation = Some(false),
            Callback::AnnounceSynchronizationPoint { label, .. } => {
                self.rti.synchronization_point_achieved(&label, true)?
            }
            Callback::ProvideAttributeValueUpdate { object, attributes, tag } => {
                let known = self.latest.get(&object).into_iter().flatten();
                let values: Values<_> = known
                    .filter(|entry| attributes.contains(entry.0))
                    .map(|(key, value)| (*key, value))
                    .collect();
                if !values.is_empty() {
                    self.rti.post(Call::UpdateAttributeValues {
                        object,
                        values,
                        tag,
                        time: None,
                    })?;
                }
            }
            Callback::RequestAttributeOwnershipRelease { object, attributes, tag } => {
                self.rti.post(Call::AttributeOwnershipReleaseDenied { object, attributes, tag })?;
            }
            Callback::InitiateFederateSave { .. } => {
                self.rti.post(Call::FederateSaveBegun)?;
                self.rti.post(Call::FederateSaveComplete { success: true })?;
                self.rti.flush()?;
                while let Some(callback) = self.rti.next_callback(WAIT_LIMIT)? {
                    if matches!(
                        callback,
                        Callback::FederationSaved | Callback::FederationNotSaved { .. }
                    ) {
                        break;
                    }
                }
            }
            // It keeps no state that it could go back to.
            Callback::InitiateFederateRestore { .. } => {
                self.rti.post(Call::FederateRestoreComplete { success: false })?
            }
            _ => {}
        }
        Ok(true)
    }
}
