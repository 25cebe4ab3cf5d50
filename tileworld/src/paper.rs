//! The experiments of Lees, Logan, Oguara and Theodoropoulos, "HLA_AGENT: Distributed Simulation of
//! Agent-Based Systems with HLA" (ICCS 2004), beside the figures that its text states.

use fedstep::lab::{Estimate, Lab, LabError, Plot, Report, Runs};

const AGENTS: [u32; 7] = [1, 2, 4, 8, 16, 32, 64];
const FEDERATES: [u32; 5] = [1, 2, 4, 8, 16];
const ELAPSED: &str = "Elapsed time (s)";

type Curve = Vec<(u32, Estimate)>;

pub(crate) fn conduct(lab: &mut Lab) -> Result<Report, LabError> {
    let mut report = Report::new("The experiments of HLA_AGENT, repeated");
    report.text(format!(
        "A Tileworld of 50 by 50 cells, for 100 cycles; a plan costs 10 ms. Each point is the mean of {} runs, with \
         its 95% confidence interval. Hollow marks are what the paper's text states, for 2.6 GHz Xeons on 100 Mbit/s Ethernet.",
        lab.repeats()
    ));
    let mut rows = Vec::new();
    let mut compare = |what: String, here: Estimate, there: &str| {
        rows.push(vec![what, here.to_string(), there.into()])
    };

    let mut plot =
        Plot::new("Figure 1a: one process against one federate", "Agents", ELAPSED).logarithmic();
    for (kind, federates, stated) in [
        ("reactive", 0, 14.5),
        ("reactive", 1, 21.6),
        ("deliberative", 0, 52.2),
        ("deliberative", 1, 52.4),
    ] {
        let settings = [format!("model.agent_kind={kind}"), format!("run.federates={federates}")];
        let times = curve(lab, &settings, "model.agents", &AGENTS, |runs| runs.estimate("wall_s"))?;
        let (place, toolkit) =
            if federates == 0 { ("one process", "SIM_AGENT") } else { ("federated", "HLA_AGENT") };
        compare(format!("64 {kind} agents, {place} (s)"), times[6].1, &stated.to_string());
        plot = plot
            .curve(format!("{kind}, {place}"), times)
            .reference(format!("paper: {toolkit}"), [(64, stated)]);
    }
    report.plot(plot);

    let mut plot =
        Plot::new("Figure 1b: 64 agents, distributed", "Agent federates", ELAPSED).logarithmic();
    for (kind, on_one, on_four) in [("reactive", 21.6, 14.5), ("deliberative", 52.4, 26.0)] {
        let settings = [format!("model.agent_kind={kind}"), "model.deliberation=sleep".into()];
        let times =
            curve(lab, &settings, "run.federates", &FEDERATES, |runs| runs.estimate("wall_s"))?;
        compare(
            format!("64 {kind} agents, 4 federates (s)"),
            times[2].1,
            &format!("about {on_four}"),
        );
        plot = plot
            .curve(kind, times)
            .reference(format!("paper: {kind}"), [(1, on_one), (4, on_four)]);
    }
    report.plot(plot);

    let mut plot = Plot::new("Callbacks per cycle", "Agent federates", "Callbacks per cycle");
    for (interest, name) in [("regions", "sent what they sense"), ("all", "sent everything")] {
        let per_cycle =
            |runs: &Runs| runs.estimate("reflections").times(1.0 / runs.estimate("cycles").mean);
        let counts = curve(
            lab,
            &[format!("run.interest={interest}")],
            "run.federates",
            &FEDERATES,
            per_cycle,
        )?;
        compare(format!("Callbacks per cycle, 1 federate, {name}"), counts[0].1, "128");
        compare(format!("Callbacks per cycle, 16 federates, {name}"), counts[4].1, "2048");
        plot = plot.curve(name, counts);
    }
    report.plot(plot.reference(
        "paper: 128 for each federate",
        FEDERATES.map(|count| (count, f64::from(128 * count))),
    ));

    report.table("Beside the paper", ["Measure", "Here", "The paper"], rows);
    report.text(
        "Here a federated run has a further federate for the environment, also in Figure 1a. In Figure 1b a plan is slept \
         through, which emulates a node for each federate. The paper counts a callback for each of an agent's two \
         coordinates. Here it is one for each object that a federate is sent, with tiles, holes and obstacles, and the \
         initial world is spread over the cycles.",
    );
    Ok(report)
}

fn curve(
    lab: &mut Lab,
    settings: &[String],
    key: &str,
    values: &[u32],
    measure: impl Fn(&Runs) -> Estimate,
) -> Result<Curve, LabError> {
    let mut point = |value| lab.run(&[settings, &[format!("{key}={value}")]].concat());
    values.iter().map(|&value| Ok((value, measure(&point(value)?)))).collect()
}
