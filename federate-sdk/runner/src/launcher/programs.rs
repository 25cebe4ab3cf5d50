//! The other programs that a federation file lists: starting them, and stopping them.

use std::path::Path;
use std::process::Command;

use fedstep_kernel::engine::Program;
use fedstep_server::client_overrides;
use fedstep_system::deadline::timeout;
use fedstep_system::job::GRACE;
use tokio::sync::watch;

use super::child::Child;
use super::{Event, Events, Launch};
use crate::failure::Failure;
use crate::member::Rti;

/// Starts a program in `run.folder`.
pub(super) fn start(program: &Program, launch: &Launch<'_>) -> Result<Child, Failure> {
    let Rti { address, fedpro, token, is_launched, .. } = launch.rti;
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
    command.envs(fedpro.as_ref().and_then(|address| client_overrides(address, token.as_deref())));
    if *is_launched {
        command.env_remove("FEDSTEP_TLS_CA");
    }
    Child::start(command).map_err(|cause| {
        Failure::new(format!(
            "cannot start the program {}: `{executable}`: {cause}; check its command in `run.programs`",
            program.name
        ))
    })
}

/// Passes on what a program prints, until it and its children are done or have been stopped.
pub(super) async fn attend(
    name: String,
    Child { mut job, input, mut output }: Child,
    events: Events,
    mut stopping: watch::Receiver<()>,
) {
    let mut relay = std::pin::pin!(async {
        while let Some(line) = output.next_line().await {
            events.send(Event::Printed(format!("[{name}] {}", line.trim_end()))).await.ok();
        }
    });
    let life = async {
        let by_itself = async {
            if let Some(status) = job.exit().await.ok().filter(|status| !status.success()) {
                let failure = format!("the program {name} failed ({status})");
                events.send(Event::ProgramFailed(failure)).await.ok();
            }
            job.desertion().await;
        };
        let run_out = async {
            stopping.changed().await.ok();
            drop(input);
            fedstep_system::deadline::sleep(GRACE).await;
        };
        tokio::select! {
            () = by_itself => {}
            () = run_out => job.end().await,
        }
    };
    let mut life = std::pin::pin!(life);
    tokio::select! {
        () = &mut relay => life.await,
        // A process that has left the group may keep the pipe open.
        () = &mut life => drop(timeout(GRACE, relay).await),
    }
}
