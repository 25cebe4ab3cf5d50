//! `rti fom show`: the class trees.

use fedstep_fom::{Fom, Order, Transportation};

use crate::output::printable;

pub(super) fn trees(fom: &Fom, all: bool) -> String {
    let objects = fom.object_classes().map(|class| {
        let attributes = class.attributes.iter().filter_map(|&handle| fom.attribute(handle));
        let members = attributes.filter(|attribute| attribute.class == class.handle).map(|a| {
            member(&a.name, a.datatype.as_deref()) + &marks(a.order, a.transportation, a.exclusive)
        });
        (&class.path, class.name.clone(), members.collect::<Vec<_>>())
    });
    let interactions = fom.interaction_classes().map(|class| {
        let parameters = class.parameters.iter().filter_map(|&handle| fom.parameter(handle));
        let members = parameters.filter(|parameter| parameter.class == class.handle);
        let heading = class.name.clone() + &marks(class.order, class.transportation, false);
        (&class.path, heading, members.map(|p| member(&p.name, p.datatype.as_deref())).collect())
    });
    let (mut classes, mut text) = (objects.chain(interactions).collect::<Vec<_>>(), String::new());
    classes.retain(|(path, ..)| all || !path.contains('.') || Fom::is_own_class(path));
    classes.sort_by_key(|(path, ..)| {
        (path.starts_with("HLAinteractionRoot"), path.split('.').collect::<Vec<_>>())
    });
    for (path, heading, members) in classes {
        let indent = "  ".repeat(path.matches('.').count());
        text += &format!("{indent}{}\n", printable(&heading));
        text.extend(members.iter().map(|member| format!("{indent}  - {}\n", printable(member))));
    }
    text
}

fn member(name: &str, datatype: Option<&str>) -> String {
    datatype.map_or_else(|| name.to_owned(), |datatype| format!("{name}: {datatype}"))
}

/// What differs from reliable delivery in receive order.
fn marks(order: Order, transportation: Transportation, exclusive: bool) -> String {
    let marks = [
        (order == Order::Timestamp, "timestamp"),
        (transportation == Transportation::BestEffort, "best effort"),
        (exclusive, "exclusive"),
    ];
    let marks: Vec<_> = marks.into_iter().filter_map(|(set, word)| set.then_some(word)).collect();
    if marks.is_empty() { String::new() } else { format!("  ({})", marks.join(", ")) }
}
