//! The settings that every model has: the `[run]` table of a federation file.

mod seat;

use std::ops::Range;

use fedstep_core::{ActionOrder, Limits};
use serde::{Deserialize, Serialize};

pub use self::seat::{Role, Seat};
use crate::vocabulary::{InvalidSetting, MAX_CYCLES, Schedule};

/// What is known of a model before it has settings: the constants of [`Model`](crate::Model).
#[derive(Clone, Copy, Debug)]
pub struct About {
    pub name: &'static str,
    pub version: &'static str,
    pub cycles: u64,
    pub schedule: Schedule,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RunSettings {
    pub seed: u64,
    pub cycles: u64,
    /// Agent federates; 0 runs everything in one process.
    pub federates: u32,
    pub environments: u32,
    /// The federation's name on the RTI. The default is the same for all models, so that a
    /// federate of the wrong one is refused rather than left waiting in a federation of its own.
    pub federation: String,
    pub action_order: ActionOrder,
    pub schedule: Schedule,
    pub think: Think,
    /// Measured CPU time is multiplied by this.
    pub think_scale: f64,
    /// The `--out` of the run whose think times are replayed, from `folder`.
    pub think_from: std::path::PathBuf,
    /// Whether the event schedule stops now and then, so that a signal can halt it with a checkpoint.
    #[serde(skip)]
    pub can_halt: bool,
    /// How many cycles past the committed one the schedule `window` may run.
    pub window: u64,
    /// Whether output that is rolled back stands until it comes out differently.
    pub lazy: bool,
    /// What a federate may keep of steps that are not committed.
    pub history_mib: f64,
    pub interest: Interest,
    /// Whether agents move between federates, to even out the load and keep each share compact.
    pub balance: bool,
    pub placement: Vec<Placed>,
    /// Every agent moves to the next federate in every cycle. It shows that its state survives.
    pub shuffle: bool,
    /// In cycles; 0 for never.
    pub checkpoint_every: u64,
    pub checkpoints_kept: u32,
    pub on_loss: OnLoss,
    /// The seats that a recovered run goes on without.
    #[serde(skip)]
    pub lost: Vec<Seat>,
    /// Federates outside the model that the start waits for.
    pub guests: Vec<String>,
    pub programs: Vec<Program>,
    /// Where programs start. The command line makes it absolute, from that of the federation file.
    pub folder: std::path::PathBuf,
    /// Cycles per second of wall time; 0 for no limit.
    pub pace: f64,
    /// The threads on which each federate steps its agents.
    pub threads: u32,
    pub start_timeout_s: f64,
    pub cycle_timeout_s: f64,
    /// Each federate sleeps up to this long in every cycle, by a draw that is not seeded. It shows
    /// that timing does not reach the result.
    pub jitter_ms: f64,
    /// The limit `split_bytes` of an RTI that the run starts.
    pub split_bytes: usize,
}

/// What a run does when one of its federates is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum OnLoss {
    Halt,
    Continue,
    Recover,
}

/// Where the event schedule gets think times from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Think {
    #[serde(alias = "modeled")]
    Modelled,
    Measured,
    Replayed,
}

/// What a federate is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Interest {
    Regions,
    All,
}

/// Initial agents of a class, by their indices, and where they start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Placed {
    pub class: String,
    #[serde(default)]
    pub first: u32,
    pub last: Option<u32>,
    pub federate: String,
}

/// Another program, which is started and stopped with the run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Program {
    pub name: String,
    /// The executable and its arguments. No shell reads them.
    pub command: Vec<String>,
}

impl Default for RunSettings {
    fn default() -> Self {
        Self {
            seed: 1,
            cycles: 100,
            federates: 0,
            environments: 1,
            federation: "fedstep".into(),
            action_order: ActionOrder::default(),
            schedule: Schedule::Lockstep,
            think: Think::Modelled,
            think_scale: 1.0,
            think_from: Default::default(),
            can_halt: false,
            window: 8,
            lazy: true,
            history_mib: 256.0,
            interest: Interest::Regions,
            balance: true,
            placement: Vec::new(),
            shuffle: false,
            checkpoint_every: 0,
            checkpoints_kept: 3,
            on_loss: OnLoss::Halt,
            lost: Vec::new(),
            guests: Vec::new(),
            programs: Vec::new(),
            folder: Default::default(),
            pace: 0.0,
            threads: 1,
            start_timeout_s: 60.0,
            cycle_timeout_s: 3600.0,
            jitter_ms: 0.0,
            split_bytes: Limits::default().split_bytes,
        }
    }
}

impl RunSettings {
    /// Settings that may differ between the federates of one run.
    pub const PER_FEDERATE: [&str; 11] = [
        "programs",
        "folder",
        "pace",
        "threads",
        "start_timeout_s",
        "cycle_timeout_s",
        "jitter_ms",
        "think_scale",
        "think_from",
        "history_mib",
        "split_bytes",
    ];

