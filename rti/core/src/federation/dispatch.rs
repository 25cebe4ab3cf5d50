//! Sends each call to its service.

use fedstep_world::Extras;

use super::Federation;
use crate::declaration::{Wish, selections};
use crate::object::Carriage;
use crate::ownership::{Asking, Plea};
use crate::prelude::*;
use crate::{Call, Reply, status, support};

impl Federation {
    pub(super) fn dispatch(&mut self, caller: FederateHandle, call: Call) -> Result<Reply> {
        self.saves.admit(&call)?;
        let reply = self.serve(caller, call);
        self.deliver_released();
        reply
    }

    #[rustfmt::skip]
    fn serve(&mut self, me: FederateHandle, call: Call) -> Result<Reply> {
        use Call::*;
        let now = self.now;
        let Self { fom, limits, members, points, agreement, declarations, objects, time: clocks, regions: ddm, world, statistics, saves, .. } = self;
        match call {
            // Services with a result.
            RegisterObjectInstance { class, name, regions } => return self.register(me, class, name, &regions).map(Reply::Object),
            UpdateAttributeValues { object, values, tag, time } => return self.update(me, object, &values, &tag, time),
            SendInteraction { class, values, regions, tag, time } => {
                let reply = self.router().send_interaction(me, class, &values, regions.as_deref(), tag, time)?;
                self.obey_if_management(me, class, &values);
                return Ok(reply);
            }
            SendDirectedInteraction { class, object, values, tag, time } => return self.router().send_directed(me, class, object, &values, tag, time),
            DeleteObjectInstance { object, tag, time } => return self.delete(me, object, tag, time),
            AttributeOwnershipDivestitureIfWanted { object, attributes, tag } => return self.transfer().divest_if_wanted(&Plea::new(me, object, attributes), &tag).map(Reply::Attributes),
            IsAttributeOwnedByFederate { object, attribute } => return self.directory().owns(me, object, attribute).map(Reply::Flag),
            QueryGalt => return Ok(Reply::MaybeTime(clocks.galt(me, world.outlook()))),
            QueryLits => return Ok(Reply::MaybeTime(clocks.lits(me, world.outlook()))),
            QueryLogicalTime => return Ok(Reply::Time(clocks.of(me).time)),
            QueryLookahead => return clocks.lookahead(me).map(Reply::Time),
            CreateRegion { dimensions } => return ddm.create(fom, limits, me, dimensions).map(Reply::Region),
            QueryTally => return Ok(Reply::Tally(Box::new(self.tally().clone()))),
            Audit => return Ok(Reply::Amount(members.audit(me))),
            QueryFom => return Ok(Reply::Modules(fom.modules().to_vec())),
            QueryHoldUp => return Ok(Reply::Text(status::hold_up_of(self, me).map(|found| found.sentence).unwrap_or_default())),

            JoinFederationExecution { .. } => return Err(refuse!(FederateAlreadyExecutionMember, "this connection has already joined `{}`; resign first, or open another", self.name)),
            ResignFederationExecution { action } => self.resign(me, action)?,
            RegisterFederationSynchronizationPoint { label, tag, federates } => points.register(limits, members, me, label, tag, federates)?,
            SynchronizationPointAchieved { label, successfully } => points.achieve(members, agreement, now, me, &label, successfully)?,
            RequestFederationSave { label, time } => saves.request_save(limits, members, clocks, me, label, time)?,
            FederateSaveBegun => saves.note_save_begun(me)?,
            FederateSaveComplete { success } => saves.note_save_complete(members, now, me, success)?,
            AbortFederationSave => saves.abort_save(members, clocks)?,
            QueryFederationSaveStatus => saves.report_save_status(members, me),
            RequestFederationRestore { label } => saves.request_restore(members, now, me, label),
            FederateRestoreComplete { success } => if let Some((image, roles)) = saves.note_restore_complete(members, now, me, success)? {
                self.restore(&image, &roles);
            }
            AbortFederationRestore => saves.abort_restore(members)?,
            QueryFederationRestoreStatus => saves.report_restore_status(members, me),

            PublishObjectClassAttributes { class, attributes } => {
                declarations.publish_attributes(fom, me, class, attributes)?;
                self.transfer().review_offers(me);
            }
            UnpublishObjectClassAttributes { class, attributes } => self.unpublish(me, class, attributes)?,
            PublishInteractionClass { class } => declarations.publish_interaction(fom, me, class, true)?,
            UnpublishInteractionClass { class } => declarations.publish_interaction(fom, me, class, false)?,
            PublishObjectClassDirectedInteractions { class, interactions } => declarations.publish_directed(fom, me, class, &interactions)?,
            UnpublishObjectClassDirectedInteractions { class, interactions } => declarations.unpublish_directed(fom, me, class, interactions)?,
            SubscribeObjectClassAttributes { class, attributes, active, rate } => {
                fom.check_attributes(class, attributes.iter().copied())?;
                self.subscribe(me, class, [(&*attributes, None)], Some(Wish::new(&self.fom, active, rate)?));
            }
            UnsubscribeObjectClassAttributes { class, attributes } => {
                let attributes = attributes.unwrap_or(fom.defined_class(class)?.attributes.clone());
                fom.check_attributes(class, attributes.iter().copied())?;
                self.subscribe(me, class, [(&*attributes, None)], None);
            }
            SubscribeInteractionClass { class, active } => self.subscribe_interaction(me, class, None, active)?,
            UnsubscribeInteractionClass { class } => self.unsubscribe_interaction(me, class, None)?,
            SubscribeObjectClassDirectedInteractions { class, interactions, universally } => declarations.subscribe_directed(fom, me, class, &interactions, universally)?,
            UnsubscribeObjectClassDirectedInteractions { class, interactions } => {
                declarations.unsubscribe_directed(fom, me, class, interactions)?;
                self.router().drop_unwanted_messages(me);
            }

            ReserveObjectInstanceName { name } => members.tell(me, objects.names_mut().reserve(limits, me, name)?),
            ReleaseObjectInstanceName { name } => objects.names_mut().release(me, &[name])?,
            ReserveMultipleObjectInstanceNames { names } => members.tell(me, objects.names_mut().reserve_all(limits, me, names)?),
            ReleaseMultipleObjectInstanceNames { names } => objects.names_mut().release(me, &names)?,
            LocalDeleteObjectInstance { object } => self.delete_locally(me, object)?,
            RequestInstanceAttributeValueUpdate { object, attributes, tag } => {
                self.directory().known_with(me, object, attributes.iter().copied())?;
                self.solicit(me, [(object, as_set(attributes))], &tag);
            }
            RequestClassAttributeValueUpdate { class, attributes, tag } => self.solicit(me, self.directory().requests_of_class(class, attributes)?, &tag),
            RequestAttributeTransportationTypeChange { object, attributes, transportation } => self.router().carry_attributes(me, object, attributes, Carriage::by(transportation))?,
            ChangeDefaultAttributeTransportationType { class, attributes, transportation } => self.router().carry_by_default(me, class, &attributes, Carriage::by(transportation))?,
            QueryAttributeTransportationType { object, attribute } => self.router().report_attribute_transportation(me, object, attribute)?,
            RequestInteractionTransportationTypeChange { class, transportation } => self.router().carry_interactions(me, class, Carriage::by(transportation))?,
            QueryInteractionTransportationType { federate, class } => self.router().report_interaction_transportation(me, federate, class)?,

            UnconditionalAttributeOwnershipDivestiture { object, attributes, tag } => self.transfer().divest(&Plea::new(me, object, attributes), &tag)?,
            NegotiatedAttributeOwnershipDivestiture { object, attributes, tag } => self.transfer().negotiate_divestiture(&Plea::new(me, object, attributes), &tag)?,
            ConfirmDivestiture { object, attributes, tag } => self.transfer().confirm_divestiture(&Plea::new(me, object, attributes), &tag)?,
            AttributeOwnershipAcquisition { object, attributes, tag } => self.transfer().acquire(Plea::new(me, object, attributes), &tag, Asking::UntilReleased)?,
            AttributeOwnershipAcquisitionIfAvailable { object, attributes, tag } => self.transfer().acquire(Plea::new(me, object, attributes), &tag, Asking::IfAvailable)?,
            AttributeOwnershipReleaseDenied { object, attributes, tag } => self.transfer().deny_release(&Plea::new(me, object, attributes), &tag)?,
            CancelNegotiatedAttributeOwnershipDivestiture { object, attributes } => self.transfer().cancel_divestiture(&Plea::new(me, object, attributes))?,
            CancelAttributeOwnershipAcquisition { object, attributes } => self.transfer().cancel_acquisition(Plea::new(me, object, attributes))?,
            QueryAttributeOwnership { object, attributes } => self.transfer().report_owners(&Plea::new(me, object, attributes))?,

            EnableTimeRegulation { lookahead } => clocks.enable_regulation(now, me, lookahead, world.outlook())?,
            DisableTimeRegulation => clocks.disable_regulation(me)?,
            EnableTimeConstrained => clocks.enable_constraint(now, me)?,
            DisableTimeConstrained => clocks.disable_constraint(me)?,
            AdvanceTime { kind, time } => clocks.request_advance(statistics, now, me, kind, time)?,
            EnableAsynchronousDelivery => clocks.deliver_asynchronously(me, true)?,
            DisableAsynchronousDelivery => clocks.deliver_asynchronously(me, false)?,
            ModifyLookahead { lookahead } => clocks.modify_lookahead(me, lookahead)?,
            Retract { retraction } => self.retract(me, retraction)?,
            ChangeAttributeOrderType { object, attributes, order } => self.router().carry_attributes(me, object, attributes, Carriage::ordered(order))?,
            ChangeDefaultAttributeOrderType { class, attributes, order } => self.router().carry_by_default(me, class, &attributes, Carriage::ordered(order))?,
            ChangeInteractionOrderType { class, order } => self.router().carry_interactions(me, class, Carriage::ordered(order))?,

            CommitRegionModifications { regions } => ddm.commit(fom, me, &regions)?.into_iter().for_each(|(federate, object)| objects.review_for(federate, object)),
            DeleteRegion { region } => ddm.delete(declarations, me, region)?,
            SetRangeBounds { region, dimension, range } => ddm.set_range(fom, me, region, dimension, range)?,
            AssociateRegionsForUpdates { object, regions } => {
                self.regions.check_attribute_regions(&self.fom, me, self.directory().known(me, object)?.1, &regions)?;
                self.regions.associate(me, object, &regions);
                self.objects.review(&self.members, object);
            }
            UnassociateRegionsForUpdates { object, regions } => {
                self.regions.check_own_regions(&self.fom, me, self.directory().known(me, object)?.1, &regions)?;
                self.regions.unassociate(me, object, &regions);
                self.objects.review(&self.members, object);
            }
            SubscribeObjectClassAttributesWithRegions { class, regions, active, rate } => {
                ddm.check_attribute_regions(fom, me, class, &regions)?;
                self.subscribe(me, class, selections(&regions), Some(Wish::new(&self.fom, active, rate)?));
            }
            UnsubscribeObjectClassAttributesWithRegions { class, regions } => {
                ddm.check_own_regions(fom, me, class, &regions)?;
                self.subscribe(me, class, selections(&regions), None);
            }
            SubscribeInteractionClassWithRegions { class, regions, active } => self.subscribe_interaction(me, class, Some(&regions), active)?,
            UnsubscribeInteractionClassWithRegions { class, regions } => self.unsubscribe_interaction(me, class, Some(&regions))?,
            RequestAttributeValueUpdateWithRegions { class, regions, tag } => {
                ddm.check_attribute_regions(fom, me, class, &regions)?;
                self.solicit(me, self.directory().requests_within(&self.regions, class, &regions), &tag);
            }

            SetSwitch { switch, on } => self.set_switch(me, switch, on)?,
            SetAutomaticResignDirective { action } => members.set_automatic_resign(me, action),

            AgreeTerms { terms } => {
                agreement.agree(limits, members, &self.name, me, *terms)?;
                world.keep_values();
                points.close_completed(members, agreement);
            }
            SubmitActions { time, actions } => self.submission().submit_actions(me, time, actions)?,
            FollowWorld { log, totals, echo } => self.follow_world(me, Extras { log, totals, echo }),
            DrawWorld { scenery } => self.observation.draw_world(scenery)?,
            SetPace { paused, rate } => self.gate.set_pace(now, paused, rate)?,
            ReportWork { computing_us, rollbacks, replayed } => self.report_work(me, [computing_us, rollbacks, replayed]),
            UpdateMany { updates, tag, time } => self.update_many(me, updates, &tag, time),
            QueryWorld => world.shard().contents(fom, limits.split_bytes).for_each(|objects| members.tell(me, Callback::World { objects })),
            RestoreTally { time, tally } => self.submission().restore_tally(me, time, *tally)?,
            ChartWorld { chart } => world.chart(fom, *chart)?,
            SetView { time, cells } => self.submission().set_view(me, time, &cells)?,
            HandOver { time, to, migrants } => self.submission().hand_over(me, time, to, migrants)?,
            Abandon { reason } => self.expel(me, &reason),

            look_up => return support::look_up(self, me, &look_up),
        }
        Ok(Reply::Done)
    }
}
