//! Entities, and how the learning ones choose. An entity is a message that holds all its state, so
//! it can go to a module on any federate.

use fedstep::{Data, Id, Interaction};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, Interaction, Serialize, Deserialize)]
pub(crate) struct Entity {
    /// The module that created it.
    pub(crate) home: Id,
    /// The cycles in which this pass began, and in which it joined the queue that it is in.
    pub(crate) began: i64,
    pub(crate) queued: i64,
    /// The cycles that it has spent in queues in this pass.
    pub(crate) waited: i64,
    pub(crate) learns: bool,
    /// The cycles that its last pass took; 0 before the first.
    last_pass: i64,
    perceptrons: Vec<Perceptron>,
}

/// What an entity has learned of one option of one decide module.
#[derive(Clone, Default, Data, Serialize, Deserialize)]
struct Perceptron {
    module: i32,
    option: i32,
    bias: f64,
    weight: f64,
    /// Whether the entity took this option in this pass, and then the input that it had.
    is_taken: bool,
    input: f64,
}

impl Perceptron {
    fn approves(&self) -> bool {
        self.bias + self.weight * self.input > 0.0
    }
}

impl Entity {
    pub(crate) fn new(home: Id, learns: bool) -> Self {
        Self { home, learns, ..Self::default() }
    }

    /// The first option that its perceptron approves, or else the one that `rule` gives. The input
    /// is how much shorter an option's queue is than the mean of all, squashed into -1 to 1.
    pub(crate) fn choose(
        &mut self,
        module: i32,
        queues: &[i32],
        rule: impl FnOnce() -> usize,
    ) -> usize {
        let first =
            self.perceptrons.iter().position(|known| known.module == module).unwrap_or_else(|| {
                let options = 0..queues.len() as i32;
                self.perceptrons.extend(options.map(|option| Perceptron {
                    module,
                    option,
                    ..Perceptron::default()
                }));
                self.perceptrons.len() - queues.len()
            });
        let options = &mut self.perceptrons[first..first + queues.len()];
        let mean = f64::from(queues.iter().sum::<i32>()) / queues.len() as f64;
        for (option, &queue) in options.iter_mut().zip(queues) {
            let shorter = mean - f64::from(queue);
            (option.input, option.is_taken) = (shorter / (1.0 + shorter.abs()), false);
        }
        let chosen = options.iter().position(Perceptron::approves).unwrap_or_else(rule);
        options[chosen].is_taken = true;
        chosen
    }

    /// Ends a pass that took `cycles`. Its choices were good if it was no slower than the last.
    pub(crate) fn learn(&mut self, cycles: i64, rate: f64) {
        let last = std::mem::replace(&mut self.last_pass, cycles);
        // A pass also takes a few cycles that depend on nothing that it chose.
        let was_good = cycles <= last + last / 100;
        for taken in self.perceptrons.iter_mut().filter(|option| option.is_taken) {
            taken.is_taken = false;
            if last > 0 {
                let step = if was_good { rate } else { -rate };
                taken.bias += step;
                taken.weight += step * taken.input;
            }
        }
    }
}
