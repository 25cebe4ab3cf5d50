//! Tables 1 and 2 of the paper on decision-theoretic read delay (DTRD), beside what happens here.

use fedstep::lab::{Lab, LabError, Plot, Report, Runs};

/// Agents think for this share of the paper's times, and all times are scaled back.
const SCALE: f64 = 0.2;
/// So many runs go at once. Their agents sleep rather than compute, so they hardly meet.
const AT_ONCE: usize = 6;
const SCHEDULES: [(&str, &str); 3] =
    [("time-warp", "Time Warp"), ("window", "Time Windows"), ("dtrd", "DTRD")];

/// For each skew and schedule: the computation time uncoupled, that fully coupled, and the cycles
/// replayed fully coupled. Uncoupled, none were.
const TABLE_1: [(u32, [[f64; 3]; 3]); 3] = [
    (4, [[27.78, 42.51, 224.9], [42.13, 43.14, 192.9], [27.78, 30.5, 25.8]]),
    (1, [[12.63, 14.54, 27.9], [12.64, 14.53, 27.7], [12.63, 13.54, 12.8]]),
    (8, [[47.98, 82.4, 528.2], [81.66, 83.15, 203.9], [47.98, 52.46, 42.4]]),
];
const SIZES: [u32; 5] = [200, 400, 600, 800, 1000];
/// For each schedule and size.
const TABLE_2_TIME: [[f64; 5]; 3] = [
    [159.0, 149.27, 140.98, 134.08, 132.37],
    [158.63, 156.3, 156.62, 155.85, 155.63],
    [140.09, 147.17, 136.66, 133.82, 132.58],
];
const TABLE_2_REPLAYED: [[f64; 5]; 3] = [
    [331.46, 229.52, 141.48, 61.48, 36.62],
    [229.9, 52.22, 76.74, 15.92, 0.26],
    [97.8, 198.24, 75.22, 60.74, 52.5],
];

/// Two boids, each on a federate of its own. The paper's window of 30 is two cycles.
fn pair(schedule: &str, skew: u32, cycles: u32, size: u32, sensor_range: u32) -> Vec<String> {
    let placement = "[{class='Boid', last=0, federate='agents-0'}, {class='Boid', first=1, federate='agents-1'}]";
    vec![
        format!("run.schedule={schedule}"),
        format!("model.skew={skew}"),
        format!("run.cycles={cycles}"),
        format!("model.size={size}"),
        format!("model.sensor_range={sensor_range}"),
        format!("model.think_ms={}", 50.0 * SCALE),
        format!("run.placement={placement}"),
        "model.agents=2".into(),
        "model.effort=sleep".into(),
        "run.federates=2".into(),
        "run.window=2".into(),
    ]
}

fn time(runs: &Runs, stated: f64) -> String {
    format!("{:.1} ({stated:.1})", runs.estimate("computing_s").mean / SCALE)
}

fn replayed(runs: &Runs, stated: f64) -> String {
    format!("{:.1} ({stated:.1})", runs.estimate("replayed").mean)
}

pub(crate) fn conduct(lab: &mut Lab) -> Result<Report, LabError> {
    let mut report = Report::new("Time Warp, time windows and DTRD");
    report.text(format!(
        "Two boids on two federates. Each figure is the mean of {} runs, with the paper's in brackets. Time is what both \
         spent on their steps, in seconds. They think for {SCALE} of the paper's times, asleep, and times are scaled back.",
        lab.repeats()
    ));
    table_1(lab, &mut report)?;
    table_2(lab, &mut report)?;
    report.text(
        "The paper's rollbacks take 5 ms each, and a federate at the end of its window polls for GVT, which counts as its \
         computation. Here a rollback takes what it takes, and a federate that waits computes nothing. These boids also stay together once they \
         have met, so Table 2 depends much on whether and when a seed lets them.",
    );
    Ok(report)
}

fn table_1(lab: &mut Lab, report: &mut Report) -> Result<(), LabError> {
    for (skew, stated) in TABLE_1 {
        // Uncoupled, a boid senses nothing; fully coupled, it senses the whole world.
        let points = SCHEDULES
            .iter()
            .flat_map(|schedule| [0, 200].map(|range| pair(schedule.0, skew, 100, 200, range)));
        let runs = lab.run_all(points.collect(), AT_ONCE)?;
        let mut rows = Vec::new();
        for (((_, name), runs), stated) in SCHEDULES.into_iter().zip(runs.chunks(2)).zip(stated) {
            rows.push(vec![
                name.into(),
                time(&runs[0], stated[0]),
                replayed(&runs[0], 0.0),
                time(&runs[1], stated[1]),
                replayed(&runs[1], stated[2]),
            ]);
        }
        report.table(
            format!("Table 1, skew {skew}: 100 cycles of 50 and {} ms", 50 * skew),
            ["", "Uncoupled: time", "replayed", "Fully coupled: time", "replayed"],
            rows,
        );
        let here = 1.0 - runs[5].estimate("replayed").mean / runs[1].estimate("replayed").mean;
        let there = 1.0 - stated[2][2] / stated[0][2];
        report.text(format!(
            "Fully coupled, DTRD replays {:.0}% fewer cycles than Time Warp ({:.0}%).",
            100.0 * here,
            100.0 * there
        ));
    }
    Ok(())
}

fn table_2(lab: &mut Lab, report: &mut Report) -> Result<(), LabError> {
    let points =
        SCHEDULES.iter().flat_map(|schedule| SIZES.map(|size| pair(schedule.0, 4, 500, size, 50)));
    let runs = lab.run_all(points.collect(), AT_ONCE)?;
    let show: [fn(&Runs, f64) -> String; 2] = [time, replayed];
    for ((what, stated), show) in
        [("a: time", TABLE_2_TIME), ("b: replayed cycles", TABLE_2_REPLAYED)].into_iter().zip(show)
    {
        let mut rows: Vec<Vec<_>> = Vec::new();
        for (((_, name), runs), stated) in
            SCHEDULES.into_iter().zip(runs.chunks(SIZES.len())).zip(stated)
        {
            rows.push(
                [name.into()]
                    .into_iter()
                    .chain(runs.iter().zip(stated).map(|(runs, stated)| show(runs, stated)))
                    .collect(),
            );
        }
        report.table(
            format!("Table 2{what}, in 500 cycles at skew 4"),
            ["Size".into()].into_iter().chain(SIZES.map(|size| size.to_string())),
            rows,
        );
    }
    let mut plot = Plot::new("Table 2b", "Size of the world", "Replayed cycles").logarithmic();
    for (((_, name), runs), stated) in
        SCHEDULES.into_iter().zip(runs.chunks(SIZES.len())).zip(TABLE_2_REPLAYED)
    {
        plot = plot
            .curve(name, SIZES.into_iter().zip(runs.iter().map(|runs| runs.estimate("replayed"))));
        plot = plot.reference(format!("paper: {name}"), SIZES.into_iter().zip(stated));
    }
    report.plot(plot);
    Ok(())
}
