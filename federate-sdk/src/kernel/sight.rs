//! Other federates' agents are sent here only once an agent here has asked about their type.
//!
//! Agents are what changes most, and many models never sense them. The first question is answered
//! by a round trip in the middle of that step, so nobody sees a difference.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use fedstep_core::{Call, Callback, Chart};

use super::link::Link;
use super::{RunError, World};

/// The line to the RTI while agents step, and what has come over it meanwhile.
pub(crate) struct Sight<'a> {
    line: Mutex<Line<'a>>,
    /// For each type that was not subscribed to: the world with that type alone, once it is.
    fetched: Vec<(usize, OnceLock<Option<World>>)>,
}

pub(super) struct Line<'a> {
    pub(super) link: &'a mut Link,
    callbacks: Vec<Callback>,
    error: Option<RunError>,
}

/// Unsubscribes from the agents on the chart. Gives the places of their types.
pub(super) fn look_away(
    chart: &Chart,
    world: &World,
    link: &mut Link,
) -> Result<Vec<usize>, RunError> {
    let mut unseen = Vec::new();
    for (place, binding) in world.bindings().enumerate() {
        // Such objects would arrive as the other type.
        let is_below_another =
            world.bindings().any(|other| binding.path.starts_with(&format!("{}.", other.path)));
        if chart.classes.iter().any(|entry| entry.agents && entry.class == binding.class)
            && !is_below_another
        {
            link.post(Call::UnsubscribeObjectClassAttributes {
                class: binding.class,
                attributes: None,
            })?;
            unseen.push(place);
        }
    }
    Ok(unseen)
}

impl<'a> Sight<'a> {
    pub(super) fn new(link: &'a mut Link, unseen: &[usize]) -> Self {
        let line = Mutex::new(Line { link, callbacks: Vec::new(), error: None });
        Self { line, fetched: unseen.iter().map(|&place| (place, OnceLock::new())).collect() }
    }

    pub(super) fn line(&self) -> MutexGuard<'_, Line<'a>> {
        self.line.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The types that are still not subscribed to, and the callbacks that are yet to be taken in.
    pub(super) fn finish(self) -> Result<(Vec<usize>, Vec<Callback>), RunError> {
        let line = self.line.into_inner().unwrap_or_else(PoisonError::into_inner);
        let unseen =
            self.fetched.into_iter().filter(|kind| kind.1.get().is_none()).map(|kind| kind.0);
        line.error.map_or(Ok((unseen.collect(), line.callbacks)), Err)
    }

    #[cold]
    fn fetch(&self, world: &World, place: usize) -> Option<World> {
        let (mut line, mut whole) = (self.line(), world.empty_but_for(place));
        let subscription = whole.bindings().next()?.subscription();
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

/// What a step needs of a [`Sight`], whatever it borrows.
pub(crate) trait Sees: Sync {
    /// The world in which to look for the type at `place`. `None` if it could not be fetched.
    fn world_for<'w>(&'w self, world: &'w World, place: usize) -> Option<&'w World>;
}

impl Sees for Sight<'_> {
    fn world_for<'w>(&'w self, world: &'w World, place: usize) -> Option<&'w World> {
        match self.fetched.iter().find(|kind| kind.0 == place) {
            Some((_, whole)) => whole.get_or_init(|| self.fetch(world, place)).as_ref(),
            None => Some(world),
        }
    }
}
