//! The report of a sweep: each measure against the first setting that is varied.

use std::collections::BTreeMap;

use fedstep_lab::{Plot, Report, Runs};
use serde_json::Value;

use super::grid::Grid;
use crate::replication::Replication;

/// The summary's own numbers that are worth a plot, unless they are 0 throughout.
const TOTALS: [(&str, &str); 6] = [
    ("wall_s", "Wall time (s)"),
    ("actions", "Actions"),
    ("conflicts", "Conflicts"),
    ("reflections", "Reflections"),
    ("rollbacks", "Rollbacks"),
    ("replayed", "Replayed steps"),
];
/// More than these are in `results.csv` alone.
const MAX_MEASURES: usize = 48;

pub(super) fn of(model: &str, grid: &Grid, results: &[(usize, Replication)]) -> Report {
    let mut points: BTreeMap<usize, Vec<Value>> = BTreeMap::new();
    let mut measures: Vec<(&str, &str)> = Vec::new();
    for (row, replication) in results {
        points
            .entry((row - 1) / grid.repeats as usize)
            .or_default()
            .push(replication.summary.clone());
        // A model that has figures counts only in order to work them out.
        let own = replication.summary["figures"]
            .as_object()
            .or(replication.summary["metrics"].as_object());
        for name in own.into_iter().flat_map(|own| own.keys()) {
            if measures.len() < MAX_MEASURES && measures.iter().all(|known| known.0 != name) {
                measures.push((name, name));
            }
        }
    }
    let points: BTreeMap<_, _> = points.into_iter().map(|(at, all)| (at, Runs::of(all))).collect();
    let is_used =
        |name: &str| points.values().flat_map(|runs| runs.values(name)).any(|value| value != 0.0);
    measures.extend(TOTALS.into_iter().filter(|total| is_used(total.0)));

    let mut report = Report::new(format!("A sweep of {model}"));
    report.text(format!(
        "{} of {} runs: {} points with {} seeds each. Bars and ± are 95% confidence intervals of the mean, by Student's t. \
         Every run is a row of results.csv.",
        results.len(),
        grid.rows(),
        grid.points(),
        grid.repeats
    ));
    let keys: Vec<_> = grid.vary.iter().map(|varied| varied.0.clone()).collect();
    let mut curves: Vec<(String, Vec<(String, &Runs)>)> = Vec::new();
    for (&point, runs) in &points {
        let mut changes = grid.changes(point).into_iter();
        let x = changes.next().map_or("all runs".into(), |first| first.1);
        let rest = changes.map(|(key, value)| {
            format!("{} = {value}", key.rsplit('.').next().unwrap_or_default())
        });
        let name = rest.collect::<Vec<_>>().join(", ");
        match curves.iter_mut().find(|curve| curve.0 == name) {
            Some(curve) => curve.1.push((x, runs)),
            None => curves.push((name, vec![(x, runs)])),
        }
    }
    for (name, title) in &measures {
        for curves in curves.chunks(Plot::MAX_CURVES) {
            let plot = Plot::new("", keys.first().map_or("", |key| key), *title);
            report.plot(curves.iter().fold(plot, |plot, (label, points)| {
                plot.curve(label, points.iter().map(|(x, runs)| (x, runs.estimate(name))))
            }));
        }
    }
    let heads = keys.into_iter().chain(["runs".into()]).chain(measures.iter().map(|m| m.1.into()));
    let rows = points.iter().map(|(&point, runs)| {
        let values = grid.changes(point).into_iter().map(|change| change.1);
        let estimates = measures.iter().map(|measure| runs.estimate(measure.0).to_string());
        values.chain([runs.digests().len().to_string()]).chain(estimates).collect::<Vec<_>>()
    });
    report.table("Means", heads, rows);
    report
}
