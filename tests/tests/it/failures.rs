//! A launched run whose federate dies, or whose launcher is interrupted.

use crate::start;

#[test]
fn a_federate_that_panics_or_exits_is_named_once() {
    let cases = [
        (
            "--federates 2",
            "panic",
            "error: federate agents-1: Walker 100000003 failed in cycle 3: it panicked: tripped",
        ),
        ("--local", "panic", "error: Walker 100000003 failed in cycle 3: it panicked: tripped"),
        ("--federates 2", "exit", "error: federate agents-1 died before the run was over (exit"),
    ];
    for (placement, fault, message) in cases {
        let ending =
            start("faulty", &format!("run {placement} --json --set model.fault={fault}")).finish();
        ending.failed_with(&[message]);
        assert_eq!(ending.stderr.matches("error:").count(), 1, "{}", ending.stderr);
    }
}

#[test]
fn a_federate_that_never_finishes_its_cycle_is_named_when_the_wait_runs_out() {
    let ending =
        start("faulty", "run --federates 2 --set model.fault=hang --set run.cycle_timeout_s=2")
            .finish();
    ending.failed_with(&["run.cycle_timeout_s", "held by agents-1"]);
}

#[cfg(target_os = "linux")]
mod signals {
    use std::io::Read;

    use fedstep_tests::{Process, children_of, signal, status_of};

    use crate::start;

    /// A run in which agents-1 thinks for ever, with that federate's id and those of all three.
    fn stuck_run() -> (Process, u32, Vec<u32>) {
        let mut launcher = start("faulty", "run --federates 2 --set model.fault=hang");
        let thinker = launcher.wait_for("[agents-1] thinking in process").parse().unwrap();
        let children = children_of(launcher.id());
        assert_eq!(children.len(), 3);
        (launcher, thinker, children)
    }

    #[test]
    fn a_killed_federate_is_named() {
        let (launcher, thinker, _) = stuck_run();
        signal(thinker, "KILL");
        launcher.finish().failed_with(&["federate agents-1 died", "SIGKILL"]);
    }

    #[test]
    fn ctrl_c_and_sigterm_leave_no_process_behind() {
        for name in ["INT", "TERM"] {
            let (launcher, _, children) = stuck_run();
            signal(launcher.id(), name);
            launcher.finish().failed_with(&["interrupted"]);
            assert!(children.iter().all(|&child| status_of(child, "Pid").is_none()));
        }
    }

    #[test]
    fn nor_does_killing_the_launcher() {
        let (launcher, _, children) = stuck_run();
        // Each pipe reaches its end when the federate that writes to it has gone.
        let pipes = children
            .iter()
            .map(|child| std::fs::File::open(format!("/proc/{child}/fd/2")).unwrap());
        let pipes: Vec<_> = pipes.collect();
        drop(launcher);
        assert!(pipes.into_iter().all(|mut pipe| pipe.read_to_end(&mut Vec::new()).is_ok()));
    }
}
