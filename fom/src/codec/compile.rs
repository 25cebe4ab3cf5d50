//! Compiles the datatype tables, which refer to each other by name, into a [`Layout`].

use std::{collections::HashMap, sync::Arc};

use super::{
    Layout, Primitive,
    check::suggest,
    counters::assign_roles,
    describe::name_key,
    layout::{Array, Case, Choice, Extent, Frame, Node, Number, Part, Shape},
};
use crate::{Alternative, Cardinality, DatatypeKind, Endian, Enumerator, Fom};

/// The name that stands for no datatype.
pub(crate) const NO_DATATYPE: &str = "NA";

/// A count is a signed 32-bit integer.
const MAX_ELEMENTS: usize = i32::MAX as usize;

/// A datatype cannot be encoded, because of its own definition or of one that it uses.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("datatype `{}` cannot be encoded: {problem}", chain.join("` > `"))]
pub struct LayoutError {
    /// From the datatype asked for to the one at fault.
    pub(crate) chain: Vec<String>,
    pub(crate) problem: String,
    pub(crate) fault: Fault,
}

/// What is wrong with the last datatype of the chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Circular,
    TooDeep,
    Undefined,
    Definition,
    /// Loading has warned of it.
    Flawed,
}

impl Fom {
    /// Compiles a datatype for encoding. Keep the result: compiling is not cached.
    ///
    /// # Errors
    /// If the datatype or one that it uses is undefined, has an unknown encoding, contains itself,
    /// or nests deeper than [`Layout::MAX_DEPTH`].
    pub fn layout(&self, datatype: &str) -> Result<Layout, LayoutError> {
        Compiler::new(self).layout(datatype)
    }
}

/// Compiles each datatype once, however often it is used.
pub(crate) struct Compiler<'a> {
    fom: &'a Fom,
    done: HashMap<&'a str, Layout>,
    /// The datatypes being compiled, outermost first.
    open: Vec<&'a str>,
    /// Whether to look for a name like an undefined one, which costs a pass over all datatypes.
    hints: bool,
    /// Each variant record with an alternative that another hides, and which that is.
    pub(crate) hidden: HashMap<&'a str, String>,
}

type Compiled<T> = Result<T, LayoutError>;

impl<'a> Compiler<'a> {
    pub(crate) fn new(fom: &'a Fom) -> Self {
        Self { fom, done: HashMap::new(), open: Vec::new(), hints: true, hidden: HashMap::new() }
    }

    /// For going through all datatypes of a model.
    pub(crate) fn without_hints(fom: &'a Fom) -> Self {
        Self { hints: false, ..Self::new(fom) }
    }

    pub(crate) fn layout(&mut self, name: &'a str) -> Compiled<Layout> {
        let circular = self.open.contains(&name);
        let done = self.done.get(name).cloned();
        let depth = self.open.len() + done.as_ref().map_or(1, |layout| layout.0.depth);
        self.open.push(name);
        let layout = if circular {
            self.fail(Fault::Circular, "it contains itself".into())
        } else if depth > Layout::MAX_DEPTH {
            self.too_deep()
        } else if let Some(layout) = done {
            Ok(layout)
        } else {
            self.shape(name).map(|shape| measure(name, shape))
        };
        self.open.pop();
        layout.inspect(|layout| drop(self.done.insert(name, layout.clone())))
    }

    fn refuse<T>(&self, problem: String) -> Compiled<T> {
        self.fail(Fault::Definition, problem)
    }

    fn too_deep<T>(&self) -> Compiled<T> {
        self.fail(Fault::TooDeep, format!("datatypes nest at most {} deep", Layout::MAX_DEPTH))
    }

    fn fail<T>(&self, fault: Fault, problem: String) -> Compiled<T> {
        let chain = self.open.iter().map(|&name| name.into()).collect();
        Err(LayoutError { chain, problem, fault })
    }

    fn unknown_encoding<T>(&self, encoding: &str, known: &str) -> Compiled<T> {
        // An encoding may be a paragraph of prose.
        let start: String = encoding.chars().take(40).collect();
        let more = if start.len() < encoding.len() { "..." } else { "" };
        self.refuse(format!("its encoding {start:?}{more} is unknown; use {known}"))
    }

