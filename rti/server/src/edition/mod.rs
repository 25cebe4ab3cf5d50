//! All that differs for a federate on the API of IEEE 1516.1-2010, HLA Evolved.
//!
//! The core speaks the edition of 2025 alone. A client that adapts the older API says so when it
//! connects. From then on its calls are translated on their way in, and its callbacks and refusals
//! on their way out, on any transport. So federates of both editions can share a federation.

mod exceptions;
mod management;
mod settings;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use fedstep_core::{Call, Callback, ConnectionId, FederateHandle, Federation, Switch};
use fedstep_proto::fedpro::call_response::CallResponse;
use fedstep_proto::v1;

pub use self::settings::client_overrides;
pub(crate) use self::settings::token_in;

/// The edition of one connection.
#[derive(Default)]
pub(crate) struct Edition {
    is_evolved: AtomicBool,
    /// The adapters for Java and C++ know some exceptions under different names.
    is_cpp: AtomicBool,
}

impl Edition {
    #[inline]
    pub(crate) fn is_evolved(&self) -> bool {
        self.is_evolved.load(Relaxed)
    }

    /// Takes note of the settings of a connect call.
    pub(crate) fn adopt(&self, settings: &str) {
        self.is_evolved.store(settings::name_2010(settings), Relaxed);
    }

    /// Takes note of how a call sends its modules, before they are opened.
    pub(crate) fn observe(&self, request: &mut v1::Request) {
        let mut modules = crate::modules::modules_of(request).into_iter();
        if let Some(is_cpp) = modules.find_map(|module| exceptions::is_from_cpp(module.0)) {
            self.is_cpp.store(is_cpp, Relaxed);
        }
    }

    #[inline]
    pub(crate) fn translate_call(&self, call: &mut Call) {
        if let (true, Call::SendInteraction { values, .. }) = (self.is_evolved(), call) {
            management::parameters_from_2010(values);
        }
    }

    #[inline]
    pub(crate) fn translate_answer(&self, event: &mut v1::Event) {
        if self.is_evolved()
            && let Some(v1::event::Event::Answer(answer)) = &mut event.event
            && let Some(v1::answer::Response::Standard(response)) = &mut answer.response
            && let Some(CallResponse::ExceptionData(data)) = &mut response.call_response
        {
            let name = exceptions::name_in_2010(&data.exception_name, self.is_cpp.load(Relaxed));
            data.exception_name = name.into();
        }
    }

    #[inline]
    pub(crate) fn translate_callbacks(
        &self,
        callbacks: &mut Vec<Callback>,
        federation: &Federation,
        connection: ConnectionId,
    ) {
        if self.is_evolved() {
            let conveys = federation.is_switched_on(connection, Switch::ConveyProducingFederate);
            callbacks.retain_mut(|callback| {
                translate(callback, federation);
                if !conveys {
                    conceal_producer(callback);
                }
                // Only another federate, through the management model, can subscribe it to these.
                !matches!(callback, Callback::ReceiveDirectedInteraction { .. })
            });
        }
    }
}

fn translate(callback: &mut Callback, federation: &Federation) {
    match callback {
        Callback::FlushQueueGrant { time, .. } => {
            *callback = Callback::TimeAdvanceGrant { time: *time }
        }
        // It would otherwise wait for ever, and this is the only way to tell it that it is out.
        Callback::FederateResigned { reason } => {
            *callback = Callback::ConnectionLost { reason: std::mem::take(reason) }
        }
        Callback::ReceiveInteraction { values, .. } => management::parameters_to_2010(values),
        Callback::ReflectAttributeValues { values, .. } => {
            management::attributes_to_2010(values, federation.fom())
        }
        _ => {}
    }
}

/// Clients take a handle of zeros for none, and then call the overloads that have no producer.
fn conceal_producer(callback: &mut Callback) {
    match callback {
        Callback::DiscoverObjectInstance { producer, .. } => *producer = FederateHandle::RTI,
        Callback::ReflectAttributeValues { envelope, .. }
        | Callback::ReflectMany { envelope, .. }
        | Callback::ReceiveInteraction { envelope, .. }
        | Callback::RemoveObjectInstance { envelope, .. } => {
            envelope.producer = FederateHandle::RTI
        }
        _ => {}
    }
}
