//! The Rust item of each datatype.

use std::collections::BTreeMap;

use super::Descriptions;
use super::names::{Scope, comment};
use crate::codec::compile::Compiler;
use crate::codec::layout::{Choice, Part, Role, Shape};
use crate::{DatatypeKind, Fom, Layout, LayoutError};

/// Longer fixed arrays are vectors, which keeps them off the stack.
const MAX_INLINE_ELEMENTS: usize = 256;

pub(super) struct Datatypes<'a> {
    fom: &'a Fom,
    pub(super) descriptions: &'a Descriptions,
    compiler: Compiler<'a>,
    scope: Scope,
    /// The identifier and the source of each item, by the name of its datatype.
    items: BTreeMap<String, (String, String)>,
}

/// A field of a generated struct.
pub(super) struct Field<'f> {
    pub(super) part: &'f Part,
    pub(super) doc: String,
}

impl<'a> Datatypes<'a> {
    pub(super) fn new(fom: &'a Fom, descriptions: &'a Descriptions) -> Self {
        let (compiler, scope) = (Compiler::without_hints(fom), Scope::default());
        let mut this = Self { fom, descriptions, compiler, scope, items: BTreeMap::new() };
        for datatype in fom.datatypes().filter(|datatype| Fom::is_own_datatype(&datatype.name)) {
            if let Ok(layout) = this.layout(&datatype.name) {
                this.rust_type(&layout);
            }
        }
        this
    }

    pub(super) fn layout(&mut self, name: &'a str) -> Result<Layout, LayoutError> {
        self.compiler.layout(name)
    }

    pub(super) fn source(self) -> String {
        self.items.into_values().map(|(_, source)| format!("\n{source}")).collect()
    }

    /// The type of a value, whose item is generated on first use.
    fn rust_type(&mut self, layout: &Layout) -> String {
        let name = layout.name();
        if let Some((identifier, _)) = self.items.get(name) {
            return format!("datatypes::{identifier}");
        }
        let plain = match layout.shape() {
            Shape::Padding(_) => return "()".into(),
            Shape::Number(number) => Some(number.primitive.to_string()),
            Shape::Character(_) => Some("char".into()),
            Shape::Choice(choice) if choice.boolean => Some("bool".into()),
            Shape::Array(_) if layout.text().is_some() => Some("String".into()),
            Shape::Array(array) => {
                Some(match (self.rust_type(&array.element), inline_len(layout)) {
                    (element, Some(len)) => format!("[{element}; {len}]"),
                    (element, None) => format!("Vec<{element}>"),
                })
            }
            Shape::Choice(_) | Shape::Record(_) => None,
        };
        let kind = self.fom.datatype(name).map(|datatype| &datatype.kind);
        let deserves_name =
            Fom::is_own_datatype(name) && !matches!(kind, None | Some(DatatypeKind::Basic { .. }));
        if let (Some(plain), false) = (&plain, deserves_name) {
            return plain.clone();
        }
        let identifier = self.scope.type_name(name);
        let item = match (layout.shape(), plain) {
            (Shape::Choice(choice), None) if choice.frame.is_none() => {
                enumerated(&identifier, choice)
            }
            (Shape::Choice(choice), None) => self.variant_record(&identifier, choice),
            (Shape::Record(parts), _) => {
                let doc =
                    |part: &Part| self.descriptions.comment("    ", "datatype", name, &part.name);
                let fields: Vec<_> =
                    parts.iter().map(|part| Field { part, doc: doc(part) }).collect();
                self.structure(&identifier, "::fedstep::Data", "", &fields)
            }
            (_, plain) => format!("pub type {identifier} = {};\n", plain.unwrap_or_default()),
        };
        let source = self.descriptions.comment("", "datatype", name, "") + &item;
        self.items.insert(name.to_owned(), (identifier.clone(), source));
        format!("datatypes::{identifier}")
    }

