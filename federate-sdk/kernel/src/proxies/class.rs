//! Classes as the kernel knows them. One need not have a Rust type of its own: any number of them
//! can keep their values in one type whose `FIELDS` is empty, and that goes by its binding.

use std::any::TypeId;

use fedstep_fom::{Draft, Fom, Mapping, Mismatch};

use super::binding::{MessageBinding, ObjectBinding};
use super::inbox::AnyInbox;
use super::table::AnyTable;
use crate::vocabulary::Space;

/// What classes of objects and of messages have in common.
pub trait Class: Send + Sync {
    /// The struct by which typed code asks for it, if it has one of its own.
    fn rust_type(&self) -> Option<TypeId> {
        None
    }

    /// Adds it to the FOM of a model that brings none.
    fn draft(&self, _draft: &mut Draft) {}

    /// Finds its members, in the order of its fields.
    fn map(&self, fom: &Fom) -> Result<Mapping, Mismatch>;
}

pub trait ObjectClass: Class {
    fn name(&self) -> &str;

    /// Whether its objects have positions.
    fn is_spatial(&self) -> bool;

    /// Where in their values those are, as [`Mapping::coordinates`] gives it.
    fn coordinates(&self) -> Option<[(usize, Vec<u32>); 2]>;

    /// The place of the field that a [`Look`](crate::Look) names so.
    fn field_named(&self, name: &str) -> Option<usize>;

    fn table(&self, binding: ObjectBinding, space: Space) -> Box<dyn AnyTable>;
}

pub trait MessageClass: Class {
    fn inbox(&self, binding: MessageBinding) -> Box<dyn AnyInbox>;
}
