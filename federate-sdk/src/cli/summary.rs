//! What a finished run reports.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use fedstep_core::Tally;
use indicatif::HumanCount;
use serde::{Deserialize, Serialize};

use super::Failure;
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
        }
    }

    pub(super) fn print(&self, model: &str, run: &RunSettings, json: bool) -> Result<(), Failure> {
        let out = &mut io::stdout().lock();
        let written = match json {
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
        let rate = self.cycles as f64 / self.wall_s.max(1e-9);
        let rate =
            if rate < 100.0 { format!("{rate:.1}") } else { HumanCount(rate as u64).to_string() };
        writeln!(
            out,
            "{model}, seed {}: {} cycles {place} in {:.2} s ({rate} cycles/s)",
            run.seed,
            HumanCount(self.cycles),
            self.wall_s
        )?;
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
