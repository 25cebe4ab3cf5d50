//! Bare TCP: the bytes of a workload through a relay that does nothing else, with one blocking
//! system call for each read and each write.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use miette::{IntoDiagnostic, WrapErr};
use serde::{Deserialize, Serialize};

use super::crew::{Fallible, Trips};
use super::{Case, Workload};

/// How long either side waits for the other.
const SILENCE_LIMIT: Duration = Duration::from_secs(120);
const GREETING_BYTES: usize = 256;
const MAX_MESSAGE_BYTES: usize = 64 << 20;
const MAX_FEDERATES: usize = 1024;
/// A stream of updates is written and read in pieces of this size.
const PIECE_BYTES: usize = 64 << 10;
/// A packed update of the throughput workload: its object, its attribute, two lengths and 64 bytes.
const UPDATE_BYTES: usize = 8 + 1 + 2 + 64;
/// What HTTP/2 and gRPC put before each frame.
const FRAMING_BYTES: usize = 9 + 5;

#[derive(clap::Args)]
pub(crate) struct HubArguments {
    /// Where to listen. Whoever reaches it may use it, for one run
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:15161")]
    listen: String,
}

/// One federate's connection to the relay, at either end.
#[derive(Serialize, Deserialize)]
struct Greeting {
    workload: Workload,
    federates: usize,
    index: usize,
    /// Bytes for each unit of work.
    up: usize,
    down: usize,
}

pub(super) struct Spoke {
    greeting: Greeting,
    stream: TcpStream,
    buffer: Vec<u8>,
}

pub(crate) fn serve_floor(HubArguments { listen }: &HubArguments) -> miette::Result<()> {
    let listener = TcpListener::bind(listen).into_diagnostic();
    let listener = listener.wrap_err_with(|| format!("cannot listen on {listen}"))?;
    tracing::info!("waiting for `rti bench --floor {}`", listener.local_addr().into_diagnostic()?);
    match relay_one_run(&listener) {
        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => Err(error).into_diagnostic(),
        _ => Ok(()),
    }
}

/// Relays until a federate leaves, which reads as an unexpected end.
pub(super) fn relay_one_run(listener: &TcpListener) -> io::Result<()> {
    let mut spokes = vec![Spoke::accept(listener)?];
    while spokes.len() < spokes[0].greeting.federates {
        spokes.push(Spoke::accept(listener)?);
    }
    spokes.sort_by_key(|spoke| spoke.greeting.index);
    loop {
        match (spokes[0].greeting.workload, &mut spokes[..]) {
            (Workload::Lockstep | Workload::Exchange, spokes) => {
                spokes.iter_mut().try_for_each(|spoke| spoke.read(spoke.greeting.up))?;
                spokes.iter_mut().try_for_each(|spoke| spoke.write(spoke.greeting.down))?;
            }
            (Workload::Throughput, [from, to]) => match from.stream.read(&mut from.buffer) {
                Ok(0) => return Ok(()),
                // A read with a limit ends so when its process is stopped and continued.
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => to.stream.write_all(&from.buffer[..read?])?,
            },
            (_, [first, second]) => {
                first.read(first.greeting.up).and_then(|()| second.write(second.greeting.down))?;
                second.read(second.greeting.up).and_then(|()| first.write(first.greeting.down))?;
            }
            _ => return Err(io::Error::other("this workload has two federates")),
        }
    }
}

impl Spoke {
    pub(super) fn connect(case: &Case, index: u32, bytes: [usize; 2]) -> Fallible<Self> {
        let framing = if case.workload == Workload::Throughput { 0 } else { FRAMING_BYTES };
        let units_per_frame = if case.workload == Workload::Ownership { 2 } else { 1 };
        let [up, down] = bytes.map(|bytes| bytes * units_per_frame + framing);
        let (workload, federates) = (case.workload, case.federates as usize);
        let greeting = Greeting { workload, federates, index: index as usize, up, down };
        let mut stream = TcpStream::connect(&case.floor).map_err(|cause| {
            format!("no relay at {} ({cause}); start one with `rti bench-floor`", case.floor)
        })?;
        stream.write_all(
            format!("{:GREETING_BYTES$}", serde_json::to_string(&greeting)?).as_bytes(),
        )?;
        Ok(Self::new(greeting, stream)?)
    }

    pub(super) fn work(&mut self, count: u32, trips: &mut Trips) -> io::Result<()> {
        let Greeting { workload, index, up, down, .. } = self.greeting;
        if workload == Workload::Throughput {
            let total = count as usize * UPDATE_BYTES;
            let mut pieces =
                (0..total).step_by(PIECE_BYTES).map(|start| PIECE_BYTES.min(total - start));
            return pieces.try_for_each(|bytes| {
                if index == 0 { self.write(bytes) } else { self.read(bytes) }
            });
        }
        // A federate gives the attribute and asks for it back in one frame: two transfers a trip.
        let trips_due = if workload == Workload::Ownership { count / 2 } else { count };
        (0..trips_due).try_for_each(|_| match (workload, index) {
            (Workload::Pingpong, 0) => trips.time(|| self.write(up).and_then(|()| self.read(down))),
            (Workload::Pingpong | Workload::Ownership, 1) => {
                self.read(down).and_then(|()| self.write(up))
            }
            _ => self.write(up).and_then(|()| self.read(down)),
        })
    }

    fn accept(listener: &TcpListener) -> io::Result<Self> {
        let (mut stream, mut text) = (listener.accept()?.0, [0; GREETING_BYTES]);
        stream.set_read_timeout(Some(SILENCE_LIMIT))?;
        stream.read_exact(&mut text)?;
        Self::new(serde_json::from_slice(&text)?, stream)
    }

    fn new(greeting: Greeting, stream: TcpStream) -> io::Result<Self> {
        let largest = greeting.up.max(greeting.down);
        if largest > MAX_MESSAGE_BYTES
            || greeting.federates > MAX_FEDERATES
            || greeting.up == 0 && greeting.workload != Workload::Throughput
        {
            return Err(io::Error::other("the run is beyond the limits of the relay"));
        }
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(SILENCE_LIMIT))?;
        stream.set_write_timeout(Some(SILENCE_LIMIT))?;
        Ok(Self { greeting, stream, buffer: vec![0; largest.max(PIECE_BYTES)] })
    }

    fn read(&mut self, bytes: usize) -> io::Result<()> {
        self.stream.read_exact(&mut self.buffer[..bytes])
    }

    fn write(&mut self, bytes: usize) -> io::Result<()> {
        self.stream.write_all(&self.buffer[..bytes])
    }
}
