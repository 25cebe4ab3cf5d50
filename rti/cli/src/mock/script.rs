//! What a mock is to send: read from a script, or made up.

use std::collections::BTreeMap;
use std::path::Path;

use fedstep_fom::{Fom, Layout};
use miette::{IntoDiagnostic, WrapErr, miette};
use rand::Rng;
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::observed::short;
use crate::output::printable;

const MAX_SCRIPT_BYTES: u64 = 256 << 20;
/// A few datatypes forbid some of the values that their parts allow.
const SAMPLE_TRIES: usize = 32;

/// An object class or an interaction class.
pub(super) struct Class {
    pub(super) path: String,
    pub(super) is_object: bool,
    /// With `None` for one that has no datatype that can be encoded.
    pub(super) members: Vec<(String, Option<Layout>)>,
}

/// One update, deletion or interaction.
pub(super) struct Cue {
    /// Its place among the classes.
    pub(super) class: usize,
    /// Empty for an interaction.
    pub(super) object: String,
    /// By the place of each member. `None` deletes the object.
    pub(super) values: Option<Vec<(usize, Vec<u8>)>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Line {
    step: u64,
    class: String,
    object: Option<String>,
    #[serde(default)]
    values: Map<String, Value>,
    #[serde(default)]
    delete: bool,
}

impl Class {
    /// Adds the class with this path or last name to `classes` unless it is there. Gives its place.
    pub(super) fn find(fom: &Fom, name: &str, classes: &mut Vec<Self>) -> Result<usize, String> {
        let all = fom
            .object_classes()
            .map(|class| &class.path)
            .chain(fom.interaction_classes().map(|class| &class.path));
        let mut found: Vec<_> =
            all.filter(|path| format!(".{path}").ends_with(&format!(".{name}"))).collect();
        if found.iter().filter(|path| short(path) == name).count() == 1 {
            found.retain(|path| short(path) == name);
        }
        let path = match found[..] {
            [path] => path,
            [] => return Err(format!("the FOM has no class `{name}`; `rti fom show` lists them")),
            _ => return Err(format!("`{name}` could be any of {found:?}; give its path")),
        };
        if let Some(place) = classes.iter().position(|class| class.path == *path) {
            return Ok(place);
        }
        let member = |name: &String, datatype: &Option<String>| {
            (
                name.clone(),
                datatype
                    .as_ref()
                    .filter(|name| *name != "NA")
                    .and_then(|name| fom.layout(name).ok()),
            )
        };
        let is_object = path.starts_with("HLAobjectRoot");
        let attributes = fom
            .object_class_named(path)
            .filter(|_| is_object)
            .into_iter()
            .flat_map(|class| &class.attributes[1..]);
        let parameters = fom
            .interaction_class_named(path)
            .filter(|_| !is_object)
            .into_iter()
            .flat_map(|class| &class.parameters);
        let members = (attributes
            .filter_map(|&handle| fom.attribute(handle))
            .map(|one| member(&one.name, &one.datatype)))
        .chain(
            parameters
                .filter_map(|&handle| fom.parameter(handle))
                .map(|one| member(&one.name, &one.datatype)),
        );
        classes.push(Self { path: path.clone(), is_object, members: members.collect() });
        Ok(classes.len() - 1)
    }

    /// A valid value for each member that has a datatype.
    pub(super) fn sample(&self, random: &mut impl Rng) -> Vec<(usize, Vec<u8>)> {
        let mut sample = |layout: &Layout| {
            let tries = (0..SAMPLE_TRIES)
                .filter_map(|_| layout.encode_json(&layout.sample(&mut || random.next_u64())).ok());
            tries.into_iter().find(|bytes| layout.decode_json(bytes).is_ok())
        };
        self.members
            .iter()
            .enumerate()
            .filter_map(|(place, member)| Some((place, sample(member.1.as_ref()?)?)))
            .collect()
    }

    fn encode(&self, name: &str, value: &Value) -> Result<(usize, Vec<u8>), String> {
        let place = self.members.iter().position(|member| member.0 == name).ok_or_else(|| {
            let names: Vec<_> = self.members.iter().map(|member| &*member.0).collect();
            format!("{} has no `{name}`, only {}", short(&self.path), names.join(", "))
        })?;
        let raw = value
            .as_object()
            .filter(|object| object.len() == 1)
            .and_then(|object| object.get("hex")?.as_str());
        let bytes = match (raw, &self.members[place].1) {
            (Some(digits), _) => hex::decode(digits).map_err(|error| error.to_string()),
            (None, Some(layout)) => layout.encode_json(value).map_err(|error| error.to_string()),
            (None, None) => Err(r#"it has no datatype; give its octets as {"hex": "…"}"#.into()),
        };
        bytes.map(|bytes| (place, bytes)).map_err(|problem| format!("{name}: {problem}"))
    }
}

/// The cues of a script, by step. The whole of it is checked before anything is sent.
pub(super) fn read(
    path: &Path,
    fom: &Fom,
    classes: &mut Vec<Class>,
) -> miette::Result<BTreeMap<u64, Vec<Cue>>> {
    let name = path.display();
    miette::ensure!(
        !path.metadata().is_ok_and(|file| file.len() > MAX_SCRIPT_BYTES),
        "{name} is larger than {} MiB; split it",
        MAX_SCRIPT_BYTES >> 20
    );
    let text = crate::input::read_text(path)
        .into_diagnostic()
        .wrap_err_with(|| format!("cannot read the script {name}"))?;
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    let mut cues: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (number, line) in (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty() && !line.trim_start().starts_with('#'))
    {
        let (step, cue) = cue(line, fom, classes)
            .map_err(|problem| miette!("{name}:{number}: {}", printable(&problem)))?;
        cues.entry(step).or_default().push(cue);
    }
    miette::ensure!(
        !cues.is_empty(),
        "{name} has nothing to send; write one JSON object on each line"
    );
    Ok(cues)
}

fn cue(text: &str, fom: &Fom, classes: &mut Vec<Class>) -> Result<(u64, Cue), String> {
    let line: Line = serde_json::from_str(text)
        .map_err(|error| error.to_string().replace(" at line 1", " at"))?;
    let place = Class::find(fom, &line.class, classes)?;
    let (class, object) = (&classes[place], line.object.unwrap_or_default());
    if line.step == 0 {
        return Err("steps count from 1".into());
    }
    if class.is_object == object.is_empty()
        || (line.delete && (object.is_empty() || !line.values.is_empty()))
    {
        return Err("an object class needs an `object` and either `values` or `delete`; an interaction class only `values`".into());
    }
    let values = line
        .values
        .iter()
        .map(|(name, value)| class.encode(name, value))
        .collect::<Result<_, _>>()?;
    Ok((line.step, Cue { class: place, object, values: (!line.delete).then_some(values) }))
}