    /// A struct whose default value can be encoded. Padding has no field.
    pub(super) fn structure(
        &mut self,
        identifier: &str,
        derive: &str,
        options: &str,
        fields: &[Field<'_>],
    ) -> String {
        let (mut scope, mut body, mut defaults, mut derived) =
            (Scope::default(), String::new(), String::new(), true);
        for Field { part, doc } in fields.iter().filter(|field| !field.part.is_padding()) {
            let (field, rust) = (scope.field(&part.name), self.rust_type(&part.layout));
            body +=
                &format!("{doc}    #[fedstep(name = {:?})]\n    pub {field}: {rust},\n", part.name);
            let default = special_default(&part.layout, usize::from(part.role == Role::Expansion));
            derived &= default.is_none();
            defaults +=
                &format!("            {field}: {},\n", default.as_deref().unwrap_or(DEFAULT));
        }
        let (default, by_hand) = match derived {
            true => (" Default,", String::new()),
            false => ("", default_impl(identifier, &format!("Self {{\n{defaults}        }}"))),
        };
        format!(
            "#[derive(Clone, Debug,{default} PartialEq, {derive})]\n{options}pub struct {identifier} {{\n{body}}}\n{by_hand}"
        )
    }

    fn variant_record(&mut self, identifier: &str, choice: &Choice) -> String {
        let (mut scope, mut body, mut default) = (Scope::default(), String::new(), None);
        for case in &choice.cases {
            let (variant, layout) = (scope.type_name(&case.name), &case.payload.layout);
            let (payload, value) = match case.payload.is_padding() {
                true => (String::new(), String::new()),
                false => {
                    let value = special_default(layout, 0);
                    (
                        format!("({})", self.rust_type(layout)),
                        format!("({})", value.as_deref().unwrap_or(DEFAULT)),
                    )
                }
            };
            body += &format!("    #[fedstep(name = {:?})]\n    {variant}{payload},\n", case.name);
            default.get_or_insert_with(|| format!("Self::{variant}{value}"));
        }
        let Some(default) = default else {
            return format!("pub type {identifier} = ();\n");
        };
        if choice.frame.is_some_and(|frame| frame.sized) {
            body += &comment("    ", "An alternative that the FOM lacks. It cannot be sent.");
            body += &format!("    #[fedstep(other)]\n    {},\n", scope.type_name("Unrecognized"));
        }
        let default = default_impl(identifier, &default);
        format!(
            "#[derive(Clone, Debug, PartialEq, ::fedstep::Data)]\npub enum {identifier} {{\n{body}}}\n{default}"
        )
    }
}

const DEFAULT: &str = "Default::default()";

/// A number with constants, because real federates send values that their FOM does not list.
fn enumerated(identifier: &str, choice: &Choice) -> String {
    let (primitive, mut scope) = (choice.number.primitive, Scope::default());
    let constants = choice.cases.iter().map(|case| {
        let (name, value) = (scope.constant(&case.name), primitive.integer_of(case.bits));
        format!("    pub const {name}: Self = Self({value});\n")
    });
    let constants: String = constants.collect();
    let first = choice.case_with_bits(0).or(choice.cases.first()).map_or(0, |case| case.bits);
    let default = default_impl(identifier, &format!("Self({})", primitive.integer_of(first)));
    format!(
        "#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, ::fedstep::Data)]\n\
         pub struct {identifier}(pub {primitive});\n\nimpl {identifier} {{\n{constants}}}\n{default}"
    )
}

fn default_impl(identifier: &str, value: &str) -> String {
    format!(
        "\nimpl Default for {identifier} {{\n    fn default() -> Self {{\n        {value}\n    }}\n}}\n"
    )
}

fn inline_len(layout: &Layout) -> Option<usize> {
    let Shape::Array(array) = layout.shape() else { return None };
    (array.min_len == array.max_len && array.max_len <= MAX_INLINE_ELEMENTS)
        .then_some(array.max_len)
}

/// The least value of an array, where `Default` has none or one with too few elements.
fn special_default(layout: &Layout, at_least: usize) -> Option<String> {
    let Shape::Array(array) = layout.shape() else { return None };
    let len = array.min_len.max(at_least);
    if layout.text().is_some() {
        let filled = array.extent == crate::codec::layout::Extent::Fixed;
        return (len > 0 && !filled).then(|| format!("\" \".repeat({len})"));
    }
    let special = special_default(&array.element, 0);
    let element = special.as_deref().unwrap_or(DEFAULT);
    match inline_len(layout) {
        Some(..=32) if special.is_none() => None,
        Some(_) => Some(format!("::std::array::from_fn(|_| {element})")),
        None => (len > 0).then(|| format!("vec![{element}; {len}]")),
    }
}
