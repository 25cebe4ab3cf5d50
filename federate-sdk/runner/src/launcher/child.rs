//! A child of the launcher, on as few open files as will do: one pipe to it, and one from it.

use std::io;
use std::process::{Command, Stdio};

use fedstep_system::job::Job;
use fedstep_system::open_files;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, BufReader};
use tokio::net::unix::pipe::Receiver;
use tokio::process::ChildStdin;

/// A longer line is passed on in pieces.
const MAX_LINE_BYTES: u64 = 1 << 20;

pub(super) struct Child {
    pub(super) job: Job,
    pub(super) input: ChildStdin,
    pub(super) output: Output,
}

/// A child's standard output and standard error.
pub(super) struct Output(BufReader<Receiver>);

impl Child {
    pub(super) fn start(mut command: Command) -> io::Result<Self> {
        let (reader, writer) = io::pipe().map_err(open_files::explain)?;
        let twin = writer.try_clone().map_err(open_files::explain)?;
        command.stdin(Stdio::piped()).stdout(writer).stderr(twin);
        let mut job = Job::start(command)?;
        let input = ChildStdin::from_std(job.stdin.take().ok_or(io::ErrorKind::BrokenPipe)?)?;
        let output = Output(BufReader::new(Receiver::from_owned_fd(reader.into())?));
        Ok(Self { job, input, output })
    }
}

impl Output {
    pub(super) async fn next_line(&mut self) -> Option<String> {
        let mut bytes = Vec::new();
        let read = (&mut self.0).take(MAX_LINE_BYTES).read_until(b'\n', &mut bytes).await.ok()?;
        (read > 0).then(|| String::from_utf8_lossy(&bytes).into_owned())
    }
}
