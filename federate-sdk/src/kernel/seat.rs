//! The federates of a run, and which agents start on each.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use super::RunSettings;
use crate::model::Role;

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
        environments
            .chain((0..run.federates).map(Self::Agents))
            .filter(|seat| !run.lost.contains(seat))
            .collect()
    }

    /// Its place among [`all`](Self::all), and the places of all seats of its kind.
    pub(super) fn place_and_peers(self, run: &RunSettings) -> (usize, Range<usize>) {
        let all = Self::all(run);
        let first = all.iter().position(|seat| seat.role() == self.role()).unwrap_or_default();
        let peers = all.iter().filter(|seat| seat.role() == self.role()).count();
        (all.iter().position(|&seat| seat == self).unwrap_or_default(), first..first + peers)
    }

    pub(crate) fn leads(self, run: &RunSettings) -> bool {
        Self::all(run).first() == Some(&self)
    }

    /// Which of `count` agents in a role are built here. With no seat for the role, all share them.
    pub(super) fn share(self, role: Role, count: usize, run: &RunSettings) -> Range<usize> {
        let mut hosts = Self::all(run);
        if hosts.iter().any(|seat| seat.role() == role) {
            hosts.retain(|seat| seat.role() == role);
        }
        let edge = |place: usize| count * place / hosts.len();
        hosts
            .iter()
            .position(|&seat| seat == self)
            .map_or(0..0, |place| edge(place)..edge(place + 1))
    }

    fn role(self) -> Role {
        if matches!(self, Self::Environment(_)) { Role::Environment } else { Role::Agents }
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
