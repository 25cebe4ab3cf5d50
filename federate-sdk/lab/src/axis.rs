//! The axes of a plot.

pub(crate) struct Axis {
    /// Each value that is marked, with its label.
    pub(crate) ticks: Vec<(f64, String)>,
    /// False if the ticks are names, which have nothing between them.
    pub(crate) is_numeric: bool,
    range: [f64; 2],
    is_logarithmic: bool,
}

impl Axis {
    /// An axis with round ticks around `values`. A linear one takes in 0.
    pub(crate) fn around(values: impl Iterator<Item = f64>, is_logarithmic: bool) -> Self {
        let usable = values.filter(|&value| value.is_finite() && (value > 0.0 || !is_logarithmic));
        let start = if is_logarithmic { [f64::MAX, f64::MIN] } else { [0.0; 2] };
        let [low, high] =
            usable.fold(start, |[low, high], value| [low.min(value), high.max(value)]);
        let ticks: Vec<f64> = if is_logarithmic && low <= high {
            let first = low.log10().floor() as i32;
            (first..=(high.log10().ceil() as i32).max(first + 1))
                .map(|power| 10f64.powi(power))
                .collect()
        } else if low < high {
            let power = 10f64.powf(((high - low) / 6.0).log10().floor());
            let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * power);
            let step =
                steps.into_iter().find(|step| (high - low) / step <= 6.0).unwrap_or(steps[3]);
            ((low / step).floor() as i64..=(high / step).ceil() as i64)
                .map(|n| n as f64 * step)
                .collect()
        } else {
            vec![1e-300, 1.0]
        };
        let range = [ticks[0], ticks[ticks.len() - 1]];
        Self {
            ticks: ticks.into_iter().map(|tick| (tick, label(tick))).collect(),
            is_numeric: true,
            range,
            is_logarithmic,
        }
    }

    /// An axis that marks `names`: at their values if all are numbers, or else evenly.
    pub(crate) fn through(names: &[&str]) -> Self {
        let number = |name: &&str| name.parse().ok().filter(|value: &f64| value.is_finite());
        let numbers: Option<Vec<f64>> = names.iter().map(number).collect();
        let is_numeric = numbers.is_some();
        let values =
            numbers.unwrap_or_else(|| (0..names.len()).map(|place| place as f64).collect());
        let mut ticks: Vec<_> =
            values.into_iter().zip(names.iter().map(|&name| name.to_owned())).collect();
        ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |place: usize| ticks.get(place).map_or(0.0, |tick| tick.0);
        let [low, middle, high] =
            [0, ticks.len().saturating_sub(1) / 2, ticks.len().saturating_sub(1)].map(at);
        // Values such as 1, 2, 4, 8 crowd at the low end of a linear axis.
        let is_logarithmic = ticks.len() > 2 && low > 0.0 && middle - low < 0.3 * (high - low);
        let range = if is_numeric && low < high { [low, high] } else { [low - 0.4, high + 0.4] };
        Self { ticks, is_numeric, range, is_logarithmic: is_logarithmic && is_numeric }
    }

    /// What is written beside the axis of a quantity.
    pub(crate) fn title(&self, quantity: &str) -> String {
        format!("{quantity}{}", if self.is_logarithmic { ", log scale" } else { "" })
    }

    /// How far along a value lies, from 0 to 1.
    pub(crate) fn share(&self, value: f64) -> f64 {
        let scale = |value: f64| if self.is_logarithmic { value.max(1e-300).ln() } else { value };
        let [low, high] = self.range.map(scale);
        ((scale(value) - low) / (high - low)).clamp(0.0, 1.0)
    }
}

fn label(tick: f64) -> String {
    let (scaled, suffix) = match tick.abs() {
        ..1e-200 => (0.0, ""),
        ..1e-4 | 1e12.. => return format!("{tick:.1e}"),
        1e9.. => (tick / 1e9, "G"),
        1e6.. => (tick / 1e6, "M"),
        _ => (tick, ""),
    };
    format!("{scaled:.6}").trim_end_matches('0').trim_end_matches('.').to_owned() + suffix
}
