//! Where there are no process groups, a job is its child alone.

use std::io;
use std::process::{Child, Command};

#[derive(Debug)]
pub(super) struct Group;

pub(super) struct Exits;

/// No terminal stops a process here.
pub fn pass_on_stops() {}

impl Group {
    pub(super) fn found(mut command: Command, _: bool) -> io::Result<(Child, Self)> {
        Ok((command.spawn()?, Self))
    }

    pub(super) fn has_members(&self) -> bool {
        false
    }

    pub(super) fn terminate(&self) {}

    pub(super) fn kill(&self) {}
}

impl Exits {
    pub(super) fn watch() -> io::Result<Self> {
        Ok(Self)
    }

    pub(super) async fn next(&mut self) {
        tokio::time::sleep(super::SEARCH_PERIOD).await;
    }
}
