//! Reads the `#[fedstep(...)]` attributes.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{
    Attribute, Error, Ident, LitStr, Member, Path, Result, Token, ext::IdentExt,
    meta::ParseNestedMeta, parenthesized, parse_quote, punctuated::Punctuated,
};

/// Which derive is being expanded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Derive {
    Data,
    Object,
    Interaction,
}

/// A field, or a field inside a field, such as `place.x`.
pub(crate) type FieldPath = Punctuated<Member, Token![.]>;

/// The options on a struct or an enum.
pub(crate) struct TypeOptions {
    /// The path of the object-model crate.
    pub(crate) fom: Path,
    pub(crate) class: Option<LitStr>,
    pub(crate) position: Option<[FieldPath; 2]>,
}

impl TypeOptions {
    pub(crate) fn parse(attributes: &[Attribute], derive: Derive) -> Result<Self> {
        let (mut fom, mut class, mut position) = (None, None, None);
        for_each_option(attributes, |meta| {
            if meta.path.is_ident("crate") {
                set_once(&mut fom, text(&meta)?.parse()?, &meta)
            } else if meta.path.is_ident("class") && derive != Derive::Data {
                set_once(&mut class, text(&meta)?, &meta)
            } else if meta.path.is_ident("position") && derive == Derive::Object {
                set_once(&mut position, coordinates(&meta)?, &meta)
            } else {
                Err(meta.error(match derive {
                    Derive::Data => "unknown option: a `Data` type takes only `crate`",
                    Derive::Object => "unknown option: use `class`, `position` or `crate`",
                    Derive::Interaction => {
                        "unknown option: an interaction takes `class` or `crate`"
                    }
                }))
            }
        })?;
        Ok(Self { fom: fom.unwrap_or_else(|| parse_quote!(::fedstep::fom)), class, position })
    }
}

/// The options on a field or a variant.
pub(crate) struct MemberOptions {
    name: Option<LitStr>,
    pub(crate) private: bool,
    exclusive: bool,
    /// Whether the variant stands for every alternative that the FOM lacks.
    pub(crate) other: bool,
}

impl MemberOptions {
    pub(crate) fn parse(attributes: &[Attribute], derive: Derive) -> Result<Self> {
        let (mut name, mut private, mut exclusive, mut other) = (None, None, None, None);
        for_each_option(attributes, |meta| {
            if meta.path.is_ident("name") {
                set_once(&mut name, text(&meta)?, &meta)
            } else if meta.path.is_ident("exclusive") && derive == Derive::Object {
                set_once(&mut exclusive, (), &meta)
            } else if meta.path.is_ident("other") && derive == Derive::Data {
                set_once(&mut other, (), &meta)
            } else if !meta.path.is_ident("private") {
                Err(meta.error("unknown option: use `name = \"...\"`, or `private` in a class, or `exclusive` in an object"))
            } else if derive == Derive::Data {
                Err(meta.error("a datatype is encoded whole: move private state to the object"))
            } else {
                set_once(&mut private, (), &meta)
            }
        })?;
        if let (Some(name), Some(())) = (&name, private) {
            let message = "a private field has no name in the FOM: remove `name` or `private`";
            return Err(Error::new_spanned(name, message));
        }
        Ok(Self {
            name,
            private: private.is_some(),
            exclusive: exclusive.is_some(),
            other: other.is_some(),
        })
    }

    /// An expression for the `RustField` that describes the member, given the function for its type.
    pub(crate) fn describe(
        &self,
        fom: &Path,
        ident: &Ident,
        rust_type: TokenStream,
    ) -> TokenStream {
        let rust_name = ident.unraw().to_string();
        let fom_name = match &self.name {
            Some(name) => quote!(::core::option::Option::Some(#name)),
            None => quote!(::core::option::Option::None),
        };
        let exclusive = self.exclusive.then(|| quote!(.exclusive()));
        quote!(#fom::RustField::new(#rust_name, #fom_name, #rust_type) #exclusive)
    }
}

fn for_each_option(
    attributes: &[Attribute],
    mut read: impl FnMut(ParseNestedMeta<'_>) -> Result<()>,
) -> Result<()> {
    attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("fedstep"))
        .try_for_each(|attribute| attribute.parse_nested_meta(&mut read))
}

fn set_once<T>(slot: &mut Option<T>, value: T, meta: &ParseNestedMeta<'_>) -> Result<()> {
    match slot.replace(value) {
        Some(_) => Err(meta.error("this option is given twice: remove one")),
        None => Ok(()),
    }
}

fn text(meta: &ParseNestedMeta<'_>) -> Result<LitStr> {
    let text: LitStr = meta.value()?.parse()?;
    if text.value().trim().is_empty() {
        return Err(Error::new_spanned(
            text,
            "the name is empty: fill it in, or remove the option",
        ));
    }
    Ok(text)
}

fn coordinates(meta: &ParseNestedMeta<'_>) -> Result<[FieldPath; 2]> {
    let content;
    parenthesized!(content in meta.input);
    let paths = content.parse_terminated(FieldPath::parse_separated_nonempty, Token![,])?;
    Vec::from_iter(paths)
        .try_into()
        .map_err(|_| meta.error("a position has two coordinates, as in `position(x, y)`"))
}
