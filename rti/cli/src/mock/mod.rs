//! `rti mock`: stands in for a federate that is not there yet.

mod script;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use fedstep_client::{
    Bytes, Call, DEFAULT_ADDRESS, InteractionClassHandle, Key, ObjectClassHandle, ObjectHandle,
    Steps, Time, TimeKind, Values,
};
use fedstep_core::literal::{self, whole_in};
use miette::{IntoDiagnostic, ensure, miette};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use self::script::{Class, Cue};
use crate::fom::Files;
use crate::observed::short;
use crate::stand_in::{Handles, StandIn};

/// The type of federate that a mock joins as.
pub(crate) const TYPE: &str = "rti-mock";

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
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = whole_in(1_u32..=1_000_000))]
    objects: u32,

    /// The seed of the made-up values
    #[arg(long, default_value_t = 1, value_parser = whole_in(0..=u64::MAX))]
    seed: u64,

    /// JSON lines that say what to send in which step
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,

    /// Resign after this many steps [default: at the end of the script, or never]
    #[arg(long, value_name = "N", value_parser = whole_in(0..=u64::MAX))]
    steps: Option<u64>,

    /// The least wall time of a step
    #[arg(long, value_name = "MS", default_value_t = 100, value_parser = whole_in(0_u64..=86_400_000))]
    period_ms: u64,

    /// Be regulating and constrained, and advance by this much logical time in each step
    #[arg(long, value_name = "T", value_parser = literal::real)]
    time_step: Option<f64>,

    /// If it creates the federation: with HLAinteger64Time, not HLAfloat64Time
    #[arg(long)]
    integer_time: bool,
}

struct Mock {
    stand_in: StandIn,
    handles: Vec<Handles>,
    /// By name.
    objects: BTreeMap<String, ObjectHandle>,
}

pub(crate) fn run(arguments: &Arguments) -> miette::Result<()> {
    let Arguments { objects, time_step, .. } = *arguments;
    ensure!(time_step.is_none_or(|step| step > 0.0), "--time-step must be a positive number");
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

    let (mut mock, mut times) = Mock::join(arguments, &fom, &classes).into_diagnostic()?;
    let mut random = Xoshiro256PlusPlus::seed_from_u64(arguments.seed);
    for step in 1..=steps {
        let end = Instant::now() + Duration::from_millis(arguments.period_ms);
        let time = times.as_mut().map(Steps::advance);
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
        time.into_iter().try_for_each(|time| mock.stand_in.advance_to(time))?;
        mock.stand_in.idle_until(end)?;
    }
    mock.stand_in.leave(&arguments.federation)
}

fn keyed<K: Key>(handles: &Handles, values: &[(usize, Vec<u8>)]) -> Values<K> {
    values.iter().map(|(place, bytes)| (K::from_number(handles.1[*place]), bytes)).collect()
}

impl Mock {
    /// Also gives its logical times, if it keeps any.
    fn join(
        arguments: &Arguments,
        fom: &fedstep_fom::Fom,
        classes: &[Class],
    ) -> Result<(Self, Option<Steps>), fedstep_client::Error> {
        let kind = if arguments.integer_time { TimeKind::Integer } else { TimeKind::Float };
        let Arguments { rti, federation, name, .. } = arguments;
        let mut stand_in = StandIn::join(rti, federation, [name, TYPE], fom.modules(), kind)?;
        let publish = |class: &Class| {
            stand_in.publish(
                &class.path,
                class.is_object,
                class.members.iter().map(|member| &*member.0),
            )
        };
        let handles = classes.iter().map(publish).collect::<Result<_, _>>()?;
        let times =
            arguments.time_step.map(|step| stand_in.rti.enable_time_steps(step)).transpose()?;
        Ok((Self { stand_in, handles, objects: BTreeMap::new() }, times))
    }

    fn send(
        &mut self,
        Cue { class, object: name, values }: Cue,
        time: Option<Time>,
    ) -> miette::Result<()> {
        match values {
            Some(values) if name.is_empty() => {
                let handles = &self.handles[class];
                let (class, values) =
                    (InteractionClassHandle::new(handles.0), keyed(handles, &values));
                let call =
                    Call::SendInteraction { class, values, regions: None, tag: Bytes::new(), time };
                self.stand_in.rti.post(call).into_diagnostic()
            }
            Some(values) => {
                let object = self.object(class, &name)?;
                self.stand_in.update(object, keyed(&self.handles[class], &values), time)
            }
            None => {
                let object = self.object(class, &name)?;
                self.objects.remove(&name);
                self.stand_in.delete(object, time)
            }
        }
    }

    /// The object with this name, which is registered at its first use.
    fn object(&mut self, class: usize, name: &str) -> miette::Result<ObjectHandle> {
        if let Some(&object) = self.objects.get(name) {
            return Ok(object);
        }
        let object =
            self.stand_in.register(ObjectClassHandle::new(self.handles[class].0), Some(name))?;
        self.objects.insert(name.into(), object);
        Ok(object)
    }
}
