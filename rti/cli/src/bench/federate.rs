//! The workloads, on the public client. Every value carries its number, which the receiver checks.

use fedstep_client::blocking::Client;
use fedstep_client::{
    AttributeHandle, AttributeValues, Bytes, Call, Callback, InteractionClassHandle, Module,
    ObjectHandle, ParameterHandle, ResignAction, Time, TimeKind,
};

use super::crew::{Fallible, Trips};
use super::{Case, Workload};

const WAIT_LIMIT: std::time::Duration = fedstep_client::Client::WAIT_LIMIT;

pub(super) struct Federate {
    pub(super) case: Case,
    pub(super) index: u32,
    rti: Client,
    attributes: Vec<AttributeHandle>,
    ping: (InteractionClassHandle, ParameterHandle),
    /// Those that it updates or, in the workloads of two federates, the only one.
    objects: Vec<ObjectHandle>,
    /// Units of work so far.
    done: u32,
}

fn block(number: u32) -> [u8; 64] {
    let mut block = [0; 64];
    block[..4].copy_from_slice(&number.to_be_bytes());
    block
}

fn unexpected<T>(callback: &Callback, number: u32) -> Fallible<T> {
    Err(format!("at number {number} it received the wrong thing: {callback:?}").into())
}

impl Federate {
    pub(super) fn join(case: Case, index: u32) -> Fallible<Self> {
        let mut rti = Client::connect(&case.rti)?;
        let fom = [Module::new("Bench.xml", include_str!("Bench.xml"))];
        rti.create_or_join(&case.federation, &format!("federate-{index}"), &fom, TimeKind::Float)?;
        let class = rti.get_object_class_handle("Body")?;
        let names = if case.workload.is_timed() { &["X", "Y"][..] } else { &["Payload"] };
        let attributes: Vec<_> = names
            .iter()
            .map(|name| rti.get_attribute_handle(class, name))
            .collect::<Result<_, _>>()?;
        rti.publish_object_class_attributes(class, &attributes)?;
        rti.subscribe_object_class_attributes(class, &attributes, true, None)?;
        let ping = rti.get_interaction_class_handle("Ping")?;
        rti.publish_interaction_class(ping)?;
        rti.subscribe_interaction_class(ping, true)?;
        let ping = (ping, rti.get_parameter_handle(ping, "Sequence")?);
        if case.workload.is_timed() {
            rti.enable_time(1)?;
        }
        Ok(Self { case, index, rti, attributes, ping, objects: Vec::new(), done: 0 })
    }

    pub(super) fn set_up(&mut self) -> Fallible<()> {
        let Case { workload, federates, objects, .. } = self.case;
        let all = if workload.is_timed() { objects } else { 1 };
        let class = self.rti.get_object_class_handle("Body")?;
        for _ in (self.index..all).step_by(federates as usize) {
            self.objects.push(self.rti.register_object_instance(class, None, &[])?);
        }
        for _ in self.objects.len() as u32..all {
            let object = loop {
                if let Callback::DiscoverObjectInstance { object, .. } = self.next()? {
                    break object;
                }
            };
            self.objects.extend((!workload.is_timed()).then_some(object));
        }
        self.rti.confirm()?;
        while self.rti.next_callback(std::time::Duration::ZERO)?.is_some() {}
        Ok(())
    }

    pub(super) fn traffic(&self) -> (u64, u64) {
        self.rti.traffic()
    }

