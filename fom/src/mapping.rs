//! Maps a struct onto an object class or an interaction class, field to attribute or parameter.
//!
//! The derives describe the struct ([`Class`]). [`Mapping`] checks that against the FOM once, at
//! start-up, and keeps the layout of each field, so that no name is looked up afterwards.

use crate::{
    CodecError, EXCLUSIVE_NOTE, Fom, Layout, Mismatch, RustField, RustType,
    codec::{
        check::{fit, match_each, suggest},
        compile::{Compiler, NO_DATATYPE},
    },
};

/// A struct that stands for a class of a FOM. Derive [`Object`] or [`Interaction`] to get it.
///
/// An `index` is a position in [`FIELDS`](Self::FIELDS), and any other panics. The `layout` is
/// that of the [`Member`] at the same position.
pub trait Class: Default + 'static {
    /// The path of the class, in which the root is optional.
    const NAME: &'static str;

    /// The name of the struct, for messages.
    const RUST_NAME: &'static str = Self::NAME;

    /// The public fields, at most 256.
    const FIELDS: &'static [RustField];

    /// Appends the encoding of a field to `out`.
    fn encode_field(
        &self,
        index: usize,
        layout: &Layout,
        out: &mut Vec<u8>,
    ) -> Result<(), CodecError>;

    /// Sets a field from its encoding. On an error the field keeps its value.
    fn decode_field(
        &mut self,
        index: usize,
        layout: &Layout,
        bytes: &[u8],
    ) -> Result<(), CodecError>;

    /// Whether a field would have the same encoding in both. Floats are compared by their bits.
    fn same_field(&self, other: &Self, index: usize) -> bool;

    /// Copies the public fields, and leaves the private ones as they are.
    fn copy_public(&mut self, from: &Self);
}

/// A struct that stands for an object class.
#[diagnostic::on_unimplemented(note = "add `#[derive(Default, Object)]` to `{Self}`")]
pub trait Object: Class {
    /// The fields that lead to each coordinate of its position: `["place", "x"]`.
    const POSITION: Option<[&'static [&'static str]; 2]> = None;

    /// Where the object is, if the struct declares `#[fedstep(position(x, y))]`.
    fn position(&self) -> Option<[f64; 2]>;
}

/// A struct that stands for an interaction class.
#[diagnostic::on_unimplemented(note = "add `#[derive(Default, Interaction)]` to `{Self}`")]
pub trait Interaction: Class {}

/// A struct checked against its class.
#[derive(Clone, Debug)]
pub struct Mapping {
    class_path: String,
    members: Vec<Member>,
}

/// The attribute or parameter that a public field stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Member {
    /// Its name in the FOM.
    pub name: String,
    /// Its datatype.
    pub layout: Layout,
    /// Whether it is an exclusive attribute.
    pub exclusive: bool,
}

/// An attribute or a parameter that the class declares or inherits.
struct Candidate<'a> {
    name: &'a str,
    datatype: Option<&'a str>,
    exclusive: bool,
}

impl Mapping {
    /// Checks that each public field of `T` matches an attribute of its class by name and type.
    pub fn object<T: Object>(fom: &Fom) -> Result<Self, Mismatch> {
        let class = fom.object_class_named(T::NAME).ok_or_else(|| {
            no_class::<T>("object", fom.object_classes().map(|class| &*class.path))
        })?;
        let attributes = class.attributes.iter().filter_map(|&handle| fom.attribute(handle));
        let candidates = attributes
            // A subclass may declare a name again, which hides the inherited attribute.
            .filter(|a| {
                fom.attribute_named(class.handle, &a.name).is_some_and(|b| a.handle == b.handle)
            })
            .map(|a| Candidate {
                name: &a.name,
                datatype: a.datatype.as_deref(),
                exclusive: a.exclusive,
            });
        Self::new::<T>(fom, &class.path, "attribute", candidates.collect())
    }

    /// Checks that each public field of `T` matches a parameter of its class by name and type.
    pub fn interaction<T: Interaction>(fom: &Fom) -> Result<Self, Mismatch> {
        let class = fom.interaction_class_named(T::NAME).ok_or_else(|| {
            no_class::<T>("interaction", fom.interaction_classes().map(|class| &*class.path))
        })?;
        let parameters = class.parameters.iter().filter_map(|&handle| fom.parameter(handle));
        let candidates = parameters
            .filter(|p| {
                fom.parameter_named(class.handle, &p.name).is_some_and(|q| p.handle == q.handle)
            })
            .map(|p| Candidate {
                name: &p.name,
                datatype: p.datatype.as_deref(),
                exclusive: false,
            });
        Self::new::<T>(fom, &class.path, "parameter", candidates.collect())
    }

