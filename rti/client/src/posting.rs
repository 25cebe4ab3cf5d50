//! Calls that are not answered. Most only go into the buffer, for which the blocking client need
//! not enter its runtime.

use std::time::{Duration, Instant};

use fedstep_fom::{Interaction, Object};

use crate::outgoing::{Common, PACK_BYTES};
use crate::{
    AttributeValues, Bytes, Call, Client, Error, InteractionBinding, ObjectBinding, ObjectHandle,
    Time, blocking,
};

/// A message without a time that comes this soon after the last one waits for company.
const BUSY_PERIOD: Duration = Duration::from_micros(250);

/// Posted calls are sent when they take this much.
const MAX_BUFFER_BYTES: usize = 16 << 20;

/// What is left to do after a call was posted.
enum Sequel {
    Call(Box<Call>),
    Flush,
    Send,
}

impl Client {
    #[inline]
    fn buffer(&mut self, call: Option<Call>) -> Result<Option<Sequel>, Error> {
        let is_prompt = matches!(
            call,
            Some(
                Call::UpdateAttributeValues { time: None, .. }
                    | Call::SendInteraction { time: None, .. }
                    | Call::SendDirectedInteraction { time: None, .. }
            )
        );
        let mut buffer = match call {
            None => return Ok(None),
            Some(join @ Call::JoinFederationExecution { .. }) => {
                return Ok(Some(Sequel::Call(join.into())));
            }
            Some(Call::UpdateAttributeValues { object, values, tag, time })
                if values.len_bytes() + tag.len() < PACK_BYTES
                    && time.is_none_or(|time| self.time_kind.convert(time).is_some()) =>
            {
                self.check_open()?;
                self.last_id += 1;
                let mut buffer = self.up.lock();
                buffer.push_update(
                    object,
                    &values,
                    Common { id: self.last_id, tag, time, kind: self.time_kind },
                );
                buffer
            }
            Some(call) => self.enqueue(call, true).map(|_| self.up.lock())?,
        };
        if buffer.len_bytes() >= MAX_BUFFER_BYTES {
            return Ok(Some(Sequel::Flush));
        }
        if is_prompt && self.busy_since.is_none_or(|since| since.elapsed() >= BUSY_PERIOD) {
            return Ok(Some(Sequel::Send));
        }
        if is_prompt && !buffer.is_due() {
            buffer.release();
            self.nudge.iter().for_each(|keeper| _ = keeper.try_send(()));
        }
        Ok(None)
    }

    async fn follow_up(&mut self, sequel: Sequel) -> Result<(), Error> {
        match sequel {
            Sequel::Call(call) => Box::pin(self.call(*call)).await.map(drop),
            Sequel::Flush => Box::pin(self.flush()).await,
            Sequel::Send => {
                self.up.lock().release();
                // The transport takes the frame and writes it before a task that yields goes on.
                tokio::task::yield_now().await;
                self.busy_since = Some(Instant::now());
                if self.up.lock().is_due() {
                    self.nudge.iter().for_each(|keeper| _ = keeper.try_send(()));
                }
                Ok(())
            }
        }
    }
}

fn update(object: ObjectHandle, values: AttributeValues, time: Option<Time>) -> Option<Call> {
    (!values.is_empty()).then(|| Call::UpdateAttributeValues {
        object,
        values,
        tag: Bytes::new(),
        time,
    })
}

/// Defines methods of both clients, each from the call that it posts, if any.
macro_rules! posts {
    ($(
        $(#[$meta:meta])*
        fn $name:ident $(<$generic:ident: $bound:path>)? ($($argument:ident: $type:ty),+) $call:block
    )+) => {
        impl Client {$(
            $(#[$meta])*
            pub async fn $name $(<$generic: $bound>)? (&mut self, $($argument: $type),+) -> Result<(), Error> {
                let Some(sequel) = self.buffer($call)? else { return Ok(()) };
                self.follow_up(sequel).await
            }
        )+}

        impl blocking::Client {$(
            $(#[$meta])*
            pub fn $name $(<$generic: $bound>)? (&mut self, $($argument: $type),+) -> Result<(), Error> {
                let Some(sequel) = self.client.buffer($call)? else { return Ok(()) };
                self.runtime.block_on(self.client.follow_up(sequel))
            }
        )+}
    };
}

posts! {
    /// Buffers a call, and asks for no answer.
    ///
    /// The buffer leaves at the next [`flush`](Self::flush), [`call`](Self::call) or
    /// wait for a callback, or when it holds 16 MiB. If the RTI refuses the call, a later wait for
    /// a callback gives [`Error::Refused`]. A join is the exception: it always waits, because its
    /// answer tells how to encode time.
    ///
    /// An update or an interaction without a time does not wait for any of that. It leaves at once
    /// if the line is idle, and otherwise with those that follow it within about a millisecond.
    fn post(call: Call) {
        Some(call)
    }

    /// [Posts](Self::post) an update of all public fields.
    fn update<T: Object>(binding: &ObjectBinding<T>, object: ObjectHandle, state: &T, time: Option<Time>) {
        update(object, binding.encode(state)?, time)
    }

    /// [Posts](Self::post) an update of the public fields in which `after` differs from `before`,
    /// if there are any. The federate need own only those.
    fn update_changes<T: Object>(
        binding: &ObjectBinding<T>, object: ObjectHandle, before: &T, after: &T, time: Option<Time>
    ) {
        update(object, binding.encode_changes(before, after)?, time)
    }

    /// [Posts](Self::post) an interaction.
    fn send<T: Interaction>(binding: &InteractionBinding<T>, interaction: &T, time: Option<Time>) {
        let (class, values) = (binding.class, binding.encode(interaction)?);
        Some(Call::SendInteraction { class, values, regions: None, tag: Bytes::new(), time })
    }
}
