//! The RTI as a federate of the management model: it registers, updates, sends and obeys.

use std::time::Duration;

use fedstep_fom::UpdateType;

use super::Federation;
use crate::management::{self, Command, Invocation, Report};
use crate::prelude::*;
use crate::{Call, Envelope, ParameterValues, Reply, Tally};

const RTI: FederateHandle = FederateHandle::RTI;

impl Federation {
    /// Creates the management objects, if `class` is the first of theirs that anyone subscribes to.
    pub(super) fn open_management_objects_for(&mut self, class: ObjectClassHandle) {
        if self.management.object_count() == 0
            && self.fom.class_path(class).starts_with("HLAmanager")
        {
            for subject in [vec![RTI], self.members.handles()].concat() {
                self.open_management_object(subject);
            }
        }
    }

    pub(super) fn open_management_object(&mut self, subject: FederateHandle) {
        let name = if subject == RTI { "HLAfederation" } else { "HLAfederate" };
        let class = self.fom.object_class_named(&format!("HLAmanager.{name}")).map(|it| it.handle);
        // At the limit on objects there is no room, and the federation goes on undescribed.
        if let (Some(class), Ok(object)) =
            (class, self.objects.issue_handle(&self.limits, RTI, None))
        {
            self.add_object(RTI, object, class);
            self.management.add_object(&self.fom, subject, object);
            self.changed_values(subject, object);
        }
    }

    /// Sends the conditional attributes that have changed.
    #[inline]
    pub(super) fn refresh_management_objects(&mut self) {
        if self.management.object_count() == 0 {
            return;
        }
        for (subject, object) in self.management.objects().collect::<Vec<_>>() {
            let changed = self.changed_values(subject, object);
            self.provide_management_values(object, &changed);
        }
    }

    pub(super) fn send_periodic_reports(&mut self) {
        for object in self.management.take_due(self.now) {
            let periodic = management::attributes_updated(self, object, UpdateType::Periodic);
            self.provide_management_values(object, &periodic);
        }
    }

    fn changed_values(
        &mut self,
        subject: FederateHandle,
        object: ObjectHandle,
    ) -> Vec<AttributeHandle> {
        let present = management::conditional_values(self, subject, object);
        self.management.compare(&self.fom, subject, present)
    }

    pub(super) fn provide_management_values(
        &mut self,
        object: ObjectHandle,
        attributes: &[AttributeHandle],
    ) {
        let Some((subject, _)) = self.management.objects().find(|one| one.1 == object) else {
            return;
        };
        let values = management::encoded_values(self, subject, attributes);
        self.router().reflect(RTI, object, &values, &Envelope::new(RTI, Bytes::new()));
    }

    pub(super) fn report(&mut self, report: Report) {
        for (receiver, interaction) in report.addressed(self) {
            self.router().send(RTI, receiver, interaction);
        }
    }

    /// Carries out a call, and reports it as the caller's switches ask.
    pub(super) fn dispatch_and_report(
        &mut self,
        caller: FederateHandle,
        call: Call,
    ) -> Result<Reply> {
        let service = call.name();
        // Now, as the call may be one to resign.
        let invocation = self.members.is_on(caller, Switch::ServiceReporting).then(|| {
            let invocation = Invocation::of_call(&call);
            self.management.number(&self.members, &mut self.statistics, caller, invocation)
        });
        let result = self.dispatch(caller, call);
        if let Some(report) = invocation.and_then(|one| self.management.conclude(one, &result)) {
            self.report(report);
        }
        if let Err(exception) = &result
            && self.members.is_on(caller, Switch::ExceptionReporting)
        {
            self.report(Report::of_exception(caller, service, exception));
        }
        result
    }

    /// Reports callbacks once the call that has caused them is reported.
    #[inline]
    pub(super) fn report_callbacks(&mut self) {
        for (to, callback) in self.members.take_unreported() {
            if self.members.get(to).is_none() {
                continue;
            }
            for invocation in Invocation::of_callback(&callback) {
                let one =
                    self.management.number(&self.members, &mut self.statistics, to, invocation);
                if let Some(report) = self.management.conclude(one, &Ok(Reply::Done)) {
                    self.report(report);
                }
            }
        }
    }

    /// Acts on an interaction that was sent, if it is one for the RTI.
    #[inline]
    pub(super) fn obey_if_management(
        &mut self,
        sender: FederateHandle,
        class: InteractionClassHandle,
        values: &ParameterValues,
    ) {
        let Some(command) = Command::read(self, class, values) else { return };
        if let Err(exception) = command.and_then(|command| self.obey(command)) {
            self.report(Command::failure(self, sender, (class, values), &exception));
        }
    }

    fn obey(&mut self, command: Command) -> Result {
        match command {
            Command::Send(reports) => reports.into_iter().for_each(|report| self.report(report)),
            Command::SetAutoProvide(on) => self.members.set_auto_provide(on),
            Command::SetPeriod(of, period) => self.management.set_period(self.now, of, period),
            Command::SetOwned(by, slot, is_owned) => self.transfer().impose(by, slot, is_owned)?,
            Command::Serve(subject, calls) => {
                let connection = self.members.get(subject).map(|member| member.connection);
                calls.into_iter().try_for_each(|call| self.dispatch(subject, call).map(drop))?;
                if let Some(connection) = connection.filter(|&c| self.members.on(c).is_none()) {
                    let reason = "another federate resigned it through the management model".into();
                    self.members.outbox().post(connection, Callback::FederateResigned { reason });
                }
            }
        }
        Ok(())
    }

    pub(super) fn set_switch(
        &mut self,
        caller: FederateHandle,
        switch: Switch,
        on: bool,
    ) -> Result {
        let subscribed = &self.declarations.of(caller).subscribed_interactions;
        if on
            && switch == Switch::ServiceReporting
            && subscribed.contains_key(&self.fom.service_report_class())
        {
            return Err(refuse!(
                ReportServiceInvocationsAreSubscribed,
                "this federate subscribes to service reports; unsubscribe before having its own calls reported"
            ));
        }

        self.members.set_switch(caller, switch, on)?;
        self.declarations.reconsider();
        if matches!(switch, Switch::AttributeScopeAdvisory | Switch::AttributeRelevanceAdvisory) {
            self.objects.review_class(&self.fom, &self.members, caller, ObjectClassHandle::ROOT);
        }
        Ok(())
    }

    pub(super) fn report_work(&mut self, caller: FederateHandle, work: [u64; 3]) {
        let counts = self.statistics.of(caller);
        let [on_its_own, _] = self.time.of(caller).spans(counts, self.now);
        let [computing, by] = counts.reported.get_or_insert_default();
        (*computing, *by) = (computing.saturating_add(Duration::from_micros(work[0])), on_its_own);
        let Tally { computing_us, rollbacks, replayed, .. } = self.world.tally_mut();
        for (total, more) in [computing_us, rollbacks, replayed].into_iter().zip(work) {
            *total = total.saturating_add(more);
        }
    }
}
