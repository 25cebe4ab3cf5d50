//! The federation's object model, and the checks of handles against it that all services share.

use std::iter::successors;
use std::sync::Arc;

use fedstep_fom::{
    Dimension, Fom, FomError, FomErrorKind, InteractionClass, ObjectClass, ParameterHandle,
};

use crate::prelude::*;
use crate::{ExceptionName, ParameterValues};

#[derive(Clone)]
pub(crate) struct Model(Arc<Fom>);

impl std::ops::Deref for Model {
    type Target = Fom;

    #[inline]
    fn deref(&self) -> &Fom {
        &self.0
    }
}

impl Model {
    pub(crate) fn new(fom: Fom) -> Self {
        Self(Arc::new(fom))
    }

    #[inline]
    pub(crate) fn defined_class(&self, class: ObjectClassHandle) -> Result<&ObjectClass> {
        self.object_class(class).ok_or_else(|| {
            refuse!(
                ObjectClassNotDefined,
                "no object class has the handle {class}; look it up by name"
            )
        })
    }

    #[inline]
    pub(crate) fn defined_interaction(
        &self,
        class: InteractionClassHandle,
    ) -> Result<&InteractionClass> {
        self.interaction_class(class).ok_or_else(|| {
            refuse!(
                InteractionClassNotDefined,
                "no interaction class has the handle {class}; look it up by name"
            )
        })
    }

    pub(crate) fn defined_dimension(&self, dimension: DimensionHandle) -> Result<&Dimension> {
        self.dimension(dimension).ok_or_else(|| {
            refuse!(
                InvalidDimensionHandle,
                "no dimension has the handle {dimension}; look it up by name"
            )
        })
    }

    /// A named rate in hertz, or 0 for no limit.
    pub(crate) fn rate_named(&self, name: &str) -> Result<f64> {
        let standard = matches!(name, "" | "HLAdefaultUpdateRate" | "HLAdefault").then_some(0.0);
        self.update_rate(name).or(standard).ok_or_else(|| {
            refuse!(InvalidUpdateRateDesignator, "the FOM defines no update rate named `{name}`")
        })
    }

    #[inline]
    pub(crate) fn check_attributes(
        &self,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result {
        let class = self.defined_class(class)?;
        match attributes
            .into_iter()
            .find(|attribute| class.attributes.binary_search(attribute).is_err())
        {
            Some(stranger) => Err(refuse!(
                AttributeNotDefined,
                "{} has no attribute with the handle {stranger} ({})",
                class.path,
                self.attribute_name(stranger)
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn check_parameters(
        &self,
        class: InteractionClassHandle,
        parameters: impl IntoIterator<Item = ParameterHandle>,
    ) -> Result {
        let class = self.defined_interaction(class)?;
        match parameters
            .into_iter()
            .find(|parameter| class.parameters.binary_search(parameter).is_err())
        {
            Some(stranger) => Err(refuse!(
                InteractionParameterNotDefined,
                "{} has no parameter with the handle {stranger}",
                class.path
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn attribute_name(&self, attribute: AttributeHandle) -> &str {
        self.attribute(attribute).map_or("undefined", |attribute| &attribute.name)
    }

    pub(crate) fn class_path(&self, class: ObjectClassHandle) -> &str {
        self.object_class(class).map_or("", |class| below_root(&class.path))
    }

    pub(crate) fn check_directed(
        &self,
        class: ObjectClassHandle,
        interactions: &[InteractionClassHandle],
    ) -> Result {
        let class = self.defined_class(class)?;
        for &interaction in interactions {
            let path = &self.defined_interaction(interaction)?.path;
            let mut listed = class.directed_interactions.iter();
            if !listed.any(|&listed| self.interaction_class_is_a(interaction, listed)) {
                return Err(refuse!(
                    InteractionClassNotDefined,
                    "the FOM does not list {path} as a directed interaction of {}",
                    class.path
                ));
            }
        }
        Ok(())
    }

    /// A test for the given directed interactions of `class`, or with `None` for all of them.
    pub(crate) fn directed_selection(
        &self,
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    ) -> Result<impl Fn(&(ObjectClassHandle, InteractionClassHandle)) -> bool + use<>> {
        self.check_directed(class, interactions.as_deref().unwrap_or_default())?;
        Ok(move |pair: &(ObjectClassHandle, InteractionClassHandle)| {
            pair.0 == class && interactions.as_ref().is_none_or(|chosen| chosen.contains(&pair.1))
        })
    }

    #[inline]
    pub(crate) fn is_exclusive(&self, attribute: AttributeHandle) -> bool {
        self.attribute(attribute).is_some_and(|attribute| attribute.exclusive)
    }

    /// The dimensions in which regions count for the attributes of a class.
    pub(crate) fn dimensions_of(&self, class: ObjectClassHandle) -> &[DimensionHandle] {
        self.object_class(class).map_or(&[], |class| &class.dimensions)
    }

    #[inline]
    pub(crate) fn delays_evaluation(&self) -> bool {
        self.switches().delay_subscription_evaluation
    }

    pub(crate) fn service_report_class(&self) -> InteractionClassHandle {
        let class = self
            .interaction_class_named("HLAmanager.HLAfederate.HLAreport.HLAreportServiceInvocation");
        class.map_or(InteractionClassHandle::ROOT, |class| class.handle)
    }

    /// `class`, then its ancestors up to the root.
    pub(crate) fn object_lineage(
        &self,
        class: ObjectClassHandle,
    ) -> impl Iterator<Item = ObjectClassHandle> {
        successors(Some(class), |&class| self.object_class(class)?.parent)
    }

    /// `class`, then its ancestors up to the root.
    pub(crate) fn interaction_lineage(
        &self,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = InteractionClassHandle> {
        successors(Some(class), |&class| self.interaction_class(class)?.parent)
    }

    /// `values` without the parameters that `class` lacks.
    pub(crate) fn narrowed(
        &self,
        values: &ParameterValues,
        class: InteractionClassHandle,
    ) -> ParameterValues {
        let parameters = self.interaction_class(class).map_or(&[][..], |class| &class.parameters);
        values.filtered(|parameter| parameters.binary_search(&parameter).is_ok())
    }
}

/// The whole model is large.
impl std::fmt::Debug for Model {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} modules", self.modules().len())
    }
}

impl From<FomError> for Exception {
    fn from(error: FomError) -> Self {
        let name = match error.kind() {
            FomErrorKind::Unreadable => ExceptionName::CouldNotOpenFOM,
            FomErrorKind::Inconsistent => ExceptionName::InconsistentFOM,
            _ => ExceptionName::ErrorReadingFOM,
        };
        Self::new(name, error.to_string())
    }
}

pub(crate) fn below_root(path: &str) -> &str {
    path.split_once('.').map_or(path, |(_, rest)| rest)
}