    fn shape(&mut self, name: &str) -> Compiled<Shape> {
        let Some(datatype) = self.fom.datatype(name) else {
            if name == NO_DATATYPE {
                return Ok(Shape::Padding(1));
            }
            let names = self.fom.datatypes().map(|datatype| &*datatype.name);
            let hint = if self.hints { suggest(name, names) } else { String::new() };
            return self.fail(Fault::Undefined, format!("no module defines it{hint}"));
        };
        if let Some(flaw) = self.fom.flaw_of(name) {
            return self.fail(Fault::Flawed, flaw.to_owned());
        }
        match &datatype.kind {
            DatatypeKind::Basic { bits, endian, interpretation, encoding } => {
                match primitive(*bits, [name, interpretation, encoding]) {
                    Some(primitive) => {
                        let little_endian = *endian == Some(Endian::Little);
                        Ok(Shape::Number(Number { primitive, little_endian }))
                    }
                    None if *bits == 0 => self.refuse("it has no <size>; give one in bits".into()),
                    None => self.refuse(format!(
                        "it has {bits} bits; integers need 8, 16, 32 or 64, and floats 32 or 64"
                    )),
                }
            }
            DatatypeKind::Simple { representation }
            | DatatypeKind::Reference { representation, .. } => {
                Ok(match (name, self.layout(representation)?.shape()) {
                    ("HLAASCIIchar" | "HLAunicodeChar", Shape::Number(unit)) => {
                        Shape::Character(*unit)
                    }
                    (_, shape) => shape.clone(),
                })
            }
            DatatypeKind::Enumerated { representation, enumerators } => {
                self.enumerated(representation, enumerators)
            }
            DatatypeKind::Array { element, cardinality, encoding } => {
                self.arrays(element, cardinality, encoding)
            }
            DatatypeKind::FixedRecord { encoding, fields } => {
                if !matches!(&**encoding, "HLAfixedRecord" | "") {
                    return self.unknown_encoding(encoding, "HLAfixedRecord");
                }
                let parts = fields.iter().map(|field| self.part(&field.name, &field.datatype));
                let mut parts = parts.collect::<Compiled<Vec<_>>>()?;
                assign_roles(&mut parts);
                Ok(Shape::Record(parts))
            }
            DatatypeKind::VariantRecord { discriminant_type, alternatives, encoding, .. } => {
                self.variant_record(discriminant_type, alternatives, encoding)
            }
        }
    }

    fn part(&mut self, name: &str, datatype: &'a str) -> Compiled<Part> {
        Ok(Part::new(name, self.layout(datatype)?))
    }

    /// An array with several dimensions, such as `3,4`, is an array of arrays.
    fn arrays(&mut self, element: &'a str, len: &Cardinality, encoding: &str) -> Compiled<Shape> {
        match encoding {
            "RPRpaddingTo32Array" => return Ok(Shape::Padding(4)),
            "RPRpaddingTo64Array" => return Ok(Shape::Padding(8)),
            _ => {}
        }
        let mut element = self.layout(element)?;
        let text = len.to_string();
        let mut lengths: Vec<_> =
            text.split(',').map(|len| Cardinality::from_text(len.trim())).collect();
        if self.open.len() + element.0.depth + lengths.len() > Layout::MAX_DEPTH + 1 {
            return self.too_deep();
        }
        for inner in lengths.split_off(1).iter().rev() {
            let name = format!("{}[{inner}]", element.name());
            element = measure(&name, self.array(element, inner, encoding)?);
        }
        self.array(element, &lengths[0], encoding)
    }

