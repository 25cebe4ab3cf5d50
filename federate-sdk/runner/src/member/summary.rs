//! What a finished run reports.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use fedstep_core::Tally;
use fedstep_kernel::engine::RunSettings;
use indicatif::HumanCount;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::arguments::Common;
use crate::failure::{Failure, print};

/// The fields are the keys of `--json`, on which scripts rely.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Summary {
    pub(crate) digest: String,
    cycles: u64,
    wall_s: f64,
    actions: u64,
    conflicts: u64,
    transfers: u64,
    reflections: u64,
    migrations: u64,
    rollbacks: u64,
    replayed: u64,
    computing_s: f64,
    metrics: BTreeMap<String, i64>,
    #[serde(default, skip_serializing_if = "Map::is_empty")]
    figures: Map<String, Value>,
    /// The federates that the run went on without.
    pub(crate) lost: Vec<String>,
    /// The files that end early as their writer was lost, each with its last cycle.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) cut_short: BTreeMap<String, u64>,
    /// The cycle in which each of `lost` was first missed.
    #[serde(skip)]
    pub(crate) lost_in: Vec<u64>,
    /// The cycles that were done before `wall_s` began.
    pub(crate) first_cycle: u64,
    /// Whether a signal stopped the run before its last cycle.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) halted: bool,
}

impl Summary {
    pub(crate) fn new(
        figures: Vec<(String, f64)>,
        tally: Tally,
        cycles: u64,
        wall: Duration,
    ) -> Self {
        Self {
            digest: format!("{:032x}", tally.digest),
            cycles,
            wall_s: wall.as_secs_f64(),
            actions: tally.actions,
            conflicts: tally.conflicts,
            transfers: tally.transfers,
            reflections: tally.reflections,
            migrations: tally.migrations,
            rollbacks: tally.rollbacks,
            replayed: tally.replayed,
            computing_s: tally.computing_us as f64 / 1e6,
            metrics: tally.metrics,
            figures: figures.into_iter().map(|(name, value)| (name, value.into())).collect(),
            lost: Vec::new(),
            cut_short: BTreeMap::new(),
            lost_in: Vec::new(),
            first_cycle: 0,
            halted: false,
        }
    }

    pub(crate) fn print(
        &self,
        model: &str,
        run: &RunSettings,
        common: &Common,
    ) -> Result<(), Failure> {
        if self.halted {
            let folder =
                common.out.as_ref().or(common.resume.as_ref()).filter(|_| self.lost.is_empty());
            let remedy = folder.map(|folder| {
                format!(", with a checkpoint; go on with --resume {}", folder.display())
            });
            return Err(Failure::interrupted(&format!(
                " after cycle {}{}",
                self.cycles,
                remedy.unwrap_or_default()
            )));
        }
        let out = &mut Vec::new();
        let written = match common.json {
            true => serde_json::to_writer(&mut *out, self)
                .map_err(io::Error::from)
                .and_then(|()| writeln!(out)),
            false => self.write_text(out, model, run),
        };
        written.map_err(|cause| Failure::new(format!("cannot print the summary: {cause}")))?;
        print(&String::from_utf8_lossy(out))
    }

    fn write_text(&self, out: &mut impl Write, model: &str, run: &RunSettings) -> io::Result<()> {
        let place = match run.federates {
            0 => "in one process".into(),
            agents => format!("on {agents} + {} federates", run.environments),
        };
        let rate = (self.cycles - self.first_cycle) as f64 / self.wall_s.max(1e-9);
        let rate =
            if rate < 100.0 { format!("{rate:.1}") } else { HumanCount(rate as u64).to_string() };
        writeln!(
            out,
            "{model}, seed {}: {} cycles {place} in {:.2} s ({rate} cycles/s)",
            run.seed,
            HumanCount(self.cycles),
            self.wall_s
        )?;
        if self.first_cycle > 0 {
            writeln!(out, "timed from a checkpoint after cycle {}", HumanCount(self.first_cycle))?;
        }
        if !self.lost.is_empty() {
            writeln!(out, "lost on the way: {}", self.lost.join(", "))?;
        }
        for (file, cycle) in &self.cut_short {
            writeln!(
                out,
                "{file} ends after cycle {}, as its writer was lost",
                HumanCount(*cycle)
            )?;
        }
        writeln!(out, "digest {}", self.digest)?;

        let totals = [
            ("actions", self.actions),
            ("conflicts", self.conflicts),
            ("transfers", self.transfers),
            ("reflections", self.reflections),
            ("migrations", self.migrations),
        ];
        let undone = [("rollbacks", self.rollbacks), ("replayed", self.replayed)];
        let totals = totals.into_iter().chain(undone.into_iter().filter(|_| self.rollbacks > 0));
        let totals: Vec<_> =
            totals.map(|(name, total)| (name, HumanCount(total).to_string())).collect();
        let metrics = self.metrics.iter().map(|(name, sum)| {
            (
                &**name,
                format!("{}{}", if *sum < 0 { "-" } else { "" }, HumanCount(sum.unsigned_abs())),
            )
        });
        let figures = self.figures.iter().map(|(name, value)| {
            (&**name, value.as_f64().map_or("-".into(), |value| format!("{value:.3}")))
        });
        // A model that has figures counts only in order to work them out.
        let own: Vec<_> =
            if self.figures.is_empty() { metrics.collect() } else { figures.collect() };
        let width = own.iter().map(|line| line.0.chars().count()).fold(11, usize::max);
        for block in [totals, own].into_iter().filter(|block| !block.is_empty()) {
            writeln!(out)?;
            for (name, value) in block {
                writeln!(out, "  {:width$} {value:>12}", name.escape_debug().to_string())?;
            }
        }
        Ok(())
    }
}
