//! Each misuse is refused with a remedy. What the derives generate is tested with the codec.

use super::{Derive, expand, expand_class};

#[track_caller]
fn assert_refused(derive: Derive, source: &str, remedy: &str) {
    let error = expand(&syn::parse_str(source).unwrap(), derive).unwrap_err().to_string();
    assert!(error.contains(remedy), "`{source}` gave: {error}");
}

#[test]
fn misused_classes_are_refused() {
    for (source, remedy) in [
        ("enum A { B }", "a struct with named fields"),
        ("struct A(i32);", "a struct with named fields"),
        ("struct A<T> { x: T }", "cannot be generic"),
        ("#[fedstep(clas = \"B\")] struct A;", "use `class`, `position` or `crate`"),
        ("#[fedstep(class = \"B\", class = \"C\")] struct A;", "given twice"),
        ("#[fedstep(class = \"\")] struct A;", "the name is empty"),
        ("#[fedstep(position(x))] struct A { x: i32 }", "two coordinates"),
        ("#[fedstep(position(x, y))] struct A { x: i32, #[fedstep(private)] y: i32 }", "[`x`]"),
        ("struct A { #[fedstep(private, name = \"X\")] x: i32 }", "remove `name` or `private`"),
        ("struct A { #[fedstep(skip)] x: i32 }", "or `private`"),
    ] {
        assert_refused(Derive::Object, source, remedy);
    }
    assert_refused(Derive::Interaction, "#[fedstep(position(x, y))] struct A;", "an interaction");
}

#[test]
fn misused_datatypes_are_refused() {
    for (source, remedy) in [
        ("union A { x: i32 }", "use an enum"),
        ("enum A {}", "add a variant"),
        ("struct A(i32, i32);", "have names"),
        ("enum A { B(#[fedstep(name = \"C\")] i32) }", "takes no options"),
        ("struct A { #[fedstep(private)] x: i32 }", "move private state"),
        ("#[fedstep(class = \"B\")] struct A;", "takes only `crate`"),
    ] {
        assert_refused(Derive::Data, source, remedy);
    }
}

#[test]
fn a_class_has_at_most_256_public_fields() {
    let source = |fields| {
        format!("struct A {{ {} }}", (0..fields).map(|n| format!("f{n}: u8,")).collect::<String>())
    };
    assert!(expand(&syn::parse_str(&source(256)).unwrap(), Derive::Object).is_ok());
    assert_refused(Derive::Object, &source(257), "at most 256");
}

#[test]
fn a_refused_struct_is_still_a_class() {
    let source = "#[fedstep(position(x, y))] struct A { #[fedstep(exclusiv)] x: i32, y: i32 }";
    let tokens = expand_class(&syn::parse_str(source).unwrap(), Derive::Object).to_string();
    assert!(tokens.contains("compile_error") && tokens.contains("Object for A"), "{tokens}");
}
