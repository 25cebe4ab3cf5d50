//! What a learner's choice is worth: the time that lies ahead of it, against the time that would lie
//! ahead of an ordinary entity in its place.
//!
//! The mean times of the two kinds cannot tell that. In a line whose queues grow, a learner makes
//! most of its passes while they are short, so it seems quicker even if it never learns.

use crate::line::{Delay, Flowline, Kind, Module, Rule};

/// The times in a line with loops are approached in at most this many rounds.
const MAX_ROUNDS: usize = 200;

/// How the modules hang together, by their places in the file.
pub(crate) struct Network(Vec<Node>);

struct Node {
    /// Each with the share of ordinary entities that take it in the long run.
    exits: Vec<(usize, f64)>,
    /// The first module that uses its resource, and that resource's capacity.
    pool: usize,
    capacity: f64,
}

impl Network {
    pub(crate) fn of(line: &Flowline) -> Self {
        let node = |(place, module): (usize, &Module)| {
            let even = std::iter::repeat(1.0 / module.exits().count() as f64);
            let shares = module.chances.iter().flatten().copied().chain(even);
            let shared = line.resources.iter().find(|r| Some(&r.name) == module.resource.as_ref());
            Node {
                exits: line.exits_of(place).zip(shares).collect(),
                pool: line.sharers_of(place).next().unwrap_or(place),
                capacity: shared.map_or(module.capacity, |r| r.capacity).unwrap_or(1).into(),
            }
        };
        Self(line.modules.iter().enumerate().map(node).collect())
    }

    /// Lists the modules that can be reached from `place`, each after those that it leads to.
    fn downstream(&self, place: usize, is_seen: &mut [bool], order: &mut Vec<usize>) {
        if !std::mem::replace(&mut is_seen[place], true) {
            self.0[place].exits.iter().for_each(|exit| self.downstream(exit.0, is_seen, order));
            order.push(place);
        }
    }
}

impl Flowline {
    /// The time units that an entity can expect to save by taking `option` at the module `decide`,
    /// rather than going by its rule. `queues` are those of the options, and `loads` says how many
    /// entities each module of the line has.
    pub(crate) fn saving(
        &self,
        decide: usize,
        option: usize,
        queues: &[i32],
        loads: impl Iterator<Item = (usize, i32)>,
    ) -> f64 {
        let network = self.network.get_or_init(|| Network::of(self));
        let (nodes, mut order) = (&network.0, Vec::new());
        network.downstream(decide, &mut vec![false; nodes.len()], &mut order);
        let mut pools = vec![0; nodes.len()];
        loads.for_each(|(place, load)| pools[nodes[place].pool] += load);

        let mut ahead = vec![0.0; nodes.len()];
        let beyond = |node: &Node, ahead: &[f64]| -> f64 {
            node.exits.iter().map(|&(exit, share)| share * ahead[exit]).sum()
        };
        for _ in 0..MAX_ROUNDS {
            let mut is_settled = true;
            for &place in &order {
                let node = &nodes[place];
                let own = stay(&self.modules[place], pools[node.pool].into(), node.capacity);
                let time = own + beyond(node, &ahead);
                is_settled &= time - std::mem::replace(&mut ahead[place], time) <= 1e-6 * time;
            }
            if is_settled {
                break;
            }
        }
        let by_option = |option: usize| ahead[nodes[decide].exits[option].0];
        let by_rule = match self.modules[decide].by {
            Some(Rule::ShortestQueue) => by_option(shortest(queues)),
            _ => beyond(&nodes[decide], &ahead),
        };
        by_rule - by_option(option)
    }
}

/// The first of the options with the shortest queue.
pub(crate) fn shortest(queues: &[i32]) -> usize {
    (0..queues.len()).min_by_key(|&option| queues[option]).unwrap_or(0)
}

/// The time that an entity can expect to spend in a module whose resource has `load` before it.
fn stay(module: &Module, load: f64, capacity: f64) -> f64 {
    let Some(delay) = module.delay.filter(|_| module.kind == Kind::Process) else { return 0.0 };
    let mean = delay.bounds().iter().sum::<f64>() / 2.0;
    // Of a service that has begun, about half is left, unless it has no memory.
    let left = if matches!(delay, Delay::Exponential { .. }) { 1.0 } else { 0.5 };
    mean + if load < capacity { 0.0 } else { (load - capacity + left) * mean / capacity }
}
