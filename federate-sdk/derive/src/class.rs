//! Expands `#[derive(Object)]` and `#[derive(Interaction)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::{
    Data, DeriveInput, Error, Fields, Ident, Member, Result, Type, ext::IdentExt, spanned::Spanned,
};

use crate::options::{Derive, FieldPath, MemberOptions, TypeOptions};

/// The index of a public field fits one octet.
const MAX_PUBLIC_FIELDS: usize = 256;

struct PublicField<'a> {
    ident: &'a Ident,
    ty: &'a Type,
    options: MemberOptions,
}

pub(crate) fn expand(
    input: &DeriveInput,
    options: &TypeOptions,
    derive: Derive,
) -> Result<TokenStream> {
    let (ident, fom) = (&input.ident, &options.fom);
    let fields = public_fields(input, derive)?;
    let rust_name = ident.unraw().to_string();
    let class = options.class.as_ref().map_or_else(|| rust_name.clone(), |class| class.value());

    let [mut described, mut encode, mut decode, mut same, mut copy] = [const { Vec::new() }; 5];
    for (index, PublicField { ident, ty, options }) in fields.iter().enumerate() {
        // With the span of the type, a missing `Data` or `Clone` is reported at the field.
        let span = ty.span();
        let data = quote_spanned!(span=> <#ty as #fom::Data>);
        described.push(options.describe(fom, ident, quote!(#data::describe)));
        encode.push(quote!(#index => layout.encode::<#ty>(&self.#ident, out)));
        decode.push(quote!(#index => layout.decode::<#ty>(bytes).map(|value| self.#ident = value)));
        same.push(quote!(#index => #data::same(&self.#ident, &other.#ident)));
        let clone = quote_spanned!(span=> <#ty as ::core::clone::Clone>);
        copy.push(quote!(#clone::clone_from(&mut self.#ident, &from.#ident)));
    }
    let out_of_range =
        quote!(_ => ::core::panic!("`{}` has no public field {}", #rust_name, index));
    let result = quote!(::core::result::Result<(), #fom::CodecError>);

    let kind = if derive == Derive::Object {
        let position = match &options.position {
            Some([x, y]) => {
                let (x, y) = (coordinate(x, &fields)?, coordinate(y, &fields)?);
                quote!(::core::option::Option::Some([#x, #y]))
            }
            None => quote!(::core::option::Option::None),
        };
        let paths = options.position.iter().map(|paths| {
            let [x, y] =
                paths.each_ref().map(|path| path.iter().map(|name| quote!(#name).to_string()));
            quote! {
                const POSITION: ::core::option::Option<[&'static [&'static str]; 2]> =
                    ::core::option::Option::Some([&[#(#x),*], &[#(#y),*]]);
            }
        });
        quote! {
            impl #fom::Object for #ident {
                #(#paths)*

                #[inline]
                #[allow(clippy::unnecessary_cast)]
                fn position(&self) -> ::core::option::Option<[f64; 2]> {
                    #position
                }
            }
        }
    } else {
        quote!(impl #fom::Interaction for #ident {})
    };

    Ok(quote! {
        #[automatically_derived]
        impl #fom::Class for #ident {
            const NAME: &'static str = #class;
            const RUST_NAME: &'static str = #rust_name;
            const FIELDS: &'static [#fom::RustField] = &[#(#described),*];

            #[inline]
            fn encode_field(
                &self,
                index: usize,
                layout: &#fom::Layout,
                out: &mut ::std::vec::Vec<u8>,
            ) -> #result {
                match index { #(#encode,)* #out_of_range }
            }

            #[inline]
            fn decode_field(&mut self, index: usize, layout: &#fom::Layout, bytes: &[u8]) -> #result {
                match index { #(#decode,)* #out_of_range }
            }

            #[inline]
            fn same_field(&self, other: &Self, index: usize) -> bool {
                match index { #(#same,)* #out_of_range }
            }

            #[inline]
            fn copy_public(&mut self, from: &Self) {
                #(#copy;)*
            }
        }

        #[automatically_derived]
        #kind
    })
}

fn public_fields(input: &DeriveInput, derive: Derive) -> Result<Vec<PublicField<'_>>> {
    let fields = match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => &data.fields,
        _ => {
            let message = "a class maps onto a struct with named fields: put this type in one";
            return Err(Error::new_spanned(&input.ident, message));
        }
    };
    if !input.generics.params.is_empty() {
        let message =
            "a class has fixed datatypes, so its struct cannot be generic: name the types";
        return Err(Error::new_spanned(&input.generics, message));
    }
    let mut public = Vec::new();
    for field in fields {
        let options = MemberOptions::parse(&field.attrs, derive)?;
        if let (Some(ident), false) = (&field.ident, options.private) {
            public.push(PublicField { ident, ty: &field.ty, options });
        }
    }
    if let Some(extra) = public.get(MAX_PUBLIC_FIELDS) {
        let message = format!(
            "a struct maps at most {MAX_PUBLIC_FIELDS} fields: group some in a fixed record"
        );
        return Err(Error::new_spanned(extra.ident, message));
    }
    Ok(public)
}

/// A position is made of public fields, since a proxy in another federate has no others.
fn coordinate(path: &FieldPath, fields: &[PublicField<'_>]) -> Result<TokenStream> {
    if matches!(path.first(), Some(Member::Named(first)) if fields.iter().any(|f| f.ident == first))
    {
        return Ok(quote!(self.#path as f64));
    }
    let names: Vec<_> = fields.iter().map(|field| format!("`{}`", field.ident)).collect();
    let message = format!("a coordinate must be in a public field: one of [{}]", names.join(", "));
    Err(Error::new_spanned(path, message))
}