    pub(super) fn work(&mut self, count: u32, trips: &mut Trips) -> Fallible<()> {
        let numbers = self.done..self.done.checked_add(count).ok_or("the run is too long")?;
        self.done = numbers.end;
        for number in numbers {
            match (self.case.workload, self.index) {
                (Workload::Lockstep | Workload::Exchange, _) => self.step(number)?,
                (Workload::Throughput, 0) => {
                    let values = [(self.attributes[0], block(number))].into_iter().collect();
                    self.update(self.objects[0], values, None)?;
                }
                (Workload::Throughput, _) => match self.next()? {
                    Callback::ReflectAttributeValues { values, .. }
                        if values.iter().eq([(self.attributes[0], &block(number)[..])]) => {}
                    other => return unexpected(&other, number),
                },
                (Workload::Pingpong, 0) => {
                    trips.time(|| self.ping(number).and_then(|()| self.hear(number)))?
                }
                (Workload::Pingpong, _) => self.hear(number).and_then(|()| self.ping(number))?,
                (Workload::Ownership, index) if number % 2 == index => self.give(number)?,
                (Workload::Ownership, _) => self.take(number)?,
            }
        }
        match (self.case.workload, self.index) {
            (Workload::Throughput, 0) => self.hear(count),
            (Workload::Throughput, _) => self.ping(count),
            _ => Ok(()),
        }?;
        Ok(self.rti.flush()?)
    }

    pub(super) fn leave(&mut self) -> Fallible<()> {
        self.rti.resign_federation_execution(ResignAction::CancelThenDeleteThenDivest)?;
        // This is refused for all but the last to leave.
        self.rti.destroy_federation_execution(&self.case.federation).ok();
        Ok(())
    }

    fn step(&mut self, number: u32) -> Fallible<()> {
        let (time, value) = (f64::from(number) + 1.0, number.to_be_bytes());
        for place in 0..self.objects.len() {
            let values = self.attributes.iter().map(|&attribute| (attribute, value)).collect();
            self.update(self.objects[place], values, Some(time.into()))?;
        }
        let callbacks = self.rti.advance_to(time)?;
        let is_right = |callback: &Callback| {
            let expected = self.attributes.iter().map(|&attribute| (attribute, &value[..]));
            matches!(callback, Callback::ReflectAttributeValues { values, .. } if values.iter().eq(expected))
        };
        if let Some(wrong) = callbacks.iter().find(|callback| !is_right(callback)) {
            return unexpected(wrong, number);
        }
        let (received, due) = (callbacks.len(), self.case.objects as usize - self.objects.len());
        (received == due).then_some(()).ok_or_else(|| {
            format!("in cycle {number} it got {received} reflections, not {due}").into()
        })
    }

    fn update(
        &mut self,
        object: ObjectHandle,
        values: AttributeValues,
        time: Option<Time>,
    ) -> Fallible<()> {
        Ok(self.rti.post(Call::UpdateAttributeValues {
            object,
            values,
            tag: Bytes::new(),
            time,
        })?)
    }

    fn ping(&mut self, number: u32) -> Fallible<()> {
        let (class, values) =
            (self.ping.0, [(self.ping.1, number.to_be_bytes())].into_iter().collect());
        let tag = Bytes::new();
        Ok(self.rti.post(Call::SendInteraction {
            class,
            values,
            regions: None,
            tag,
            time: None,
        })?)
    }

    fn hear(&mut self, number: u32) -> Fallible<()> {
        match self.next()? {
            Callback::ReceiveInteraction { values, .. }
                if values.get(self.ping.1) == Some(&number.to_be_bytes()) =>
            {
                Ok(())
            }
            other => unexpected(&other, number),
        }
    }

    fn take(&mut self, number: u32) -> Fallible<()> {
        let (object, attributes) = (self.objects[0], self.attributes.clone());
        self.rti.post(Call::AttributeOwnershipAcquisition {
            object,
            attributes,
            tag: Bytes::new(),
        })?;
        match self.next()? {
            Callback::AttributeOwnershipAcquisitionNotification { attributes, .. }
                if attributes == self.attributes =>
            {
                Ok(())
            }
            other => unexpected(&other, number),
        }
    }

    fn give(&mut self, number: u32) -> Fallible<()> {
        match self.next()? {
            // The other's notification shows that this has worked.
            Callback::RequestAttributeOwnershipRelease { object, attributes, tag } => Ok(self
                .rti
                .post(Call::AttributeOwnershipDivestitureIfWanted { object, attributes, tag })?),
            other => unexpected(&other, number),
        }
    }

    fn next(&mut self) -> Fallible<Callback> {
        self.rti
            .next_callback(WAIT_LIMIT)?
            .ok_or_else(|| format!("nothing came for {WAIT_LIMIT:?}").into())
    }
}
