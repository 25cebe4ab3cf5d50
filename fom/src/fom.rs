//! The federation object model: loading, and every look-up.

use std::fmt;
use std::iter::successors;
use std::sync::{Arc, LazyLock};

use crate::declaration::below_root;
use crate::limits::MAX_MODULES;
use crate::merge::Merged;
use crate::model::{INTERACTION_ROOT, Model, OBJECT_ROOT};
use crate::read::{Document, read};
use crate::resolve::resolve;
use crate::{
    Attribute, AttributeHandle, Datatype, Dimension, DimensionHandle, FomError, InteractionClass,
    InteractionClassHandle, Module, ObjectClass, ObjectClassHandle, Parameter, ParameterHandle,
    Switches, Warning, mim,
};

/// A federation object model: the standard MIM and any modules, merged. Cheap to clone.
///
/// A look-up by handle is an index into a table.
#[derive(Clone)]
pub struct Fom {
    modules: Arc<[Module]>,
    /// Kept so that `extend` reads only the new modules.
    merged: Arc<Merged>,
    model: Arc<Model>,
}

impl Fom {
    /// Merges modules with the built-in standard MIM. Their order affects no handle.
    ///
    /// # Errors
    /// If a module is malformed, or two definitions contradict each other.
    pub fn load(modules: &[Module]) -> Result<Self, FomError> {
        let mut merged = Merged::default();
        merged.add(vec![mim::declarations()])?;
        Self::build(merged, &[], &unseen(&[], modules)?)
    }

