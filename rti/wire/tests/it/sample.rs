//! Fills in messages from their descriptors, with a different value in every field.

use std::sync::LazyLock;

use prost_reflect::{
    DescriptorPool, DynamicMessage, FieldDescriptor, Kind, MapKey, MessageDescriptor, Value,
};

static POOL: LazyLock<DescriptorPool> =
    LazyLock::new(|| DescriptorPool::decode(fedstep_proto::DESCRIPTORS).unwrap());

/// The alternatives of an envelope's oneof.
pub(crate) fn alternatives(envelope: &str) -> Vec<FieldDescriptor> {
    POOL.get_message_by_name(envelope).unwrap().fields().collect()
}

/// The envelope that holds an alternative with no field set.
pub(crate) fn empty<M: prost::Message + Default>(alternative: &FieldDescriptor) -> M {
    enclose(alternative, Value::default_value_for_field(alternative))
}

/// The envelope that holds an alternative with all fields set. The seed turns every enumeration
/// and flag through its values.
pub(crate) fn filled<M: prost::Message + Default>(alternative: &FieldDescriptor, seed: u32) -> M {
    enclose(alternative, Filler(seed).value(alternative))
}

fn enclose<M: prost::Message + Default>(alternative: &FieldDescriptor, value: Value) -> M {
    let mut envelope = DynamicMessage::new(alternative.parent_message().clone());
    envelope.set_field(alternative, value);
    envelope.transcode_to().unwrap()
}

struct Filler(u32);

impl Filler {
    fn message(&mut self, descriptor: &MessageDescriptor) -> DynamicMessage {
        let mut message = DynamicMessage::new(descriptor.clone());
        for field in descriptor.fields() {
            // What the RTI ignores, or reads but never writes.
            let dropped = ["configurationName", "rtiAddress", "configurationResult", "plain"];
            let later_alternative = field.containing_oneof().is_some() && field.number() > 1;
            if dropped.contains(&field.name()) || later_alternative {
                continue;
            }
            let value = match field.kind() {
                Kind::Message(entry) if field.is_map() => {
                    let value = self.value(&entry.map_entry_value_field());
                    Value::Map([(MapKey::String("key".into()), value)].into())
                }
                _ if field.is_list() => Value::List(vec![self.value(&field), self.value(&field)]),
                _ => self.value(&field),
            };
            message.set_field(&field, value);
        }
        message
    }

    fn value(&mut self, field: &FieldDescriptor) -> Value {
        self.0 += 1;
        let number = self.0;
        let bytes = |bytes: &[u8]| Value::Bytes(bytes.to_vec().into());
        match (field.kind(), field.parent_message().name(), field.name()) {
            (Kind::Message(message), ..) => Value::Message(self.message(&message)),
            (Kind::Enum(of), ..) => Value::EnumNumber((number % of.values().len() as u32) as i32),
            (Kind::Bool, _, name) => Value::Bool(name.ends_with("IsValid") || number % 2 == 1),
            (Kind::Uint32, ..) => Value::U32(number),
            (Kind::Uint64 | Kind::Fixed64, ..) => Value::U64(number.into()),
            (Kind::Sint64, ..) => Value::I64(-i64::from(number)),
            (Kind::Double, ..) => Value::F64(number.into()),
            (_, _, "logicalTimeImplementationName") => Value::String("HLAinteger64Time".into()),
            (_, _, "exceptionName") => Value::String("AttributeNotOwned".into()),
            (Kind::String, ..) => Value::String(format!("text {number}")),
            (_, "TransportationTypeHandle", _) => bytes(&(1 + number % 2).to_be_bytes()),
            (_, "ObjectInstanceHandle" | "MessageRetractionHandle", _)
            | (_, "LogicalTime" | "LogicalTimeInterval", _) => {
                bytes(&(u64::from(number) << (number % 2 * 33)).to_be_bytes())
            }
            (_, "Tally", _) => bytes(&u128::from(number).to_be_bytes()),
            // An action that deletes object 9, and the change that removes it.
            (_, "ActionBatch", _) => bytes(b"\x07\0\0\0\0\0\0\0\x01\x09\x05\x09\0\0\0\0\0\0\0"),
            (_, "UpdateManyRequest", "packed") => bytes(b"\x09\0\0\0\0\0\0\0\x03\x02\x01\x07"),
            (_, "Changes" | "World", _) => bytes(b"\x03\x09\0\0\0\0\0\0\0"),
            _ => bytes(&number.to_be_bytes()),
        }
    }
}
