//! The federations of one RTI by name, and what else all its connections share.

use std::ops::Deref;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, OnceLock};

use dashmap::{DashMap, Entry};
use fedstep_core::{Exception, ExceptionName, Federation, Status, TimeKind};
use fedstep_fom::{Fom, Module};
use tokio::sync::watch;

use crate::Options;
use crate::execution::{self, Link};
use crate::tap::Taps;

#[derive(Clone, Default)]
pub(crate) struct Registry(Arc<Commons>);

#[derive(Default)]
pub(crate) struct Commons {
    federations: DashMap<String, Link>,
    pub(crate) options: Options,
    pub(crate) counters: Counters,
    pub(crate) taps: Taps,
    /// The first failure to record.
    pub(crate) recording_failure: OnceLock<String>,
    stopping: watch::Sender<bool>,
}

/// What has happened since the start. Only `sessions` also goes down.
#[derive(Default)]
pub(crate) struct Counters {
    pub(crate) sessions: AtomicU64,
    pub(crate) frames_up: AtomicU64,
    pub(crate) frames_down: AtomicU64,
    pub(crate) calls: AtomicU64,
    pub(crate) refusals: AtomicU64,
    pub(crate) resumes: AtomicU64,
    pub(crate) losses: AtomicU64,
    pub(crate) denials: AtomicU64,
}

impl Deref for Registry {
    type Target = Commons;

    fn deref(&self) -> &Commons {
        &self.0
    }
}

impl Registry {
    pub(crate) fn new(options: Options) -> Self {
        Self(Arc::new(Commons { options, ..Commons::default() }))
    }

    pub(crate) fn stop(&self) {
        self.stopping.send_replace(true);
    }

    /// Completes once the server is to stop.
    pub(crate) fn stopped(&self) -> impl Future<Output = ()> + use<> {
        let mut stopping = self.stopping.subscribe();
        async move { _ = stopping.wait_for(|&stop| stop).await }
    }

    /// Logs it, and gives it as a sentence.
    pub(crate) fn note_recording_failure(
        &self,
        path: &std::path::Path,
        cause: &std::io::Error,
    ) -> String {
        tracing::error!(file = %path.display(), %cause, "cannot record");
        let failure = format!("cannot write the recording {}: {cause}", path.display());
        self.recording_failure.get_or_init(|| failure.clone());
        failure
    }

    /// Like [`admits`](Self::admits), for the value of an `Authorization` header.
    pub(crate) fn admits_bearer(&self, header: Option<&[u8]>) -> bool {
        self.admits(header.and_then(|header| header.strip_prefix(b"Bearer ")))
    }

    /// Whether a client that shows this, or nothing, may come in.
    pub(crate) fn admits(&self, shown: Option<&[u8]>) -> bool {
        let admitted = self
            .options
            .token
            .as_ref()
            .is_none_or(|token| shown.is_some_and(|shown| token.is(shown)));
        if !admitted {
            self.counters.denials.fetch_add(1, Relaxed);
            tracing::warn!(
                token = if shown.is_some() { "wrong" } else { "missing" },
                "refused a client"
            );
        }
        admitted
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
        if name.trim().is_empty() {
            let detail = "the name of the federation is empty; give it one";
            return Err(Exception::new(ExceptionName::RTIinternalError, detail));
        }
        // Most federates try to create the federation that they then join: spare them the parsing.
        if self.federations.contains_key(name) {
            return Err(already_exists(name));
        }
        self.check_room_for(name)?;
        if mim.is_some_and(|mim| mim.name() == "HLAstandardMIM") {
            let detail = "a MIM of your own may not be called HLAstandardMIM; rename it or omit it";
            return Err(Exception::new(ExceptionName::DesignatorIsHLAstandardMIM, detail));
        }
        let modules: Vec<_> = mim.into_iter().chain(modules).cloned().collect();
        let load = move || Fom::load(&modules).map(|fom| (fom.findings(0), fom));
        let (findings, fom) = tokio::task::spawn_blocking(load).await.map_err(|failure| {
            let detail = format!("the RTI failed while it read the FOM: {failure}");
            Exception::new(ExceptionName::RTIinternalError, detail)
        })??;
        self.check_room_for(name)?;
        let Entry::Vacant(place) = self.federations.entry(name.to_owned()) else {
            return Err(already_exists(name));
        };
        crate::modules::log(name, &findings);
        let mut federation = Federation::new(name, fom, time_kind);
        federation.set_limits(self.options.limits.federation);
        place.insert(execution::spawn(name, federation, self.clone()));
        tracing::info!(federation = name, "created");
        Ok(())
    }

    fn check_room_for(&self, name: &str) -> Result<(), Exception> {
        let limits = &self.options.limits;
        if name.len() > limits.federation.name_bytes {
            return Err(beyond("the name is too long", "name_bytes", limits.federation.name_bytes));
        }
        if self.federations.len() >= limits.federations {
            return Err(beyond(
                "there is no room for another federation",
                "federations",
                limits.federations,
            ));
        }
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

pub(crate) fn beyond(problem: &str, name: &str, limit: usize) -> Exception {
    Exception::new(
        ExceptionName::RTIinternalError,
        format!("{problem}: the RTI's limit `{name}` is {limit}"),
    )
}

fn already_exists(name: &str) -> Exception {
    let detail = format!("the federation {name:?} already exists; join it, or destroy it first");
    Exception::new(ExceptionName::FederationExecutionAlreadyExists, detail)
}

pub(crate) fn does_not_exist(name: &str) -> Exception {
    let detail = format!("this RTI has no federation {name:?}; create it first");
    Exception::new(ExceptionName::FederationExecutionDoesNotExist, detail)
}
