//! The agents that `run.placement` puts on a federate of the user's choice.

use std::ops::Range;

use fedstep_core::ObjectHandle;

use super::declarations::Declarations;
use crate::settings::{Placed, RunSettings, Seat};
use crate::vocabulary::InvalidSetting;

/// Ranges of initial agents with their seats. Of two that hold an agent, the later prevails.
#[derive(Default)]
pub(crate) struct Placement(Vec<(Range<ObjectHandle>, Seat)>);

impl Placement {
    pub(crate) fn resolve(
        run: &RunSettings,
        declared: &Declarations,
    ) -> Result<Self, InvalidSetting> {
        let classes: Vec<_> = declared
            .groups
            .iter()
            .map(|group| declared.objects[group.class.get()].0.name())
            .collect();
        let mut ranges = Vec::new();
        for (number, Placed { class, first, last, federate }) in (1..).zip(&run.placement) {
            let invalid = |problem| {
                InvalidSetting::new("run.placement", format!("has, in entry {number}, {problem}"))
            };
            let groups: Vec<_> =
                declared.groups.iter().zip(&classes).filter(|entry| entry.1 == class).collect();
            let count: u64 = groups.iter().map(|entry| u64::from(entry.0.count)).sum();
            if groups.is_empty() {
                let known = classes.join(", ");
                return Err(invalid(format!(
                    "the class `{class}`, but the world starts with agents of: {known}"
                )));
            }
            let (first, end) = (u64::from(*first), last.map_or(count, |last| u64::from(last) + 1));
            if first > end || end > count {
                let last = end.saturating_sub(1);
                return Err(invalid(format!(
                    "the agents {first} to {last}, but there are {count} of `{class}`, numbered from 0"
                )));
            }
            let seat: Seat = federate
                .parse()
                .map_err(|hint| invalid(format!("the federate `{federate}`, but {hint}")))?;
            if run.federates == 0 || run.lost.contains(&seat) {
                continue;
            }
            if !run.seats().contains(&seat) {
                let (agents, environments) = (run.federates, run.environments);
                return Err(invalid(format!(
                    "the federate {seat}, but the run has only {agents} + {environments} federates"
                )));
            }
            // The agents of a class are numbered on through all its groups.
            let mut passed = 0;
            for (group, _) in groups {
                let handle = |index: u64| {
                    group.handle(index.saturating_sub(passed).min(group.count.into()) as u32)
                };
                ranges.push((handle(first)..handle(end), seat));
                passed += u64::from(group.count);
            }
        }
        Ok(Self(ranges))
    }

    /// Whether an agent starts on `seat`: it is placed there, or nowhere and is in that one's share.
    pub(crate) fn starts_on(&self, seat: Seat, agent: ObjectHandle, is_in_share: bool) -> bool {
        self.seat_of(agent).map_or(is_in_share, |placed| placed == seat)
    }

    pub(crate) fn seat_of(&self, agent: ObjectHandle) -> Option<Seat> {
        self.0.iter().rfind(|entry| entry.0.contains(&agent)).map(|entry| entry.1)
    }
}
