//! The federation: it joins the service groups, and draws the consequences that one has for others.

mod commit;
mod dispatch;
mod interface;
mod management;
mod membership;
mod objects;

use std::time::Duration;

use crate::declaration::Declarations;
use crate::management::Management;
use crate::object::{Directory, Discovery, Objects};
use crate::observation::Observation;
use crate::ownership::{Ownership, Transfer};
use crate::prelude::*;
use crate::regions::Regions;
use crate::routing::Router;
use crate::save::Saves;
use crate::statistics::Statistics;
use crate::synchronization::{Agreement, Points};
use crate::time::{Bound, Clocks, Gate, Release};
use crate::world::{Submission, World};

/// One federation execution.
#[derive(Clone, Debug)]
pub struct Federation {
    // Status, support and management read these. No other module is lent the federation to change it.
    pub(crate) name: String,
    pub(crate) fom: Model,
    limits: Limits,
    /// The wall time of the call in progress.
    pub(crate) now: Duration,
    pub(crate) members: Members,
    pub(crate) points: Points,
    pub(crate) agreement: Agreement,
    pub(crate) declarations: Declarations,
    pub(crate) objects: Objects,
    ownership: Ownership,
    pub(crate) time: Clocks,
    pub(crate) regions: Regions,
    pub(crate) world: World,
    pub(crate) statistics: Statistics,
    pub(crate) management: Management,
    // These are no part of a save.
    pub(crate) saves: Saves,
    pub(crate) gate: Gate,
    observation: Observation,
}

impl Federation {
    #[inline]
    fn discovery(&mut self) -> Discovery<'_> {
        let Self { objects, fom, declarations, regions, members, time, statistics, .. } = self;
        Discovery { objects, fom, declarations, regions, members, time, statistics }
    }

    fn submission(&mut self) -> Submission<'_> {
        let Self { world, fom, limits, members, declarations, objects, time, .. } = self;
        Submission { world, fom, limits, members, declarations, objects, time }
    }

    #[inline]
    fn transfer(&mut self) -> Transfer<'_> {
        let Self { ownership, fom, declarations, time, members, objects, regions, .. } = self;
        let (tally, observation) = (self.world.tally_mut(), &mut self.observation);
        Transfer {
            ownership,
            fom,
            declarations,
            time,
            members,
            objects,
            regions,
            tally,
            observation,
        }
    }

    #[inline]
    fn router(&mut self) -> Router<'_> {
        Router {
            fom: &self.fom,
            limits: &self.limits,
            now: self.now,
            declarations: &self.declarations,
            regions: &self.regions,
            members: &mut self.members,
            objects: &mut self.objects,
            time: &mut self.time,
            statistics: &mut self.statistics,
            world: &mut self.world,
            observation: &mut self.observation,
        }
    }

    #[inline]
    pub(crate) fn directory(&self) -> Directory<'_> {
        Directory::new(&self.fom, &self.members, &self.declarations, &self.objects)
    }

    /// Draws the consequences of a call: discoveries and advisories, then every possible grant.
    fn settle(&mut self) {
        if !self.saves.is_active() {
            self.review_interests();
            self.router().evaluate_deferred();
            self.send_changes();
            self.advance_all();
            if let Some(occasion) = self.saves.take_due(&self.members, &mut self.time) {
                let image = self.image();
                self.saves.begin_save(&mut self.members, self.now, occasion, image);
            }
        }
        self.report_callbacks();
        self.refresh_management_objects();
    }

    fn review_interests(&mut self) {
        self.declarations.advise(&self.fom, &mut self.members);
        while let Some((object, federates)) = self.discovery().next_marked() {
            for federate in federates {
                if let Some(attributes) = self.discovery().try_discovery(federate, object) {
                    self.solicit(federate, [(object, attributes)], &Bytes::new());
                }
                self.discovery().advise_on_scope(federate, object);
                self.transfer().make_offers(federate, object);
            }
            self.discovery().advise_on_relevance(object);
        }
    }

    /// Judges all actions that are due, and gives every message and grant that is safe.
    fn advance_all(&mut self) {
        loop {
            let outlook = self.world.outlook();
            let is_ripe = |&due: &Time| self.time.holders(Bound::after(due)).next().is_none();
            if let Some(due) = self.world.next_to_close().filter(is_ripe)
                && (outlook.due.is_none() || self.gate.passes(due, self.now))
            {
                self.commit_next();
            } else if let Some((federate, time)) =
                self.time.next_ready(&self.fom, &self.members, outlook)
                && self.gate.passes(time, self.now)
            {
                self.time.progress(&mut self.statistics, self.now, federate, outlook);
                self.deliver_released();
                self.time.note_delivery(federate);
            } else {
                return;
            }
        }
    }

    #[inline]
    fn deliver_released(&mut self) {
        while let Some(release) = self.time.poll_release() {
            match release {
                Release::Callback(receiver, callback) => self.deliver(receiver, callback),
                Release::Deletion(object) => self.confirm_deletion(object),
            }
        }
    }
}
