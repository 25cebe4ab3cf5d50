//! Derives that map the classes and datatypes of a FOM onto Rust types. Use them through `fedstep`.
//!
//! A field or a variant matches the name in the FOM whatever its case and underscores, and an exact
//! match wins. `#[fedstep(name = "...")]` gives the exact name instead.
//!
//! The generated code refers to `::fedstep::fom`. A crate that depends on the object-model crate
//! alone says so on the type: `#[fedstep(crate = "fedstep_fom")]`.

mod class;
mod data;
mod options;
#[cfg(test)]
mod tests;

use proc_macro::TokenStream;
use syn::{DeriveInput, Error, parse_macro_input};

use crate::options::Derive;

/// Maps a struct onto a fixed record, and an enum onto an enumerated datatype or a variant record.
///
/// A struct has the record's fields in the record's order. An enum has one variant for each
/// enumerator, which holds the alternative that the enumerator selects, if any: as one value, or as
/// named fields if it is a fixed record. `struct Newtype(T)` is encoded as `T`.
///
/// In an extendable variant record, a variant marked `#[fedstep(other)]` stands for any alternative
/// that the FOM lacks.
#[proc_macro_derive(Data, attributes(fedstep))]
pub fn derive_data(input: TokenStream) -> TokenStream {
    expand(&parse_macro_input!(input), Derive::Data)
        .unwrap_or_else(Error::into_compile_error)
        .into()
}

/// Maps a struct onto an object class, field to attribute. It may leave attributes out.
///
/// | Option | On | Meaning |
/// |---|---|---|
/// | `class = "Object.Tile"` | the struct | The path of the class; the struct's name if not given |
/// | `position(x, y)` | the struct | Two public numbers that place the object, also nested: `place.x` |
/// | `name = "Type"` | a field | The exact name of the attribute |
/// | `exclusive` | a field | The attribute is exclusive: in a FOM made from the struct, or checked against a given one |
/// | `private` | a field | Not an attribute: it stays with the federate, and can have any type |
///
/// The struct implements `Default`, and each public field `Data` and `Clone`.
#[proc_macro_derive(Object, attributes(fedstep))]
pub fn derive_object(input: TokenStream) -> TokenStream {
    expand_class(&parse_macro_input!(input), Derive::Object).into()
}

/// Maps a struct onto an interaction class, field to parameter.
///
/// It takes the options of [`Object`](derive@Object), except for `position`.
#[proc_macro_derive(Interaction, attributes(fedstep))]
pub fn derive_interaction(input: TokenStream) -> TokenStream {
    expand_class(&parse_macro_input!(input), Derive::Interaction).into()
}

/// After an error the type is still a class, without fields, so that its uses add no false errors.
fn expand_class(input: &DeriveInput, derive: Derive) -> proc_macro2::TokenStream {
    expand(input, derive).unwrap_or_else(|error| {
        let (ident, mut tokens) = (&input.ident, error.into_compile_error());
        let options = options::TypeOptions::parse(&input.attrs, derive);
        let options = options.or_else(|_| options::TypeOptions::parse(&[], derive));
        if let (Ok(mut options), true) = (options, input.generics.params.is_empty()) {
            options.position = None;
            tokens.extend(class::expand(&syn::parse_quote!(struct #ident {}), &options, derive));
        }
        tokens
    })
}

fn expand(input: &DeriveInput, derive: Derive) -> syn::Result<proc_macro2::TokenStream> {
    let options = options::TypeOptions::parse(&input.attrs, derive)?;
    match derive {
        Derive::Data => data::expand(input, &options.fom),
        Derive::Object | Derive::Interaction => class::expand(input, &options, derive),
    }
}
