//! The trace: one JSON line per cycle, with every action and the world that they led to.
//!
//! It is written from the RTI's bytes and the FOM, not from the model's structs.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;

use fedstep_core::{Change, Claim, Denial, Judged, ObjectHandle, ValuesRef};
use fedstep_fom::AttributeHandle;
use fedstep_kernel::RunError;
use fedstep_kernel::engine::ObjectBinding;
use fedstep_system::storage::{claim, has_content};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

const VERSION: u32 = 1;
/// How each line begins.
const BEGINNING: &str = "{\"cycle\":";

pub(crate) struct Trace {
    path: String,
    file: BufWriter<File>,
    pub(super) classes: Vec<ObjectBinding>,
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

/// What is read back of a line.
#[derive(Deserialize)]
struct Written {
    objects: Vec<Value>,
}

/// The last line of a file up to some cycle.
#[derive(Default)]
struct Cut {
    cycle: Option<u64>,
    line: Vec<u8>,
    end: u64,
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
    /// The last cycle up to `cycle` that a file has, or else the first line that no run has written.
    /// It is an error if the file is no trace at all.
    pub(crate) fn examine(path: &Path, cycle: u64) -> io::Result<Result<Option<u64>, u64>> {
        claim(path, BEGINNING)?;
        Ok(find_cut(path, cycle)?.map(|cut| cut.cycle))
    }

    /// Opens the file, and leaves it as it is until [`rewind`](Self::rewind).
    pub(crate) fn open(path: &Path) -> Result<Self, RunError> {
        let shown = path.display().to_string();
        let file = BufWriter::new(
            File::options().create(true).append(true).open(path).map_err(failed(&shown))?,
        );
        Ok(Self { path: shown, file, classes: vec![], objects: BTreeMap::new(), actions: vec![] })
    }

    /// Cuts off all after the line of `cycle`, which must show the world that the run goes on from.
    pub(crate) fn rewind(&mut self, cycle: u64) -> Result<(), RunError> {
        let path = Path::new(&self.path);
        let refuse = |problem: &str| {
            RunError::Input(format!(
                "cannot go on with the trace {}: {problem}; give a new name",
                self.path
            ))
        };
        // A pipe has nothing to cut off.
        if !self.file.get_ref().metadata().map_err(failed(&self.path))?.is_file() {
            return Ok(());
        }
        let cut = match cycle {
            0 => Cut::default(),
            _ => find_cut(path, cycle)
                .map_err(failed(&self.path))?
                .map_err(|_| refuse("it has been edited"))?,
        };
        if cut.cycle == Some(cycle) && !self.is_shown_by(&cut.line) {
            return Err(refuse(&format!("its cycle {cycle} is not that of the checkpoint")));
        }
        self.file.get_ref().set_len(cut.end).map_err(failed(&self.path))
    }

    /// The objects of guests are in no checkpoint, so they are left out.
    fn is_shown_by(&self, line: &[u8]) -> bool {
        let Ok(Written { objects }) = serde_json::from_slice(line) else { return false };
        let written: BTreeMap<_, _> = objects.iter().map(|one| (one["id"].as_str(), one)).collect();
        self.objects.range(ObjectHandle::FIRST_CHOSEN..).all(|(_, object)| {
            written
                .get(&Some(&object.id))
                .is_some_and(|then| then["attributes"].as_object() == Some(&object.attributes))
        })
    }

    /// Call this before a checkpoint, and at the end.
    pub(crate) fn secure(&self) -> Result<(), RunError> {
        let file = self.file.get_ref();
        let sync =
            |found: std::fs::Metadata| if found.is_file() { file.sync_data() } else { Ok(()) };
        file.metadata().and_then(sync).map_err(failed(&self.path))
    }

    pub(crate) fn apply<'a>(&mut self, changes: impl Iterator<Item = Change<'a>>) {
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

    pub(crate) fn log(&mut self, actions: Vec<Judged>) {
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

    pub(crate) fn write_cycle(&mut self, cycle: u64) -> Result<(), RunError> {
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

/// Reads the whole file. The inner error is the number of a line that no run has written.
fn find_cut(path: &Path, up_to: u64) -> io::Result<Result<Cut, u64>> {
    let (mut cut, mut line, mut previous) = (Cut::default(), Vec::new(), None);
    if !has_content(path) {
        return Ok(Ok(cut));
    }
    let (mut reader, ending) =
        (BufReader::new(File::open(path)?), format!(",\"version\":{VERSION}}}\n"));
    let cycle_of = |line: &[u8]| {
        let rest = line.strip_suffix(ending.as_bytes())?.strip_prefix(BEGINNING.as_bytes())?;
        let (number, rest) = rest.split_at(rest.iter().position(|&byte| byte == b',')?);
        str::from_utf8(number)
            .ok()?
            .parse::<u64>()
            .ok()
            .filter(|_| rest.starts_with(b",\"objects\":["))
    };
    for number in 1.. {
        line.clear();
        reader.read_until(b'\n', &mut line)?;
        // A crash can cut off the last line anywhere.
        let is_begun =
            line.iter().zip(BEGINNING.bytes()).all(|(found, due)| [due, 0].contains(found));
        if !line.ends_with(b"\n")
            && is_begun
            && serde_json::from_slice::<Written>(&line)
                .err()
                .is_none_or(|error| error.is_eof() || line.ends_with(&[0]))
        {
            break;
        }
        let Some(cycle) = cycle_of(&line).filter(|&cycle| Some(cycle) > previous) else {
            return Ok(Err(number));
        };
        previous = Some(cycle);
        if cycle <= up_to {
            (cut.cycle, cut.end) = (previous, cut.end + line.len() as u64);
            std::mem::swap(&mut cut.line, &mut line);
        }
    }
    Ok(Ok(cut))
}

fn failed(path: &str) -> impl FnOnce(io::Error) -> RunError {
    RunError::of_output("trace", Path::new(path))
}
