//! Finding where two recordings part.
//!
//! Their worlds are compared after every timestamp, by names and never by handles. Who did what,
//! and who owns what, is left out: it changes with the placement.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fmt;
use std::io;
use std::path::Path;

use fedstep_core::{Entry, Frame, Key, ObjectHandle, Time, ValuesRef};
use serde::Serialize;

use super::Reader;
use crate::scene::{Class, Dictionary, Scene};

/// What [`diff`] has found.
#[derive(Debug, Serialize)]
pub struct Comparison {
    /// `None` if the recordings agree.
    pub parting: Option<Parting>,
    /// How many timestamps were found equal.
    pub compared: u64,
    /// One for each recording that was cut off or is damaged.
    pub warnings: Vec<String>,
}

/// The first difference between two recordings.
#[derive(Debug, Default, Serialize)]
pub struct Parting {
    /// `cycle 7`, `time 2.5`, or for what was sent in receive order `update 3`.
    pub moment: String,
    /// The cycle, in a federation that counts in cycles.
    pub cycle: Option<u64>,
    /// The logical time.
    pub time: Option<f64>,
    /// The class of the object or of the interaction.
    pub class: Option<String>,
    /// The object's name or id.
    pub object: Option<String>,
    /// The attribute, unless the object is missing from one.
    pub attribute: Option<String>,
    /// What each recording has there.
    pub values: [String; 2],
}

/// A class, and its members' values by name: the bytes, and the datatype.
type State = (String, BTreeMap<String, (Vec<u8>, Option<String>)>);

/// An object's name, or else its handle.
type Title = Result<Box<str>, ObjectHandle>;

struct Side {
    reader: Reader,
    scene: Scene,
    named: BTreeMap<Box<str>, ObjectHandle>,
    next: Option<Frame>,
    has_begun: bool,
    /// The interactions since the last comparison.
    sent: Vec<State>,
    /// Updates in receive order that the other side has not matched yet, and how many it has.
    loose: BTreeMap<Title, (VecDeque<State>, u64)>,
}

/// Compares two recordings.
pub fn diff(a: &Path, b: &Path) -> io::Result<Comparison> {
    let mut sides = [Side::open(a)?, Side::open(b)?];
    let (mut touched, mut compared) = (BTreeSet::new(), 0);
    // A difference in a message or in receive order counts only if the worlds never part.
    let (mut parting, mut lesser, mut last) = (None, None, None);
    while parting.is_none() {
        // An untimed frame sorts first.
        let Some(time) = sides.iter().filter_map(|side| Some(side.next.as_ref()?.time)).min()
        else {
            break;
        };
        let goes_on = || time.is_some() && sides.iter().flat_map(|s| &s.next).any(is_eventful);
        if let Some(ended) = sides.iter().position(|s| s.next.is_none()).filter(|_| goes_on()) {
            let mut values = ["goes on", "goes on"].map(String::from);
            values[ended] = "has ended".into();
            parting = Some(Parting { values, ..Parting::at(sides[1 - ended].dictionary(), time) });
            break;
        }
        for side in sides.iter_mut().filter(|s| s.next.as_ref().is_some_and(|f| f.time == time)) {
            side.advance(&mut touched)?;
        }
        lesser = lesser.or(match_loose(&mut sides));
        last = time.or(last);
        if time.is_some() && sides.iter().all(|side| side.has_begun) {
            parting = first_difference(&sides, std::mem::take(&mut touched), time);
            lesser = lesser.or(match_sent(&mut sides, time));
            compared += u64::from(parting.is_none());
        } else if time.is_some() {
            // One of them was resumed from a checkpoint, and begins later.
            sides.iter_mut().for_each(|side| side.sent.clear());
        }
    }
    let parting = parting
        .or(lesser)
        .or_else(|| first_difference(&sides, touched, last))
        .or_else(|| match_sent(&mut sides, last));
    let warnings = sides.iter().filter_map(|side| side.reader.warning()).collect();
    Ok(Comparison { parting, compared, warnings })
}

/// In a world that has come to rest, agents may still move between federates.
fn is_eventful(frame: &Frame) -> bool {
    frame.iter().any(|entry| {
        matches!(entry, Entry::Update { .. } | Entry::Remove { .. } | Entry::Send { .. })
    })
}

fn first_difference(
    sides: &[Side; 2],
    among: BTreeSet<Title>,
    time: Option<Time>,
) -> Option<Parting> {
    among.into_iter().find_map(|title| {
        let found = compare(sides, sides.each_ref().map(|side| side.state_of(&title)), time)?;
        Some(Parting { object: Some(shown(&title)), ..found })
    })
}

fn match_sent(sides: &mut [Side; 2], time: Option<Time>) -> Option<Parting> {
    let [a, b] = sides.each_mut().map(|side| {
        side.sent.sort();
        std::mem::take(&mut side.sent)
    });
    let pair = |place: usize| [a.get(place).cloned(), b.get(place).cloned()];
    (0..a.len().max(b.len())).find_map(|place| compare(sides, pair(place), time))
}

fn match_loose(sides: &mut [Side; 2]) -> Option<Parting> {
    let ([a, b], mut unequal) = (&mut *sides, None);
    for (title, (ours, matched)) in &mut a.loose {
        let Some((theirs, _)) = b.loose.get_mut(title) else { continue };
        let both = ours.len().min(theirs.len());
        for (one, other) in ours.drain(..both).zip(theirs.drain(..both)) {
            *matched += 1;
            if unequal.is_none() && one != other {
                unequal = Some((shown(title), *matched, [Some(one), Some(other)]));
            }
        }
    }
    let (object, number, states) = unequal?;
    let found = compare(sides, states, None)?;
    Some(Parting { moment: format!("update {number}"), object: Some(object), ..found })
}

