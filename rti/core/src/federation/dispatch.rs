//! Sends each call to its service.

use crate::action::Extras;
use crate::object::Carriage;
use crate::ownership::Asking;
use crate::prelude::*;
use crate::{Call, Reply};

impl Federation {
    #[rustfmt::skip]
    pub(crate) fn dispatch(&mut self, me: FederateHandle, call: Call) -> Result<Reply> {
        use Call::*;
        self.saves.admit(&call)?;
        match call {
            // Services with a result.
            RegisterObjectInstance { class, name, regions } => return self.register(me, class, name, &regions).map(Reply::Object),
            UpdateAttributeValues { object, values, tag, time } => return self.update(me, object, values, tag, time),
            SendInteraction { class, values, regions, tag, time } => return self.send_interaction(me, class, &values, regions.as_deref(), tag, time),
            SendDirectedInteraction { class, object, values, tag, time } => return self.send_directed(me, class, object, &values, tag, time),
            DeleteObjectInstance { object, tag, time } => return self.delete(me, object, tag, time),
            AttributeOwnershipDivestitureIfWanted { object, attributes, tag } => return self.divest_if_wanted(me, object, attributes, &tag).map(Reply::Attributes),
            IsAttributeOwnedByFederate { object, attribute } => return self.owns(me, object, attribute).map(Reply::Flag),
            QueryGalt => return Ok(Reply::MaybeTime(self.galt(me))),
            QueryLits => return Ok(Reply::MaybeTime(self.lits(me))),
            QueryLogicalTime => return Ok(Reply::Time(self.time.of(me).time)),
            QueryLookahead => return self.lookahead(me).map(Reply::Time),
            CreateRegion { dimensions } => return self.create_region(me, dimensions).map(Reply::Region),
            QueryTally => return Ok(Reply::Tally(Box::new(self.world.tally.clone()))),
            Audit => return Ok(Reply::Amount(self.audits.sent(self.members.edit(me).connection))),
            QueryFom => return Ok(Reply::Modules(self.fom.modules().to_vec())),
            QueryHoldUp => return Ok(Reply::Text(self.hold_up_of(me).map(|found| found.sentence).unwrap_or_default())),

            JoinFederationExecution { .. } => Err(refuse!(FederateAlreadyExecutionMember, "this connection has already joined `{}`; resign first, or open another", self.name)),
            ResignFederationExecution { action } => self.resign(me, action),
            RegisterFederationSynchronizationPoint { label, tag, federates } => self.register_point(me, label, tag, federates),
            SynchronizationPointAchieved { label, successfully } => self.achieve_point(me, &label, successfully),
            RequestFederationSave { label, time } => self.request_save(me, label, time),
            FederateSaveBegun => self.note_save_begun(me),
            FederateSaveComplete { success } => self.note_save_complete(me, success),
            AbortFederationSave => self.abort_save(),
            QueryFederationSaveStatus => self.report_save_status(me),
            RequestFederationRestore { label } => self.request_restore(me, label),
            FederateRestoreComplete { success } => self.note_restore_complete(me, success),
            AbortFederationRestore => self.abort_restore(),
            QueryFederationRestoreStatus => self.report_restore_status(me),

            PublishObjectClassAttributes { class, attributes } => self.publish_attributes(me, class, attributes),
            UnpublishObjectClassAttributes { class, attributes } => self.unpublish_attributes(me, class, attributes),
            PublishInteractionClass { class } => self.publish_interaction(me, class, true),
            UnpublishInteractionClass { class } => self.publish_interaction(me, class, false),
            PublishObjectClassDirectedInteractions { class, interactions } => self.publish_directed(me, class, &interactions),
            UnpublishObjectClassDirectedInteractions { class, interactions } => self.unpublish_directed(me, class, interactions),
            SubscribeObjectClassAttributes { class, attributes, active, rate } => self.subscribe_attributes(me, class, &attributes, active, rate),
            UnsubscribeObjectClassAttributes { class, attributes } => self.unsubscribe_attributes(me, class, attributes),
            SubscribeInteractionClass { class, active } => self.subscribe_interaction(me, class, None, active),
            UnsubscribeInteractionClass { class } => self.unsubscribe_interaction(me, class, None),
            SubscribeObjectClassDirectedInteractions { class, interactions, universally } => self.subscribe_directed(me, class, &interactions, universally),
            UnsubscribeObjectClassDirectedInteractions { class, interactions } => self.unsubscribe_directed(me, class, interactions),

            ReserveObjectInstanceName { name } => self.reserve_name(me, name),
            ReleaseObjectInstanceName { name } => self.release_names(me, &[name]),
            ReserveMultipleObjectInstanceNames { names } => self.reserve_names(me, names),
            ReleaseMultipleObjectInstanceNames { names } => self.release_names(me, &names),
            LocalDeleteObjectInstance { object } => self.delete_locally(me, object),
            RequestInstanceAttributeValueUpdate { object, attributes, tag } => self.request_instance_update(me, object, attributes, &tag),
            RequestClassAttributeValueUpdate { class, attributes, tag } => self.request_class_update(me, class, attributes, &tag),
            RequestAttributeTransportationTypeChange { object, attributes, transportation } => self.carry_attributes(me, object, attributes, Carriage::by(transportation)),
            ChangeDefaultAttributeTransportationType { class, attributes, transportation } => self.carry_by_default(me, class, &attributes, Carriage::by(transportation)),
            QueryAttributeTransportationType { object, attribute } => self.report_attribute_transportation(me, object, attribute),
            RequestInteractionTransportationTypeChange { class, transportation } => self.carry_interactions(me, class, Carriage::by(transportation)),
            QueryInteractionTransportationType { federate, class } => self.report_interaction_transportation(me, federate, class),

            UnconditionalAttributeOwnershipDivestiture { object, attributes, tag } => self.divest(me, object, attributes, &tag),
            NegotiatedAttributeOwnershipDivestiture { object, attributes, tag } => self.negotiate_divestiture(me, object, attributes, &tag),
            ConfirmDivestiture { object, attributes, tag } => self.confirm_divestiture(me, object, attributes, &tag),
            AttributeOwnershipAcquisition { object, attributes, tag } => self.acquire(me, object, attributes, &tag, Asking::UntilReleased),
            AttributeOwnershipAcquisitionIfAvailable { object, attributes, tag } => self.acquire(me, object, attributes, &tag, Asking::IfAvailable),
            AttributeOwnershipReleaseDenied { object, attributes, tag } => self.deny_release(me, object, attributes, &tag),
            CancelNegotiatedAttributeOwnershipDivestiture { object, attributes } => self.cancel_divestiture(me, object, attributes),
            CancelAttributeOwnershipAcquisition { object, attributes } => self.cancel_acquisition(me, object, attributes),
            QueryAttributeOwnership { object, attributes } => self.report_owners(me, object, attributes),

            EnableTimeRegulation { lookahead } => self.enable_regulation(me, lookahead),
            DisableTimeRegulation => self.disable_regulation(me),
            EnableTimeConstrained => self.enable_constraint(me),
            DisableTimeConstrained => self.disable_constraint(me),
            AdvanceTime { kind, time } => self.request_advance(me, kind, time),
            EnableAsynchronousDelivery => self.deliver_asynchronously(me, true),
            DisableAsynchronousDelivery => self.deliver_asynchronously(me, false),
            ModifyLookahead { lookahead } => self.modify_lookahead(me, lookahead),
            Retract { retraction } => self.retract(me, retraction),
            ChangeAttributeOrderType { object, attributes, order } => self.carry_attributes(me, object, attributes, Carriage::ordered(order)),
            ChangeDefaultAttributeOrderType { class, attributes, order } => self.carry_by_default(me, class, &attributes, Carriage::ordered(order)),
            ChangeInteractionOrderType { class, order } => self.carry_interactions(me, class, Carriage::ordered(order)),

            CommitRegionModifications { regions } => self.commit_regions(me, &regions),
            DeleteRegion { region } => self.delete_region(me, region),
            SetRangeBounds { region, dimension, range } => self.set_range(me, region, dimension, range),
            AssociateRegionsForUpdates { object, regions } => self.associate_regions(me, object, &regions),
            UnassociateRegionsForUpdates { object, regions } => self.unassociate_regions(me, object, &regions),
            SubscribeObjectClassAttributesWithRegions { class, regions, active, rate } => self.subscribe_in_regions(me, class, &regions, active, rate),
            UnsubscribeObjectClassAttributesWithRegions { class, regions } => self.unsubscribe_in_regions(me, class, &regions),
            SubscribeInteractionClassWithRegions { class, regions, active } => self.subscribe_interaction(me, class, Some(&regions), active),
            UnsubscribeInteractionClassWithRegions { class, regions } => self.unsubscribe_interaction(me, class, Some(&regions)),
            RequestAttributeValueUpdateWithRegions { class, regions, tag } => self.request_regional_update(me, class, &regions, &tag),

            SetSwitch { switch, on } => self.set_switch(me, switch, on),
            SetAutomaticResignDirective { action } => { self.members.edit(me).automatic_resign = action; Ok(()) }

            AgreeTerms { terms } => self.agree_terms(me, *terms),
            SubmitActions { time, actions } => self.submit_actions(me, time, actions),
            FollowWorld { log, totals, echo } => { self.follow_world(me, Extras { log, totals, echo }); Ok(()) }
            DrawWorld { scenery } => self.draw_world(scenery),
            SetPace { paused, rate } => self.set_pace(paused, rate),
            ReportWork { computing_us, rollbacks, replayed } => { self.report_work(me, [computing_us, rollbacks, replayed]); Ok(()) }
            UpdateMany { updates, tag, time } => { self.update_many(me, updates, &tag, time); Ok(()) }
            QueryWorld => { self.send_world(me); Ok(()) }
            RestoreTally { time, tally } => self.restore_tally(me, time, *tally),
            ChartWorld { chart } => self.chart_world(*chart),
            SetView { time, cells } => self.set_view(me, time, &cells),
            HandOver { time, to, migrants } => self.hand_over(me, time, to, migrants),
            Abandon { reason } => { self.expel(me, &reason); Ok(()) }

            look_up => return self.look_up(me, &look_up),
        }
        .map(|()| Reply::Done)
    }
}
