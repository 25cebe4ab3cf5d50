//! Derives that map FOM classes and datatypes onto Rust types.
