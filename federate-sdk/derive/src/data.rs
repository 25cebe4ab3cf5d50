//! Expands `#[derive(Data)]`.
//!
//! A struct and a variant of an enum are the same thing here, a [`Body`]: a constructor and fields.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use syn::{
    Data, DataEnum, DeriveInput, Error, Fields, Ident, Path, Result, ext::IdentExt, parse_quote,
    spanned::Spanned,
};

use crate::options::{Derive, MemberOptions};

/// The bodies of the four methods of `Data`.
struct Methods {
    describe: TokenStream,
    encode: TokenStream,
    decode: TokenStream,
    same: TokenStream,
}

pub(crate) fn expand(input: &DeriveInput, fom: &Path) -> Result<TokenStream> {
    let ident = &input.ident;
    let Methods { describe, encode, decode, same } = match &input.data {
        Data::Struct(data) => for_struct(ident, &data.fields, fom)?,
        Data::Enum(data) if !data.variants.is_empty() => for_enum(ident, data, fom)?,
        Data::Enum(_) => {
            return Err(Error::new_spanned(
                ident,
                "the enum is empty: add a variant per enumerator",
            ));
        }
        Data::Union(_) => {
            return Err(Error::new_spanned(ident, "a union cannot be encoded: use an enum"));
        }
    };
    let mut generics = input.generics.clone();
    for parameter in generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(#fom::Data));
    }
    let (impl_generics, type_generics, where_clause) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        impl #impl_generics #fom::Data for #ident #type_generics #where_clause {
            #[inline]
            fn describe() -> #fom::RustType {
                #describe
            }

            #[inline]
            fn encode(
                &self,
                layout: &#fom::Layout,
                writer: &mut #fom::Writer<'_>,
            ) -> ::core::result::Result<(), #fom::CodecError> {
                #encode
            }

            #[inline]
            fn decode(
                layout: &#fom::Layout,
                reader: &mut #fom::Reader<'_>,
            ) -> ::core::result::Result<Self, #fom::CodecError> {
                #decode
            }

            #[inline]
            fn same(&self, other: &Self) -> bool {
                #same
            }
        }
    })
}

