//! The federations of one RTI, by name.

use std::sync::Arc;

use dashmap::{DashMap, Entry};
use fedstep_core::{Exception, ExceptionName, Federation, Status, TimeKind};
use fedstep_fom::{Fom, Module};

use crate::Limits;
use crate::execution::{self, Link};

#[derive(Clone, Default)]
pub(crate) struct Registry {
    federations: Arc<DashMap<String, Link>>,
    pub(crate) limits: Limits,
}

impl Registry {
    pub(crate) fn new(limits: Limits) -> Self {
        Self { federations: Arc::default(), limits }
    }

    /// All federations, by name.
    pub(crate) async fn status(&self) -> Vec<Status> {
        let mut all = Vec::new();
        for link in self.list().iter().filter_map(|(name, _)| self.find(name)) {
            all.extend(link.inspect(|federation, now| federation.status(now)).await);
        }
        all
    }

    pub(crate) async fn create(
        &self,
        name: &str,
        modules: &[Module],
        mim: Option<&Module>,
        time_kind: TimeKind,
    ) -> Result<(), Exception> {
        // Most federates try to create the federation that they then join: spare them the parsing.
        if self.federations.contains_key(name) {
            return Err(already_exists(name));
        }
        if mim.is_some_and(|mim| mim.name() == "HLAstandardMIM") {
            let detail = "a MIM of your own may not be called HLAstandardMIM; rename it or omit it";
            return Err(Exception::new(ExceptionName::DesignatorIsHLAstandardMIM, detail));
        }
        let modules: Vec<_> = mim.into_iter().chain(modules).cloned().collect();
        let fom = tokio::task::spawn_blocking(move || Fom::load(&modules)).await.map_err(
            |failure| {
                let detail = format!("the RTI failed while it read the FOM: {failure}");
                Exception::new(ExceptionName::RTIinternalError, detail)
            },
        )??;
        let Entry::Vacant(place) = self.federations.entry(name.to_owned()) else {
            return Err(already_exists(name));
        };
        for warning in fom.warnings() {
            tracing::warn!(federation = name, warning = warning.to_string());
        }
        place.insert(execution::spawn(name, Federation::new(name, fom, time_kind), self.clone()));
        tracing::info!(federation = name, "created");
        Ok(())
    }

    pub(crate) fn find(&self, name: &str) -> Option<Link> {
        self.federations.get(name).map(|link| link.clone())
    }

    /// Only the federation's own task may call this, so that no member is left behind.
    pub(crate) fn remove(&self, name: &str) {
        self.federations.remove(name);
    }

    /// All federations, by name.
    pub(crate) fn list(&self) -> Vec<(String, TimeKind)> {
        let mut all: Vec<_> =
            self.federations.iter().map(|e| (e.key().clone(), e.time_kind())).collect();
        all.sort_by(|a, b| a.0.cmp(&b.0));
        all
    }
}

fn already_exists(name: &str) -> Exception {
    let detail = format!("the federation {name:?} already exists; join it, or destroy it first");
    Exception::new(ExceptionName::FederationExecutionAlreadyExists, detail)
}

pub(crate) fn does_not_exist(name: &str) -> Exception {
    let detail = format!("this RTI has no federation {name:?}; create it first");
    Exception::new(ExceptionName::FederationExecutionDoesNotExist, detail)
}
