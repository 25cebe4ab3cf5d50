//! The management object model: the RTI as a federate that describes the others, and acts for them.
//!
//! Its objects exist only once somebody subscribes to them. Values pass through JSON and the MIM's
//! own datatypes, so no encoding is written down here.

mod arguments;
mod commands;
mod depiction;
mod invocations;
mod objects;
mod reports;
mod statistics;
mod value;

use std::time::Duration;

use fedstep_fom::Module;

use self::objects::Mirror;
pub(crate) use self::statistics::Statistics;
use crate::prelude::*;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Management {
    statistics: PerFederate<Statistics>,
    /// The modules that each federate brought when it joined.
    modules: BTreeMap<FederateHandle, Vec<Module>>,
    /// The object of each federate, and under the RTI's handle that of the federation.
    mirrors: BTreeMap<FederateHandle, Mirror>,
    /// The period and the next wall time of each federate's periodic update.
    timings: BTreeMap<FederateHandle, (Duration, Duration)>,
    /// Whether any federate has its services or exceptions reported.
    pub(crate) reporting: bool,
    /// Those that are yet to be reported.
    #[serde(skip)]
    callbacks: Vec<invocations::Invocation>,
    #[serde(skip)]
    filed: Vec<(String, String)>,
}

impl Management {
    #[inline]
    pub(crate) fn of(&mut self, federate: FederateHandle) -> &mut Statistics {
        &mut self.statistics[federate]
    }

    pub(crate) fn read(&self, federate: FederateHandle) -> &Statistics {
        &self.statistics[federate]
    }

    pub(crate) fn forget(&mut self, federate: FederateHandle, object: ObjectHandle) {
        if let Some(statistics) = self.statistics.get_mut(&federate) {
            statistics.updated.forget(object);
            statistics.reflected.forget(object);
        }
    }

    pub(crate) fn object_count(&self) -> usize {
        self.mirrors.len()
    }

    pub(crate) fn next_report(&self) -> Option<Duration> {
        self.timings.values().map(|timing| timing.1).min()
    }
}

impl Federation {
    pub(crate) fn admit_to_management(&mut self, federate: FederateHandle, modules: &[Module]) {
        self.management.statistics.insert(federate, Statistics::default());
        self.management.modules.insert(federate, modules.to_vec());
        if !self.management.mirrors.is_empty() {
            self.open_mirror(federate);
        }
        self.review_reporting();
    }

    pub(crate) fn dismiss_from_management(&mut self, federate: FederateHandle) {
        self.management.statistics.remove(&federate);
        self.management.modules.remove(&federate);
        self.management.timings.remove(&federate);
        if let Some(mirror) = self.management.mirrors.remove(&federate) {
            self.remove_object(FederateHandle::RTI, mirror.object, Bytes::new(), None);
        }
    }

    pub(crate) fn review_reporting(&mut self) {
        let switches = [Switch::ServiceReporting, Switch::ExceptionReporting];
        self.management.reporting = self
            .members
            .iter()
            .any(|(_, member)| switches.iter().any(|&s| member.switches.is_on(s)));
    }
}
