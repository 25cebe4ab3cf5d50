//! Compares a Rust type with a layout, and says how to mend a difference.

use super::{
    Layout, RustField, RustType,
    describe::{NoMatch, fold},
    layout::{Choice, Part, Shape},
};

/// How many names a message lists.
const MAX_LISTED_NAMES: usize = 8;

/// A Rust type does not match its class or datatype. The message names both sides and a remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Mismatch {
    message: String,
}

impl Mismatch {
    pub(crate) fn new(message: String) -> Self {
        Self { message }
    }
}

/// Checks that `rust` fits `layout`. The error continues a sentence that has named the two.
pub(crate) fn fit(rust: RustType, layout: &Layout) -> Result<(), String> {
    let fits = match (rust, layout.shape()) {
        (RustType::Unit, Shape::Padding(_)) | (RustType::Char, Shape::Character(_)) => true,
        (RustType::Bool, Shape::Choice(choice)) => choice.boolean,
        (RustType::Number(primitive), _) => {
            layout.number().is_some_and(|number| number.primitive == primitive)
        }
        (RustType::String, _) => layout.text().is_some(),
        (RustType::Vec(element), Shape::Array(array)) => {
            return fit_element(element(), &array.element);
        }
        (RustType::Array(element, len), Shape::Array(array))
            if (array.min_len, array.max_len) == (len, len) =>
        {
            return fit_element(element(), &array.element);
        }
        (RustType::Struct(name, fields), Shape::Record(parts)) => {
            return fit_record(name, fields, layout, parts);
        }
        (RustType::Enum(name, variants), Shape::Choice(choice)) => {
            return fit_choice(name, variants, layout, choice);
        }
        _ => false,
    };
    if fits { Ok(()) } else { Err(format!("use {}", fitting_type(layout))) }
}

fn fit_element(rust: RustType, layout: &Layout) -> Result<(), String> {
    fit(rust, layout)
        .map_err(|why| format!("an element is `{rust}` for `{}`: {why}", layout.name()))
}

fn fit_part(place: &str, field: &RustField, owner: &Layout, part: &Part) -> Result<(), String> {
    let rust = (field.rust_type)();
    fit(rust, &part.layout).map_err(|why| {
        let (owner, datatype) = (owner.name(), part.layout.name());
        format!("`{place}` is `{rust}`, but `{owner}.{}` is `{datatype}`: {why}", part.name)
    })
}

fn fit_record(
    name: &str,
    fields: &[RustField],
    layout: &Layout,
    parts: &[Part],
) -> Result<(), String> {
    let parts: Vec<_> = parts.iter().filter(|part| !part.is_padding()).collect();
    let names: Vec<_> = parts.iter().map(|part| &*part.name).collect();
    let positions = match_all(name, ".", fields, "field", layout, &names)?;
    if !positions.is_sorted() {
        return Err(format!("put the fields of `{name}` in the FOM's order: {}", list(names)));
    }
    fields.iter().zip(parts).try_for_each(|(field, part)| {
        fit_part(&format!("{name}.{}", field.rust_name), field, layout, part)
    })
}

fn fit_choice(
    name: &str,
    variants: &[RustField],
    layout: &Layout,
    choice: &Choice,
) -> Result<(), String> {
    let names: Vec<_> = choice.cases.iter().map(|case| &*case.name).collect();
    let positions = match_all(name, "::", variants, "enumerator", layout, &names)?;
    variants.iter().zip(positions).try_for_each(|(variant, position)| {
        let place = format!("{name}::{}", variant.rust_name);
        fit_part(&place, variant, layout, &choice.cases[position].payload)
    })
}

