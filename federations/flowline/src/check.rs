//! Refusing a line that cannot run. Each error has the key that leads to its place in the file.

use fedstep::InvalidSetting;

use crate::line::{Flowline, Kind, Module, Rule};

/// The RTI keeps at most 4,096 metrics, and a process counts three.
const MAX_MODULES: usize = 1000;
const MAX_CAPACITY: u32 = 1_000_000;
const MAX_DELAY: f64 = 1e6;

type Verdict = Result<(), InvalidSetting>;

impl Flowline {
    pub(crate) fn check(&self) -> Verdict {
        InvalidSetting::check_range("cycles_per_unit", self.cycles_per_unit, 1..=1_000_000_000)?;
        InvalidSetting::check_range("learning_rate", self.learning_rate, 0.0..=1e3)?;
        if self.modules.len() > MAX_MODULES
            || !self.modules.iter().any(|module| module.kind == Kind::Create)
        {
            return Err(InvalidSetting::new(
                "modules",
                format!("needs one of the kind `create`, and at most {MAX_MODULES} in all"),
            ));
        }
        for (place, resource) in self.resources.iter().enumerate() {
            if self.resources[..place].iter().any(|earlier| earlier.name == resource.name) {
                return Err(InvalidSetting::new(
                    format!("resources[{place}].name"),
                    taken(&resource.name),
                ));
            }
            InvalidSetting::check_range(
                &format!("resources[{place}].capacity"),
                resource.capacity.unwrap_or(1),
                1..=MAX_CAPACITY,
            )?;
        }
        for (place, module) in self.modules.iter().enumerate() {
            self.check_module(place, module).map_err(|(key, problem)| {
                InvalidSetting::new(format!("modules[{place}]{key}"), problem)
            })?;
        }
        self.check_loops()
    }

    /// An error is what follows the module's own key, and the problem.
    fn check_module(&self, place: usize, module: &Module) -> Result<(), (String, String)> {
        if self.index_of(&module.name) != Some(place) {
            return Err((".name".into(), taken(&module.name)));
        }
        check_keys(module)?;
        for (number, name) in module.exits().enumerate() {
            let key =
                if module.next.is_some() { ".next".into() } else { format!(".options[{number}]") };
            match self.index_of(name).map(|exit| self.modules[exit].kind) {
                None => {
                    return Err((
                        key,
                        unknown("module", name, self.modules.iter().map(|module| &module.name)),
                    ));
                }
                Some(Kind::Create) => {
                    return Err((
                        key,
                        format!("is `{name}`, which creates entities and takes none in"),
                    ));
                }
                Some(_) => {}
            }
        }
        if let Some(name) =
            module.resource.as_ref().filter(|name| self.resources.iter().all(|r| r.name != **name))
        {
            return Err((
                ".resource".into(),
                unknown("resource", name, self.resources.iter().map(|resource| &resource.name)),
            ));
        }
        for (key, [least, most]) in [(".every", module.every), (".delay", module.delay)]
            .into_iter()
            .filter_map(|(k, d)| Some((k, d?.bounds())))
        {
            if !(0.0 <= least && least <= most && most <= MAX_DELAY) {
                return Err((
                    key.into(),
                    format!("must be from 0 to {MAX_DELAY}, with the least first"),
                ));
            }
        }
        if module.every.is_some_and(|every| !self.takes_time(every.bounds()[1]))
            && module.limit.is_none()
        {
            return Err((".every".into(), "is less than a cycle, so there is no end to its entities; raise it, or give a `limit`".into()));
        }
        if module.capacity.is_some_and(|capacity| !(1..=MAX_CAPACITY).contains(&capacity)) {
            return Err((".capacity".into(), format!("must be from 1 to {MAX_CAPACITY}")));
        }
        check_chances(module)
    }

    fn takes_time(&self, units: f64) -> bool {
        units * f64::from(self.cycles_per_unit) >= 0.5
    }

