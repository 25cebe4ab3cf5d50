//! The limits on what is loaded. A module beyond one is refused with a message that names it.

/// The size of one module.
pub const MAX_MODULE_BYTES: usize = 64 << 20;

/// The distinct modules in one model.
pub const MAX_MODULES: usize = 1024;

/// How deep elements nest in a module, and so how deep classes do.
pub const MAX_NESTING: usize = 64;

/// The elements, comments and runs of text in one module.
pub const MAX_XML_NODES: u32 = 1 << 22;

/// The length of a name, and of a class's dotted path.
pub const MAX_NAME_BYTES: usize = 512;

/// The members, dimensions and directed interactions of all classes and attributes together,
/// counting the inherited ones again each time. This grows with the square of a module's size.
pub const MAX_INHERITED_ENTRIES: usize = 1 << 24;

/// The different warnings about the form of one module. Any more are only counted.
pub const MAX_WARNINGS: usize = 1000;
