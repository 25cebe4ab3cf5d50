//! The standard management and initialization module: the roots, the management classes and the
//! standard datatypes. It is the 2025 edition, plus the names that only 2010 has.
//!
//! The facts are kept in two tables of words rather than in XML, because every federate loads
//! them at start. Each table explains its own notation.

use crate::declaration::{
    ClassDecl, Declarations, DefaultRange, DimensionProperties, Named, Properties, Property,
    Stated, join_path,
};
use crate::model::{INTERACTION_ROOT, Keyword};
use crate::{Cardinality, DatatypeKind, Enumerator, Field, Location, Transportation};

const CLASSES: &str = include_str!("classes.txt");
const DATATYPES: &str = include_str!("datatypes.txt");

const DIMENSIONS: [(&str, Option<u32>); 5] = [
    ("HLAfederate", None),
    ("HLAserviceGroup", Some(7)),
    ("HLAobjectClass", None),
    ("HLAinteractionClass", None),
    ("HLAobjectInstance", None),
];

pub(crate) fn declarations() -> Declarations {
    let mim = Mim(Location::whole("HLAstandardMIM"));
    let mut module = Declarations { datatypes: mim.datatypes(), ..Declarations::default() };
    mim.classes(&mut module);
    for (name, upper_bound) in DIMENSIONS {
        let upper_bound = upper_bound.and_then(|bound| mim.stated(bound));
        let default_range = mim.stated(DefaultRange(None));
        module.dimensions.push(mim.named(name, DimensionProperties { upper_bound, default_range }));
    }
    for &(transportation, name) in Transportation::WORDS {
        let reliable = mim.stated(transportation == Transportation::Reliable);
        module.transportations.push(mim.named(name, reliable));
    }
    module
}

/// Makes declarations that stand at this location.
struct Mim(Location);

impl Mim {
    fn classes(&self, module: &mut Declarations) {
        let mut classes = &mut module.object_classes;
        let mut ancestors: Vec<String> = Vec::new();
        for (depth, words) in rows(CLASSES) {
            match (words.as_slice(), classes.last_mut()) {
                (["-", name, datatype, flags @ ..], Some(class)) => {
                    let datatype = self.stated((*datatype).to_owned());
                    class
                        .members
                        .push(self.named(name, Properties { datatype, ..self.flags(flags) }));
                }
                ([name, flags @ ..], _) => {
                    if *name == INTERACTION_ROOT {
                        classes = &mut module.interaction_classes;
                    }
                    ancestors.truncate(depth);
                    let path = ancestors.last().map(|parent| join_path(parent, name));
                    let path = path.unwrap_or_default();
                    ancestors.push(path.clone());
                    let (at, properties) = (self.0.clone(), self.flags(flags));
                    classes.push(ClassDecl { path, at, properties, members: Vec::new() });
                }
                ([], _) => {}
            }
        }
    }

    fn flags(&self, words: &[&str]) -> Properties {
        fn find<K: Keyword>(words: &[&str]) -> Option<K> {
            words.iter().find_map(|word| K::from_word(word))
        }
        let dimensions = words.iter().filter_map(|word| word.strip_prefix('@'));
        Properties {
            order: find(words).and_then(|order| self.stated(order)),
            update_type: find(words).and_then(|update_type| self.stated(update_type)),
            dimensions: dimensions.filter_map(|name| self.stated(name.to_owned())).collect(),
            sharing: find(words).unwrap_or_default(),
            ownership: find(words).unwrap_or_default(),
            value_required: words.contains(&"required"),
            ..Properties::default()
        }
    }

    fn datatypes(&self) -> Vec<Named<DatatypeKind>> {
        let mut datatypes: Vec<Named<DatatypeKind>> = Vec::new();
        for (_, words) in rows(DATATYPES) {
            let word = |index: usize| words.get(index).copied().unwrap_or_default().to_owned();
            let kind = match (words[0], datatypes.last_mut().map(|last| &mut last.body)) {
                ("-", Some(DatatypeKind::Enumerated { enumerators, .. })) => {
                    enumerators.push(Enumerator { name: word(1), values: vec![word(2)] });
                    continue;
                }
                ("-", Some(DatatypeKind::FixedRecord { fields, .. })) => {
                    fields.push(Field { name: word(1), datatype: word(2) });
                    continue;
                }
                ("basic", _) => DatatypeKind::Basic {
                    bits: word(2).parse().unwrap_or_default(),
                    endian: Keyword::from_word(&word(3)),
                    interpretation: String::new(),
                    encoding: String::new(),
                },
                ("simple", _) => DatatypeKind::Simple { representation: word(2) },
                ("enum", _) => {
                    DatatypeKind::Enumerated { representation: word(2), enumerators: Vec::new() }
                }
                ("array", _) => DatatypeKind::Array {
                    element: word(2),
                    cardinality: Cardinality::from_text(&word(3)),
                    encoding: word(4),
                },
                ("record", _) => {
                    DatatypeKind::FixedRecord { encoding: word(2), fields: Vec::new() }
                }
                ("reference", _) => DatatypeKind::Reference {
                    representation: word(2),
                    class: word(3),
                    attribute: word(4),
                },
                _ => unreachable!("the built-in datatype table has a bad row: {words:?}"),
            };
            datatypes.push(self.named(&word(1), kind));
        }
        datatypes
    }

    fn stated<T>(&self, value: T) -> Property<T> {
        Some(Stated { value, at: self.0.clone() })
    }

    fn named<T>(&self, name: &str, body: T) -> Named<T> {
        Named { name: name.to_owned(), at: self.0.clone(), body }
    }
}

/// The depth of indentation and the words of each line that is neither blank nor a comment.
fn rows(table: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    table.lines().filter(|line| !line.trim().is_empty() && !line.starts_with('#')).map(|line| {
        ((line.len() - line.trim_start().len()) / 2, line.split_ascii_whitespace().collect())
    })
}
