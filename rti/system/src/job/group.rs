//! The process groups of this process's jobs, and the guardian that ends those which it leaves.

use std::collections::HashMap;
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use rustix::process::{self, Pid, Resource, Signal, kill_process_group};
use signal_hook::consts::{SIGCONT, SIGSTOP, SIGTSTP};
use signal_hook::iterator::Signals;
use tokio::signal::unix::SignalKind;

use crate::open_files;

static PASSES_ON_STOPS: AtomicBool = AtomicBool::new(false);
static TABLE: LazyLock<Mutex<Table>> = LazyLock::new(|| Mutex::new(Table::open()));

struct Table {
    /// The signal that stops each group. One that is known to be empty is not here, as its id may
    /// come to name another.
    groups: HashMap<Pid, Signal>,
    guardian: Option<ChildStdin>,
}

#[derive(Debug)]
pub(super) struct Group(Pid);

/// Tells when some child may have exited.
pub(super) struct Exits(tokio::signal::unix::Signal);

/// Makes Ctrl-Z stop the jobs too. This takes over a signal, so it is for a `main` to ask for,
/// before its first job.
pub fn pass_on_stops() {
    PASSES_ON_STOPS.store(true, SeqCst);
}

fn table() -> MutexGuard<'static, Table> {
    TABLE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Table {
    fn open() -> Self {
        if let Some(Err(error)) =
            (PASSES_ON_STOPS.load(SeqCst) && !leads_session()).then(relay_stops)
        {
            tracing::warn!(%error, "Ctrl-Z will not stop the children of this process");
        }
        let guardian = start_guardian().inspect_err(|error| {
            tracing::warn!(%error, "without /bin/sh, children may outlive this process");
        });
        Self { groups: HashMap::new(), guardian: guardian.ok().flatten() }
    }

    fn tell_guardian(&mut self, change: char, group: Pid) {
        if let Some(guardian) = &mut self.guardian {
            guardian.write_all(format!("{change} {}\n", group.as_raw_nonzero()).as_bytes()).ok();
        }
    }

    fn forget(&mut self, group: Pid) {
        if self.groups.remove(&group).is_some() {
            self.tell_guardian('-', group);
        }
    }
}

/// Whether this process's group leads its session. Then no shell is above it to continue it.
#[cfg(not(target_os = "linux"))]
fn leads_session() -> bool {
    process::getsid(None) == Ok(process::getpgrp())
}

/// Here both ids are 0 if they lie outside this namespace, which rustix cannot express.
#[cfg(target_os = "linux")]
fn leads_session() -> bool {
    let status = std::fs::read_to_string("/proc/self/stat").unwrap_or_default();
    let fields: Vec<_> = status.rsplit(')').next().unwrap_or_default().split_whitespace().collect();
    matches!(fields[..], [_state, _parent, group, session, ..] if group == session && group != "0")
}

/// It is a shell, since this executable may be anyone's, with a `main` that knows no such role.
fn start_guardian() -> io::Result<Option<ChildStdin>> {
    let mut shell = Command::new("/bin/sh")
        .args(["-c", include_str!("guardian.sh"), "fedstep-guardian"])
        .arg(super::GRACE.as_secs().to_string())
        .env_clear()
        .envs(std::env::var_os("PATH").map(|path| ("PATH", path)))
        .current_dir("/")
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    let pipe = shell.stdin.take();
    // It goes on in the background.
    shell.wait().map(|_| pipe)
}

fn relay_stops() -> io::Result<()> {
    let latest = Arc::new(AtomicUsize::new(0));
    for signal in [SIGTSTP, SIGCONT] {
        signal_hook::flag::register_usize(signal, latest.clone(), signal as usize)?;
    }
    let mut stops = Signals::new([SIGTSTP])?;
    let relay = move || {
        for _ in &mut stops {
            // While this is held, no job starts.
            let table = table();
            for (&group, &stop) in &table.groups {
                kill_process_group(group, stop).ok();
            }
            if latest.load(SeqCst) == SIGTSTP as usize {
                signal_hook::low_level::raise(SIGSTOP).ok();
            }
            for &group in table.groups.keys() {
                kill_process_group(group, Signal::CONT).ok();
            }
        }
    };
    std::thread::Builder::new().name("fedstep-stops".into()).spawn(relay).map(drop)
}

impl Group {
    /// A group that is not in the foreground may read the terminal only from a session of its own.
    pub(super) fn found(mut command: Command, reads_terminal: bool) -> io::Result<(Child, Self)> {
        let limit = open_files::original();
        if !reads_terminal {
            command.process_group(0);
        }
        if reads_terminal || limit.is_some() {
            let prepare = move || {
                limit.map(|limit| process::setrlimit(Resource::Nofile, limit)).transpose()?;
                reads_terminal.then(process::setsid).transpose()?;
                Ok(())
            };
            // SAFETY: between fork and exec, `prepare` makes two system calls, and neither
            // allocates nor locks.
            #[allow(unsafe_code, reason = "the standard library has no other way to do either")]
            unsafe {
                command.pre_exec(prepare)
            };
        }
        let mut table = table();
        let child = command.spawn()?;
        let group = Pid::from_child(&child);
        // The system drops a SIGTSTP for a session of its own.
        table.groups.insert(group, if reads_terminal { Signal::STOP } else { Signal::TSTP });
        table.tell_guardian('+', group);
        Ok((child, Self(group)))
    }

    pub(super) fn has_members(&self) -> bool {
        let mut table = table();
        if process::test_kill_process_group(self.0).is_err() {
            table.forget(self.0);
        }
        table.groups.contains_key(&self.0)
    }

    pub(super) fn terminate(&self) {
        self.signal(Signal::TERM);
        self.signal(Signal::CONT);
    }

    pub(super) fn kill(&self) {
        self.signal(Signal::KILL);
        table().forget(self.0);
    }

    fn signal(&self, signal: Signal) {
        if self.has_members() {
            kill_process_group(self.0, signal).ok();
        }
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        table().forget(self.0);
    }
}

impl Exits {
    pub(super) fn watch() -> io::Result<Self> {
        tokio::signal::unix::signal(SignalKind::child()).map(Self)
    }

    pub(super) async fn next(&mut self) {
        self.0.recv().await;
    }
}
