//! What a federate keeps of its run, and what it goes on from. The kernel itself touches no file.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use fedstep_core::{Change, Judged, ObjectHandle, Tally};

use crate::checkpoint::Checkpoint;
use crate::plan::Plan;
use crate::proxies::ObjectBinding;
use crate::settings::Seat;
use crate::vocabulary::RunError;

/// How one federate takes part. This may differ between those of a run.
#[derive(Default)]
pub struct Options {
    pub outputs: Option<Box<dyn Outputs>>,
    /// Whether they want every change and every action, as a trace does.
    pub traces: bool,
    /// Whether they take the totals and the checkpoints of the first seat.
    pub has_folder: bool,
    /// Once this is set, the run writes a checkpoint and stops.
    pub stop: Arc<AtomicBool>,
    /// Whether the run pauses before its first cycle, if this federate has the first seat.
    pub pauses: bool,
    /// Whether it tells the RTI of its work, which makes the totals differ from run to run.
    pub reports_work: bool,
}

/// The first two methods are called once, in this order.
pub trait Outputs: Send {
    /// All federates have met, so nobody is still writing. Gives the checkpoint to go on from.
    fn open(
        &mut self,
        plan: &Plan,
        seat: Seat,
        classes: Vec<ObjectBinding>,
    ) -> Result<Option<Checkpoint>, RunError>;

    /// The world stands as it was after `cycle`, and all later cycles are to be written anew.
    fn begin(&mut self, cycle: u64, leads: bool) -> Result<(), RunError>;

    fn apply(&mut self, changes: &mut dyn Iterator<Item = Change<'_>>);

    fn log(&mut self, actions: Vec<Judged>);

    fn end_cycle(&mut self, cycle: u64, totals: &Tally) -> Result<(), RunError>;

    /// The cycles that an agent's step in a cycle has thought for, under `run.think`. `None` if a
    /// replay has no time for it.
    fn think_time(
        &mut self,
        step: (ObjectHandle, u64),
        modelled: u64,
        cpu: Duration,
    ) -> Result<Option<u64>, RunError>;

    /// Puts all on the disk. It is called at the end, and before a checkpoint, which nothing may be behind.
    fn secure(&mut self) -> Result<(), RunError>;

    fn store(&mut self, plan: &Plan, checkpoint: Checkpoint) -> Result<(), RunError>;
}
