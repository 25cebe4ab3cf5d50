//! Child processes that stop when this process is stopped, and end when it ends, however it does.
//!
//! Each leads a process group, which its own children share. So Ctrl-C reaches this process alone,
//! which can then end the others in order.

#[cfg_attr(not(unix), path = "portable.rs")]
mod group;

use std::io;
use std::ops::{Deref, DerefMut};
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

use self::group::Group;
pub use self::group::pass_on_stops;
use crate::deadline::timeout;
use crate::open_files;

/// How long a job gets between SIGTERM and SIGKILL.
pub const GRACE: Duration = Duration::from_secs(2);
/// Nothing tells when the children of a child have ended, so they are looked for this often.
const SEARCH_PERIOD: Duration = Duration::from_millis(50);

/// A child with all that it starts. If the child still runs when this is dropped, all are killed.
#[derive(Debug)]
pub struct Job {
    child: Child,
    group: Group,
}

impl Job {
    /// Starts a command that does not read from the terminal.
    pub fn start(command: Command) -> io::Result<Self> {
        Self::spawn(command, false)
    }

    /// Starts a command that shares this process's standard input.
    pub fn start_with_input(command: Command) -> io::Result<Self> {
        Self::spawn(command, io::IsTerminal::is_terminal(&io::stdin()))
    }

    fn spawn(command: Command, reads_terminal: bool) -> io::Result<Self> {
        open_files::raise();
        let (child, group) = Group::found(command, reads_terminal).map_err(open_files::explain)?;
        Ok(Self { child, group })
    }

    /// Waits until the child has exited. Unlike tokio's, this wait takes no open file.
    pub async fn exit(&mut self) -> io::Result<ExitStatus> {
        let mut exits = group::Exits::watch()?;
        loop {
            match self.child.try_wait()? {
                Some(status) => return Ok(status),
                None => exits.next().await,
            }
        }
    }

    /// Waits until the child and all that it has started have ended.
    pub async fn desertion(&mut self) {
        self.exit().await.ok();
        while self.group.has_members() {
            tokio::time::sleep(SEARCH_PERIOD).await;
        }
    }

    /// Asks all to end, and kills what is left after the [`GRACE`].
    pub async fn end(&mut self) {
        self.group.terminate();
        timeout(GRACE, self.desertion()).await.ok();
        self.kill_all();
    }

    /// Kills the child and all that it has started.
    pub fn kill_all(&mut self) {
        self.group.kill();
        self.child.kill().ok();
    }
}

impl Deref for Job {
    type Target = Child;

    fn deref(&self) -> &Child {
        &self.child
    }
}

impl DerefMut for Job {
    fn deref_mut(&mut self) -> &mut Child {
        &mut self.child
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if let Ok(None) = self.child.try_wait() {
            self.kill_all();
            self.child.wait().ok();
        }
    }
}
