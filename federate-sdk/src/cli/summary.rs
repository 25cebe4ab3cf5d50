//! What a finished run reports.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use fedstep_core::Tally;
use indicatif::HumanCount;
use serde::{Deserialize, Serialize};

use super::Failure;
use super::arguments::Common;
use crate::kernel::RunSettings;

/// The fields are the keys of `--json`, on which scripts rely.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Summary {
    digest: String,
    cycles: u64,
    wall_s: f64,
    actions: u64,
    conflicts: u64,
    transfers: u64,
    reflections: u64,
    migrations: u64,
    rollbacks: u64,
    metrics: BTreeMap<String, i64>,
    /// The federates that the run went on without.
    pub(super) lost: Vec<String>,
    /// The cycles that were done before `wall_s` began.
    pub(super) first_cycle: u64,
    /// Whether a signal stopped the run before its last cycle.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) halted: bool,
}

impl Summary {
    pub(super) fn new(tally: Tally, cycles: u64, wall: Duration) -> Self {
        let Tally {
            digest, actions, conflicts, transfers, reflections, migrations, metrics, ..
        } = tally;
        let (digest, wall_s) = (format!("{digest:032x}"), wall.as_secs_f64());
        // Lockstep never rolls back.
        Self {
            digest,
            cycles,
            wall_s,
            actions,
            conflicts,
            transfers,
            reflections,
            migrations,
            rollbacks: 0,
            metrics,
            lost: Vec::new(),
            first_cycle: 0,
            halted: false,
        }
    }

    pub(super) fn print(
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
        let out = &mut io::stdout().lock();
        let written = match common.json {
            true => serde_json::to_writer(&mut *out, self)
                .map_err(io::Error::from)
                .and_then(|()| writeln!(out)),
            false => self.write_text(out, model, run),
        };
        written.map_err(|cause| Failure::new(format!("cannot print the summary: {cause}")))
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
        writeln!(out, "digest {}\n", self.digest)?;

        let totals = [
            ("actions", self.actions),
            ("conflicts", self.conflicts),
            ("transfers", self.transfers),
            ("reflections", self.reflections),
            ("migrations", self.migrations),
        ];
        let width = self.metrics.keys().map(|name| name.chars().count()).fold(11, usize::max);
        for (name, total) in totals {
            writeln!(out, "  {name:width$} {:>12}", HumanCount(total).to_string())?;
        }
        for (place, (name, sum)) in self.metrics.iter().enumerate() {
            let (gap, sign) = (if place == 0 { "\n" } else { "" }, if *sum < 0 { "-" } else { "" });
            writeln!(
                out,
                "{gap}  {:width$} {:>12}",
                name.escape_debug().to_string(),
                format!("{sign}{}", HumanCount(sum.unsigned_abs()))
            )?;
        }
        Ok(())
    }
}