    /// Maps some attributes of an object class that has no struct, in the order of their `names`.
    #[doc(hidden)]
    pub fn attributes(fom: &Fom, class: &str, names: &[&str]) -> Result<Self, Mismatch> {
        let lacks = |what: &str| Mismatch::new(format!("the FOM has no {what} `{class}`"));
        let found = fom.object_class_named(class).ok_or_else(|| lacks("object class"))?;
        let member = |&name: &&str| {
            let attribute = fom
                .attribute_named(found.handle, name)
                .ok_or_else(|| lacks(&format!("attribute `{name}` of")))?;
            let layout = fom.layout(attribute.datatype.as_deref().unwrap_or(NO_DATATYPE));
            let layout =
                layout.map_err(|error| Mismatch::new(format!("`{class}.{name}`: {error}")))?;
            Ok(Member { name: name.into(), layout, exclusive: attribute.exclusive })
        };
        let members = names.iter().map(member).collect::<Result<_, _>>()?;
        Ok(Self { class_path: found.path.clone(), members })
    }

    /// For each coordinate of `T`'s position, the index of its field and its path for
    /// [`Layout::number_at`]. `None` unless both are plain numbers, or such in nested structs.
    #[doc(hidden)]
    pub fn coordinates<T: Object>() -> Option<[(usize, Vec<u32>); 2]> {
        let [x, y] = T::POSITION?.map(|names| {
            let (mut rust, mut places) = (RustType::Struct(T::RUST_NAME, T::FIELDS), Vec::new());
            for name in names {
                let RustType::Struct(_, fields) = rust else { return None };
                let place = fields.iter().position(|field| field.rust_name == *name)?;
                rust = (fields[place].rust_type)();
                places.push(place as u32);
            }
            let (&field, path) = places.split_first()?;
            matches!(rust, RustType::Number(_)).then(|| (field as usize, path.to_vec()))
        });
        Some([x?, y?])
    }

    /// The path of the class, as the FOM gives it.
    pub fn class_path(&self) -> &str {
        &self.class_path
    }

    /// What each public field stands for, in the order of [`Class::FIELDS`].
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    fn new<T: Class>(
        fom: &Fom,
        class_path: &str,
        noun: &str,
        candidates: Vec<Candidate<'_>>,
    ) -> Result<Self, Mismatch> {
        let names: Vec<_> = candidates.iter().map(|candidate| candidate.name).collect();
        let positions = match_each(T::RUST_NAME, ".", T::FIELDS, noun, class_path, &names)
            .map_err(Mismatch::new)?;
        let mut compiler = Compiler::new(fom);
        let members = T::FIELDS.iter().zip(positions).map(|(field, position)| {
            let Candidate { name, datatype, exclusive } = candidates[position];
            let rust = (field.rust_type)();
            let mismatch = |why| {
                Mismatch::new(format!(
                    "`{}.{}` is `{rust}`, but {noun} `{name}` of `{class_path}` is `{}`: {why}",
                    T::RUST_NAME,
                    field.rust_name,
                    datatype.unwrap_or(NO_DATATYPE)
                ))
            };
            let layout = compiler.layout(datatype.unwrap_or(NO_DATATYPE));
            let layout = layout.map_err(|error| mismatch(error.to_string()))?;
            fit(rust, &layout).map_err(|why| match datatype {
                Some(_) => mismatch(why),
                None => mismatch("give it a datatype in the FOM".to_owned()),
            })?;
            if field.exclusive && !exclusive {
                return Err(Mismatch::new(format!(
                    "`{}.{}` is marked exclusive, but {noun} `{name}` of `{class_path}` is not: \
                     give it notes=\"{EXCLUSIVE_NOTE}\" in the FOM",
                    T::RUST_NAME,
                    field.rust_name
                )));
            }
            Ok(Member { name: name.to_owned(), layout, exclusive })
        });
        Ok(Self { class_path: class_path.to_owned(), members: members.collect::<Result<_, _>>()? })
    }
}

fn no_class<'a, T: Class>(kind: &str, paths: impl Iterator<Item = &'a str>) -> Mismatch {
    let below_root = |path: &'a str| {
        let rest = path.strip_prefix("HLAobjectRoot.");
        rest.or_else(|| path.strip_prefix("HLAinteractionRoot.")).unwrap_or(path)
    };
    // The standard classes would crowd out the model's own.
    let paths: Vec<_> = paths.map(below_root).filter(|path| !path.starts_with("HLA")).collect();
    // The usual slip is to leave out the superclasses.
    let leaf = T::NAME.rsplit('.').next();
    let hint = match paths.iter().find(|path| path.rsplit('.').next() == leaf) {
        Some(path) => format!("; give its whole path: #[fedstep(class = \"{path}\")]"),
        None => suggest(T::NAME, paths),
    };
    Mismatch::new(format!("the FOM has no {kind} class `{}` for `{}`{hint}", T::NAME, T::RUST_NAME))
}