    /// The standard MIM alone.
    pub fn standard() -> &'static Self {
        static MIM: LazyLock<Fom> =
            LazyLock::new(|| Fom::load(&[]).expect("the built-in MIM is consistent"));
        &MIM
    }

    /// Whether a module says that a switch, such as `nonRegulatedGrant`, is off, and none that it is on.
    #[doc(hidden)]
    pub fn turns_off(&self, switch: &str) -> bool {
        self.merged.stated_switches.get(switch) == Some(&false)
    }

    /// The modules as trees. They were parsed once already, so none is left out.
    pub(crate) fn documents(&self) -> impl Iterator<Item = Document> {
        self.modules.iter().filter_map(|module| Document::parse(module).ok())
    }

    /// This model with more modules. Existing handles stay valid and new ones are higher.
    /// A module whose content is already loaded is skipped.
    ///
    /// # Errors
    /// As for [`load`](Self::load), and if a module would make an existing attribute exclusive:
    /// its owners did not consent to lose it.
    pub fn extend(&self, modules: &[Module]) -> Result<Self, FomError> {
        let added = unseen(&self.modules, modules)?;
        if added.is_empty() {
            return Ok(self.clone());
        }
        Self::build(Merged::clone(&self.merged), &self.modules, &added)
    }

    fn build(mut merged: Merged, loaded: &[Module], added: &[Module]) -> Result<Self, FomError> {
        merged.add(added.iter().map(read).collect::<Result<_, _>>()?)?;
        let model = Arc::new(resolve(&merged)?);
        Ok(Self { modules: [loaded, added].concat().into(), merged: Arc::new(merged), model })
    }

    /// What was loaded otherwise than written, such as references to dimensions that no module
    /// defines. [`findings`](Self::findings) also tries each datatype.
    pub fn warnings(&self) -> &[Warning] {
        &self.model.warnings
    }

    /// The distinct modules in the order given, without the built-in MIM.
    pub fn modules(&self) -> &[Module] {
        &self.modules
    }

    /// The object class with this handle.
    #[inline]
    pub fn object_class(&self, handle: ObjectClassHandle) -> Option<&ObjectClass> {
        self.model.object_classes.get(handle.index())
    }

    /// The object class with this dotted path, in which the root is optional.
    pub fn object_class_named(&self, path: &str) -> Option<&ObjectClass> {
        self.object_class(*self.model.object_paths.get(below_root(OBJECT_ROOT, path)?)?)
    }

    /// All object classes, by ascending handle.
    pub fn object_classes(&self) -> impl ExactSizeIterator<Item = &ObjectClass> + Clone {
        self.model.object_classes.iter()
    }

    /// Whether `class` is `ancestor` or one of its subclasses.
    pub fn object_class_is_a(&self, class: ObjectClassHandle, ancestor: ObjectClassHandle) -> bool {
        successors(self.object_class(class), |class| self.object_class(class.parent?))
            .any(|class| class.handle == ancestor)
    }

    /// The attribute with this handle.
    #[inline]
    pub fn attribute(&self, handle: AttributeHandle) -> Option<&Attribute> {
        self.model.attributes.get(handle.index())
    }

    /// The attribute of this name that `class` declares or inherits.
    pub fn attribute_named(&self, class: ObjectClassHandle, name: &str) -> Option<&Attribute> {
        let handles = self.object_class(class)?.attributes.iter();
        let named = handles.filter_map(|&h| self.attribute(h)).filter(|a| a.name == name);
        // A subclass may declare a name again. The nearest declaration has the highest class.
        named.max_by_key(|attribute| attribute.class)
    }

    /// All attributes of all classes, by ascending handle.
    pub fn attributes(&self) -> impl ExactSizeIterator<Item = &Attribute> + Clone {
        self.model.attributes.iter()
    }

    /// The interaction class with this handle.
    #[inline]
    pub fn interaction_class(&self, handle: InteractionClassHandle) -> Option<&InteractionClass> {
        self.model.interaction_classes.get(handle.index())
    }

    /// The interaction class with this dotted path, in which the root is optional.
    pub fn interaction_class_named(&self, path: &str) -> Option<&InteractionClass> {
        let path = below_root(INTERACTION_ROOT, path)?;
        self.interaction_class(*self.model.interaction_paths.get(path)?)
    }

    /// All interaction classes, by ascending handle.
    pub fn interaction_classes(&self) -> impl ExactSizeIterator<Item = &InteractionClass> + Clone {
        self.model.interaction_classes.iter()
    }

    /// Whether `class` is `ancestor` or one of its subclasses.
    pub fn interaction_class_is_a(
        &self,
        class: InteractionClassHandle,
        ancestor: InteractionClassHandle,
    ) -> bool {
        successors(self.interaction_class(class), |class| self.interaction_class(class.parent?))
            .any(|class| class.handle == ancestor)
    }

    /// The parameter with this handle.
    #[inline]
    pub fn parameter(&self, handle: ParameterHandle) -> Option<&Parameter> {
        self.model.parameters.get(handle.index())
    }

    /// The parameter of this name that `class` declares or inherits.
    pub fn parameter_named(&self, class: InteractionClassHandle, name: &str) -> Option<&Parameter> {
        let handles = self.interaction_class(class)?.parameters.iter();
        let named = handles.filter_map(|&h| self.parameter(h)).filter(|p| p.name == name);
        named.max_by_key(|parameter| parameter.class)
    }

    /// All parameters of all classes, by ascending handle.
    pub fn parameters(&self) -> impl ExactSizeIterator<Item = &Parameter> + Clone {
        self.model.parameters.iter()
    }

    /// The dimension with this handle.
    #[inline]
    pub fn dimension(&self, handle: DimensionHandle) -> Option<&Dimension> {
        self.model.dimensions.get(handle.index())
    }

    /// The dimension of this name.
    pub fn dimension_named(&self, name: &str) -> Option<&Dimension> {
        self.dimension(*self.model.dimension_names.get(name)?)
    }

    /// All dimensions, by ascending handle.
    pub fn dimensions(&self) -> impl ExactSizeIterator<Item = &Dimension> + Clone {
        self.model.dimensions.iter()
    }

    /// The update rate of this name, in hertz.
    pub fn update_rate(&self, name: &str) -> Option<f64> {
        self.model.update_rates.get(name).copied()
    }

    pub(crate) fn update_rates(&self) -> impl Iterator<Item = (&String, &f64)> {
        self.model.update_rates.iter()
    }

    /// The initial settings of the switches.
    pub fn switches(&self) -> &Switches {
        &self.model.switches
    }

    /// The datatype of this name.
    pub fn datatype(&self, name: &str) -> Option<&Datatype> {
        self.model.datatypes.get(name)
    }

    /// Why a datatype cannot be encoded, if loading found that.
    pub(crate) fn flaw_of(&self, datatype: &str) -> Option<&str> {
        self.merged.datatypes.flaws.get(datatype).map(String::as_str)
    }

    /// All datatypes, the standard ones included, by name.
    pub fn datatypes(&self) -> impl ExactSizeIterator<Item = &Datatype> + Clone {
        self.model.datatypes.values()
    }
}

/// The offered modules whose content is new. Federates know one file by different paths, so names
/// say nothing.
fn unseen(loaded: &[Module], offered: &[Module]) -> Result<Vec<Module>, FomError> {
    let mut added: Vec<Module> = Vec::new();
    for module in offered {
        if loaded.iter().chain(&added).any(|known| known.content() == module.content()) {
            continue;
        }
        if loaded.len() + added.len() == MAX_MODULES {
            let message = format!("this module exceeds the limit of {MAX_MODULES}; merge some");
            return Err(FomError::malformed(module.location(), message));
        }
        added.push(module.clone());
    }
    Ok(added)
}

impl fmt::Debug for Fom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Fom").field("modules", &self.modules).finish_non_exhaustive()
    }
}
