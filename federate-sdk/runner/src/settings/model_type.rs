//! A model before it has settings.

use std::marker::PhantomData;
use std::sync::Arc;

use fedstep_kernel::Model;
use fedstep_kernel::engine::{About, AnyModel, about};
use fedstep_lab::Experiment;
use serde_json::{Value, json};

/// What the commands need of a model. [`Model`] says what the methods mean.
pub trait ModelType: Sync {
    /// Its constants.
    fn about(&self) -> About;

    /// The table `model` with every setting at its default.
    fn defaults(&self) -> Value;

    /// The model with the settings in such a table.
    fn configure(&self, table: &Value) -> Result<Arc<dyn AnyModel>, Misfit>;

    /// Its experiments.
    fn experiments(&self) -> Vec<Experiment>;
}

/// A setting of the wrong type.
pub type Misfit = serde_path_to_error::Error<serde_json::Error>;

pub(crate) type ModelRef = &'static dyn ModelType;

pub(crate) struct Typed<M>(pub(crate) PhantomData<fn() -> M>);

impl<M: Model> ModelType for Typed<M> {
    fn about(&self) -> About {
        about::<M>()
    }

    fn defaults(&self) -> Value {
        json!(M::default())
    }

    fn configure(&self, table: &Value) -> Result<Arc<dyn AnyModel>, Misfit> {
        // A model without settings is a unit struct or an empty one.
        Ok(Arc::new(serde_path_to_error::deserialize::<_, M>(table)?))
    }

    fn experiments(&self) -> Vec<Experiment> {
        M::experiments()
    }
}
