//! The macros that turn a table of overloads into code for both directions.
//!
//! ```text
//! Overload { wire_field: binding, ... } = Variant { ... }
//!     [without binding, ...] [if (guard)] [-> Reply];
//! ```
//!
//! Each side is written so that it is both a pattern and a constructor. Bindings named after
//! `without` are missing from the overload: they decode as their default, and the line encodes only
//! a value that has that default. The first line that fits encodes, so plain overloads come first.
//!
//! A generated function breaks with its result, or continues with its argument if the table has no
//! line for it, so `?` chains the tables. The invoking module supplies `pb`, the module of the
//! messages, and the oneofs as `Request`, `Response` and `Notice`.

macro_rules! calls {
    ($(
        $overload:ident { $($field:ident: $binding:ident),* } = $variant:ident $({ $($shape:tt)* })?
        $(without $($absent:ident),+)? $(if ($guard:expr))? $(-> $reply:ident)?;
    )+) => { pastey::paste! {
        pub(super) fn decode_call(
            wire: Request,
            kind: TimeKind,
        ) -> Step<(Call, Responder), Request> {
            match wire {
                $(Request::[<$overload Request>](
                    pb::[<$overload Request>] { $($field),* }
                ) => done(|| {
                    $(let $binding = Wire::decode($field, kind)?;)*
                    $($(let $absent = Default::default();)+)?
                    let responder = Responder(|_reply, _kind| {
                        let response =
                            reply!(encode [<$overload Response>], _reply, _kind $(, $reply)?);
                        Ok(Response::[<$overload Response>](response).enclose())
                    });
                    Ok((Call::$variant $({ $($shape)* })?, responder))
                }),)+
                #[allow(unreachable_patterns, reason = "a table may cover its whole oneof")]
                other => Step::Continue(other),
            }
        }

        pub(super) fn encode_call(call: Call, kind: TimeKind) -> Step<v1::request::Call, Call> {
            match call {
                $(Call::$variant $({ $($shape)* })?
                    if true $($(&& is_default(&$absent))+)? $(&& $guard)? => done(|| {
                    let request = pb::[<$overload Request>] {
                        $($field: Wire::encode($binding, kind)?),*
                    };
                    Ok(Request::[<$overload Request>](request).enclose())
                }),)+
                other => Step::Continue(other),
            }
        }

        pub(super) fn decode_reply(wire: Response, _kind: TimeKind) -> Step<Reply, Response> {
            match wire {
                $(Response::[<$overload Response>](_response) => {
                    Step::Break(reply!(decode _response, _kind $(, $reply)?))
                })+
                #[allow(unreachable_patterns, reason = "a table may cover its whole oneof")]
                other => Step::Continue(other),
            }
        }
    }};
}

/// The `result` of a response is the content of the named variant of `Reply`.
macro_rules! reply {
    (encode $response:ident, $reply:ident, $kind:ident) => {
        pb::$response::default()
    };
    (encode $response:ident, $reply:ident, $kind:ident, Joined) => {
        pb::$response { result: $reply.encode($kind)? }
    };
    (encode $response:ident, $reply:ident, $kind:ident, $variant:ident) => {
        match $reply {
            Reply::$variant(result) => pb::$response { result: Wire::encode(result, $kind)? },
            other => return Err(misfit(&other)),
        }
    };
    (decode $response:ident, $kind:ident) => {
        Ok(Reply::Done)
    };
    (decode $response:ident, $kind:ident, Joined) => {
        Wire::decode($response.result, $kind)
    };
    (decode $response:ident, $kind:ident, $variant:ident) => {
        Wire::decode($response.result, $kind).map(Reply::$variant)
    };
}

macro_rules! callbacks {
    ($vocabulary:ident: $(
        $overload:ident { $($field:ident: $binding:ident),* } = $variant:ident $({ $($shape:tt)* })?
        $(without $($absent:ident),+)?;
    )+) => {
        pub(super) fn decode_callback(wire: Notice, kind: TimeKind) -> Step<Callback, Notice> {
            match wire {
                $(Notice::$overload(pb::$overload { $($field),* }) => done(|| {
                    $(let $binding = Wire::decode($field, kind)?;)*
                    $($(let $absent = Default::default();)+)?
                    Ok($vocabulary::$variant $({ $($shape)* })?.into())
                }),)+
                #[allow(unreachable_patterns, reason = "a table may cover its whole oneof")]
                other => Step::Continue(other),
            }
        }

        pub(super) fn encode_callback(
            callback: $vocabulary,
            kind: TimeKind,
        ) -> Step<v1::event::Event, $vocabulary> {
            match callback {
                $($vocabulary::$variant $({ $($shape)* })?
                    if true $($(&& is_default(&$absent))+)? => done(|| {
                    let notice = pb::$overload { $($field: Wire::encode($binding, kind)?),* };
                    Ok(Notice::$overload(notice).enclose())
                }),)+
                other => Step::Continue(other),
            }
        }
    };
}

pub(crate) use {callbacks, calls, reply};

/// All that the generated code refers to, for a table of standard services.
pub(crate) mod prelude {
    use std::ops::ControlFlow;

    pub(crate) use fedstep_core::{Call, Callback, Reply, TimeKind};
    pub(crate) use fedstep_proto::fedpro::call_request::CallRequest as Request;
    pub(crate) use fedstep_proto::fedpro::call_response::CallResponse as Response;
    pub(crate) use fedstep_proto::fedpro::callback_request::CallbackRequest as Notice;
    pub(crate) use fedstep_proto::{fedpro as pb, v1};

    pub(crate) use super::{callbacks, calls, reply};
    pub(crate) use crate::Responder;
    use crate::Result;
    pub(crate) use crate::convert::{Wire, misfit};

    pub(crate) type Step<T, Rest> = ControlFlow<Result<T>, Rest>;

    #[inline]
    pub(crate) fn done<T, Rest>(translate: impl FnOnce() -> Result<T>) -> Step<T, Rest> {
        Step::Break(translate())
    }

    pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
        *value == T::default()
    }

    /// Puts an alternative of a oneof in the envelope that a frame carries.
    pub(crate) trait Enclose<Outer> {
        fn enclose(self) -> Outer;
    }

    macro_rules! enclose {
        ($($inner:ty => $outer:ty: $variant:ident($($message:ident)::+ { $field:ident });)+) => {$(
            impl Enclose<$outer> for $inner {
                #[inline]
                fn enclose(self) -> $outer {
                    <$outer>::$variant($($message)::+ { $field: Some(self) })
                }
            }
        )+};
    }

    enclose! {
        Request => v1::request::Call: Standard(pb::CallRequest { call_request });
        Response => v1::answer::Response: Standard(pb::CallResponse { call_response });
        Notice => v1::event::Event: Standard(pb::CallbackRequest { callback_request });
        v1::extension_request::Request => v1::request::Call:
            Extension(v1::ExtensionRequest { request });
        v1::extension_response::Response => v1::answer::Response:
            Extension(v1::ExtensionResponse { response });
        v1::extension_callback::Callback => v1::event::Event:
            Extension(v1::ExtensionCallback { callback });
    }
}
