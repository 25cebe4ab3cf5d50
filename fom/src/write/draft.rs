//! An object model made from structs, for a model that has no FOM file.

use std::collections::BTreeMap;

use super::{edition, identification};
use crate::declaration::{below_root, join_path};
use crate::tree::{ClassTags, INTERACTIONS, Node, OBJECTS};
use crate::{
    Dialect, EXCLUSIVE_NOTE, Interaction, Layout, Mismatch, Module, Object, Primitive, RustField,
    RustType,
};

/// Builds an IEEE 1516-2010 module that the given structs match.
///
/// Field names become `UpperCamelCase`, numbers are big-endian, and everything is reliable and in
/// timestamp order. A struct whose class is below another's inherits the fields of the same name.
#[derive(Clone, Debug, Default)]
pub struct Draft {
    objects: Classes,
    interactions: Classes,
}

/// The fields of each class, by its path below the root.
type Classes = BTreeMap<&'static str, &'static [RustField]>;

impl Draft {
    /// Adds the object class of a struct.
    pub fn object<T: Object>(&mut self) -> &mut Self {
        self.objects.extend(below_root(OBJECTS.roots[0], T::NAME).map(|path| (path, T::FIELDS)));
        self
    }

    /// Adds the interaction class of a struct.
    pub fn interaction<T: Interaction>(&mut self) -> &mut Self {
        let path = below_root(INTERACTIONS.roots[0], T::NAME);
        self.interactions.extend(path.map(|path| (path, T::FIELDS)));
        self
    }

    /// The module, which calls itself `name`. A checkpoint knows its model by these very bytes.
    ///
    /// # Errors
    /// If two different Rust types have one name, or a type contains itself.
    pub fn module(&self, name: &str) -> Result<Module, Mismatch> {
        let mut types = Datatypes::default();
        let description = format!("The classes of {name}, made from its Rust types.");
        let mut model = Node::new("objectModel").holding([
            identification::new(name, description),
            types.class_table(&self.objects, &OBJECTS)?,
            types.class_table(&self.interactions, &INTERACTIONS)?,
            // Some RTIs refuse a model that has no switches.
            Node::new("switches").holding([Node::new("autoProvide")]),
            Node::new("notes").holding([Node::new("note")
                .with("label", EXCLUSIVE_NOTE)
                .with("semantics", edition::EXCLUSIVE_MEANING)]),
        ]);
        model.child_mut("switches").child_mut("autoProvide").set_attribute("isEnabled", "false");
        for (table, row) in types.rows.into_values() {
            model.child_mut("dataTypes").child_mut(table).children.push(row);
        }
        Ok(Module::new(format!("{name}.xml"), super::print(model, Dialect::Ieee2010)))
    }
}

#[derive(Default)]
struct Datatypes {
    /// The table and the definition of each name.
    rows: BTreeMap<String, (&'static str, Node)>,
    depth: usize,
}

impl Datatypes {
    fn class_table(&mut self, classes: &Classes, tags: &ClassTags) -> Result<Node, Mismatch> {
        let routed =
            |row: Node| row.with("transportation", "HLAreliable").with("order", "TimeStamp");
        let mut root = Node::named(tags.class, tags.roots[0]);
        for (path, fields) in classes {
            let (mut class, mut above, mut inherited) = (&mut root, String::new(), Vec::new());
            for name in path.split('.') {
                inherited
                    .extend(classes.get(&*above).into_iter().flat_map(|f| f.iter().map(name_of)));
                above = join_path(&above, name);
                let is_it = |child: &Node| child.tag == tags.class && child.text_of("name") == name;
                let place = class.children.iter().position(is_it).unwrap_or_else(|| {
                    let new = Node::named(tags.class, name).with("sharing", "PublishSubscribe");
                    class.children.push(if tags.member == "parameter" { routed(new) } else { new });
                    class.children.len() - 1
                });
                class = &mut class.children[place];
            }
            for field in fields.iter().filter(|field| !inherited.contains(&name_of(field))) {
                let mut member = self.member(tags.member, field, "")?;
                if tags.member == "attribute" {
                    member = routed(member)
                        .with("updateType", "Conditional")
                        .with("updateCondition", "On change")
                        .with("ownership", "DivestAcquire")
                        .with("sharing", "PublishSubscribe");
                }
                if field.exclusive {
                    member.set_attribute("notes", EXCLUSIVE_NOTE);
                }
                class.children.push(member);
            }
        }
        Ok(Node::new(tags.table).holding([root]))
    }

    fn member(&mut self, tag: &str, field: &RustField, prefix: &str) -> Result<Node, Mismatch> {
        if self.depth == Layout::MAX_DEPTH {
            return Err(Mismatch::new(format!(
                "the type of `{}` contains itself, which no datatype can; refer by an id instead",
                field.rust_name
            )));
        }
        self.depth += 1;
        let datatype = self.datatype((field.rust_type)(), prefix)?;
        self.depth -= 1;
        Ok(Node::named(tag, name_of(field)).with("dataType", datatype))
    }

