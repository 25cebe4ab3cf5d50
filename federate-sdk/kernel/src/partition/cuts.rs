//! Divides agents among federates: by where they are on a Hilbert curve through the space, which
//! keeps each share compact, and by what their steps cost.

use crate::proxies::{CurveKey, Sample};

/// A federate describes its load by at most this many points.
const SAMPLES: usize = 128;
/// The cuts stay unless moving them takes this much off the heaviest share.
const WORTHWHILE: f64 = 1.05;

/// The first key of each share but the first.
#[derive(Debug, PartialEq)]
pub(super) struct Cuts(Vec<CurveKey>);

/// Points of equal weight that stand for `agents`. Each federate has another `phase`, from 0 to 1,
/// so that the points of federates with like loads do not fall together.
pub(super) fn condense(mut agents: Vec<Sample>, phase: f64) -> Vec<Sample> {
    if agents.len() <= SAMPLES {
        return agents;
    }
    agents.sort_unstable_by_key(|agent| agent.0);
    let stride = total(&agents) / SAMPLES as f64;
    let (mut samples, mut passed) = (Vec::new(), 0.0);
    for (key, weight) in agents {
        passed += f64::from(weight);
        while passed > (samples.len() as f64 + phase) * stride {
            samples.push((key, stride as f32));
        }
    }
    samples
}

fn total(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.1)).sum()
}

impl Cuts {
    /// Cuts for `shares` equal loads, or the `old` ones if those are nearly as good. Every federate
    /// works this out from the same samples, and gets the same.
    pub(super) fn revise(old: Option<Self>, mut samples: Vec<Sample>, shares: usize) -> Self {
        samples.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let (share, mut passed) = (total(&samples) / shares as f64, 0.0);
        let mut cuts = Vec::new();
        for point in samples.chunk_by(|a, b| a.0 == b.0) {
            let weight = total(point);
            while cuts.len() + 1 < shares && passed + weight / 2.0 > (cuts.len() + 1) as f64 * share
            {
                cuts.push(point[0].0);
            }
            passed += weight;
        }
        cuts.resize(shares - 1, CurveKey(u64::MAX));
        let new = Self(cuts);
        old.filter(|old| old.heaviest(&samples) <= new.heaviest(&samples) * WORTHWHILE)
            .unwrap_or(new)
    }

    pub(super) fn share_of(&self, key: CurveKey) -> usize {
        self.0.partition_point(|&cut| cut <= key)
    }

    fn heaviest(&self, sorted: &[Sample]) -> f64 {
        let shares = sorted.chunk_by(|a, b| self.share_of(a.0) == self.share_of(b.0));
        shares.map(total).fold(0.0, f64::max)
    }
}

#[cfg(test)]
mod tests {
    use fedstep_core::ObjectHandle;

    use super::*;
    use crate::vocabulary::{Random, Space};

    #[test]
    fn cuts_from_samples_share_the_true_load_evenly_wherever_the_slow_agents_start() {
        let (space, mut random) = (Space::bounded(300, 100), Random::new(1));
        for shares in [2, 3, 8] {
            let agent = |index: u64| {
                let position = [random.unit() * 300.0, random.unit() * 100.0];
                let key = CurveKey::new(space, Some(position), ObjectHandle::new(index));
                (key, if index < 1000 && position[0] < 150.0 { 50.0 } else { 1.0 })
            };
            let mut agents: Vec<_> = (0..shares as u64 * 1000).map(agent).collect();
            let condensed = |(place, own): (usize, &[Sample])| {
                condense(own.to_vec(), (place as f64 + 0.5) / shares as f64)
            };
            let samples: Vec<_> = agents.chunks(1000).enumerate().flat_map(condensed).collect();
            let cuts = Cuts::revise(None, samples.clone(), shares);
            agents.sort_by_key(|agent| agent.0);
            assert!(cuts.heaviest(&agents) < 1.1 * total(&agents) / shares as f64, "{shares}");

            let nudged = Cuts(cuts.0.iter().map(|cut| CurveKey(cut.0 - 1)).collect());
            assert_ne!(Cuts::revise(Some(nudged), samples, shares), cuts, "nearly as good");
        }
    }
}