    /// A learning entity goes from a `destroy` back to where it was created, which closes a loop too.
    fn check_loops(&self) -> Verdict {
        let is_instant = |place: usize| {
            self.modules[place].delay.is_none_or(|delay| !self.takes_time(delay.bounds()[1]))
        };
        let exits: Vec<Vec<_>> = (0..self.modules.len())
            .map(|place| self.exits_of(place).filter(|&exit| is_instant(exit)).collect())
            .collect();
        for (start, module) in self.modules.iter().enumerate().filter(|entry| is_instant(entry.0)) {
            let (mut came_from, mut open) = (vec![None; exits.len()], vec![start]);
            while let Some(at) = open.pop() {
                let recycles =
                    module.learning == Some(true) && self.modules[at].kind == Kind::Destroy;
                if recycles || exits[at].contains(&start) {
                    let mut way: Vec<_> = std::iter::successors(Some(at), |&at| came_from[at])
                        .map(|at| &*self.modules[at].name)
                        .collect();
                    way.reverse();
                    let problem = format!(
                        "is on a loop with no delay ({} -> {}); put a process that takes time on it",
                        way.join(" -> "),
                        module.name
                    );
                    return Err(InvalidSetting::new(format!("modules[{start}]"), problem));
                }
                for &exit in &exits[at] {
                    if came_from[exit].is_none() {
                        came_from[exit] = Some(at);
                        open.push(exit);
                    }
                }
            }
        }
        Ok(())
    }
}

fn check_keys(module: &Module) -> Result<(), (String, String)> {
    let (what, needed, allowed): (_, &[_], &[_]) = match module.kind {
        Kind::Create => ("a `create`", &["every", "next"], &["limit", "learning"]),
        Kind::Process if module.resource.is_some() => {
            ("a `process` with a resource", &["delay", "next"], &["resource"])
        }
        Kind::Process => ("a `process`", &["delay", "next"], &["capacity"]),
        Kind::Decide if module.by == Some(Rule::Chance) => {
            ("a `decide` by chance", &["by", "options", "chances"], &[])
        }
        Kind::Decide if module.by.is_none() => ("a `decide`", &["by"], &["options", "chances"]),
        Kind::Decide => ("a `decide` that is not by chance", &["by", "options"], &[]),
        Kind::Destroy => ("a `destroy`", &[], &[]),
    };
    let given = [
        ("next", module.next.is_some()),
        ("every", module.every.is_some()),
        ("limit", module.limit.is_some()),
        ("learning", module.learning.is_some()),
        ("delay", module.delay.is_some()),
        ("resource", module.resource.is_some()),
        ("capacity", module.capacity.is_some()),
        ("by", module.by.is_some()),
        ("options", module.options.as_ref().is_some_and(|options| !options.is_empty())),
        ("chances", module.chances.is_some()),
    ];
    given.into_iter().try_for_each(|(key, is_given)| match (is_given, needed.contains(&key)) {
        (false, true) => Err((String::new(), format!("is {what}, and needs `{key}`"))),
        (true, false) if !allowed.contains(&key) => {
            Err((format!(".{key}"), format!("means nothing to {what}; remove it")))
        }
        _ => Ok(()),
    })
}

fn check_chances(module: &Module) -> Result<(), (String, String)> {
    let Some(chances) = &module.chances else { return Ok(()) };
    let (options, sum) = (module.exits().count(), chances.iter().sum::<f64>());
    let problem = if chances.len() != options {
        format!("has {} numbers for {options} options; give one for each", chances.len())
    } else if chances.iter().any(|&chance| chance < 0.0) {
        "has a negative number".into()
    } else if (sum - 1.0).abs() > 1e-6 {
        format!("adds up to {}, but must add up to 1", (sum * 1e9).round() / 1e9)
    } else {
        return Ok(());
    };
    Err((".chances".into(), problem))
}

fn taken(name: &str) -> String {
    format!("is `{name}`, as is an earlier one; give each a name of its own")
}

fn unknown<'a>(what: &str, name: &str, known: impl Iterator<Item = &'a String>) -> String {
    let known: Vec<_> = known.take(20).map(String::as_str).collect();
    let hint = if known.is_empty() {
        format!("add a [[model.{what}s]] with that name")
    } else {
        format!("there are: {}", known.join(", "))
    };
    format!("is `{name}`, but there is no such {what}; {hint}")
}