    /// Defines the datatype if need be, and gives its name.
    fn datatype(&mut self, rust: RustType, prefix: &str) -> Result<String, Mismatch> {
        let (table, row) = match rust {
            RustType::Unit => return Ok("NA".into()),
            RustType::Bool => return Ok("HLAboolean".into()),
            RustType::Char => return Ok("HLAunicodeChar".into()),
            RustType::String => return Ok("HLAunicodeString".into()),
            RustType::Number(primitive) => ("simpleDataTypes", self.number(primitive)?),
            RustType::Vec(element) => ("arrayDataTypes", self.array(element(), None)?),
            RustType::Array(element, len) => ("arrayDataTypes", self.array(element(), Some(len))?),
            RustType::Struct(name, fields) => {
                let fields = fields.iter().map(|field| self.member("field", field, ""));
                let fields = fields.collect::<Result<Vec<_>, _>>()?;
                let row = Node::named("fixedRecordData", [prefix, name].concat());
                ("fixedRecordDataTypes", row.with("encoding", "HLAfixedRecord").holding(fields))
            }
            RustType::Enum(name, variants) => self.choice(name, variants)?,
        };
        self.define(table, row)
    }

    fn define(&mut self, table: &'static str, row: Node) -> Result<String, Mismatch> {
        let name = row.text_of("name").to_owned();
        if self.rows.entry(name.clone()).or_insert_with(|| (table, row.clone())).1 != row {
            return Err(Mismatch::new(format!(
                "two different Rust types would both be the datatype `{name}`; rename one"
            )));
        }
        Ok(name)
    }

    fn number(&mut self, primitive: Primitive) -> Result<Node, Mismatch> {
        let bits = 8 * primitive.size();
        let (family, representation) = match primitive.range() {
            None => ("Float", format!("HLAfloat{bits}BE")),
            Some((0, _)) if bits == 8 => ("Unsigned", "HLAoctet".into()),
            Some((0, _)) => {
                ("Unsigned", self.basic("Unsigned", bits, &format!("[0, 2^{bits} - 1]"))?)
            }
            Some(_) if bits == 8 => ("Integer", self.basic("Signed", bits, "[-2^7, 2^7 - 1]")?),
            Some(_) => ("Integer", format!("HLAinteger{bits}BE")),
        };
        Ok(Node::named("simpleData", format!("{family}{bits}"))
            .with("representation", representation))
    }

    /// An integer that 2010 has no representation for.
    fn basic(&mut self, sign: &str, bits: usize, range: &str) -> Result<String, Mismatch> {
        let row = Node::named("basicData", format!("{sign}Integer{bits}BE"))
            .with("size", bits.to_string())
            .with("interpretation", format!("Integer in the range {range}"))
            .with("endian", "Big")
            .with("encoding", format!("{sign} integer of {bits} bits"));
        self.define("basicDataRepresentations", row)
    }

    fn array(&mut self, element: RustType, len: Option<usize>) -> Result<Node, Mismatch> {
        let element = self.datatype(element, "")?;
        // Names that start with HLA belong to the standard.
        let stem = element.strip_prefix("HLAunicode").or(element.strip_prefix("HLA"));
        let stem = camel(stem.unwrap_or(&element));
        let (name, cardinality, encoding) = match len {
            Some(len) => (format!("{stem}Array{len}"), len.to_string(), "HLAfixedArray"),
            None => (format!("{stem}List"), "Dynamic".to_owned(), "HLAvariableArray"),
        };
        let row = Node::named("arrayData", name).with("dataType", element);
        Ok(row.with("cardinality", cardinality).with("encoding", encoding))
    }

    fn choice(
        &mut self,
        name: &str,
        variants: &[RustField],
    ) -> Result<(&'static str, Node), Mismatch> {
        let enumerated = |name: String| {
            let enumerators = variants.iter().zip(0..).map(|(variant, value)| {
                Node::named("enumerator", name_of(variant)).with("value", format!("{value}"))
            });
            let row = Node::named("enumeratedData", name).with("representation", "HLAinteger32BE");
            row.holding(enumerators)
        };
        if variants.iter().all(|variant| matches!((variant.rust_type)(), RustType::Unit)) {
            return Ok(("enumeratedDataTypes", enumerated(name.to_owned())));
        }
        let kind = self.define("enumeratedDataTypes", enumerated(format!("{name}Kind")))?;
        let mut row = Node::named("variantRecordData", name).with("discriminant", "Kind");
        for variant in variants {
            // A variant with named fields is a record that has no name of its own.
            let inline = matches!((variant.rust_type)(), RustType::Struct(own, _) if own == variant.rust_name);
            let alternative =
                self.member("alternative", variant, if inline { name } else { "" })?;
            row.children.push(alternative.with("enumerator", name_of(variant)));
        }
        Ok((
            "variantRecordDataTypes",
            row.with("dataType", kind).with("encoding", "HLAvariantRecord"),
        ))
    }
}

fn name_of(field: &RustField) -> String {
    if field.exact { field.fom_name.to_owned() } else { camel(field.rust_name) }
}

/// Changes only what matching a field to a name ignores: underscores and the case of ASCII.
fn camel(name: &str) -> String {
    let words = name.split('_').flat_map(|word| word.chars().enumerate());
    words.map(|(index, c)| if index == 0 { c.to_ascii_uppercase() } else { c }).collect()
}