fn compare(sides: &[Side; 2], states: [Option<State>; 2], time: Option<Time>) -> Option<Parting> {
    if states[0] == states[1] {
        return None;
    }
    let class = states.iter().flatten().next().map(|state| state.0.clone());
    let found = Parting { class, ..Parting::at(sides[0].dictionary(), time) };
    let [Some(a), Some(b)] = &states else {
        let values = states.map(|state| if state.is_some() { "has it" } else { "lacks it" }.into());
        return Some(Parting { values, ..found });
    };
    if a.0 != b.0 {
        return Some(Parting { values: [a, b].map(|state| format!("has a {}", state.0)), ..found });
    }
    let bytes = |state: &State, name: &String| state.1.get(name).map(|value| value.0.clone());
    let name = a.1.keys().chain(b.1.keys()).find(|name| bytes(a, name) != bytes(b, name))?;
    let show = |(side, state): (&Side, &State)| match state.1.get(name) {
        Some((bytes, datatype)) => format!("has {}", side.dictionary().show(datatype, bytes)),
        None => "has no value".into(),
    };
    let values = [(&sides[0], a), (&sides[1], b)].map(show);
    Some(Parting { attribute: Some(name.clone()), values, ..found })
}

fn shown(title: &Title) -> String {
    title.as_ref().map_or_else(ToString::to_string, ToString::to_string)
}

fn state<K: Key>(class: Option<&Class>, values: ValuesRef<'_, K>) -> Option<State> {
    let named = values.iter().filter_map(|(key, bytes)| {
        let (name, datatype) = class?.members.get(&key.number())?;
        Some((name.clone(), (bytes.to_vec(), datatype.clone())))
    });
    Some((class?.name().into(), named.collect()))
}

impl Side {
    fn open(path: &Path) -> io::Result<Self> {
        let mut reader = Reader::open(path)?;
        let next = reader.next_frame()?.map(|take| take.0);
        let (scene, named, sent, loose) = Default::default();
        Ok(Self { reader, scene, named, next, has_begun: false, sent, loose })
    }

    fn dictionary(&self) -> &Dictionary {
        self.reader.dictionary()
    }

    fn title_of(&self, object: ObjectHandle) -> Title {
        self.scene.objects.get(&object).and_then(|thing| thing.name.clone()).ok_or(object)
    }

    /// `None` also for an object that is registered, but has no values yet.
    fn state_of(&self, title: &Title) -> Option<State> {
        let object = title.as_ref().map_or_else(Some, |name| self.named.get(name))?;
        let thing = self.scene.objects.get(object).filter(|thing| !thing.values.is_empty())?;
        state(self.dictionary().legend.objects.get(&thing.class.get()), thing.values.view())
    }

    fn advance(&mut self, touched: &mut BTreeSet<Title>) -> io::Result<()> {
        let Some(frame) = self.next.take() else { return Ok(()) };
        self.has_begun |= frame.time.is_some();
        if frame.is_whole {
            touched.extend(self.scene.objects.keys().map(|&object| self.title_of(object)));
            self.scene.objects.clear();
        }
        for entry in frame.iter() {
            let legend = &self.reader.dictionary().legend;
            match entry {
                Entry::Register { object, name, .. } if !name.is_empty() => {
                    self.named.insert(name.into(), object);
                }
                Entry::Update { object, values, .. } => {
                    touched.insert(self.title_of(object));
                    if let Some(thing) =
                        self.scene.objects.get(&object).filter(|_| frame.time.is_none())
                    {
                        let update = state(legend.objects.get(&thing.class.get()), values);
                        self.loose.entry(self.title_of(object)).or_default().0.extend(update);
                    }
                }
                Entry::Remove { object, .. } => drop(touched.insert(self.title_of(object))),
                Entry::Send { class, values, .. } => {
                    self.sent.extend(state(legend.interactions.get(&class.get()), values));
                }
                _ => {}
            }
            self.scene.enter(entry);
        }
        self.next = self.reader.next_frame()?.map(|take| take.0);
        Ok(())
    }
}

impl Parting {
    fn at(dictionary: &Dictionary, time: Option<Time>) -> Self {
        Self {
            moment: time.map_or("their end".into(), |time| dictionary.moment(time)),
            cycle: time.and_then(|time| dictionary.cycle_at(time)).map(|cycle| cycle as u64),
            time: time.map(Time::as_f64),
            ..Self::default()
        }
    }

    /// Three lines, in which the recordings go by `names`.
    pub fn describe(&self, names: [&dyn fmt::Display; 2]) -> String {
        let what = match (&self.class, &self.object, &self.attribute) {
            (Some(class), Some(object), Some(name)) => {
                format!(", in the attribute {name} of {class} {object}")
            }
            (Some(class), Some(object), None) => format!(", in the object {class} {object}"),
            (Some(class), None, Some(name)) => format!(", in the parameter {name} of a {class}"),
            (Some(class), None, None) => format!(", in an interaction {class}"),
            (None, ..) => String::new(),
        };
        let lines = [
            format!("they part at {}{what}:", self.moment),
            format!("  {} {}", names[0], self.values[0]),
            format!("  {} {}", names[1], self.values[1]),
        ];
        lines.map(|line| line.replace(char::is_control, "\u{fffd}")).join("\n")
    }
}
