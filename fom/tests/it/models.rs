//! Builders for the small models that the tests load.

use fedstep_fom::{Fom, FomError, Module};

pub(crate) fn module(name: &str, tables: &str) -> Module {
    let namespace = "http://standards.ieee.org/IEEE1516-2010";
    Module::new(name, format!("<objectModel xmlns=\"{namespace}\">{tables}</objectModel>"))
}

pub(crate) fn load(tables: &str) -> Result<Fom, FomError> {
    Fom::load(&[module("model.xml", tables)])
}

/// `<tag><name>name</name>body</tag>`.
pub(crate) fn named(tag: &str, name: &str, body: &str) -> String {
    format!("<{tag}><name>{name}</name>{body}</{tag}>")
}

pub(crate) fn class(name: &str, body: &str) -> String {
    named("objectClass", name, body)
}

pub(crate) fn attribute(name: &str, body: &str) -> String {
    named("attribute", name, body)
}

pub(crate) fn objects(classes: &str) -> String {
    format!("<objects>{}</objects>", class("HLAobjectRoot", classes))
}

pub(crate) fn interactions(classes: &str) -> String {
    format!(
        "<interactions>{}</interactions>",
        named("interactionClass", "HLAinteractionRoot", classes)
    )
}

/// A datatype table that holds one `<{kind}Data>`.
pub(crate) fn datatype(kind: &str, name: &str, body: &str) -> String {
    let row = named(&format!("{kind}Data"), name, body);
    format!("<dataTypes><{kind}DataTypes>{row}</{kind}DataTypes></dataTypes>")
}
