//! Reports: one HTML file that needs nothing else, and the same in plain text.

use std::fmt::{self, Write as _};
use std::io;
use std::path::Path;

use fedstep_system::storage::Sealed;

use super::{Plot, escape};

const STYLE: &str = "\
body{max-width:1000px;margin:0 auto;padding:8px 16px 32px;color:#1d2530;font:15px/1.5 Helvetica,Arial,sans-serif}\
h1{font-size:22px}h2{font-size:16px;margin:24px 0 6px}p{max-width:48em}\
figure{display:inline-block;width:min(100%,480px);margin:12px 8px 4px 0;vertical-align:top}\
div{overflow-x:auto}table{border-collapse:collapse;font-size:13px;font-variant-numeric:tabular-nums;border-block:2px solid}\
th,td{padding:3px 10px;text-align:right}td{white-space:nowrap}th{border-bottom:1px solid}\
th:first-child,td:first-child{text-align:left}\
@media(max-width:600px){table{font-size:11px}th,td{padding:3px 4px}td:first-child{white-space:normal}}";

/// Paragraphs, tables and plots, in the order in which they were added. It prints as plain text,
/// without the plots.
#[derive(Clone, Debug)]
pub struct Report {
    title: String,
    parts: Vec<Part>,
}

#[derive(Clone, Debug)]
enum Part {
    Text(String),
    Table(String, Vec<Vec<String>>),
    Plot(Plot),
}

impl Report {
    /// An empty report.
    pub fn new(title: impl Into<String>) -> Self {
        Self { title: title.into(), parts: Vec::new() }
    }

    /// Adds a paragraph.
    pub fn text(&mut self, text: impl Into<String>) {
        self.parts.push(Part::Text(text.into()));
    }

    /// Adds a table with the names of its columns.
    pub fn table(
        &mut self,
        title: impl Into<String>,
        head: impl IntoIterator<Item = impl ToString>,
        rows: impl IntoIterator<Item = impl IntoIterator<Item = String>>,
    ) {
        let head = head.into_iter().map(|name| name.to_string()).collect();
        let rows = [head].into_iter().chain(rows.into_iter().map(|row| row.into_iter().collect()));
        self.parts.push(Part::Table(title.into(), rows.collect()));
    }

    /// Adds a plot.
    pub fn plot(&mut self, plot: Plot) {
        self.parts.push(Part::Plot(plot));
    }

    /// Writes `report.html`, and each plot again as a file under `plots/`.
    #[doc(hidden)]
    pub fn write(&self, folder: &Path) -> io::Result<()> {
        let plot_file = |number: usize| folder.join(format!("plots/{number}.svg"));
        let title = escape(&self.title);
        let mut page = format!(
            "<!doctype html>\n<html lang=\"en\"><meta charset=\"utf-8\">\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
             <title>{title}</title><style>{STYLE}</style>\n<h1>{title}</h1>\n"
        );
        let mut plots = 0;
        for part in &self.parts {
            _ = match part {
                Part::Text(text) => writeln!(page, "<p>{}</p>", escape(text)),
                Part::Table(title, rows) => {
                    writeln!(page, "<h2>{}</h2>\n{}", escape(title), table(rows))
                }
                Part::Plot(plot) => {
                    plots += 1;
                    std::fs::create_dir_all(folder.join("plots"))?;
                    Sealed::MARKUP.store(&plot_file(plots), &plot.to_string())?;
                    write!(page, "<figure>{plot}</figure>")
                }
            };
        }
        // An earlier report may have had more. One that cannot be removed only takes up room.
        let outdated =
            (plots + 1..).map(plot_file).take_while(|path| Sealed::MARKUP.is_intact(path));
        outdated.for_each(|path| _ = std::fs::remove_file(path));
        Sealed::MARKUP.store(&folder.join("report.html"), &page)
    }
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |(place, cells): (usize, &Vec<String>)| {
        let tag = if place == 0 { "th" } else { "td" };
        let cells: String =
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    format!("<div><table>\n{}</table></div>", rows.iter().enumerate().map(row).collect::<String>())
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.title)?;
        for part in &self.parts {
            match part {
                Part::Text(text) => writeln!(f, "\n{text}")?,
                Part::Table(title, rows) => {
                    writeln!(f, "\n{title}")?;
                    let width = |column: usize| {
                        rows.iter().flat_map(|row| row.get(column)).map(|c| c.chars().count()).max()
                    };
                    for row in rows {
                        let cell = |(column, cell): (usize, &String)| match (
                            column,
                            width(column).unwrap_or(0),
                        ) {
                            (0, width) => format!("  {cell:width$}"),
                            (_, width) => format!("  {cell:>width$}"),
                        };
                        writeln!(f, "{}", row.iter().enumerate().map(cell).collect::<String>())?;
                    }
                }
                Part::Plot(_) => {}
            }
        }
        Ok(())
    }
}
