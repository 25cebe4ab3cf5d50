//! Merging a class tree, of objects or of interactions.

use std::collections::BTreeMap;
use std::fmt::Display;

use super::{Entry, Generation, agree};
use crate::FomError;
use crate::declaration::{ClassDecl, Properties, join_path};
use crate::model::{INTERACTION_ROOT, Keyword, OBJECT_ROOT};

/// What messages call the parts of a tree.
pub(super) struct Nouns {
    root: &'static str,
    class: &'static str,
    member: &'static str,
}

pub(super) const OBJECTS: Nouns =
    Nouns { root: OBJECT_ROOT, class: "object class", member: "attribute" };
pub(super) const INTERACTIONS: Nouns =
    Nouns { root: INTERACTION_ROOT, class: "interaction class", member: "parameter" };

#[derive(Clone, Default)]
pub(crate) struct Class {
    pub(crate) properties: Properties,
    pub(crate) members: BTreeMap<String, Entry<Properties>>,
}

/// Classes by their path below the root. A path sorts after those of its ancestors.
#[derive(Clone, Default)]
pub(crate) struct ClassTable(pub(crate) BTreeMap<String, Entry<Class>>);

impl ClassTable {
    pub(super) fn add(
        &mut self,
        classes: Vec<ClassDecl>,
        nouns: &Nouns,
        generation: Generation,
    ) -> Result<(), FomError> {
        for new in classes {
            let path = join_path(nouns.root, &new.path);
            let class = self.0.entry(new.path).or_insert_with(|| Entry::new(generation, &new.at));
            if !class.is_closed_to(generation) {
                let subject = format_args!("{} `{path}`", nouns.class);
                absorb(&mut class.body.properties, new.properties, &subject)?;
            } else {
                add_references(&mut class.body.properties, new.properties);
            }

            for new in new.members {
                let subject = format_args!("{} `{}` of `{path}`", nouns.member, new.name);
                let member = class.body.members.entry(new.name.clone());
                let member = member.or_insert_with(|| Entry::new(generation, &new.at));

                if new.body.exclusive && !member.body.exclusive {
                    if member.generation < generation && generation > Generation::FIRST_LOAD {
                        let message = format!(
                            "{subject} is exclusive here, but already in use without that, as \
                             defined at {}; load this module when the federation is created",
                            member.at
                        );
                        return Err(FomError::inconsistent(&new.at, &member.at, message));
                    }
                    member.body.exclusive = true;
                }
                if !member.is_closed_to(generation) {
                    absorb(&mut member.body, new.body, &subject)?;
                }
            }
        }
        Ok(())
    }
}

fn absorb(
    known: &mut Properties,
    mut new: Properties,
    subject: &dyn Display,
) -> Result<(), FomError> {
    agree(&mut known.datatype, new.datatype.take(), subject, "dataType")?;
    agree(&mut known.order, new.order.take(), subject, "order")?;
    agree(&mut known.transportation, new.transportation.take(), subject, "transportation")?;
    agree(&mut known.update_type, new.update_type.take(), subject, "updateType")?;
    // These say what each module's own federates do, so modules differ in them by design. Both
    // list their values as two bits: neither, the one, the other, both.
    known.sharing = Keyword::from_index(known.sharing as usize | new.sharing as usize);
    known.ownership = Keyword::from_index(known.ownership as usize | new.ownership as usize);
    known.value_required |= new.value_required;
    add_references(known, new);
    Ok(())
}

/// Repeats are kept, each with its place, and fall away when names become handles.
fn add_references(known: &mut Properties, new: Properties) {
    known.dimensions.extend(new.dimensions);
    known.directed_interactions.extend(new.directed_interactions);
}
