//! From merged declarations to the [`Model`]: giving out handles and applying inheritance.
//!
//! Handles follow the generation in which a name first appeared, and the name within a generation.
//! So they do not depend on the order of modules, and a later load moves none of them.

use std::collections::BTreeMap;

use crate::declaration::{Properties, Property, Stated, below_root, join_path};
use crate::limits::MAX_INHERITED_ENTRIES;
use crate::merge::{ClassTable, Entry, Merged};
use crate::model::{INTERACTION_ROOT, Model, OBJECT_ROOT};
use crate::{
    Attribute, AttributeHandle, Datatype, Dimension, DimensionHandle, FomError, InteractionClass,
    InteractionClassHandle, Location, ObjectClass, ObjectClassHandle, Parameter, ParameterHandle,
    Transportation, Warning, read,
};

pub(crate) fn resolve(merged: &Merged) -> Result<Model, FomError> {
    let datatypes = merged
        .datatypes
        .iter()
        .map(|(name, kind)| (name.clone(), Datatype { name: name.clone(), kind: kind.clone() }));
    let rates = merged.update_rates.iter();
    let rates = rates.filter_map(|(name, rate)| Some((name.clone(), value(rate)?)));
    let model = Model {
        datatypes: datatypes.collect(),
        update_rates: rates.collect(),
        switches: merged.switches.clone(),
        warnings: merged.warnings.clone(),
        ..Model::default()
    };
    let mut resolver = Resolver { merged, model, entries: 0 };
    // Each table refers only to those before it.
    resolver.dimensions();
    resolver.interactions()?;
    resolver.objects()?;
    Ok(resolver.model)
}

struct Resolver<'a> {
    merged: &'a Merged,
    model: Model,
    /// Counts towards [`MAX_INHERITED_ENTRIES`].
    entries: usize,
}

impl Resolver<'_> {
    fn dimensions(&mut self) {
        for (number, (name, entry)) in (1..).zip(by_generation(&self.merged.dimensions)) {
            let upper_bound = value(&entry.body.upper_bound).unwrap_or(u32::MAX);
            let mut default_range = value(&entry.body.default_range).and_then(|range| range.0);
            if let Some((lower, _)) = default_range.filter(|&(_, upper)| upper > upper_bound) {
                let message = format!(
                    "the default range of dimension `{name}` is cut off at its upper bound, \
                     {upper_bound}"
                );
                self.warn(&entry.at, message);
                default_range = (lower < upper_bound).then_some((lower, upper_bound));
            }
            let handle = DimensionHandle::new(number);
            self.model.dimension_names.insert(name.clone(), handle);
            let name = name.clone();
            self.model.dimensions.push(Dimension { handle, name, upper_bound, default_range });
        }
    }

    fn interactions(&mut self) -> Result<(), FomError> {
        let tree = Tree::new(&self.merged.interaction_classes, INTERACTION_ROOT);
        for (number, member) in (1..).zip(&tree.members) {
            self.model.parameters.push(Parameter {
                handle: ParameterHandle::new(number),
                name: member.name.to_owned(),
                class: InteractionClassHandle::new(member.class),
                datatype: value(&member.entry.body.datatype),
            });
        }
        for (number, class) in (1..).zip(tree.classes) {
            let handle = InteractionClassHandle::new(number);
            let parent = class.parent.map(InteractionClassHandle::new);
            let mut parameters: Vec<_> =
                class.members.into_iter().map(ParameterHandle::new).collect();
            let mut dimensions = self.dimensions_of(class.properties);
            if let Some(parent) = parent {
                let parent = &self.model.interaction_classes[parent.index()];
                parameters.extend(&parent.parameters);
                dimensions.extend(&parent.dimensions);
            }
            let resolved = InteractionClass {
                handle,
                name: class.name.to_owned(),
                path: join_path(INTERACTION_ROOT, class.path),
                parent,
                parameters: self.set(parameters, class.at)?,
                order: value(&class.properties.order).unwrap_or_default(),
                transportation: self.transportation_of(class.properties),
                dimensions: self.set(dimensions, class.at)?,
                sharing: class.properties.sharing,
            };
            self.model.interaction_paths.insert(class.path.to_owned(), handle);
            self.model.interaction_classes.push(resolved);
        }
        Ok(())
    }

    fn objects(&mut self) -> Result<(), FomError> {
        let tree = Tree::new(&self.merged.object_classes, OBJECT_ROOT);

        // 2025 declares dimensions on classes, for all their attributes; 2010 on each attribute.
        let mut class_wide: Vec<Vec<DimensionHandle>> = Vec::new();
        for class in &tree.classes {
            let mut dimensions = self.dimensions_of(class.properties);
            dimensions.extend(class.parent.iter().flat_map(|&p| &class_wide[p as usize - 1]));
            class_wide.push(self.set(dimensions, class.at)?);
        }

        for (number, member) in (1..).zip(&tree.members) {
            let (class, properties) = (ObjectClassHandle::new(member.class), &member.entry.body);
            let mut dimensions = self.dimensions_of(properties);
            dimensions.extend(&class_wide[class.index()]);
            let resolved = Attribute {
                handle: AttributeHandle::new(number),
                name: member.name.to_owned(),
                class,
                datatype: value(&properties.datatype),
                order: value(&properties.order).unwrap_or_default(),
                transportation: self.transportation_of(properties),
                dimensions: self.set(dimensions, &member.entry.at)?,
                exclusive: properties.exclusive,
                sharing: properties.sharing,
                ownership: properties.ownership,
                update_type: value(&properties.update_type).unwrap_or_default(),
                value_required: properties.value_required,
            };
            self.model.attributes.push(resolved);
        }

        for ((number, class), mut dimensions) in (1..).zip(tree.classes).zip(class_wide) {
            let handle = ObjectClassHandle::new(number);
            let parent = class.parent.map(ObjectClassHandle::new);
            let mut attributes: Vec<_> =
                class.members.into_iter().map(AttributeHandle::new).collect();
            for attribute in &attributes {
                dimensions.extend(&self.model.attributes[attribute.index()].dimensions);
            }
            let mut directed = self.directed_interactions_of(class.properties);
            if let Some(parent) = parent {
                let parent = &self.model.object_classes[parent.index()];
                attributes.extend(&parent.attributes);
                dimensions.extend(&parent.dimensions);
                directed.extend(&parent.directed_interactions);
            }
            let resolved = ObjectClass {
                handle,
                name: class.name.to_owned(),
                path: join_path(OBJECT_ROOT, class.path),
                parent,
                attributes: self.set(attributes, class.at)?,
                dimensions: self.set(dimensions, class.at)?,
                directed_interactions: self.set(directed, class.at)?,
                sharing: class.properties.sharing,
            };
            self.model.object_paths.insert(class.path.to_owned(), handle);
            self.model.object_classes.push(resolved);
        }
        Ok(())
    }

    fn dimensions_of(&mut self, properties: &Properties) -> Vec<DimensionHandle> {
        self.look_up(&properties.dimensions, "dimension", |model, name| {
            model.dimension_names.get(name).copied()
        })
    }

    fn directed_interactions_of(&mut self, properties: &Properties) -> Vec<InteractionClassHandle> {
        self.look_up(&properties.directed_interactions, "interaction class", |model, path| {
            model.interaction_paths.get(below_root(INTERACTION_ROOT, path)?).copied()
        })
    }

    fn look_up<H>(
        &mut self,
        names: &[Stated<String>],
        noun: &str,
        find: impl Fn(&Model, &str) -> Option<H>,
    ) -> Vec<H> {
        let mut handles = Vec::new();
        for Stated { value: name, at } in names {
            match find(&self.model, name) {
                Some(handle) => handles.push(handle),
                None => self.warn(at, format!("no module defines the {noun} `{name}`; ignored")),
            }
        }
        handles
    }

    fn transportation_of(&mut self, properties: &Properties) -> Transportation {
        let Some(Stated { value: name, at }) = &properties.transportation else {
            return Transportation::Reliable;
        };
        match self.merged.transportations.get(name).map(|entry| value(&entry.body)) {
            Some(Some(false)) => Transportation::BestEffort,
            Some(_) => Transportation::Reliable,
            None => {
                let used = read::transportation(name).unwrap_or_default();
                self.warn(
                    at,
                    format!("no module defines the transportation `{name}`; {used} is used"),
                );
                used
            }
        }
    }

    /// Makes a list of handles ascending and distinct, and counts it against the limit.
    fn set<H: Ord>(&mut self, mut handles: Vec<H>, at: &Location) -> Result<Vec<H>, FomError> {
        handles.sort();
        handles.dedup();
        handles.shrink_to_fit();
        self.entries += handles.len();
        if self.entries > MAX_INHERITED_ENTRIES {
            let message = format!(
                "the classes together hold or inherit more than the limit of \
                 {MAX_INHERITED_ENTRIES} members and dimensions; load fewer modules"
            );
            return Err(FomError::malformed(at.clone(), message));
        }
        Ok(handles)
    }

    fn warn(&mut self, at: &Location, message: String) {
        self.model.warnings.push(Warning { location: at.clone(), message });
    }
}

