//! The struct of each object class and interaction class.

use std::collections::{BTreeMap, HashMap};

use super::datatypes::{Datatypes, Field};
use super::names::{Scope, comment};
use crate::codec::layout::Part;
use crate::{AttributeHandle, Fom};

/// As many as the derives map.
const MAX_FIELDS: usize = 256;

struct Class<'a> {
    name: &'a str,
    path: &'a str,
    /// From those of the root to its own.
    members: Vec<Member<'a>>,
}

struct Member<'a> {
    /// The name of the class that declares it.
    class: &'a str,
    name: &'a str,
    datatype: Option<&'a str>,
}

pub(super) fn objects<'a>(fom: &'a Fom, datatypes: &mut Datatypes<'a>) -> String {
    let classes = fom.object_classes().map(|class| {
        let handles =
            class.attributes.iter().filter(|&&h| h != AttributeHandle::PRIVILEGE_TO_DELETE);
        let mut attributes: Vec<_> = handles.filter_map(|&handle| fom.attribute(handle)).collect();
        attributes.sort_by_key(|attribute| attribute.class);
        let members = attributes.into_iter().filter_map(|a| {
            let class = &fom.object_class(a.class)?.name;
            Some(Member { class, name: &a.name, datatype: a.datatype.as_deref() })
        });
        Class { name: &class.name, path: &class.path, members: members.collect() }
    });
    structs(classes.collect(), "object", "::fedstep::Object", datatypes)
}

pub(super) fn interactions<'a>(fom: &'a Fom, datatypes: &mut Datatypes<'a>) -> String {
    let classes = fom.interaction_classes().map(|class| {
        let mut parameters: Vec<_> =
            class.parameters.iter().filter_map(|&h| fom.parameter(h)).collect();
        parameters.sort_by_key(|parameter| parameter.class);
        let members = parameters.into_iter().filter_map(|p| {
            let class = &fom.interaction_class(p.class)?.name;
            Some(Member { class, name: &p.name, datatype: p.datatype.as_deref() })
        });
        Class { name: &class.name, path: &class.path, members: members.collect() }
    });
    structs(classes.collect(), "interaction", "::fedstep::Interaction", datatypes)
}

fn structs<'a>(
    mut classes: Vec<Class<'a>>,
    table: &'static str,
    derive: &str,
    datatypes: &mut Datatypes<'a>,
) -> String {
    classes.retain(|class| Fom::is_own_class(class.path));
    let mut namesakes = BTreeMap::new();
    classes.iter().for_each(|class| *namesakes.entry(class.name).or_insert(0) += 1);
    let (descriptions, mut scope, mut source) =
        (datatypes.descriptions, Scope::default(), String::new());
    for Class { name, path, members } in classes {
        let path = path.split_once('.').map_or(path, |(_, below)| below);
        source += &format!("\n{}", descriptions.comment("", table, name, ""));
        // A subclass may declare a name again, which hides the inherited member.
        let nearest: HashMap<_, _> =
            members.iter().enumerate().map(|(index, m)| (m.name, index)).collect();
        let mut parts = Vec::new();
        for (_, member) in members.iter().enumerate().filter(|(index, m)| nearest[m.name] == *index)
        {
            let why = match member.datatype.map(|datatype| datatypes.layout(datatype)) {
                _ if parts.len() == MAX_FIELDS => format!("a struct maps at most {MAX_FIELDS}"),
                None => "it has no datatype".to_owned(),
                Some(Err(error)) => error.to_string(),
                Some(Ok(layout)) => {
                    parts.push((Part::new(member.name, layout), member.class));
                    continue;
                }
            };
            source +=
                &format!("///\n{}", comment("", &format!("{} is left out: {why}.", member.name)));
        }
        let fields = parts.iter().map(|(part, class)| Field {
            part,
            doc: descriptions.comment("    ", table, class, &part.name),
        });
        let identifier = scope.type_name(if namesakes[name] == 1 { name } else { path });
        let options = format!("#[fedstep(class = {path:?})]\n");
        source += &datatypes.structure(&identifier, derive, &options, &fields.collect::<Vec<_>>());
    }
    source
}
