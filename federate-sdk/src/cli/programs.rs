//! The other programs that a federation file lists: starting them, and stopping them.

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use tokio::io::{AsyncRead, BufReader};
use tokio::process::{Child, Command};
use tokio::sync::watch;
use tokio::time::timeout;

use super::Failure;
use super::launch::{Event, Events, Launch, next_line};
use super::rti::Rti;
use crate::kernel::Program;

/// How long a program gets to end by itself after the run, and then again after SIGTERM.
const GRACE: Duration = Duration::from_secs(2);

/// Starts a program in `run.folder`, and in a process group of its own.
pub(super) fn start(program: &Program, launch: &Launch<'_>) -> Result<Child, Failure> {
    let Rti { address, fedpro, token, is_launched } = launch.rti;
    let known = [
        ("rti", &**address),
        ("fedpro", fedpro.as_deref().unwrap_or_default()),
        ("federation", &launch.run.federation),
    ];
    // The federation's name goes in last, so that braces in it stay as they are.
    let fill = |word: &String| {
        known
            .iter()
            .fold(word.clone(), |word, (name, value)| word.replace(&format!("{{{name}}}"), value))
    };
    let mut words = program.command.iter().map(fill);
    let executable = words.next().unwrap_or_default();
    let mut command = Command::new(&executable);
    command.args(words).current_dir(Path::new(".").join(&launch.run.folder));
    command.envs(known.map(|(name, value)| (format!("FEDSTEP_{}", name.to_uppercase()), value)));
    command.envs(token.iter().map(|token| ("FEDSTEP_TOKEN", token)));
    if *is_launched {
        command.env_remove("FEDSTEP_TLS_CA");
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    command.process_group(0);
    command.kill_on_drop(true).spawn().map_err(|cause| {
        Failure::new(format!(
            "cannot start the program {}: `{executable}`: {cause}; check its command in `run.programs`",
            program.name
        ))
    })
}

/// Passes on what a program prints, until it and its children are done or have been stopped.
pub(super) async fn attend(
    name: String,
    mut child: Child,
    events: Events,
    mut stopping: watch::Receiver<()>,
) {
    let (group, stdin) = (child.id(), child.stdin.take());
    let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
    let exit = async {
        if let Some(status) = child.wait().await.ok().filter(|status| !status.success()) {
            events
                .send(Event::ProgramFailed(format!("the program {name} failed ({status})")))
                .await
                .ok();
        }
    };
    let mut life = std::pin::pin!(async {
        tokio::join!(relay(&name, stdout, &events), relay(&name, stderr, &events), exit)
    });
    tokio::select! {
        _ = &mut life => return,
        _ = stopping.changed() => drop(stdin),
    }
    for forcibly in [false, true] {
        if timeout(GRACE, &mut life).await.is_ok() {
            return;
        }
        end_group(group, forcibly);
    }
    timeout(GRACE, life).await.ok();
}

async fn relay(name: &str, pipe: Option<impl AsyncRead + Unpin>, events: &Events) {
    let mut pipe = pipe.map(BufReader::new);
    while let Some(line) = next_line(&mut pipe).await {
        events.send(Event::Printed(format!("[{name}] {}", line.trim_end()))).await.ok();
    }
}

#[cfg(unix)]
fn end_group(leader: Option<u32>, forcibly: bool) {
    use rustix::process::{Pid, Signal, kill_process_group};
    if let Some(leader) = leader.and_then(|id| Pid::from_raw(id.try_into().ok()?)) {
        kill_process_group(leader, if forcibly { Signal::KILL } else { Signal::TERM }).ok();
    }
}

/// Here the program is killed when its `Child` is dropped.
#[cfg(not(unix))]
fn end_group(_: Option<u32>, _: bool) {}
