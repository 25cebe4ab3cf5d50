//! The places of federates in a run.

use std::fmt;
use std::str::FromStr;

/// One federate's place in a run. It is shown as the federate's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seat {
    /// The only federate, which holds everything.
    Local,
    Environment(u32),
    Agents(u32),
}

/// Which kind of federate a group starts on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Agents,
    Environment,
}

impl Seat {
    pub(crate) fn role(self) -> Role {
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
