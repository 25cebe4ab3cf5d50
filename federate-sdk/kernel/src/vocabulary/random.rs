//! Random numbers that do not depend on where an agent runs.

use std::convert::Infallible;

use rand::distr::uniform::{SampleRange, SampleUniform};
use rand::{RngExt, SeedableRng, TryRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// Hashes three words under a seed.
pub fn mix(seed: u64, words: [u64; 3]) -> u64 {
    xxh3_64_with_seed(words.map(u64::to_le_bytes).as_flattened(), seed)
}

/// One agent's random stream for one step, drawn from the seed, its id and the cycle.
///
/// It is also a generator for the `rand` crate, should a model need other distributions.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub(crate) fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// A value from `range`, all equally likely.
    ///
    /// # Panics
    /// If the range is empty.
    #[track_caller]
    pub fn range<T: SampleUniform>(&mut self, range: impl SampleRange<T>) -> T {
        assert!(!range.is_empty(), "cannot draw from an empty range");
        self.0.random_range(range)
    }

    /// A number from 0 up to, but without, 1.
    pub fn unit(&mut self) -> f64 {
        self.0.random()
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// One of `items`, or `None` if there are none.
    pub fn pick<'a, T>(&mut self, items: &'a [T]) -> Option<&'a T> {
        (!items.is_empty()).then(|| &items[self.range(0..items.len() as u64) as usize])
    }

    /// An exponentially distributed number with the given mean.
    pub fn exponential(&mut self, mean: f64) -> f64 {
        // The system's logarithm may differ in its last bit between the nodes of a cluster.
        -mean * libm::log(1.0 - self.unit())
    }
}

impl TryRng for Random {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}
