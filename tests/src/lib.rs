//! Starting the workspace's commands as real processes, for the tests and benchmarks here.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use serde_json::Value;
use signal_hook::consts::SIGINT;
use signal_hook::flag::register_conditional_default;

/// The command `name` of the `subject` executable, with arguments split at spaces.
pub fn command(subject: &str, name: &str, arguments: &str) -> Command {
    let mut command = Command::new(subject);
    command.env("SUBJECT", name).env("RUST_BACKTRACE", "0").args(arguments.split_whitespace());
    command.current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/.."));
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// A running process, which is killed when this is dropped.
pub struct Process {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

/// How a process ended.
#[derive(Debug)]
pub struct Ending {
    /// `None` if a signal ended it.
    pub code: Option<i32>,
    /// Its standard output.
    pub stdout: String,
    /// Its standard error.
    pub stderr: String,
}

impl Process {
    /// Starts a [`command`].
    pub fn start(command: &mut Command) -> Self {
        // A shell's background job ignores Ctrl-C, and so would its children. A handler is not inherited.
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            register_conditional_default(SIGINT, Arc::new(true.into())).expect("it can be handled");
        });
        let mut child = command.spawn().expect("the command starts");
        let stderr = BufReader::new(child.stderr.take().expect("it is piped"));
        Self { child, stderr, said: String::new() }
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Waits until it writes `text` to standard error, and gives the rest of that line.
    pub fn wait_for(&mut self, text: &str) -> String {
        loop {
            let mut line = String::new();
            let read = self.stderr.read_line(&mut line).expect("its output is text");
            assert!(read > 0, "it ended without saying {text:?}, after:\n{}", self.said);
            self.said += &line;
            if let Some((_, rest)) = line.split_once(text) {
                return rest.trim().to_owned();
            }
        }
    }

    /// Waits for its first line of standard output, which must be JSON.
    pub fn first_line(&mut self) -> Value {
        serde_json::from_str(&self.first_text()).expect("it is JSON")
    }

    /// Waits for its first line of standard output. It must not print more by itself.
    pub fn first_text(&mut self) -> String {
        let mut line = String::new();
        BufReader::new(self.child.stdout.as_mut().expect("it is piped"))
            .read_line(&mut line)
            .expect("it is text");
        line
    }

    /// Whether it has ended by now.
    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().expect("it was started here").is_some()
    }

    /// Waits until it has ended.
    pub fn finish(mut self) -> Ending {
        let (mut stdout, mut stderr) = (String::new(), std::mem::take(&mut self.said));
        let mut pipe = self.child.stdout.take().expect("it is piped");
        std::thread::scope(|scope| {
            scope.spawn(|| pipe.read_to_string(&mut stdout));
            self.stderr.read_to_string(&mut stderr).expect("its output is text");
        });
        Ending { code: self.child.wait().expect("it was started here").code(), stdout, stderr }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

impl Ending {
    /// Its standard output, which must be one JSON value from a process that succeeded.
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        serde_json::from_str(&self.stdout).expect("the output is JSON alone")
    }

    /// Checks that it failed, printed no result, and said all of `texts`.
    #[track_caller]
    pub fn failed_with(&self, texts: &[&str]) {
        assert!(self.code.is_some_and(|code| code != 0) && self.stdout.is_empty(), "{self:?}");
        for text in texts {
            assert!(self.stderr.contains(text), "{text:?} is missing from:\n{}", self.stderr);
        }
    }
}

/// Sends a signal, such as `INT`, to a process that the caller has caused to run.
pub fn signal(process: u32, name: &str) {
    let sent = Command::new("sh").args(["-c", &format!("kill -{name} {process}")]).status();
    assert!(sent.is_ok_and(|status| status.success()));
}

/// The children of a process. Linux only.
pub fn children_of(parent: u32) -> Vec<u32> {
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let ids = processes.filter_map(|entry| entry.file_name().to_str()?.parse().ok());
    ids.filter(|&id| status_of(id, "PPid") == Some(parent.into())).collect()
}

/// A number from a process's status, such as `VmHWM`, for as long as it lives. Linux only.
pub fn status_of(process: u32, field: &str) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    line.split_whitespace().next()?.parse().ok()
}

/// The CPU time that all threads of a process have used. Linux only.
pub fn cpu_seconds_of(process: u32) -> Option<f64> {
    let threads = std::fs::read_dir(format!("/proc/{process}/task")).ok()?.flatten();
    let nanoseconds = threads.filter_map(|thread| {
        let statistics = std::fs::read_to_string(thread.path().join("schedstat")).ok()?;
        statistics.split(' ').next()?.parse::<f64>().ok()
    });
    Some(nanoseconds.sum::<f64>() / 1e9)
}

/// A process's state, such as `T` if it is stopped. `None` once it has ended. Linux only.
pub fn state_of(process: u32) -> Option<char> {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).ok()?;
    status.rsplit_once(") ")?.1.chars().next().filter(|state| !matches!(state, 'Z' | 'X'))
}

/// The children of a process, their children, and so on. Linux only.
pub fn descendants_of(parent: u32) -> Vec<u32> {
    let line = |child| [child].into_iter().chain(descendants_of(child));
    children_of(parent).into_iter().flat_map(line).collect()
}

/// Waits for something that sends no word when it happens.
#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < Duration::from_secs(60), "waited in vain until {what}");
        std::thread::park_timeout(Duration::from_millis(10));
    }
}
