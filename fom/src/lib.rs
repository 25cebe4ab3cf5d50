//! HLA object models: read, merge, check and encode.
//!
//! A [`Module`] is a file as it was saved. [`Fom::load`] merges modules with the built-in standard
//! MIM into a [`Fom`], which gives every class, member and dimension a handle.
//!
//! Loading has four stages, each a module of its own: `text` decodes bytes, `read` turns one
//! module's text into declarations with their lines, `merge` joins those of all modules, and
//! `resolve` gives out handles and applies inheritance. Nothing is ever fetched, and [`limits`]
//! bounds every size.
//!
//! ```
//! use fedstep_fom::{Fom, Module, Order};
//!
//! let fom = Fom::load(&[Module::new("tiles.xml", r#"
//!     <objectModel><objects><objectClass><name>HLAobjectRoot</name>
//!       <objectClass><name>Tile</name>
//!         <attribute><name>Depth</name><order>TimeStamp</order></attribute>
//!       </objectClass>
//!     </objectClass></objects></objectModel>"#)])?;
//!
//! let tile = fom.object_class_named("Tile").unwrap();
//! assert_eq!(fom.attribute_named(tile.handle, "Depth").unwrap().order, Order::Timestamp);
//! # Ok::<(), fedstep_fom::FomError>(())
//! ```

mod codec;
mod codegen;
mod declaration;
mod error;
mod fom;
pub mod limits;
mod mapping;
mod merge;
mod mim;
mod model;
mod module;
mod read;
mod resolve;
mod schema;
mod text;
mod tools;
mod tree;
mod write;

pub use codec::{
    CodecError, CodecErrorKind, Data, Layout, LayoutError, Mismatch, Primitive, Reader,
    RecordReader, RecordWriter, RustField, RustType, Writer,
};
pub use codegen::generate;
pub use error::{FomError, FomErrorKind, Location, Warning};
pub use fom::Fom;
pub use mapping::{Class, Interaction, Mapping, Member, Object};
pub use model::{
    Alternative, Attribute, AttributeHandle, Cardinality, Datatype, DatatypeKind, Dimension,
    DimensionHandle, EXCLUSIVE_NOTE, Endian, Enumerator, Field, InteractionClass,
    InteractionClassHandle, ObjectClass, ObjectClassHandle, Order, Ownership, Parameter,
    ParameterHandle, Sharing, Switches, Transportation, UpdateType,
};
pub use module::Module;
pub use read::Dialect;
pub use tools::{
    Counts, DatatypeCounts, Difference, Finding, Impact, Report, Severity, check, diff,
};
pub use write::Draft;
