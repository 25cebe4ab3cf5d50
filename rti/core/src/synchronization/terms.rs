//! The agreement on what a run is, and who takes part in it.

use std::sync::Arc;

use crate::prelude::*;
use crate::{Terms, limits};

#[derive(Clone, Debug, Default)]
pub(crate) struct Agreement {
    /// They lapse when the last party leaves.
    terms: Option<Terms>,
    parties: BTreeMap<FederateHandle, Arc<str>>,
    /// Whether all the members that the terms name have been present at once.
    gathered: bool,
    /// Each build among the parties with the first that had it, in order of coming.
    builds: Vec<(String, FederateHandle)>,
}

converts! { Agreement { terms, parties, gathered, builds } }

impl Terms {
    /// Begins the reason for a departure after which no member of the run may go on.
    #[doc(hidden)]
    pub const FATAL: &str = "the run cannot go on: ";
}

impl Agreement {
    pub(crate) fn terms(&self) -> Option<&Terms> {
        self.terms.as_ref()
    }

    /// Whether a point for everyone has to stay open for those who are yet to come.
    pub(crate) fn holds_open(&self, label: &str) -> bool {
        self.is_gathering() || (self.terms.is_none() && label == Terms::START)
    }

    fn is_gathering(&self) -> bool {
        self.terms.is_some() && !self.gathered
    }

    /// The members that the run still waits for.
    pub(crate) fn missing(&self, members: &Members) -> Vec<&str> {
        let Some(terms) = self.terms.as_ref().filter(|_| !self.gathered) else { return Vec::new() };
        let present: BTreeSet<&str> = self.parties.values().map(|name| &**name).collect();
        let parties = terms.members.iter().filter(|name| !present.contains(name.as_str()));
        let guests = terms.guests.iter().filter(|name| members.named(name).is_none());
        parties.chain(guests).map(String::as_str).collect()
    }

    pub(crate) fn dismiss(&mut self, federate: FederateHandle) {
        self.parties.remove(&federate);
        if self.parties.is_empty() {
            *self = Self::default();
        }
    }

    pub(crate) fn agree(
        &mut self,
        limits: &Limits,
        members: &mut Members,
        federation: &str,
        caller: FederateHandle,
        mut terms: Terms,
    ) -> Result {
        let build = std::mem::take(&mut terms.build);
        limits.check_name(&build)?;
        limits::check(
            "federates",
            terms.members.len() + terms.guests.len(),
            "federates",
            limits.federates,
        )?;
        if let Some(agreed) = self.terms.as_ref().filter(|agreed| **agreed != terms) {
            let first = self.parties.values().next().map_or("", |name| name);
            return Err(refuse!(
                TermsDiffer,
                "this federate differs from {first}, which is already in the federation `{federation}`: {}; \
                 start all federates of a run with the same model and settings",
                differences(&terms, agreed).join("; ")
            ));
        }
        self.terms = Some(terms);
        self.parties.insert(caller, members.name(caller).into());
        self.note_build(members, caller, build);
        self.note_gathering(members);
        Ok(())
    }

    /// Of a build that is new to the run, warns the party that brings it and that of the first.
    fn note_build(&mut self, members: &mut Members, caller: FederateHandle, build: String) {
        let Agreement { builds, parties, .. } = self;
        builds.retain(|known| parties.contains_key(&known.1) && known.1 != caller);
        if builds.iter().any(|known| known.0 == build) {
            return;
        }
        builds.push((build, caller));
        let [first, .., last] = &builds[..] else { return };
        let [first_runs, last_runs] = [first, last].map(|(build, party)| {
            format!("{} runs {}", parties[party], Terms::describe_build(build))
        });
        let text = format!(
            "{last_runs}, but {first_runs}; if their code differs, the result depends on where \
             each agent runs, so start all federates from one executable"
        );
        // A party that names no build does not know this callback.
        for (_, party) in [first.clone(), last.clone()].into_iter().filter(|one| !one.0.is_empty())
        {
            members.tell(party, Callback::Warning { text: text.clone() });
        }
    }

    pub(crate) fn note_gathering(&mut self, members: &Members) {
        if self.is_gathering() {
            self.gathered = self.missing(members).is_empty();
        }
    }

    /// Tells the parties that a member of the run is gone. Until all have gathered, its place is
    /// simply free again.
    pub(crate) fn announce_loss(&self, members: &mut Members, lost: FederateHandle, reason: &str) {
        let Self { terms: Some(terms), parties, gathered: true, .. } = self else {
            return;
        };
        let Some(name) =
            parties.get(&lost).and_then(|name| terms.members.iter().find(|m| ***m == **name))
        else {
            return;
        };
        let callback = Callback::MemberLost { name: name.clone(), reason: reason.into() };
        for party in parties.keys().copied().filter(|&party| party != lost) {
            members.tell(party, callback.clone());
        }
    }
}

fn differences(here: &Terms, there: &Terms) -> Vec<String> {
    let found = Terms::differences(&here.settings, &there.settings);
    if !found.is_empty() {
        return found;
    }
    let own_fields = |terms: &Terms| {
        [
            terms.seed.to_string(),
            format!("{:?}", terms.order),
            [&terms.members[..], &terms.guests].concat().join(", "),
        ]
    };
    let keys = ["the seed", "the order of actions", "the list of members"].map(String::from);
    let [here, there] =
        [here, there].map(|terms| keys.clone().into_iter().zip(own_fields(terms)).collect());
    Terms::differences(&here, &there)
}
