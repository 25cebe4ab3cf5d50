//! The limits on what is loaded. A module beyond one is refused with a message that names it.

/// The size of one module. The whole of RPR FOM 2.0 takes about 2 MB.
pub const MAX_MODULE_BYTES: usize = 64 << 20;

/// The distinct modules in one model.
pub const MAX_MODULES: usize = 1024;

/// How deep elements nest in a module, and so how deep classes do.
pub const MAX_NESTING: usize = 64;

/// The length of a name.
pub const MAX_NAME_BYTES: usize = 256;

/// The members, dimensions and directed interactions of all classes and attributes together,
/// counting the inherited ones again each time. This grows with the square of a module's size.
pub const MAX_INHERITED_ENTRIES: usize = 1 << 24;
