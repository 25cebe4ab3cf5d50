//! `rti fom check`: findings for people, or for scripts.

use std::io::Write;
use std::process::ExitCode;

use fedstep_fom::{Finding, Fom, Severity};
use serde_json::json;

use super::Files;
use crate::output::{print, print_json, printable};

/// Commands that have another job show no more warnings than this.
const MAX_SHOWN: usize = 10;

/// Tells the user of any other command, on standard error, what `check` would find.
pub(super) fn warn(fom: &Fom) {
    let findings = fom.findings(0);
    let mut lines: Vec<_> =
        findings.iter().take(MAX_SHOWN).map(|found| printable(&found.to_string())).collect();
    if findings.len() > MAX_SHOWN {
        lines.push(format!("{} more; `rti fom check` lists them all", findings.len() - MAX_SHOWN));
    }
    for line in lines {
        // With nobody to read them, the result is still wanted.
        let _ = writeln!(std::io::stderr(), "warning: {line}");
    }
}

pub(super) fn run(files: &Files, json: bool) -> miette::Result<ExitCode> {
    let (mut modules, mut unreadable) = (Vec::new(), Vec::new());
    for module in files.read()? {
        match module {
            Ok(module) => modules.push(module),
            Err(error) => unreadable.push(Finding::from(&error)),
        }
    }
    let mut report = fedstep_fom::check(&modules);
    if !unreadable.is_empty() {
        // What the missing modules define would be reported as undefined.
        report.findings.retain(|finding| finding.severity == Severity::Error);
        report.findings.splice(0..0, unreadable);
        report.fom = None;
    }
    let dialects: Vec<_> = report.dialects.iter().map(ToString::to_string).collect();
    let (dialect, counts) = (dialects.join("+"), report.fom.as_ref().map(Fom::counts));
    let errors = report.findings.iter().filter(|found| found.severity == Severity::Error).count();
    if json {
        print_json(&json!({ "dialect": dialect, "counts": counts, "findings": report.findings }))?;
    } else {
        let mut text: String = report.findings.iter().map(describe).collect();
        if let Some(counts) = counts {
            text += &format!(
                "{dialect}: {} object classes with {} attributes, {} interaction classes with {} parameters, {} datatypes\n",
                counts.object_classes,
                counts.attributes,
                counts.interaction_classes,
                counts.parameters,
                counts.datatypes.total()
            );
        }
        print(&format!("{text}errors: {errors}, warnings: {}\n", report.findings.len() - errors))?;
    }
    Ok(ExitCode::from(u8::from(errors > 0)))
}

/// In the form that editors and CI systems know from compilers.
fn describe(finding: &Finding) -> String {
    let severity = if finding.severity == Severity::Error { "error" } else { "warning" };
    let line = finding.line.map(|line| format!(":{line}")).unwrap_or_default();
    let heading = printable(&format!("{}{line}: {severity}: {}", finding.file, finding.message));
    match (finding.line, &finding.excerpt) {
        (Some(line), Some(excerpt)) => format!("{heading}\n{line:>6} | {}\n\n", printable(excerpt)),
        _ => format!("{heading}\n\n"),
    }
}
