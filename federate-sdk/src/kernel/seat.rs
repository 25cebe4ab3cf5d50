//! The federates of a run, and which agents start on each.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::RunSettings;
use crate::model::{Group, Role};

/// One federate's place in a run. It is shown as the federate's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Seat {
    /// The only federate, which holds everything.
    Local,
    Environment(u32),
    Agents(u32),
}

impl Seat {
    /// All seats of a run. The first is the one that reports on it.
    pub(crate) fn all(run: &RunSettings) -> Vec<Self> {
        if run.federates == 0 {
            return vec![Self::Local];
        }
        let environments = (0..run.environments).map(Self::Environment);
        environments.chain((0..run.federates).map(Self::Agents)).collect()
    }

    /// Its place among [`all`](Self::all), and the places of all seats of its kind.
    pub(super) fn place_and_peers(self, run: &RunSettings) -> (usize, Range<usize>) {
        let (environments, agents) = (run.environments as usize, run.federates as usize);
        match self {
            Self::Local => (0, 0..1),
            Self::Environment(place) => (place as usize, 0..environments),
            Self::Agents(place) => {
                (environments + place as usize, environments..environments + agents)
            }
        }
    }

    /// The members of `group` that are built here, unless the settings place them.
    pub(super) fn share<M>(self, group: &Group<M>, run: &RunSettings) -> Range<u32> {
        match (self, group.role) {
            (Self::Local, _) => group.share(0, 1),
            (Self::Environment(place), Role::Environment) => group.share(place, run.environments),
            (Self::Agents(place), Role::Agents) => group.share(place, run.federates),
            _ => 0..0,
        }
    }
}

impl fmt::Display for Seat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local => f.write_str("local"),
            Self::Environment(place) => write!(f, "environment-{place}"),
            Self::Agents(place) => write!(f, "agents-{place}"),
        }
    }
}

impl FromStr for Seat {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name.split_once('-').map(|(role, place)| (role, place.parse())) {
            Some(("environment", Ok(place))) => Ok(Self::Environment(place)),
            Some(("agents", Ok(place))) => Ok(Self::Agents(place)),
            _ => Err("a seat is named like `agents-0` or `environment-0`".into()),
        }
    }
}
