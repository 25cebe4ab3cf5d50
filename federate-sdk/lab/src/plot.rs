//! Plots as SVG.

use std::fmt::{self, Display};

use super::axis::Axis;
use super::{Estimate, escape};

/// Colours that people with any common kind of colour vision can tell apart (Okabe and Ito).
const COLOURS: [&str; Plot::MAX_CURVES] =
    ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8a6fd1"];
/// Curves also differ by their marks, for print in grey.
const MARKS: [&str; 4] = [
    "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0",
    "m-3.6-3.6h7.2v7.2h-7.2z",
    "m0-4.8l4.6 8h-9.2z",
    "m0-5l5 5l-5 5l-5-5z",
];
const WIDTH: f64 = 460.0;
/// The left and right edges of the plotted area, and its height.
const AREA: [f64; 3] = [66.0, 448.0, 220.0];
/// About how wide a letter is.
const LETTER: f64 = 6.8;

/// Means with their confidence intervals against one setting. It prints as SVG.
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    title: String,
    labels: [String; 2],
    curves: Vec<Curve>,
    is_logarithmic: bool,
}

#[derive(Clone, Debug)]
struct Curve {
    name: String,
    points: Vec<(String, Estimate)>,
    /// Which colour and mark it has.
    style: usize,
    is_reference: bool,
}

impl Plot {
    /// With more curves than this, colours repeat.
    pub const MAX_CURVES: usize = 8;

