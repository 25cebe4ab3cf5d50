//! The verdict, as text, JSON and JUnit XML.

use serde::Serialize;

use crate::output::{printable, table};

pub(super) const JUNIT_BEGINNING: &str =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"rti verify\"";

/// The fields are the keys of `--json`.
#[derive(Serialize)]
pub(super) struct Report {
    pub(super) passed: bool,
    federates: Vec<String>,
    /// Those that concern no class.
    findings: Vec<Finding>,
    classes: Vec<Row>,
    #[serde(skip)]
    strict: bool,
}

/// A class, or one of its members.
#[derive(Serialize)]
pub(super) struct Row {
    pub(super) class: String,
    /// Empty for the class itself.
    pub(super) member: String,
    pub(super) uses: Vec<&'static str>,
    pub(super) values: u64,
    pub(super) unchecked: u64,
    pub(super) findings: Vec<Finding>,
}

#[derive(Serialize)]
pub(super) struct Finding {
    pub(super) kind: Kind,
    /// Of the first time.
    pub(super) detail: String,
    pub(super) times: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Kind {
    Run,
    Encoding,
    Sharing,
    Ownership,
    Refused,
    Unexercised,
}

impl Finding {
    fn describe(&self) -> String {
        let times = if self.times > 1 { format!(" [{} times]", self.times) } else { String::new() };
        printable(&format!("{}{times}", self.detail))
    }
}

impl Report {
    pub(super) fn new(
        federates: Vec<String>,
        findings: Vec<Finding>,
        classes: Vec<Row>,
        strict: bool,
    ) -> Self {
        let mut report = Self { passed: false, federates, findings, classes, strict };
        report.passed = report.faults().is_empty();
        report
    }

    pub(super) fn as_text(&self) -> String {
        let cells = |row: &Row| {
            let verdict = match (
                row.findings.iter().any(|finding| self.fails(finding)),
                row.findings.is_empty(),
            ) {
                (true, _) => "FAULT".into(),
                (false, true) if row.unchecked > 0 => "no datatype to check by".into(),
                (false, true) => "ok".into(),
                (false, false) => {
                    row.findings.iter().map(Finding::describe).collect::<Vec<_>>().join(", ")
                }
            };
            let name =
                if row.member.is_empty() { row.class.clone() } else { format!("  {}", row.member) };
            [
                name,
                row.uses.join(", "),
                if row.values > 0 { row.values.to_string() } else { String::new() },
                verdict,
            ]
        };
        let mut rows = vec![["CLASS OR MEMBER", "WAS", "VALUES", "VERDICT"].map(String::from)];
        for class in self.classes.chunk_by(|a, b| a.class == b.class) {
            rows.extend(
                (!class[0].member.is_empty())
                    .then(|| [&class[0].class, "", "", ""].map(String::from)),
            );
            rows.extend(class.iter().map(cells));
        }
        let faults = self.faults();
        let listed: String = faults.iter().map(|fault| format!("  {fault}\n")).collect();
        let verdict = match faults.len() {
            0 => "passed".into(),
            1 => "FAILED, with 1 fault".into(),
            many => format!("FAILED, with {many} faults"),
        };
        let who = if self.federates.is_empty() {
            "nobody".into()
        } else {
            printable(&self.federates.join(", "))
        };
        format!("{}\n{who}: {verdict}\n{listed}", table(rows))
    }

    pub(super) fn as_junit(&self) -> String {
        let (mut cases, mut counts) = (String::new(), [0; 3]);
        for (class, member, findings) in self.subjects() {
            let fails = findings.iter().any(|finding| self.fails(finding));
            let element = if fails { "failure" } else { "skipped" };
            let message =
                escape(&findings.iter().map(Finding::describe).collect::<Vec<_>>().join("; "));
            let body = if findings.is_empty() {
                String::new()
            } else {
                format!(r#"<{element} message="{message}"/>"#)
            };
            let (class, member) =
                (escape(class), escape(if member.is_empty() { "(class)" } else { member }));
            cases +=
                &format!("  <testcase classname=\"{class}\" name=\"{member}\">{body}</testcase>\n");
            counts = [
                counts[0] + 1,
                counts[1] + usize::from(fails),
                counts[2] + usize::from(!fails && !findings.is_empty()),
            ];
        }
        let [tests, failures, skipped] = counts;
        format!(
            "{JUNIT_BEGINNING} tests=\"{tests}\" failures=\"{failures}\" skipped=\"{skipped}\">\n{cases}</testsuite>\n"
        )
    }

    fn fails(&self, finding: &Finding) -> bool {
        self.strict || finding.kind != Kind::Unexercised
    }

    fn subjects(&self) -> impl Iterator<Item = (&str, &str, &[Finding])> {
        let classes = self.classes.iter().map(|row| (&*row.class, &*row.member, &*row.findings));
        [("federate", "run", &*self.findings)].into_iter().chain(classes)
    }

    fn faults(&self) -> Vec<String> {
        let of_subject = |(class, member, findings): (&str, &str, &[Finding])| {
            let name = printable(format!("{class}.{member}").trim_end_matches('.'));
            findings
                .iter()
                .filter(|finding| self.fails(finding))
                .map(|finding| format!("{name}: {}", finding.describe()))
                .collect::<Vec<_>>()
        };
        self.subjects().flat_map(of_subject).collect()
    }
}

fn escape(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
