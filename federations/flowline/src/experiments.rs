//! The experiment of the thesis, and a check against queueing theory.

use fedstep::lab::{Lab, LabError, Plot, Report};

const LOADS: [f64; 4] = [0.3, 0.5, 0.7, 0.8];

pub(crate) fn learning(lab: &mut Lab) -> Result<Report, LabError> {
    let runs = lab.run_all(vec![vec![], vec!["model.learning_rate=0".into()]], 2)?;
    let mut rows = Vec::new();
    for (title, figure, stated) in [
        ("All entities", "time_in_system", "about 55"),
        ("Ordinary entities", "ordinary_time", ""),
        ("Learning entities", "learning_time", ""),
        ("Saved by a learner's own choices", "learning_gain", "about 10"),
    ] {
        rows.push(vec![
            title.into(),
            runs[0].estimate(figure).to_string(),
            runs[1].estimate(figure).to_string(),
            stated.into(),
        ]);
    }
    let sooner = runs[1].against(&runs[0], "learning_time", |without, with| without - with);
    let mut report = Report::new("Learning entities against ordinary ones");
    report.text(format!(
        "The thesis's line for 300 time units, with 95% confidence intervals over {} seeds. A learner's choice saves the \
         time that an ordinary entity in its place could expect to need, less its own, given the queues of that moment. \
         Seed by seed, the learners' passes are {sooner} shorter than with a learning rate of 0. The mean times of the two \
         kinds differ even at that rate, as a learner makes most of its passes while the queues are short.",
        lab.repeats()
    ));
    let mut plot = Plot::new("", "Entities", "Time in the system");
    for (name, runs) in ["learning", "with a learning rate of 0"].into_iter().zip(&runs) {
        plot = plot.curve(
            name,
            ["ordinary", "learning"].map(|group| (group, runs.estimate(&format!("{group}_time")))),
        );
    }
    report.plot(plot);
    report.table(
        "Means",
        ["Time in the system", "Learning", "With a learning rate of 0", "The thesis"],
        rows,
    );
    Ok(report)
}

pub(crate) fn mm1(lab: &mut Lab) -> Result<Report, LabError> {
    let point = |load: f64| {
        let modules = format!(
            "[{{name='in', kind='create', every={{exponential=1}}, next='server'}}, \
             {{name='server', kind='process', delay={{exponential={load}}}, next='out'}}, {{name='out', kind='destroy'}}]"
        );
        vec![
            format!("model.modules={modules}"),
            "model.cycles_per_unit=1000000".into(),
            "run.cycles=50000000000".into(),
        ]
    };
    let runs = lab.run_all(LOADS.map(point).into(), 2)?;
    let mut rows = Vec::new();
    for (load, runs) in LOADS.into_iter().zip(&runs) {
        // With one arrival per time unit, the queue is as long as the wait.
        let wait = load * load / (1.0 - load);
        for (figure, theory) in
            [("server: queue", wait), ("server: wait", wait), ("time_in_system", wait + load)]
        {
            let found = runs.estimate(figure);
            let verdict = if found.covers(theory) { "yes" } else { "no" };
            rows.push(vec![
                load.to_string(),
                figure.into(),
                found.to_string(),
                format!("{theory:.3}"),
                verdict.into(),
            ]);
        }
    }
    let mut report = Report::new("An M/M/1 queue against theory");
    report.text(format!(
        "Each run has about 50,000 entities. Intervals are of 95%, over {} seeds.",
        lab.repeats()
    ));
    let simulated = LOADS.into_iter().zip(runs.iter().map(|runs| runs.estimate("time_in_system")));
    let theory = LOADS.map(|load| (load, load / (1.0 - load)));
    report.plot(
        Plot::new("", "Load", "Time in the system")
            .curve("simulated", simulated)
            .reference("theory", theory),
    );
    report.table("Means", ["Load", "Measure", "Simulated", "Theory", "Within the interval"], rows);
    Ok(report)
}