fn for_struct(ident: &Ident, fields: &Fields, fom: &Path) -> Result<Methods> {
    // A unit struct is a record without fields, whereas a unit variant holds nothing at all.
    let empty = Fields::Named(parse_quote!({}));
    let fields = if matches!(fields, Fields::Unit) { &empty } else { fields };
    let Body { this, that, methods } = Body::new(ident, &quote!(Self), fields, fom)?;
    let Methods { describe, encode, decode, same } = methods;
    Ok(Methods {
        describe,
        encode: quote!(let #this = self; #encode),
        decode,
        same: quote!(let (#this, #that) = (self, other); #same),
    })
}

fn for_enum(ident: &Ident, data: &DataEnum, fom: &Path) -> Result<Methods> {
    let [mut variants, mut encoders, mut decoders, mut comparisons] = [const { Vec::new() }; 4];
    let (mut known, mut skip) = (Vec::new(), None);
    for variant in &data.variants {
        let (name, options) = (&variant.ident, MemberOptions::parse(&variant.attrs, Derive::Data)?);
        if !options.other {
            known.push((variant, options));
        } else if skip.is_some() || !variant.fields.is_empty() || data.variants.len() == 1 {
            let message = "`other` marks one variant beside the known ones, and it holds nothing";
            return Err(Error::new_spanned(name, message));
        } else {
            skip = Some(quote! {
                if reader.skip_unknown_variant(layout)? {
                    return ::core::result::Result::Ok(Self::#name);
                }
            });
            encoders
                .push(quote!(Self::#name => ::core::result::Result::Err(writer.unknown_variant())));
            comparisons.push(quote!((Self::#name, Self::#name) => true));
        }
    }
    for (index, (variant, options)) in known.iter().enumerate() {
        let name = &variant.ident;
        let Body { this, that, methods } =
            Body::new(name, &quote!(Self::#name), &variant.fields, fom)?;
        let Methods { describe, encode, decode, same } = methods;
        variants.push(options.describe(fom, name, quote!(|| #describe)));
        encoders.push(quote! {
            #this => writer.variant::<Self>(layout, #index, |layout, writer| { #encode })
        });
        let selector = if index + 1 == known.len() { quote!(_) } else { quote!(#index) };
        decoders.push(quote!(#selector => { #decode }));
        comparisons.push(quote!((#this, #that) => #same));
    }
    let name = ident.unraw().to_string();
    let otherwise = (data.variants.len() > 1).then(|| quote!(_ => false));
    Ok(Methods {
        describe: quote!(#fom::RustType::Enum(#name, const { &[#(#variants),*] })),
        encode: quote!(match self { #(#encoders,)* }),
        decode: quote!(#skip reader.variant(layout, |index, layout, reader| match index { #(#decoders)* })),
        same: quote!(match (self, other) { #(#comparisons,)* #otherwise }),
    })
}

/// The code for one constructor. Its methods use the fields as the two patterns bind them.
struct Body {
    this: TokenStream,
    that: TokenStream,
    methods: Methods,
}

impl Body {
    fn new(ident: &Ident, constructor: &TokenStream, fields: &Fields, fom: &Path) -> Result<Self> {
        let members: Vec<_> = fields.members().collect();
        let bind = |side| (0..fields.len()).map(|n| format_ident!("__{side}{n}")).collect();
        let (these, those): (Vec<_>, Vec<_>) = (bind("this"), bind("that"));
        let types: Vec<_> = fields.iter().map(|field| &field.ty).collect();
        // With the span of the type, a missing `Data` is reported at the field.
        let data: Vec<_> =
            types.iter().map(|ty| quote_spanned!(ty.span()=> <#ty as #fom::Data>)).collect();
        let same = quote!(true #(&& #data::same(#these, #those))*);

        let methods = if let Fields::Named(_) = fields {
            let name = ident.unraw().to_string();
            let mut described = Vec::new();
            for (field, data) in fields.iter().zip(&data) {
                let options = MemberOptions::parse(&field.attrs, Derive::Data)?;
                let describe = |ident| options.describe(fom, ident, quote!(#data::describe));
                described.extend(field.ident.as_ref().map(describe));
            }
            Methods {
                describe: quote!(#fom::RustType::Struct(#name, const { &[#(#described),*] })),
                encode: quote! {
                    let mut record = writer.record(layout)?;
                    #(record.field::<#types>(#these)?;)*
                    record.finish()
                },
                decode: quote! {
                    let mut record = reader.record(layout)?;
                    let value = #constructor { #(#members: record.field::<#types>()?),* };
                    record.finish().map(|()| value)
                },
                same,
            }
        } else {
            refuse_unnamed_misuse(fields)?;
            let inner = data.first().cloned().unwrap_or_else(|| quote!(<() as #fom::Data>));
            let value = these.first().map_or_else(|| quote!(&()), |this| quote!(#this));
            Methods {
                describe: quote!(#inner::describe()),
                encode: quote!(#inner::encode(#value, layout, writer)),
                decode: quote! {
                    #inner::decode(layout, reader).map(|_inner| #constructor { #(#members: _inner)* })
                },
                same,
            }
        };
        Ok(Self {
            this: quote!(#constructor { #(#members: #these),* }),
            that: quote!(#constructor { #(#members: #those),* }),
            methods,
        })
    }
}

fn refuse_unnamed_misuse(fields: &Fields) -> Result<()> {
    if fields.len() > 1 {
        let message = "the fields of a record have names: write `{ x: .., y: .. }`, as in the FOM";
        return Err(Error::new_spanned(fields, message));
    }
    let mut attributes = fields.iter().flat_map(|field| &field.attrs);
    match attributes.find(|attribute| attribute.path().is_ident("fedstep")) {
        Some(option) => {
            Err(Error::new_spanned(option, "an unnamed field takes no options: remove it"))
        }
        None => Ok(()),
    }
}