/// Pairs the fields or variants of `owner` one to one with `names`, and gives the position of each.
fn match_all(
    owner: &str,
    separator: &str,
    fields: &[RustField],
    noun: &str,
    layout: &Layout,
    names: &[&str],
) -> Result<Vec<usize>, String> {
    let positions = match_each(owner, separator, fields, noun, layout.name(), names)?;
    if positions.len() == names.len() {
        return Ok(positions);
    }
    let missing = names.iter().enumerate().filter(|(index, _)| !positions.contains(index));
    let missing = list(missing.map(|(_, name)| *name));
    Err(format!("`{owner}` must cover every {noun} of `{}`: add {missing}", layout.name()))
}

/// The position in `names`, which belong to `target`, of each field or variant of `owner`.
pub(crate) fn match_each(
    owner: &str,
    separator: &str,
    fields: &[RustField],
    noun: &str,
    target: &str,
    names: &[&str],
) -> Result<Vec<usize>, String> {
    let place = |field: &RustField| format!("`{owner}{separator}{}`", field.rust_name);
    let mut positions = Vec::with_capacity(fields.len());
    for field in fields {
        let position = field.find(names.iter().copied().zip(0..)).map_err(|why| match why {
            NoMatch::Missing => {
                let hint = suggest(field.fom_name, names.iter().copied());
                format!("`{target}` has no {noun} `{}` for {}{hint}", field.fom_name, place(field))
            }
            NoMatch::Ambiguous(first, second) => format!(
                "{} could be {noun} `{first}` or `{second}` of `{target}`: \
                 choose with #[fedstep(name = \"{first}\")]",
                place(field)
            ),
        })?;
        if let Some(earlier) = positions.iter().position(|&other| other == position) {
            return Err(format!(
                "{} and {} both stand for {noun} `{}` of `{target}`: remove or rename one",
                place(&fields[earlier]),
                place(field),
                names[position]
            ));
        }
        positions.push(position);
    }
    Ok(positions)
}

/// The end of a message about an unknown name: the nearest one, or else what there is.
pub(crate) fn suggest<'a>(wanted: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let folded = |name| String::from_utf8_lossy(&fold(name).collect::<Vec<_>>()).into_owned();
    let names: Vec<_> = names.into_iter().collect();
    let wanted = folded(wanted);
    let likeness = |name| strsim::normalized_damerau_levenshtein(&wanted, &folded(name));
    let nearest =
        names.iter().map(|&name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    match nearest {
        Some((0.6.., name)) => format!("; did you mean `{name}`?"),
        Some(_) => format!("; the choices are {}", list(names)),
        None => "; there are none".to_owned(),
    }
}

fn list<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let mut names = names.into_iter();
    let shown = names.by_ref().take(MAX_LISTED_NAMES).map(|name| format!("`{name}`"));
    let shown = shown.collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}

/// The Rust type that fits a layout, in words.
pub(super) fn fitting_type(layout: &Layout) -> String {
    match layout.shape() {
        Shape::Record(parts) => {
            let fields = parts.iter().filter(|part| !part.is_padding()).map(|part| &*part.name);
            format!("a struct that derives `Data` and has the fields [{}]", list(fields))
        }
        Shape::Choice(choice) if !choice.boolean => {
            let variants = list(choice.cases.iter().map(|case| &*case.name));
            format!("an enum that derives `Data` and has the variants [{variants}]")
        }
        _ => format!("`{}`", type_name(layout)),
    }
}

fn type_name(layout: &Layout) -> String {
    match layout.shape() {
        Shape::Number(number) => number.primitive.to_string(),
        Shape::Character(_) => "char".to_owned(),
        Shape::Choice(choice) if choice.boolean => "bool".to_owned(),
        Shape::Array(_) if layout.text().is_some() => "String".to_owned(),
        Shape::Array(array) if array.min_len == array.max_len => {
            format!("[{}; {}]", type_name(&array.element), array.max_len)
        }
        Shape::Array(array) => format!("Vec<{}>", type_name(&array.element)),
        Shape::Choice(_) | Shape::Record(_) => layout.name().to_owned(),
        Shape::Padding(_) => "()".to_owned(),
    }
}