    /// The defaults for a model.
    pub fn of(model: About) -> Self {
        Self { cycles: model.cycles, schedule: model.schedule, ..Self::default() }
    }

    /// All its seats. The first is the one that reports on it.
    pub fn seats(&self) -> Vec<Seat> {
        if self.federates == 0 {
            return vec![Seat::Local];
        }
        let environments = (0..self.environments).map(Seat::Environment);
        let all = environments.chain((0..self.federates).map(Seat::Agents));
        all.filter(|seat| !self.lost.contains(seat)).collect()
    }

    pub fn is_led_by(&self, seat: Seat) -> bool {
        self.seats().first() == Some(&seat)
    }

    /// The place of a seat among all, and the places of all seats of its kind.
    pub(crate) fn place_and_peers(&self, seat: Seat) -> (usize, Range<usize>) {
        let all = self.seats();
        let first = all.iter().position(|other| other.role() == seat.role()).unwrap_or_default();
        let peers = all.iter().filter(|other| other.role() == seat.role()).count();
        (all.iter().position(|&other| other == seat).unwrap_or_default(), first..first + peers)
    }

    /// Which of `count` agents in a role are built on `seat`. With no seat for the role, all share them.
    pub(crate) fn share_of(&self, seat: Seat, role: Role, count: usize) -> Range<usize> {
        let mut hosts = self.seats();
        if hosts.iter().any(|host| host.role() == role) {
            hosts.retain(|host| host.role() == role);
        }
        let edge = |place: usize| count * place / hosts.len();
        let place = hosts.iter().position(|&host| host == seat);
        place.map_or(0..0, |place| edge(place)..edge(place + 1))
    }

    /// The limits of a federation that serves this run alone. Only memory bounds its world.
    pub fn limit(&self, mut limits: Limits) -> Limits {
        limits.split_bytes = self.split_bytes;
        if self.guests.is_empty() && self.programs.is_empty() {
            (limits.objects, limits.action_bytes, limits.queued_bytes) =
                (u32::MAX as usize, usize::MAX, usize::MAX);
        }
        limits
    }

    pub(crate) fn validate(&self, model: About) -> Result<(), InvalidSetting> {
        const YEAR_S: f64 = 365.0 * 86_400.0;
        InvalidSetting::check_range("cycles", self.cycles, 0..=MAX_CYCLES)?;
        InvalidSetting::check_range("think_scale", self.think_scale, 0.0..=1e9)?;
        InvalidSetting::check_range("window", self.window, 0..=MAX_CYCLES)?;
        InvalidSetting::check_range("history_mib", self.history_mib, 0.0..=1e9)?;
        let is_event = self.schedule == Schedule::Event;
        let misfits = [
            (
                model.schedule == Schedule::Event && !is_event,
                "schedule",
                "must be `event` for this model, whose agents take time",
            ),
            (
                self.think != Think::Modelled && !is_event,
                "think",
                "is for the event schedule; set `run.schedule` to `event`",
            ),
            (
                self.think == Think::Replayed && self.think_from.as_os_str().is_empty(),
                "think",
                "needs `run.think_from`: the --out of the run whose times were measured",
            ),
            (
                self.shuffle && self.schedule != Schedule::Lockstep,
                "shuffle",
                "needs the lockstep schedule, as no other moves agents",
            ),
        ];
        if let Some((_, key, problem)) = misfits.into_iter().find(|misfit| misfit.0) {
            return Err(InvalidSetting::new(key, problem));
        }
        InvalidSetting::check_range("federates", self.federates, 0..=1024)?;
        InvalidSetting::check_range("environments", self.environments, 1..=1024)?;
        InvalidSetting::check_range("checkpoints_kept", self.checkpoints_kept, 2..=1_000_000)?;
        InvalidSetting::check_range("pace", self.pace, 0.0..=1e15)?;
        InvalidSetting::check_range("threads", self.threads, 1..=1024)?;
        InvalidSetting::check_range("start_timeout_s", self.start_timeout_s, 0.001..=YEAR_S)?;
        InvalidSetting::check_range("cycle_timeout_s", self.cycle_timeout_s, 0.001..=YEAR_S)?;
        InvalidSetting::check_range("jitter_ms", self.jitter_ms, 0.0..=60_000.0)?;
        InvalidSetting::check_range("split_bytes", self.split_bytes, 1..=32 << 20)?;
        if let Some(program) = self.programs.iter().find(|program| program.command.is_empty()) {
            let problem = format!(
                "has no command for `{}`; write one as a list, such as [\"python3\", \"player.py\"]",
                program.name
            );
            return Err(InvalidSetting::new("programs", problem));
        }
        if self.federation.is_empty() {
            return Err(InvalidSetting::new("federation", "is empty, but must be a name"));
        }
        Ok(())
    }
}
