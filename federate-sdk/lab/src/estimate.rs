//! Means with their confidence intervals.

use std::fmt;

/// The 97.5th percentile of Student's t, for 1 to 10 degrees of freedom.
const STUDENT: [f64; 10] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262, 2.228];

/// The mean of independent samples. It prints as `12.3 ± 0.4`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The mean; NaN if there was no sample.
    pub mean: f64,
    /// Half the width of its 95% confidence interval; `None` with fewer than two samples.
    pub margin: Option<f64>,
}

impl Estimate {
    /// Of the samples that are finite.
    ///
    /// ```
    /// # use fedstep_lab::Estimate;
    /// let estimate = Estimate::of([1.0, 2.0, 3.0]);
    /// assert_eq!(estimate.to_string(), "2.00 ± 2.48");
    /// ```
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let samples: Vec<_> = samples.into_iter().filter(|sample| sample.is_finite()).collect();
        let count = samples.len() as f64;
        let mean = samples.iter().sum::<f64>() / count;
        let variance =
            samples.iter().map(|sample| (sample - mean).powi(2)).sum::<f64>() / (count - 1.0);
        Self {
            mean,
            margin: (samples.len() > 1)
                .then(|| student(samples.len() - 1) * (variance / count).sqrt()),
        }
    }

    /// The same in another unit.
    #[must_use]
    pub fn times(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, margin: self.margin.map(|margin| margin * factor.abs()) }
    }

    /// Whether the confidence interval holds `value`.
    pub fn covers(self, value: f64) -> bool {
        (self.mean - value).abs() <= self.margin.unwrap_or(0.0)
    }
}

/// Beyond the table, the first terms of Fisher's expansion are exact to three decimals.
fn student(degrees: usize) -> f64 {
    let n = degrees as f64;
    STUDENT
        .get(degrees - 1)
        .copied()
        .unwrap_or(1.959_964 + 2.372_272 / n + 2.822_499 / (n * n) + 2.555_85 / n.powi(3))
}

impl From<f64> for Estimate {
    fn from(mean: f64) -> Self {
        Self { mean, margin: None }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { mean, margin } = *self;
        let is_exact = mean.fract() == 0.0 && margin.is_none_or(|margin| margin == 0.0);
        let size = mean.abs().max(margin.unwrap_or(0.0));
        // Three digits, and more if the margin would otherwise show as nothing.
        let needed = margin.filter(|&m| m > size * 1e-6).map_or(0.0, |m| -m.log10().floor());
        let decimals = if is_exact {
            0
        } else {
            (2.0 - size.log10().floor()).max(needed).clamp(0.0, 9.0) as usize
        };
        match margin {
            _ if mean.is_nan() => f.write_str("-"),
            Some(margin) => write!(f, "{mean:.decimals$} ± {margin:.decimals$}"),
            None => write!(f, "{mean:.decimals$}"),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_expansion_meets_the_published_percentiles() {
        for (degrees, published) in [(11, 2.201), (15, 2.131), (30, 2.042), (120, 1.980)] {
            assert!((super::student(degrees) - published).abs() < 0.001, "{degrees}");
        }
    }
}
