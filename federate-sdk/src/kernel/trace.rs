//! The trace: one JSON line per cycle, with every action and the world that they led to.
//!
//! It is written from the RTI's bytes and the FOM, not from the model's structs.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use fedstep_core::{Change, Claim, Denial, Judged, ObjectHandle, ValuesRef};
use fedstep_fom::AttributeHandle;
use serde::Serialize;
use serde_json::{Map, Value};

use super::RunError;
use super::binding::ObjectBinding;

const VERSION: u32 = 1;

pub(crate) struct Trace {
    path: String,
    file: BufWriter<File>,
    classes: Vec<ObjectBinding>,
    objects: BTreeMap<ObjectHandle, TracedObject>,
    actions: Vec<TracedAction>,
}

#[derive(Serialize)]
struct Line<'a> {
    cycle: u64,
    objects: Vec<&'a TracedObject>,
    actions: &'a [TracedAction],
    version: u32,
}

#[derive(Serialize)]
struct TracedObject {
    id: String,
    class: String,
    attributes: Map<String, Value>,
    #[serde(skip)]
    binding: usize,
}

#[derive(Serialize)]
struct TracedAction {
    actor: String,
    claims: Vec<String>,
    granted: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<Denial>,
}

impl Trace {
    /// How each line begins.
    pub(crate) const BEGINNING: &str = "{\"cycle\":";

    /// Opens the file, and leaves it as it is until [`rewind`](Self::rewind).
    pub(crate) fn open(path: &Path) -> Result<Self, RunError> {
        let shown = path.display().to_string();
        let file = BufWriter::new(
            File::options().create(true).append(true).open(path).map_err(failed(&shown))?,
        );
        Ok(Self { path: shown, file, classes: vec![], objects: BTreeMap::new(), actions: vec![] })
    }

    /// Cuts off all after the line of `cycle`, which a resumed run goes on from.
    pub(super) fn rewind(&mut self, cycle: u64) -> Result<(), RunError> {
        let file = self.file.get_ref();
        let rewind = || {
            let (mut reader, mut line, mut kept) =
                (BufReader::new(File::open(&self.path)?), Vec::new(), 0);
            let cycle_of = |line: &[u8]| {
                let rest = line.strip_suffix(b"\n")?.strip_prefix(Self::BEGINNING.as_bytes())?;
                str::from_utf8(rest.split(|&byte| byte == b',').next()?).ok()?.parse::<u64>().ok()
            };
            while cycle > 0
                && reader.read_until(b'\n', &mut line)? > 0
                && cycle_of(&line).is_some_and(|of| of <= cycle)
            {
                kept += std::mem::take(&mut line).len() as u64;
            }
            file.set_len(kept)
        };
        // A pipe has nothing to cut off.
        file.metadata()
            .and_then(|found| if found.is_file() { rewind() } else { Ok(()) })
            .map_err(failed(&self.path))
    }

    pub(super) fn learn<'a>(&mut self, classes: impl Iterator<Item = &'a ObjectBinding>) {
        self.classes = classes.cloned().collect();
    }

    pub(super) fn apply<'a>(&mut self, changes: impl Iterator<Item = Change<'a>>) {
        for change in changes {
            match change {
                Change::Enter { object, class, values } => {
                    let Some(binding) = self.classes.iter().position(|known| known.class == class)
                    else {
                        continue;
                    };
                    let members = self.classes[binding].members.iter();
                    let attributes =
                        members.map(|member| (member.1.name.clone(), Value::Null)).collect();
                    let class = self.class_name(binding);
                    self.objects.insert(
                        object,
                        TracedObject { id: object.to_string(), class, attributes, binding },
                    );
                    self.update(object, values);
                }
                Change::Update { object, values } => self.update(object, values),
                Change::Remove { object } => drop(self.objects.remove(&object)),
                _ => {}
            }
        }
    }

    pub(super) fn log(&mut self, actions: Vec<Judged>) {
        for Judged { outcome, claims } in actions {
            let action = TracedAction {
                actor: ObjectHandle::new(outcome.actor.get()).to_string(),
                claims: claims.into_iter().map(|claim| self.claim_name(claim)).collect(),
                granted: outcome.denial.is_none(),
                reason: outcome.denial,
            };
            self.actions.push(action);
        }
    }

    pub(super) fn write_cycle(&mut self, cycle: u64) -> Result<(), RunError> {
        let objects = self.objects.values().collect();
        let line = Line { cycle, objects, actions: &self.actions, version: VERSION };
        let written = serde_json::to_writer(&mut self.file, &line).map_err(io::Error::from);
        self.actions.clear();
        // Flushed here, so that a run that is killed leaves whole lines.
        written
            .and_then(|()| writeln!(self.file))
            .and_then(|()| self.file.flush())
            .map_err(failed(&self.path))
    }

    fn update(&mut self, object: ObjectHandle, values: ValuesRef<'_, AttributeHandle>) {
        let Some(traced) = self.objects.get_mut(&object) else { return };
        for (attribute, member) in &self.classes[traced.binding].members {
            // The world has decoded these bytes already, and would have ended the run on bad ones.
            if let Some(Ok(value)) =
                values.get(*attribute).map(|bytes| member.layout.decode_json(bytes))
            {
                traced.attributes[&member.name] = value;
            }
        }
    }

    /// The last segment of a class's path, or the whole path if another class ends alike.
    fn class_name(&self, binding: usize) -> String {
        let leaf =
            |class: &ObjectBinding| class.path.rsplit('.').next().unwrap_or_default().to_owned();
        let name = leaf(&self.classes[binding]);
        let unique = self.classes.iter().filter(|class| leaf(class) == name).count() == 1;
        if unique { name } else { self.classes[binding].path.clone() }
    }

    fn claim_name(&self, claim: Claim) -> String {
        match claim {
            Claim::Key(key) => key,
            Claim::Attribute(object, attribute) => {
                let mut members = self.classes.iter().flat_map(|class| &class.members);
                match members.find(|member| member.0 == attribute) {
                    Some((_, member)) => format!("{object}.{}", member.name),
                    None => format!("{object}.{attribute}"),
                }
            }
            other => format!("{other:?}"),
        }
    }
}

fn failed(path: &str) -> impl FnOnce(io::Error) -> RunError {
    move |cause| RunError::Output { what: "trace", path: path.into(), cause }
}
