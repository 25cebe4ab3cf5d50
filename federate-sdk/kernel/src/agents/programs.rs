//! The processes that think for this federate's agents, one for each.

use std::collections::{BTreeMap, VecDeque};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fedstep_core::ObjectHandle;
use fedstep_system::deadline::receive;
use fedstep_system::job::Job;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::vocabulary::Outside;

const MAX_PROGRAMS: usize = 1024;
const MAX_LINE_BYTES: u64 = 16 << 20;
/// So much of a program's error output is kept, and of a wrong answer shown.
const TAIL_BYTES: usize = 2048;
const SHOWN_CHARS: usize = 200;
/// How long a program that has closed its output gets to exit, and to finish its error output.
const LAST_WORDS: Duration = Duration::from_millis(500);

pub(crate) struct Programs {
    folder: PathBuf,
    /// Those that are not thinking just now.
    idle: Mutex<BTreeMap<ObjectHandle, Process>>,
}

struct Process {
    child: Job,
    command: Vec<String>,
    questions: Sender<Vec<u8>>,
    answers: Receiver<Result<Vec<u8>, String>>,
    errors: Arc<Mutex<VecDeque<u8>>>,
    /// Disconnects when its error output ends.
    errors_end: Receiver<()>,
    cpu: Duration,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Programs {
    pub(crate) fn new(folder: &Path) -> Self {
        Self { folder: Path::new(".").join(folder), idle: Mutex::default() }
    }

    pub(crate) fn is_in_use(&self) -> bool {
        !lock(&self.idle).is_empty()
    }

    /// Ends the processes of the agents that `is_here` does not approve.
    pub(crate) fn retain(&self, is_here: impl Fn(ObjectHandle) -> bool) {
        lock(&self.idle).retain(|&agent, _| is_here(agent));
    }

    /// Gives the answer, and the CPU time that it took.
    pub(crate) fn consult<R: DeserializeOwned>(
        &self,
        agent: ObjectHandle,
        program: &Outside,
        sensation: &impl Serialize,
    ) -> Result<(R, Duration), String> {
        let blame =
            |problem: String| format!("its program `{}` {problem}", program.command.join(" "));
        let mut line = serde_json::to_vec(sensation)
            .map_err(|error| format!("its sensation is no JSON: {error}"))?;
        line.push(b'\n');
        let limit = Duration::try_from_secs_f64(program.timeout_s.min(1e9)).map_err(|_| {
            blame(format!("has the timeout_s {}, which must be positive", program.timeout_s))
        })?;
        let (known, others) = {
            let mut idle = lock(&self.idle);
            (idle.remove(&agent).filter(|process| process.command == program.command), idle.len())
        };
        let mut process = match known {
            Some(process) => process,
            None if others >= MAX_PROGRAMS => {
                return Err(blame(format!(
                    "would be one more than {MAX_PROGRAMS} on this federate; use more federates"
                )));
            }
            None => Process::start(program, &self.folder).map_err(|cause| {
                blame(format!("cannot start in {}: {cause}", self.folder.display()))
            })?,
        };
        let started = Instant::now();
        let answer =
            process.ask(line, limit).map_err(|problem| blame(problem + &process.last_errors()))?;
        // Where the system does not tell, the wall time stands in.
        let cpu = cpu_time_of(process.child.id()).map_or(started.elapsed(), |total| {
            total.saturating_sub(std::mem::replace(&mut process.cpu, total))
        });
        lock(&self.idle).insert(agent, process);
        Ok((answer, cpu))
    }
}

impl Process {
    fn start(program: &Outside, folder: &Path) -> io::Result<Self> {
        let (executable, arguments) =
            program.command.split_first().ok_or_else(|| io::Error::other("it has no command"))?;
        let mut command = Command::new(executable);
        command.args(arguments).current_dir(folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = Job::start(command)?;
        let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (Some(stdin), Some(stdout), Some(mut stderr)) = pipes else {
            return Err(io::Error::other("it has no pipes"));
        };
        let ((questions, asked), (answer, answers), (end, errors_end)) =
            (mpsc::channel(), mpsc::channel(), mpsc::channel());
        let errors = Arc::<Mutex<VecDeque<u8>>>::default();
        let tail = errors.clone();
        let process = Self {
            child,
            command: program.command.clone(),
            questions,
            answers,
            errors,
            errors_end,
            cpu: Duration::ZERO,
        };

        std::thread::Builder::new().spawn(move || converse(stdin, stdout, &asked, &answer))?;
        std::thread::Builder::new().spawn(move || {
            let (_end, mut piece) = (end, [0; TAIL_BYTES]);
            while let Ok(read @ 1..) = stderr.read(&mut piece) {
                let mut tail = lock(&tail);
                tail.extend(&piece[..read]);
                let excess = tail.len().saturating_sub(TAIL_BYTES);
                tail.drain(..excess);
            }
        })?;
        Ok(process)
    }

    /// An error completes the sentence "its program …".
    fn ask<R: DeserializeOwned>(&mut self, line: Vec<u8>, limit: Duration) -> Result<R, String> {
        self.questions.send(line).ok();
        let answer = match receive(&self.answers, limit) {
            Ok(answer) => answer?,
            Err(RecvTimeoutError::Timeout) => {
                return Err(format!(
                    "has not answered in {limit:?} (its `timeout_s`); it must end each answer with a newline, and flush it"
                ));
            }
            Err(RecvTimeoutError::Disconnected) => {
                self.errors_end.recv_timeout(LAST_WORDS).ok();
                self.child.kill_all();
                let status = self
                    .child
                    .wait()
                    .map_or_else(|cause| cause.to_string(), |status| status.to_string());
                return Err(format!("ended without an answer ({status})"));
            }
        };
        serde_json::from_slice(&answer).map_err(|error| {
            let shown: String = String::from_utf8_lossy(&answer).trim_end().chars().take(SHOWN_CHARS).collect();
            format!("answered {shown:?}, which is not what the model reads ({error}); print anything else to standard error")
        })
    }

    /// Ends it, and gives a paragraph with the last of its error output.
    fn last_errors(&mut self) -> String {
        self.child.kill_all();
        self.errors_end.recv_timeout(LAST_WORDS).ok();
        let tail = String::from_utf8_lossy(lock(&self.errors).make_contiguous()).into_owned();
        let lines =
            tail.lines().map(|line| format!("\n  | {}", line.replace(char::is_control, " ")));
        match lines.collect::<String>() {
            lines if lines.is_empty() => "; it has written no errors".into(),
            lines => format!("; the last of its error output:{lines}"),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.child.kill_all();
        self.child.wait().ok();
    }
}

/// Runs on a thread of its own, since either pipe may block. It returns when the program's output ends.
fn converse(
    mut stdin: impl Write,
    stdout: impl Read,
    asked: &Receiver<Vec<u8>>,
    answer: &Sender<Result<Vec<u8>, String>>,
) {
    let mut stdout = BufReader::new(stdout);
    for question in asked {
        // A program that has ended may still have printed why.
        stdin.write_all(&question).ok();
        let mut line = Vec::new();
        let result = match (&mut stdout).take(MAX_LINE_BYTES).read_until(b'\n', &mut line) {
            Ok(0) | Err(_) => return,
            Ok(read) if read as u64 == MAX_LINE_BYTES => {
                Err(format!("answered with more than {} MiB on one line", MAX_LINE_BYTES >> 20))
            }
            Ok(_) => {
                // Whatever follows makes the answer fail to parse, and is shown with it.
                line.extend_from_slice(stdout.buffer());
                stdout.consume(stdout.buffer().len());
                Ok(line)
            }
        };
        answer.send(result).ok();
    }
}

/// The CPU time of a process, its threads and its living descendants. Linux only.
fn cpu_time_of(process: u32) -> Option<Duration> {
    let mut total = Duration::ZERO;
    for thread in std::fs::read_dir(format!("/proc/{process}/task")).ok()?.flatten() {
        let read = |name| std::fs::read_to_string(thread.path().join(name)).unwrap_or_default();
        total += Duration::from_nanos(read("schedstat").split(' ').next()?.parse().ok()?);
        total += read("children")
            .split_whitespace()
            .filter_map(|child| cpu_time_of(child.parse().ok()?))
            .sum();
    }
    Some(total)
}
