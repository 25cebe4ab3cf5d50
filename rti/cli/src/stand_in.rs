//! A federate that stands in for another, and holds nobody up: `rti mock` and `rti replay` are such.

use std::collections::{BTreeMap, BTreeSet};
use std::time::{Duration, Instant};

use fedstep_client::blocking::Client;
use fedstep_client::{
    Advance, AttributeHandle, AttributeValues, Bytes, Call, Callback, Error, ExceptionName, Key,
    Module, ObjectClassHandle, ObjectHandle, ResignAction, Time, TimeKind,
};
use miette::{IntoDiagnostic, bail, ensure};

const WAIT_LIMIT: Duration = Duration::from_secs(3600);
/// How long it waits for an object that another federate is to register or to release.
const HANDOVER_LIMIT: Duration = Duration::from_secs(30);

/// The handle of a class, and those of its members.
pub(crate) type Handles = (u32, Vec<u32>);

pub(crate) struct StandIn {
    pub(crate) rti: Client,
    /// What it last sent, for those who ask.
    latest: BTreeMap<ObjectHandle, BTreeMap<AttributeHandle, Bytes>>,
    registered: BTreeSet<ObjectHandle>,
    /// The attributes that it has acquired (true) or lost (false) since their object was registered.
    moved: BTreeMap<(ObjectHandle, AttributeHandle), bool>,
    discovered: BTreeMap<String, ObjectHandle>,
    synchronized: BTreeSet<String>,
    is_granted: bool,
    reservation: Option<bool>,
}

impl StandIn {
    /// Joins under a name and a type, and creates the federation if it does not exist.
    pub(crate) fn join(
        address: &str,
        federation: &str,
        [name, kind]: [&str; 2],
        modules: &[Module],
        time_kind: TimeKind,
    ) -> Result<Self, Error> {
        let mut rti = Client::connect(address)?;
        match rti.create_federation_execution(federation, modules, None, time_kind) {
            Err(error)
                if error.exception() != Some(ExceptionName::FederationExecutionAlreadyExists) =>
            {
                return Err(error);
            }
            _ => rti.join_federation_execution(federation, Some(name), kind, modules)?,
        };
        let (latest, registered, moved, discovered, synchronized) = Default::default();
        Ok(Self {
            rti,
            latest,
            registered,
            moved,
            discovered,
            synchronized,
            is_granted: false,
            reservation: None,
        })
    }

