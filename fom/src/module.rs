//! One FOM module as it was saved: a name and bytes.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use crate::limits::MAX_MODULE_BYTES;
use crate::text::Text;
use crate::{FomError, Location};

/// A FOM module that has not been parsed yet. Cheap to clone.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Module {
    name: Arc<str>,
    content: Arc<[u8]>,
}

impl Module {
    /// A module from memory. The name is what messages call it.
    pub fn new(name: impl Into<String>, content: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into().into(), content: content.into().into() }
    }

    /// Reads a file, and names the module by its path.
    ///
    /// # Errors
    /// If the file cannot be read, or is larger than [`MAX_MODULE_BYTES`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, FomError> {
        let name = path.as_ref().display().to_string();
        let mut content = Vec::new();
        File::open(path)
            .and_then(|file| file.take(MAX_MODULE_BYTES as u64 + 1).read_to_end(&mut content))
            .map_err(|cause| {
                let message = format!("cannot read this FOM module: {cause}; check the path");
                FomError::unreadable(Location::whole(name.as_str()), message)
            })?;
        let module = Self::new(name, content);
        module.check_size()?;
        Ok(module)
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The bytes, in whatever character encoding they were saved.
    pub fn content(&self) -> &[u8] {
        &self.content
    }

    /// The content as text, with `\n` for every line end.
    ///
    /// # Errors
    /// If it is not valid in the encoding that it declares.
    pub fn text(&self) -> Result<String, FomError> {
        Text::decode(self).map(|text| text.as_str().to_owned())
    }

    pub(crate) fn location(&self) -> Location {
        Location::whole(self.name.clone())
    }

    pub(crate) fn check_size(&self) -> Result<(), FomError> {
        if self.content.len() <= MAX_MODULE_BYTES {
            return Ok(());
        }
        let limit = MAX_MODULE_BYTES >> 20;
        let message = format!("the module exceeds the limit of {limit} MiB; split it into several");
        Err(FomError::malformed(self.location(), message))
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Module({:?}, {} bytes)", self.name, self.content.len())
    }
}