/// A class table in the order of its handles. Numbers count from 1, as handles do.
struct Tree<'a> {
    classes: Vec<TreeClass<'a>>,
    members: Vec<TreeMember<'a>>,
}

struct TreeClass<'a> {
    name: &'a str,
    path: &'a str,
    at: &'a Location,
    properties: &'a Properties,
    parent: Option<u32>,
    members: Vec<u32>,
}

struct TreeMember<'a> {
    name: &'a str,
    entry: &'a Entry<Properties>,
    class: u32,
}

impl<'a> Tree<'a> {
    fn new(table: &'a ClassTable, root: &'a str) -> Self {
        let mut numbers = BTreeMap::new();
        let (mut classes, mut members) = (Vec::new(), Vec::new());
        for (class, (path, entry)) in (1..).zip(by_generation(&table.0)) {
            let (parent_path, name) = path.rsplit_once('.').unwrap_or(("", path));
            classes.push(TreeClass {
                name: if path.is_empty() { root } else { name },
                path,
                at: &entry.at,
                properties: &entry.body.properties,
                parent: numbers.get(parent_path).copied(),
                members: Vec::new(),
            });
            numbers.insert(path.as_str(), class);
            let declared = entry.body.members.iter();
            members.extend(declared.map(|(name, entry)| TreeMember { name, entry, class }));
        }
        members.sort_by_key(|member| member.entry.generation);
        for (number, member) in (1..).zip(&members) {
            classes[member.class as usize - 1].members.push(number);
        }
        Self { classes, members }
    }
}

fn by_generation<T>(table: &BTreeMap<String, Entry<T>>) -> Vec<(&String, &Entry<T>)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(_, entry)| entry.generation);
    entries
}

fn value<T: Clone>(property: &Property<T>) -> Option<T> {
    property.as_ref().map(|stated| stated.value.clone())
}
