//! What the page looks at: the federations of this RTI, or a recording.
//!
//! The page asks, and nothing is ever pushed to it, so a slow browser only asks less often. A live
//! scene is shared by all who ask, and is taken anew only after a pause that grows with its cost.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use fedstep_core::Time;
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::task::spawn_blocking;

use crate::execution::Link;
use crate::recording::Playback;
use crate::registry::Registry;
use crate::scene::{Dictionary, Scene};

/// A live scene is kept for this many times as long as it took to make.
const REST_FACTOR: u32 = 8;
const MIN_REST: Duration = Duration::from_millis(30);

pub(crate) enum Source {
    Live(Registry, tokio::sync::Mutex<BTreeMap<String, Still>>),
    Recorded(Arc<Mutex<Playback>>),
}

/// The latest scene of a live federation.
pub(crate) struct Still {
    link: Link,
    version: u64,
    stale_at: Instant,
    content: Arc<(Scene, Arc<Dictionary>)>,
}

/// Which federation, and in a recording which frame.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Place {
    pub(super) federation: String,
    frame: usize,
}

/// Why there is no answer.
pub(super) type Problem = String;

impl Source {
    pub(crate) fn live(registry: Registry) -> Self {
        Self::Live(registry, Default::default())
    }

    pub(super) fn recorded(playback: Playback) -> Self {
        Self::Recorded(Arc::new(Mutex::new(playback)))
    }

    pub(super) async fn federations(&self) -> Result<Vec<String>, Problem> {
        match self {
            Self::Live(registry, stills) => {
                stills.lock().await.retain(|_, still| still.link.is_alive());
                Ok(registry.list().into_iter().map(|entry| entry.0).collect())
            }
            Self::Recorded(playback) => {
                with(playback, |playback| Ok(vec![playback.dictionary.legend.federation.clone()]))
                    .await
            }
        }
    }

    pub(super) fn link(&self, place: &Place) -> Result<Link, Problem> {
        match self {
            Self::Live(registry, _) => registry.find(&place.federation).ok_or_else(ended),
            Self::Recorded(_) => Err("a recording cannot be steered".into()),
        }
    }

    /// All that the page shows but the objects.
    pub(super) async fn overview(&self, place: Place) -> Result<Value, Problem> {
        let Self::Recorded(playback) = self else {
            let link = self.link(&place)?;
            let overview = link.observe(|federation, observer, now| {
                let mut head = moment(&observer.dictionary(federation), federation.settled_time());
                (head["version"], head["pace"]) =
                    (json!(observer.version), json!(federation.pace()));
                head["pulse"] = json!(observer.pulse(federation, now));
                head["history"] = json!(observer.history.beats);
                head
            });
            return overview.await.ok_or_else(ended);
        };
        with(playback, move |playback| {
            let mark = playback.mark(place.frame);
            let mut head = moment(&playback.dictionary, mark.time);
            (head["version"], head["wall_s"]) = (json!(place.frame), json!(mark.wall_s));
            (head["frames"], head["warning"]) =
                (json!(playback.marks.len()), json!(playback.warning));
            head["pulse"] =
                json!(playback.pulse_at(place.frame).map_err(|error| error.to_string())?);
            head["history"] = json!(playback.history.beats);
            Ok(head)
        })
        .await
    }

    /// Has `read` look at the scene, away from the RTI's thread. It is also given the scene's
    /// version, time and cycle.
    pub(super) async fn look<T: Send + 'static>(
        &self,
        place: Place,
        read: impl FnOnce(&Scene, &Dictionary, Value) -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let read = move |scene: &Scene, dictionary: &Dictionary, version: u64| {
            let mut head = moment(dictionary, scene.time);
            head["version"] = version.into();
            read(scene, dictionary, head)
        };
        match self {
            Self::Recorded(playback) => {
                with(playback, move |playback| {
                    let dictionary = playback.dictionary.clone();
                    let scene =
                        playback.scene_at(place.frame).map_err(|error| error.to_string())?;
                    read(scene, &dictionary, place.frame as u64)
                })
                .await
            }
            Self::Live(_, stills) => {
                // Held throughout, so that any number of browsers keep one thread busy at most.
                let (mut stills, link) = (stills.lock().await, self.link(&place)?);
                let old = stills.remove(&place.federation).filter(|still| still.link.is_alive());
                let still = Still::refreshed(old, link).await.ok_or_else(ended)?;
                let (content, version) = (still.content.clone(), still.version);
                stills.insert(place.federation, still);
                let reading = spawn_blocking(move || read(&content.0, &content.1, version));
                reading.await.map_err(|error| error.to_string())?
            }
        }
    }
}

impl Still {
    async fn refreshed(old: Option<Self>, link: Link) -> Option<Self> {
        if old.as_ref().is_some_and(|old| Instant::now() < old.stale_at) {
            return old;
        }
        let known = old.as_ref().map(|old| old.version);
        let taken = link.observe(move |federation, observer, _| {
            let started = Instant::now();
            let is_new = known != Some(observer.version);
            is_new.then(|| {
                (federation.snapshot(), observer.dictionary(federation), observer.version, started)
            })
        });
        let Some((frame, dictionary, version, started)) = taken.await? else { return old };
        let build = move || {
            drop(old);
            let mut scene = Scene::default();
            scene.apply(&frame);
            Arc::new((scene, dictionary))
        };
        let content = spawn_blocking(build).await.ok()?;
        let stale_at = Instant::now() + MIN_REST.max(started.elapsed() * REST_FACTOR);
        Some(Self { link, version, stale_at, content })
    }
}

fn moment(dictionary: &Dictionary, time: Option<Time>) -> Value {
    let has_map = dictionary
        .scenery
        .as_ref()
        .is_some_and(|scenery| scenery.as_ref().map_or(true, |scenery| !scenery.layers.is_empty()));
    let cycle = time.and_then(|time| dictionary.cycle_at(time));
    json!({ "time": time.map(Time::as_f64), "cycle": cycle, "has_map": has_map })
}

fn ended() -> Problem {
    "the federation has ended".into()
}

async fn with<T: Send + 'static>(
    playback: &Arc<Mutex<Playback>>,
    work: impl FnOnce(&mut Playback) -> Result<T, Problem> + Send + 'static,
) -> Result<T, Problem> {
    let playback = playback.clone();
    let work = move || work(&mut playback.lock().unwrap_or_else(PoisonError::into_inner));
    spawn_blocking(work).await.map_err(|error| error.to_string())?
}
