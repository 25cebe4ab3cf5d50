//! Encodes and decodes values as the datatypes of an object model prescribe.
//!
//! A datatype is compiled once into a [`Layout`]. The [`Writer`] and the [`Reader`] hold all the
//! rules for counts, padding and framing. Rust types ([`Data`]) and JSON both go through them, so
//! the two forms cannot disagree about an octet.

pub(crate) mod check;
pub(crate) mod compile;
mod counters;
mod data;
mod describe;
mod error;
mod json;
pub(crate) mod layout;
mod reader;
mod sample;
mod text;
mod writer;

pub use check::Mismatch;
pub use compile::LayoutError;
pub use data::Data;
pub use describe::{Primitive, RustField, RustType};
pub use error::{CodecError, CodecErrorKind};
pub use layout::Layout;
pub use reader::{Reader, RecordReader};
pub use writer::{RecordWriter, Writer};
