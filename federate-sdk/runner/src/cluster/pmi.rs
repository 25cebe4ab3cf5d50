//! Asks a launcher for the name of its job, in version 1 of the Process Management Interface.
//!
//! Hydra, which starts the tasks of MPICH and its kin, puts that name in no variable.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::{BorrowedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::time::Duration;

const ANSWER_LIMIT: Duration = Duration::from_secs(30);
const MAX_ANSWER_BYTES: u64 = 4096;

/// `socket` is the launcher's `PMI_FD`.
pub(super) fn job_name(socket: RawFd) -> Option<String> {
    std::fs::metadata(format!("/dev/fd/{socket}")).ok()?;
    // SAFETY: it is open, as was just seen, and nothing in this process closes what it inherits.
    #[allow(unsafe_code, reason = "the launcher hands over a socket by its number")]
    let inherited = unsafe { BorrowedFd::borrow_raw(socket) };
    let stream = UnixStream::from(inherited.try_clone_to_owned().ok()?);
    // This also fails for what is no socket.
    stream.set_read_timeout(Some(ANSWER_LIMIT)).ok()?;
    let mut answers = BufReader::new((&stream).take(MAX_ANSWER_BYTES));
    let mut ask = |command: &str| {
        (&stream).write_all(format!("cmd={command}\n").as_bytes()).ok()?;
        let mut answer = String::new();
        answers.read_line(&mut answer).ok().map(|_| answer)
    };
    let answer = ask("init pmi_version=1 pmi_subversion=1").and_then(|_| ask("get_my_kvsname"));
    // Hydra kills the job when a task that has spoken to it ends without this.
    ask("finalize");
    stream.set_read_timeout(None).ok();
    answer?.split_whitespace().find_map(|pair| pair.strip_prefix("kvsname=")).map(String::from)
}
