//! The operators who watch. One that falls behind is dropped, so that none slows a federation.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fedstep_fom::Module;
use fedstep_proto::fedpro::FileFomModule;
use fedstep_proto::v1::Observation;
use prost::Message;
use rustc_hash::FxHashMap;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::Status;

const MAX_TAPS: usize = 64;
/// What may wait for one watcher.
const MAX_BACKLOG_BYTES: usize = 256 << 20;

#[derive(Default)]
pub(crate) struct Taps {
    any: AtomicBool,
    all: Mutex<Vec<Tap>>,
}

struct Tap {
    /// Empty for all.
    federation: String,
    observations: mpsc::UnboundedSender<Result<(Observation, usize), Status>>,
    backlog_bytes: Arc<AtomicUsize>,
    /// How many modules of each federation it has been sent.
    modules_sent: FxHashMap<String, usize>,
}

impl Taps {
    pub(crate) fn open(
        &self,
        federation: String,
    ) -> Result<impl Stream<Item = Result<Observation, Status>> + use<>, Status> {
        let mut all = self.lock();
        all.retain(|tap| !tap.observations.is_closed());
        if all.len() >= MAX_TAPS {
            return Err(Status::resource_exhausted(format!(
                "{MAX_TAPS} others are watching, which is the most"
            )));
        }
        let ((observations, stream), backlog_bytes) =
            (mpsc::unbounded_channel(), Arc::<AtomicUsize>::default());
        all.push(Tap {
            federation,
            observations,
            backlog_bytes: backlog_bytes.clone(),
            modules_sent: FxHashMap::default(),
        });
        self.any.store(true, Relaxed);
        Ok(UnboundedReceiverStream::new(stream).map(move |next| {
            next.map(|(observation, bytes)| {
                backlog_bytes.fetch_sub(bytes, Relaxed);
                observation
            })
        }))
    }

    #[inline]
    pub(crate) fn watch(&self, federation: &str) -> bool {
        self.any.load(Relaxed) && self.lock().iter().any(|tap| tap.watches(federation))
    }

    pub(crate) fn tell(&self, observation: &Observation, modules: &[Module]) {
        let mut all = self.lock();
        all.retain_mut(|tap| {
            !tap.watches(&observation.federation) || tap.tell(observation.clone(), modules)
        });
        self.any.store(!all.is_empty(), Relaxed);
    }

    /// A federation has ended, and the next of that name may have another FOM.
    pub(crate) fn forget(&self, federation: &str) {
        self.lock().iter_mut().for_each(|tap| _ = tap.modules_sent.remove(federation));
    }

    fn lock(&self) -> MutexGuard<'_, Vec<Tap>> {
        self.all.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Tap {
    fn watches(&self, federation: &str) -> bool {
        self.federation.is_empty() || self.federation == federation
    }

    /// False if it is gone, or has fallen behind.
    fn tell(&mut self, mut observation: Observation, modules: &[Module]) -> bool {
        if self.modules_sent.get(&observation.federation) != Some(&modules.len()) {
            self.modules_sent.insert(observation.federation.clone(), modules.len());
            let file = |module: &Module| FileFomModule {
                name: module.name().into(),
                content: module.content().to_vec().into(),
            };
            observation.modules = modules.iter().map(file).collect();
        }
        let bytes = size_of::<Observation>() + 2 * observation.encoded_len();
        if self.backlog_bytes.fetch_add(bytes, Relaxed) > MAX_BACKLOG_BYTES {
            let problem = format!(
                "the watcher fell {} MiB behind; watch fewer federations",
                MAX_BACKLOG_BYTES >> 20
            );
            self.observations.send(Err(Status::resource_exhausted(problem))).ok();
            return false;
        }
        self.observations.send(Ok((observation, bytes))).is_ok()
    }
}