    /// An empty plot with the names of its axes. The title may be empty.
    pub fn new(title: impl Into<String>, x: impl Into<String>, y: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            labels: [x.into(), y.into()],
            curves: Vec::new(),
            is_logarithmic: false,
        }
    }

    /// Adds a curve. If its x values are not all numbers, its marks stand evenly and are not joined.
    pub fn curve(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (impl Display, Estimate)>,
    ) -> Self {
        let style = self.curves.iter().filter(|curve| !curve.is_reference).count();
        let points = points.into_iter().map(|(x, y)| (x.to_string(), y)).collect();
        self.curves.push(Curve { name: name.into(), points, style, is_reference: false });
        self
    }

    /// Adds figures from elsewhere, hollow and dashed, in the colour of the last curve.
    pub fn reference(
        mut self,
        name: impl Into<String>,
        points: impl IntoIterator<Item = (impl Display, f64)>,
    ) -> Self {
        let style = self.curves.last().map_or(0, |curve| curve.style);
        let points = points.into_iter().map(|(x, y)| (x.to_string(), y.into())).collect();
        self.curves.push(Curve { name: name.into(), points, style, is_reference: true });
        self
    }

    /// Makes the y axis logarithmic.
    pub fn logarithmic(self) -> Self {
        Self { is_logarithmic: true, ..self }
    }

    /// Where each named curve stands in the key: its x, and its line.
    fn key(&self) -> Vec<(&Curve, f64, usize)> {
        let named: Vec<_> = self.curves.iter().filter(|curve| !curve.name.is_empty()).collect();
        let widest = named.iter().map(|curve| curve.name.chars().count()).max().unwrap_or(0);
        let width = 40.0 + widest as f64 * LETTER * 0.9;
        let columns = (((WIDTH - 16.0) / width) as usize).clamp(1, named.len().max(1));
        // A curve and its reference stand side by side.
        let columns =
            if named.iter().any(|curve| curve.is_reference) { columns.min(2) } else { columns };
        let left = ((WIDTH + 20.0 - width * columns as f64) / 2.0).max(8.0);
        (0..)
            .zip(named)
            .map(|(place, curve)| (curve, left + (place % columns) as f64 * width, place / columns))
            .collect()
    }

    fn frame(&self, f: &mut fmt::Formatter<'_>, axes: &Axes) -> fmt::Result {
        let ([left, right, _], bottom) = (AREA, axes.top + AREA[2]);
        for (tick, label) in &axes.y.ticks {
            let y = axes.y_of(*tick);
            writeln!(f, r##"<path d="M{left} {y:.1}H{right}" stroke="#e4e8ed"/>"##)?;
            text(f, [left - 6.0, y + 4.0], r#"text-anchor="end""#, label)?;
        }
        let mut free_from = f64::MIN;
        for (_, label) in &axes.x.ticks {
            let (x, half) = (axes.x_of(label), label.chars().count().min(24) as f64 * LETTER / 2.0);
            if x - half >= free_from {
                free_from = x + half + 4.0;
                writeln!(f, r##"<path d="M{x:.1} {bottom}v4" stroke="#1d2530"/>"##)?;
                text(
                    f,
                    [x, bottom + 17.0],
                    r#"text-anchor="middle""#,
                    &label.chars().take(24).collect::<String>(),
                )?;
            }
        }
        writeln!(
            f,
            r##"<path d="M{left} {}V{bottom}H{right}" fill="none" stroke="#1d2530"/>"##,
            axes.top
        )?;
        text(
            f,
            [WIDTH / 2.0, 16.0],
            r#"text-anchor="middle" font-size="13" font-weight="bold""#,
            &self.title,
        )?;
        text(
            f,
            [(left + right) / 2.0, bottom + 35.0],
            r#"text-anchor="middle""#,
            &axes.x.title(&self.labels[0]),
        )?;
        let turned = r#"text-anchor="middle" transform="rotate(-90)""#;
        text(f, [-(axes.top + bottom) / 2.0, 14.0], turned, &axes.y.title(&self.labels[1]))
    }
}

struct Axes {
    x: Axis,
    y: Axis,
    top: f64,
}

impl Axes {
    fn x_of(&self, name: &str) -> f64 {
        let value = self.x.ticks.iter().find(|tick| tick.1 == name).map_or(0.0, |tick| tick.0);
        AREA[0] + 16.0 + self.x.share(value) * (AREA[1] - AREA[0] - 32.0)
    }

    fn y_of(&self, value: f64) -> f64 {
        self.top + (1.0 - self.y.share(value)) * AREA[2]
    }
}

impl Curve {
    /// A line through `points`, with a mark at each of `marks`.
    fn stroke(
        &self,
        f: &mut fmt::Formatter<'_>,
        points: &[[f64; 2]],
        marks: &[[f64; 2]],
    ) -> fmt::Result {
        let (colour, mark) = (COLOURS[self.style % COLOURS.len()], MARKS[self.style % MARKS.len()]);
        let (dashes, fill) = if self.is_reference { ("5 4", "#fff") } else { ("none", colour) };
        let line: String = points.iter().map(|[x, y]| format!("{x:.1},{y:.1} ")).collect();
        let marks: String = marks.iter().map(|[x, y]| format!("M{x:.1} {y:.1}{mark}")).collect();
        writeln!(f, r#"<g stroke="{colour}" stroke-width="1.5">"#)?;
        writeln!(f, r#"<polyline points="{line}" fill="none" stroke-dasharray="{dashes}"/>"#)?;
        writeln!(f, r#"<path d="{marks}" fill="{fill}"/></g>"#)
    }

    fn draw(&self, f: &mut fmt::Formatter<'_>, axes: &Axes, aside: f64) -> fmt::Result {
        let mut points = Vec::new();
        for (x, Estimate { mean, margin }) in
            self.points.iter().filter(|point| point.1.mean.is_finite())
        {
            let x = axes.x_of(x) + aside;
            points.push([x, axes.y_of(*mean)]);
            if let Some([low, high]) =
                margin.map(|margin| [mean - margin, mean + margin].map(|y| axes.y_of(y)))
            {
                let colour = COLOURS[self.style % COLOURS.len()];
                writeln!(
                    f,
                    r#"<path d="M{x:.1} {low:.1}m-3 0h6m-3 0V{high:.1}m-3 0h6" stroke="{colour}" fill="none"/>"#
                )?;
            }
        }
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        self.stroke(f, if axes.x.is_numeric { &points } else { &[] }, &points)
    }
}

fn text(f: &mut fmt::Formatter<'_>, [x, y]: [f64; 2], attributes: &str, text: &str) -> fmt::Result {
    writeln!(f, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{}</text>"#, escape(text))
}

impl Display for Plot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = || self.curves.iter().flat_map(|curve| &curve.points);
        let mut names: Vec<&str> = Vec::new();
        for (name, _) in points() {
            names.extend((!names.contains(&&**name)).then_some(&**name));
        }
        let extremes = points().flat_map(|(_, Estimate { mean, margin })| {
            // An interval that reaches nearly to 0 would stretch a logarithmic axis without end.
            let margin = margin.unwrap_or(0.0);
            [if self.is_logarithmic { *mean } else { mean - margin }, mean + margin]
        });
        let top = if self.title.is_empty() { 12.0 } else { 32.0 };
        let axes =
            Axes { x: Axis::through(&names), y: Axis::around(extremes, self.is_logarithmic), top };
        let (key, key_top) = (self.key(), top + AREA[2] + 56.0);
        let height =
            key_top - 10.0 + key.last().map_or(0.0, |last| 18.0 * (last.2 + 1) as f64 + 4.0);
        writeln!(
            f,
            r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#1d2530"><rect width="100%" height="100%" fill="#fff"/>"##
        )?;
        self.frame(f, &axes)?;
        // Above a name, the marks of several curves stand side by side.
        let gap = if axes.x.is_numeric { 0.0 } else { (36.0 / self.curves.len() as f64).min(11.0) };
        for (place, curve) in self.curves.iter().enumerate() {
            curve.draw(f, &axes, gap * (place as f64 - (self.curves.len() - 1) as f64 / 2.0))?;
        }
        for (curve, x, line) in key {
            let y = key_top + 18.0 * line as f64;
            curve.stroke(f, &[[x, y], [x + 22.0, y]], &[[x + 11.0, y]])?;
            text(f, [x + 27.0, y + 4.0], "", &curve.name)?;
        }
        f.write_str("</svg>\n")
    }
}