    pub(crate) fn publish<'a>(
        &mut self,
        path: &str,
        is_object: bool,
        names: impl Iterator<Item = &'a str>,
    ) -> Result<Handles, Error> {
        let rti = &mut self.rti;
        if !is_object {
            let class = rti.get_interaction_class_handle(path)?;
            rti.publish_interaction_class(class)?;
            let parameters = names.map(|name| Ok(rti.get_parameter_handle(class, name)?.get()));
            return Ok((class.get(), parameters.collect::<Result<_, Error>>()?));
        }
        let (class, attributes) = self.attributes_of(path, names)?;
        self.rti.publish_object_class_attributes(
            class,
            &[&attributes[..], &[AttributeHandle::PRIVILEGE_TO_DELETE]].concat(),
        )?;
        Ok((class.get(), attributes.into_iter().map(Key::number).collect()))
    }

    pub(crate) fn subscribe_objects<'a>(
        &mut self,
        path: &str,
        names: impl Iterator<Item = &'a str>,
    ) -> Result<(), Error> {
        let (class, attributes) = self.attributes_of(path, names)?;
        let call =
            Call::SubscribeObjectClassAttributes { class, attributes, active: true, rate: None };
        self.rti.call(call).map(drop)
    }

    fn attributes_of<'a>(
        &mut self,
        path: &str,
        names: impl Iterator<Item = &'a str>,
    ) -> Result<(ObjectClassHandle, Vec<AttributeHandle>), Error> {
        let class = self.rti.get_object_class_handle(path)?;
        let attributes = names.map(|name| self.rti.get_attribute_handle(class, name));
        Ok((class, attributes.collect::<Result<_, _>>()?))
    }

    pub(crate) fn register(
        &mut self,
        class: ObjectClassHandle,
        name: Option<&str>,
    ) -> miette::Result<ObjectHandle> {
        if let Some(name) = name {
            self.rti.reserve_object_instance_name(name).into_diagnostic()?;
            self.wait(WAIT_LIMIT, "a name", |this| this.reservation.is_some())?;
            ensure!(
                self.reservation.take() == Some(true),
                "the object name {name:?} is taken; choose another, or end the federate that has it"
            );
        }
        let object = self.rti.register_object_instance(class, name, &[]).into_diagnostic()?;
        self.registered.insert(object);
        Ok(object)
    }

    pub(crate) fn discover(&mut self, name: &str) -> miette::Result<ObjectHandle> {
        let awaited = format!("another federate to register the object {name:?}");
        self.wait(HANDOVER_LIMIT, &awaited, |this| this.discovered.contains_key(name))?;
        Ok(self.discovered[name])
    }

    fn owns(&self, object: ObjectHandle, attribute: AttributeHandle) -> bool {
        self.moved.get(&(object, attribute)).copied().unwrap_or(self.registered.contains(&object))
    }

    /// Gets those of `attributes` that it does not own.
    pub(crate) fn acquire(
        &mut self,
        object: ObjectHandle,
        attributes: impl Iterator<Item = AttributeHandle>,
    ) -> miette::Result<()> {
        let wanted: Vec<_> =
            attributes.filter(|&attribute| !self.owns(object, attribute)).collect();
        if !wanted.is_empty() {
            let call = Call::AttributeOwnershipAcquisition {
                object,
                attributes: wanted.clone(),
                tag: Bytes::new(),
            };
            self.rti.post(call).into_diagnostic()?;
        }
        let awaited = "another federate to release attributes that the recorded one had";
        self.wait(HANDOVER_LIMIT, awaited, |this| wanted.iter().all(|&key| this.owns(object, key)))
    }

    pub(crate) fn divest(
        &mut self,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> miette::Result<()> {
        if self.owns(object, attribute) {
            self.moved.insert((object, attribute), false);
            let (attributes, tag) = (vec![attribute], Bytes::new());
            match self.rti.call(Call::UnconditionalAttributeOwnershipDivestiture {
                object,
                attributes,
                tag,
            }) {
                // An exclusive attribute may have been taken already.
                Err(error) if error.exception() == Some(ExceptionName::AttributeNotOwned) => {}
                result => drop(result.into_diagnostic()?),
            }
        }
        Ok(())
    }

    pub(crate) fn update(
        &mut self,
        object: ObjectHandle,
        values: AttributeValues,
        time: Option<Time>,
    ) -> miette::Result<()> {
        self.latest.entry(object).or_default().extend(values.shared());
        self.rti
            .post(Call::UpdateAttributeValues { object, values, tag: Bytes::new(), time })
            .into_diagnostic()
    }

    pub(crate) fn delete(
        &mut self,
        object: ObjectHandle,
        time: Option<Time>,
    ) -> miette::Result<()> {
        self.acquire(object, [AttributeHandle::PRIVILEGE_TO_DELETE].into_iter())?;
        self.latest.remove(&object);
        self.registered.remove(&object);
        self.rti
            .post(Call::DeleteObjectInstance { object, tag: Bytes::new(), time })
            .into_diagnostic()
    }

    pub(crate) fn advance_to(&mut self, time: Time) -> miette::Result<()> {
        self.is_granted = false;
        self.rti.post(Call::AdvanceTime { kind: Advance::To, time }).into_diagnostic()?;
        self.wait(WAIT_LIMIT, "a grant", |this| this.is_granted)
    }

    pub(crate) fn synchronize(&mut self, label: &str) -> miette::Result<()> {
        self.wait(
            WAIT_LIMIT,
            &format!("another federate to register the point {label:?}"),
            |this| this.synchronized.contains(label),
        )
    }

    pub(crate) fn idle_until(&mut self, end: Instant) -> miette::Result<()> {
        self.rti.confirm().into_diagnostic()?;
        while self.attend(end.saturating_duration_since(Instant::now())).into_diagnostic()? {}
        Ok(())
    }

    pub(crate) fn leave(mut self, federation: &str) -> miette::Result<()> {
        self.rti.confirm().into_diagnostic()?;
        self.rti
            .resign_federation_execution(ResignAction::CancelThenDeleteThenDivest)
            .into_diagnostic()?;
        // This is refused while others are joined.
        self.rti.destroy_federation_execution(federation).ok();
        Ok(())
    }

    fn wait(
        &mut self,
        limit: Duration,
        awaited: &str,
        is_over: impl Fn(&Self) -> bool,
    ) -> miette::Result<()> {
        let mut deadline = fedstep_system::deadline::Deadline::after(limit);
        while !is_over(self) {
            let is_late = deadline.has_passed();
            if !self.attend(deadline.slice()).into_diagnostic()? && is_late {
                bail!(
                    "waited {limit:?} for {awaited}. {}",
                    self.rti.query_hold_up().into_diagnostic()?
                );
            }
        }
        Ok(())
    }

    /// Does what the next callback asks, so that it holds nobody up. False if none came in time.
    fn attend(&mut self, limit: Duration) -> Result<bool, Error> {
        let Some(callback) = self.rti.next_callback(limit)? else { return Ok(false) };
        match callback {
            Callback::TimeAdvanceGrant { .. } => self.is_granted = true,
            Callback::ObjectInstanceNameReservationSucceeded { .. } => {
                self.reservation = Some(true)
            }
            Callback::ObjectInstanceNameReservationFailed { .. } => self.reservation = Some(false),
            Callback::AnnounceSynchronizationPoint { label, .. } => {
                self.rti.synchronization_point_achieved(&label, true)?
            }
            Callback::FederationSynchronized { label, .. } => drop(self.synchronized.insert(label)),
            Callback::DiscoverObjectInstance { object, name, .. } => {
                self.discovered.insert(name, object);
            }
            Callback::AttributeOwnershipAcquisitionNotification { object, attributes, .. } => {
                self.moved.extend(attributes.into_iter().map(|key| ((object, key), true)));
            }
            Callback::ProvideAttributeValueUpdate { object, attributes, tag } => {
                let known = self.latest.get(&object).into_iter().flatten();
                let values: AttributeValues = known
                    .filter(|entry| attributes.contains(entry.0))
                    .map(|(key, value)| (*key, value))
                    .collect();
                if !values.is_empty() {
                    self.rti.post(Call::UpdateAttributeValues {
                        object,
                        values,
                        tag,
                        time: None,
                    })?;
                }
            }
            Callback::RequestAttributeOwnershipRelease { object, attributes, tag } => {
                self.rti.post(Call::AttributeOwnershipReleaseDenied { object, attributes, tag })?;
            }
            Callback::InitiateFederateSave { .. } => {
                self.rti.post(Call::FederateSaveBegun)?;
                self.rti.post(Call::FederateSaveComplete { success: true })?;
                self.rti.flush()?;
                while let Some(callback) = self.rti.next_callback(WAIT_LIMIT)? {
                    if matches!(
                        callback,
                        Callback::FederationSaved | Callback::FederationNotSaved { .. }
                    ) {
                        break;
                    }
                }
            }
            // It keeps no state that it could go back to.
            Callback::InitiateFederateRestore { .. } => {
                self.rti.post(Call::FederateRestoreComplete { success: false })?
            }
            _ => {}
        }
        Ok(true)
    }
}
