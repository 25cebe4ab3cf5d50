//! A line as its file describes it.

use std::sync::OnceLock;

use fedstep::Random;
use serde::{Deserialize, Serialize};

use crate::forecast::Network;

/// The settings of a line: its modules and its shared resources. The default is `thesis.toml`.
#[derive(Serialize, Deserialize)]
pub struct Flowline {
    /// Passing an entity on takes a cycle, and so does seizing a resource.
    pub(crate) cycles_per_unit: u32,
    /// How far one pass moves a perceptron's weights.
    #[serde(default = "learning_rate")]
    pub(crate) learning_rate: f64,
    #[serde(default)]
    pub(crate) resources: Vec<Shared>,
    pub(crate) modules: Vec<Module>,
    #[serde(skip)]
    pub(crate) network: OnceLock<Network>,
}

fn learning_rate() -> f64 {
    0.5
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Shared {
    pub(crate) name: String,
    pub(crate) capacity: Option<u32>,
}

/// Which of its keys a module needs depends on its kind.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Module {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) next: Option<String>,
    pub(crate) every: Option<Delay>,
    pub(crate) limit: Option<u32>,
    pub(crate) learning: Option<bool>,
    pub(crate) delay: Option<Delay>,
    pub(crate) resource: Option<String>,
    /// Of a process without a shared resource: how many entities it serves at once.
    pub(crate) capacity: Option<u32>,
    pub(crate) by: Option<Rule>,
    pub(crate) options: Option<Vec<String>>,
    pub(crate) chances: Option<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    Create,
    Process,
    Decide,
    Destroy,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Rule {
    Chance,
    Turn,
    ShortestQueue,
}

/// In time units.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(
    untagged,
    deny_unknown_fields,
    expecting = "write a number, { exponential = MEAN } or { uniform = [LEAST, MOST] }"
)]
pub(crate) enum Delay {
    Fixed(f64),
    Exponential { exponential: f64 },
    Uniform { uniform: [f64; 2] },
}

impl Default for Flowline {
    fn default() -> Self {
        #[derive(Deserialize)]
        struct File {
            model: Flowline,
        }
        toml::from_str::<File>(include_str!("../thesis.toml"))
            .expect("the built-in line is sound")
            .model
    }
}

impl Delay {
    /// The numbers that it is given by, in ascending order if it is sound.
    pub(crate) fn bounds(self) -> [f64; 2] {
        match self {
            Self::Fixed(value) | Self::Exponential { exponential: value } => [value; 2],
            Self::Uniform { uniform } => uniform,
        }
    }
}

impl Module {
    /// The names of the modules that its entities go to.
    pub(crate) fn exits(&self) -> impl Iterator<Item = &String> {
        self.next.iter().chain(self.options.iter().flatten())
    }
}

impl Flowline {
    pub(crate) fn index_of(&self, name: &str) -> Option<usize> {
        self.modules.iter().position(|module| module.name == name)
    }

    pub(crate) fn exits_of(&self, module: usize) -> impl Iterator<Item = usize> {
        self.modules[module].exits().filter_map(|name| self.index_of(name))
    }

    /// The modules that use the same resource as a process, with that one.
    pub(crate) fn sharers_of(&self, process: usize) -> impl Iterator<Item = usize> {
        let resource = &self.modules[process].resource;
        (0..self.modules.len()).filter(move |&other| {
            other == process || (resource.is_some() && self.modules[other].resource == *resource)
        })
    }

    /// In cycles.
    pub(crate) fn draw(&self, delay: Option<Delay>, random: &mut Random) -> u64 {
        let units = match delay.unwrap_or(Delay::Fixed(0.0)) {
            Delay::Fixed(units) => units,
            Delay::Exponential { exponential } => random.exponential(exponential),
            Delay::Uniform { uniform: [least, most] } => least + (most - least) * random.unit(),
        };
        (units * f64::from(self.cycles_per_unit)).round() as u64
    }
}