    fn array(&self, element: Layout, len: &Cardinality, encoding: &str) -> Compiled<Shape> {
        let (min_len, max_len) = match *len {
            Cardinality::Fixed(len) => (len as usize, len as usize),
            Cardinality::Dynamic => (0, MAX_ELEMENTS),
            Cardinality::Range { min, max } => (min as usize, MAX_ELEMENTS.min(max as usize)),
            Cardinality::Other(ref text) => {
                return self.refuse(format!(
                    "its cardinality {text:?} is not a number, a range such as [1..4], or `Dynamic`"
                ));
            }
        };
        let extent = match encoding {
            "HLAfixedArray" | "RPRlengthlessArray" | "" if min_len == max_len => Extent::Fixed,
            "HLAfixedArray" => {
                return self.refuse(format!("its cardinality {len} needs HLAvariableArray"));
            }
            "HLAvariableArray" | "" => Extent::Counted,
            "RPRlengthlessArray" => Extent::Lengthless,
            "RPRnullTerminatedArray" => Extent::NullTerminated,
            _ => return self.unknown_encoding(encoding, "HLAfixedArray or HLAvariableArray"),
        };
        let size = element.number().map(|number| number.primitive.size());
        if extent == Extent::NullTerminated && size != Some(1) {
            return self.refuse("a null-terminated array needs elements of one octet".into());
        }
        Ok(Shape::Array(Array { element, extent, min_len, max_len }))
    }

    fn enumerated(&mut self, representation: &'a str, all: &[Enumerator]) -> Compiled<Shape> {
        let number = self.layout(representation)?.number();
        let Some(number) = number.filter(|number| number.primitive.range().is_some()) else {
            return self.refuse(format!("its representation `{representation}` is not an integer"));
        };
        let nothing = measure(NO_DATATYPE, Shape::Padding(1));
        let (mut cases, mut by_bits, mut by_key) = (Vec::new(), Vec::new(), Vec::new());
        for (index, Enumerator { name, values, .. }) in all.iter().enumerate() {
            let bits: Option<Vec<_>> = values.iter().map(|v| bits(v, number.primitive)).collect();
            let Some(bits @ [first, ..]) = bits.as_deref() else {
                return self.refuse(format!(
                    "enumerator `{name}` needs a value that fits `{representation}`, not {values:?}"
                ));
            };
            let key = name_key(name);
            by_bits.extend(bits.iter().map(|&bits| (bits, index)));
            by_key.push((key, index));
            let payload = Part::new(name, nothing.clone());
            cases.push(Case { name: name.clone(), key, bits: *first, payload });
        }
        by_bits.sort_unstable();
        by_key.sort_unstable();
        let named = |case: usize, word| cases[case].name.to_ascii_lowercase().ends_with(word);
        let boolean =
            matches!(by_bits[..], [(0, no), (1, yes)] if named(no, "false") && named(yes, "true"));
        Ok(Shape::Choice(Box::new(Choice { number, frame: None, cases, by_bits, by_key, boolean })))
    }

    fn variant_record(
        &mut self,
        discriminant: &'a str,
        alternatives: &'a [Alternative],
        encoding: &str,
    ) -> Compiled<Shape> {
        let mut choice = match self.layout(discriminant)?.shape() {
            Shape::Choice(choice) if choice.frame.is_none() => choice.clone(),
            _ => {
                return self.refuse(format!("its discriminant `{discriminant}` is not enumerated"));
            }
        };
        let mut selected = vec![None; choice.cases.len()];
        let (mut other, mut boundary) = (None, 1);
        for Alternative { enumerator, name, datatype, .. } in alternatives {
            let part = self.part(name, datatype.as_deref().unwrap_or(NO_DATATYPE))?;
            boundary = part.layout.boundary().max(boundary);
            if enumerator == "HLAother" {
                if other.replace(part).is_some() {
                    self.hide(enumerator, "last");
                }
                continue;
            }
            for case in self.select(&choice.cases, enumerator)? {
                if selected[case].get_or_insert_with(|| part.clone()).name != *name {
                    self.hide(&choice.cases[case].name, "first");
                }
            }
        }
        for (case, part) in choice.cases.iter_mut().zip(selected) {
            if let Some(part) = part.or_else(|| other.clone()) {
                case.payload = part;
            }
        }
        choice.boolean = false;
        choice.frame = Some(match encoding {
            "HLAvariantRecord" | "" => Frame { sized: false, boundary },
            "HLAextendableVariantRecord" => Frame { sized: true, boundary: 8 },
            "RPRextendedVariantRecord" => Frame { sized: true, boundary: 4 },
            _ => return self.unknown_encoding(encoding, "HLAvariantRecord"),
        });
        Ok(Shape::Choice(choice))
    }

    fn hide(&mut self, enumerator: &str, which: &str) {
        let problem = format!("several alternatives for `{enumerator}`, and the {which} is used");
        self.hidden.extend(self.open.last().map(|&name| (name, problem)));
    }

