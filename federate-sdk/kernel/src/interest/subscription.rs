//! Other federates' agents are sent here only once an agent here has asked about their class.
//!
//! Agents are what changes most, and many models never sense them. The first question is answered
//! by a round trip in the middle of that step, so nobody sees a difference.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use fedstep_core::{Call, Callback, Chart};

use crate::agents::Subscriber;
use crate::link::{Link, subscription_to};
use crate::proxies::{ClassIndex, World};
use crate::vocabulary::RunError;

/// The line to the RTI while agents step, and what has come over it meanwhile.
pub(crate) struct LateSubscriber<'a> {
    line: Mutex<Line<'a>>,
    /// For each class that was not subscribed to: a world with its objects, once it is.
    fetched: Vec<(ClassIndex, OnceLock<Option<World>>)>,
}

pub(crate) struct Line<'a> {
    pub(crate) link: &'a mut Link,
    callbacks: Vec<Callback>,
    error: Option<RunError>,
}

/// Unsubscribes from the agents on the chart. Gives their classes.
pub(crate) fn unsubscribe_from_agents(
    chart: &Chart,
    world: &World,
    link: &mut Link,
) -> Result<Vec<ClassIndex>, RunError> {
    let mut unseen = Vec::new();
    for (class, binding) in (0..).map(ClassIndex).zip(world.bindings()) {
        // Such objects would arrive as the other class.
        let is_below_another =
            world.bindings().any(|other| binding.path.starts_with(&format!("{}.", other.path)));
        if chart.classes.iter().any(|entry| entry.agents && entry.class == binding.class)
            && !is_below_another
        {
            link.post(Call::UnsubscribeObjectClassAttributes {
                class: binding.class,
                attributes: None,
            })?;
            unseen.push(class);
        }
    }
    Ok(unseen)
}

impl<'a> LateSubscriber<'a> {
    pub(crate) fn new(link: &'a mut Link, unseen: &[ClassIndex]) -> Self {
        let line = Mutex::new(Line { link, callbacks: Vec::new(), error: None });
        Self { line, fetched: unseen.iter().map(|&class| (class, OnceLock::new())).collect() }
    }

    pub(crate) fn line(&self) -> MutexGuard<'_, Line<'a>> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The classes that are still not subscribed to, and the callbacks that are yet to be taken in.
    pub(crate) fn finish(self) -> Result<(Vec<ClassIndex>, Vec<Callback>), RunError> {
        let line = self.line.into_inner().unwrap_or_else(PoisonError::into_inner);
        let unseen =
            self.fetched.into_iter().filter(|kind| kind.1.get().is_none()).map(|kind| kind.0);
        line.error.map_or(Ok((unseen.collect(), line.callbacks)), Err)
    }

    #[cold]
    fn fetch(&self, world: &World, class: ClassIndex) -> Option<World> {
        let (mut line, mut whole) = (self.line(), world.emptied());
        let subscription = subscription_to(world.tables()[class.get()].binding());
        let fetched = line.link.post(subscription).and_then(|()| line.link.catch_up()).and_then(
            |callbacks| {
                for callback in callbacks {
                    if let Callback::Changes { changes, .. } = &callback {
                        whole.apply(changes.iter()).map_err(RunError::Unreadable)?;
                    }
                    line.callbacks.push(callback);
                }
                Ok(whole)
            },
        );
        fetched.map_err(|error| line.error = Some(error)).ok()
    }
}

impl Subscriber for LateSubscriber<'_> {
    fn world_for<'w>(&'w self, world: &'w World, class: ClassIndex) -> Option<&'w World> {
        match self.fetched.iter().find(|kind| kind.0 == class) {
            Some((_, whole)) => whole.get_or_init(|| self.fetch(world, class)).as_ref(),
            None => Some(world),
        }
    }
}
