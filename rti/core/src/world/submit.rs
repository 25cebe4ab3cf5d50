//! Accepting actions, and all else for the timeline. Whatever can be checked without the state of
//! their cycle is checked here, and refuses the whole batch.

use fedstep_world::{ChartError, Convoy, View};

use super::World;
use crate::declaration::Declarations;
use crate::object::Objects;
use crate::prelude::*;
use crate::time::Clocks;
use crate::{Actions, Chart, Lattice, Migrant, Part, Tally, limits};

/// The world, with what a submission is checked against.
pub(crate) struct Submission<'a> {
    pub(crate) world: &'a mut World,
    pub(crate) fom: &'a Model,
    pub(crate) limits: &'a Limits,
    pub(crate) members: &'a Members,
    pub(crate) declarations: &'a Declarations,
    pub(crate) objects: &'a Objects,
    pub(crate) time: &'a Clocks,
}

impl Submission<'_> {
    pub(crate) fn submit_actions(
        &mut self,
        caller: FederateHandle,
        time: Time,
        actions: Actions,
    ) -> Result {
        let time = self.accept_for_timeline(caller, time, actions.len_bytes())?;

        let mut creations = 0;
        let mut new_metrics = BTreeSet::new();
        for part in actions.iter().flat_map(|action| action.parts()) {
            self.check_part(caller, part)?;
            match part {
                Part::Create { .. } => creations += 1,
                Part::Count { metric, .. } if !self.world.metric_names.contains(metric) => {
                    self.limits.check_name(metric)?;
                    new_metrics.insert(metric);
                }
                _ => {}
            }
        }
        limits::check("objects", self.objects.len() + creations, "objects", self.limits.objects)?;
        limits::check(
            "metrics",
            self.world.metric_names.len() + new_metrics.len(),
            "labels",
            self.limits.labels,
        )?;

        self.world.metric_names.extend(new_metrics.into_iter().map(String::from));
        self.world.keep_values();
        self.world.timeline.add_actions(time, caller, actions);
        Ok(())
    }

    /// Checks that `caller` may put this many bytes on the timeline at `time`.
    fn accept_for_timeline(
        &self,
        caller: FederateHandle,
        time: Time,
        bytes: usize,
    ) -> Result<Time> {
        self.time.regulation_of(caller)?;
        let time = self.time.accept(time)?;
        let outlook = self.world.outlook();
        self.time.check_timestamp(caller, time, outlook.judged, outlook)?;
        self.time.check_queues(self.limits, self.members)?;
        let bytes = self.world.timeline.waiting_bytes() + bytes;
        limits::check("bytes of waiting actions", bytes, "action_bytes", self.limits.action_bytes)?;
        Ok(time)
    }

    #[inline]
    fn check_part(&self, caller: FederateHandle, part: Part<'_>) -> Result {
        match part {
            Part::ClaimAttribute { attribute, .. } if !self.fom.is_exclusive(attribute) => {
                Err(refuse!(
                    AttributeNotDefined,
                    "an action claims the attribute {attribute} ({}), which the FOM does not declare exclusive",
                    self.fom.attribute_name(attribute)
                ))
            }
            Part::Update { values, .. } => {
                match values.iter().find(|entry| self.fom.attribute(entry.0).is_none()) {
                    Some((stranger, _)) => Err(refuse!(
                        AttributeNotDefined,
                        "an action updates the attribute {stranger}, which does not exist"
                    )),
                    None => Ok(()),
                }
            }
            Part::Create { object, .. } if object < ObjectHandle::FIRST_CHOSEN => Err(refuse!(
                InvalidObjectInstanceHandle,
                "an action creates the object {object}, but must choose a handle from {} (hexadecimal) up",
                ObjectHandle::FIRST_CHOSEN
            )),
            Part::Create { class, values, .. } => {
                self.fom.check_attributes(class, values.iter().map(|entry| entry.0))?;
                self.declarations.check_publishes(
                    self.fom,
                    caller,
                    class,
                    values.iter().map(|entry| entry.0),
                )
            }
            Part::Send { class, values, .. } => {
                self.declarations.check_publishes_interaction(self.fom, caller, class)?;
                self.fom.check_parameters(class, values.iter().map(|entry| entry.0))
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn hand_over(
        &mut self,
        caller: FederateHandle,
        time: Time,
        to: FederateHandle,
        migrants: Vec<Migrant>,
    ) -> Result {
        let is_there = self.members.get(to).is_some();
        if !self.members.is_follower(caller) || (is_there && !self.members.is_follower(to)) {
            return Err(refuse!(
                InvalidFederateHandle,
                "agents move only between federates that follow the world, and {to} or this one does not"
            ));
        }
        for (&class, attributes) in
            self.declarations.of(caller).published.iter().filter(|_| is_there)
        {
            self.declarations
                .check_publishes(self.fom, to, class, attributes.iter().copied())
                .map_err(|_| {
                    let name = self.members.name(to);
                    refuse!(
                        AttributeNotPublished,
                        "{name} must publish all that this federate does"
                    )
                })?;
        }
        let convoy = Convoy { from: caller, to, migrants };
        let time = self.accept_for_timeline(caller, time, convoy.len_bytes())?;
        self.world.timeline.add_convoy(time, convoy);
        Ok(())
    }

    pub(crate) fn set_view(
        &mut self,
        caller: FederateHandle,
        time: Option<Time>,
        bitmap: &[u8],
    ) -> Result {
        let atlas = self.world.shard.atlas().filter(|_| self.members.is_follower(caller));
        let cells = atlas.map(|atlas| atlas.chart().lattice.cells()).ok_or_else(|| {
            refuse!(InvalidRegionContext, "a view needs `FollowWorld` and `ChartWorld` first")
        })?;
        if bitmap.len() > cells.div_ceil(8) {
            let bytes = bitmap.len();
            return Err(refuse!(
                InvalidRegion,
                "a view of {cells} cells cannot have {bytes} bytes"
            ));
        }
        let view = View::new(cells, bitmap);
        match time {
            None => self.world.shard.set_view(self.fom, caller, view),
            Some(time) => {
                let time = self.accept_for_timeline(caller, time, 0)?;
                self.world.timeline.add_view(time, caller, view);
            }
        }
        Ok(())
    }

    pub(crate) fn restore_tally(
        &mut self,
        caller: FederateHandle,
        time: Time,
        tally: Tally,
    ) -> Result {
        let time = self.accept_for_timeline(caller, time, 0)?;
        limits::check("metrics", tally.metrics.len(), "labels", self.limits.labels)?;
        if !self.world.timeline.add_tally(time, tally) {
            return Err(refuse!(
                TermsDiffer,
                "another federate resumes from another checkpoint; give all the same folder"
            ));
        }
        Ok(())
    }
}

impl World {
    pub(crate) fn chart(&mut self, fom: &Model, chart: Chart) -> Result {
        if let Some(known) = self.shard.atlas().map(|atlas| atlas.chart()) {
            let differs = || refuse!(TermsDiffer, "the federation has another chart: {known:?}");
            return (*known == chart).then_some(()).ok_or_else(differs);
        }
        let lattice = chart.lattice;
        let has_extent = lattice.size.iter().all(|size| size.is_finite() && *size > 0.0);
        if !has_extent || !(1..=Lattice::MAX_CELLS).contains(&lattice.cells()) {
            return Err(refuse!(
                InvalidRangeBound,
                "a chart needs a positive size and from 1 to {} cells, but this has the size {:?} and the shape {:?}",
                Lattice::MAX_CELLS,
                lattice.size,
                lattice.shape
            ));
        }

        for entry in &chart.classes {
            fom.check_attributes(entry.class, [entry.x.attribute, entry.y.attribute])?;
        }
        self.shard.chart(fom, chart).map_err(|ChartError(attribute, error)| {
            let name = fom.attribute_name(attribute);
            refuse!(AttributeNotDefined, "{name} cannot hold a coordinate: {error}")
        })?;
        self.keep_values();
        Ok(())
    }
}