    /// The cases that a list of enumerators and ranges names. A range follows the table's order.
    fn select(&self, cases: &[Case], list: &str) -> Compiled<Vec<usize>> {
        let find = |name: &str| match cases.iter().position(|case| case.name == name.trim()) {
            Some(index) => Ok(index),
            None => {
                let hint = suggest(name, cases.iter().map(|case| &*case.name));
                self.refuse(format!("its discriminant has no enumerator `{}`{hint}", name.trim()))
            }
        };
        let mut selected = Vec::new();
        for item in list.split(',') {
            let range = item.trim().strip_prefix('[').and_then(|item| item.strip_suffix(']'));
            let (from, to) = range.and_then(|range| range.split_once("..")).unwrap_or((item, item));
            let (from, to) = (find(from)?, find(to)?);
            selected.extend(from.min(to)..=from.max(to));
        }
        Ok(selected)
    }
}

/// What kind of number a basic representation is. The tables say so only in its name and in prose.
/// Bits with no meaning, such as octets, are unsigned.
fn primitive(bits: u32, texts: [&str; 3]) -> Option<Primitive> {
    use Primitive::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
    let (unsigned, signed) = ([U8, U16, U32, U64], [I8, I16, I32, I64]);
    let texts = texts.map(|text| text.to_ascii_lowercase().replace(' ', ""));
    let says = |words: &[&str]| texts.iter().any(|text| words.iter().any(|w| text.contains(w)));
    let family: &[Primitive] = if says(&["float", "ieee754", "-precision"]) {
        &[F32, F64]
    } else if says(&["[-", "two'scomplement"]) {
        &signed
    } else if says(&["unsigned", "uint", "[0,", "[0.."]) || !says(&["signed", "integer"]) {
        &unsigned
    } else {
        &signed
    };
    family.iter().copied().find(|primitive| 8 * primitive.size() == bits as usize)
}

/// The bits of an enumerator's value: a decimal or hexadecimal integer, or a letter.
fn bits(value: &str, primitive: Primitive) -> Option<u64> {
    let integer = match value.as_bytes() {
        [letter] if letter.is_ascii_alphabetic() => i128::from(*letter),
        [b'0', b'x' | b'X', ..] => i128::from_str_radix(&value[2..], 16).ok()?,
        _ => value.parse().ok()?,
    };
    // Models write -1 for an octet, and 0xFFFFFFFF for a signed integer: either sign will do.
    let values = 1i128 << (8 * primitive.size());
    (-values / 2..values).contains(&integer).then(|| integer.rem_euclid(values) as u64)
}

/// Works out the boundary, the least size and the depth of a shape from those of its parts.
fn measure(name: &str, shape: Shape) -> Layout {
    let (own_boundary, min_size, parts): (_, _, Vec<&Layout>) = match &shape {
        Shape::Number(number) | Shape::Character(number) => {
            (number.primitive.size(), number.primitive.size(), Vec::new())
        }
        Shape::Choice(choice) => {
            let size = choice.number.primitive.size();
            let payloads = choice.cases.iter().map(|case| &case.payload.layout);
            match choice.frame {
                Some(frame) => (size.max(frame.boundary), size, payloads.collect()),
                None => (size, size, Vec::new()),
            }
        }
        Shape::Array(Array { element, extent, min_len, .. }) => {
            let (boundary, framing) = match extent {
                Extent::Counted => (4, 4),
                Extent::NullTerminated => (1, 1),
                Extent::Fixed | Extent::Lengthless => (1, 0),
            };
            let size = element.0.min_size.saturating_mul(*min_len).saturating_add(framing);
            (boundary, size, vec![element])
        }
        Shape::Record(fields) => {
            let size = fields.iter().map(|field| field.layout.0.min_size);
            (1, size.fold(0, usize::saturating_add), fields.iter().map(|f| &f.layout).collect())
        }
        Shape::Padding(_) => (1, 0, Vec::new()),
    };
    let boundary = parts.iter().map(|part| part.boundary()).fold(own_boundary, usize::max);
    let depth = 1 + parts.iter().map(|part| part.0.depth).max().unwrap_or(0);
    Layout(Arc::new(Node { name: name.to_owned(), boundary, min_size, depth, shape }))
}
