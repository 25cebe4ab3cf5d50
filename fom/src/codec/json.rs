//! Values as JSON, for tools that have no Rust type for them. [`Layout::decode_json`] has the form.

use serde_json::{Map, Value, json};

use super::{
    CodecError, CodecErrorKind, Data, Layout, Primitive, Reader, Writer,
    check::suggest,
    describe::name_key,
    layout::{Case, Choice, Part, Shape},
};

pub(super) fn encode(
    value: &Value,
    layout: &Layout,
    writer: &mut Writer<'_>,
) -> Result<(), CodecError> {
    match (layout.shape(), value) {
        (Shape::Number(number) | Shape::Character(number), _) => {
            let bits = number_bits(number.primitive, value, writer)?;
            writer.number(*number, bits);
            Ok(())
        }
        (Shape::Choice(choice), _) if choice.frame.is_none() => {
            writer.number(choice.number, case(choice, value, writer)?.bits);
            Ok(())
        }
        (Shape::Choice(choice), Value::Object(object)) => {
            refuse_other_keys(object, ["discriminant", "value"].into_iter(), writer)?;
            let member = |key| object.get(key).unwrap_or(&Value::Null);
            let case = case(choice, member("discriminant"), writer)
                .map_err(|error| error.in_field("discriminant"))?;
            writer.choice(choice, case, |layout, writer| encode(member("value"), layout, writer))
        }
        (Shape::Choice(_), _) => {
            Err(expected("an object with `discriminant` and `value`", value, writer))
        }
        (Shape::Array(_), Value::String(text)) if layout.text().is_some() => {
            text.encode(layout, writer)
        }
        (Shape::Array(_), _) if layout.text().is_some() => Err(expected("a string", value, writer)),
        (Shape::Array(array), Value::Array(items)) => {
            writer.array(array, items.len(), items, encode)
        }
        (Shape::Array(_), _) => Err(expected("a list", value, writer)),
        (Shape::Record(fields), Value::Object(object)) => encode_record(object, fields, writer),
        (Shape::Record(_), _) => Err(expected("an object", value, writer)),
        (Shape::Padding(_), Value::Null) => ().encode(layout, writer),
        (Shape::Padding(_), _) => Err(expected("null", value, writer)),
    }
}

fn encode_record(
    object: &Map<String, Value>,
    fields: &[Part],
    writer: &mut Writer<'_>,
) -> Result<(), CodecError> {
    refuse_other_keys(object, fields.iter().map(|field| &*field.name), writer)?;
    fields.iter().try_for_each(|field| {
        writer.part(field, |layout, writer| match object.get(&field.name) {
            Some(value) => encode(value, layout, writer),
            None if field.is_padding() => ().encode(layout, writer),
            None => Err(writer.invalid("the field is missing".into())),
        })
    })
}

fn refuse_other_keys<'a>(
    object: &Map<String, Value>,
    known: impl Iterator<Item = &'a str> + Clone,
    writer: &Writer<'_>,
) -> Result<(), CodecError> {
    match object.keys().find(|&key| known.clone().all(|name| name != key)) {
        Some(key) => {
            Err(writer.invalid(format!("no field is named {key:?}{}", suggest(key, known))))
        }
        None => Ok(()),
    }
}

fn case<'c>(
    choice: &'c Choice,
    value: &Value,
    writer: &Writer<'_>,
) -> Result<&'c Case, CodecError> {
    match value {
        Value::String(name) => {
            choice.cases_with_key(name_key(name)).find(|case| case.name == *name).ok_or_else(|| {
                let hint = suggest(name, choice.cases.iter().map(|case| &*case.name));
                writer.invalid(format!("no enumerator is named {name:?}{hint}"))
            })
        }
        Value::Bool(flag) if choice.boolean => {
            let bits = u64::from(*flag);
            choice.case_with_bits(bits).ok_or_else(|| choice.unknown(bits, writer.offset()))
        }
        _ if choice.boolean => Err(expected("true or false", value, writer)),
        _ => Err(expected("the name of an enumerator", value, writer)),
    }
}

fn number_bits(
    primitive: Primitive,
    value: &Value,
    writer: &Writer<'_>,
) -> Result<u64, CodecError> {
    if let Some((min, max)) = primitive.range() {
        let integer = value.as_number().and_then(|number| number.as_i128());
        let integer = integer.ok_or_else(|| expected("an integer", value, writer))?;
        return primitive.bits_of(integer).ok_or_else(|| {
            writer.invalid(format!("{integer} is outside the range {min} to {max}"))
        });
    }
    let float = match value.as_str() {
        Some("NaN") => f64::NAN,
        Some("Infinity") => f64::INFINITY,
        Some("-Infinity") => f64::NEG_INFINITY,
        _ => value.as_f64().ok_or_else(|| expected("a number", value, writer))?,
    };
    match (primitive, float as f32) {
        (Primitive::F64, _) => Ok(float.to_bits()),
        (_, single) if single.is_finite() == float.is_finite() => Ok(single.to_bits().into()),
        _ => Err(writer.invalid(format!("{float:e} is too large for a 32-bit float"))),
    }
}

fn expected(wanted: &str, found: &Value, writer: &Writer<'_>) -> CodecError {
    let found = match found {
        Value::String(_) => "a string".to_owned(),
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "an object".to_owned(),
        scalar => scalar.to_string(),
    };
    let problem = format!("expected {wanted}, found {found}");
    CodecError::new(CodecErrorKind::WrongType, writer.offset(), problem)
}

pub(super) fn decode(layout: &Layout, reader: &mut Reader<'_>) -> Result<Value, CodecError> {
    Ok(match layout.shape() {
        Shape::Number(number) | Shape::Character(number) => {
            number_value(number.primitive, reader.number(*number)?)
        }
        Shape::Choice(_) if layout.name() == "HLAboolean" => bool::decode(layout, reader)?.into(),
        Shape::Choice(choice) => decode_choice(choice, reader)?,
        Shape::Array(_) if layout.text().is_some() => String::decode(layout, reader)?.into(),
        Shape::Array(array) => Value::Array(reader.array(array, decode)?),
        Shape::Record(fields) => fields
            .iter()
            .map(|field| Ok((field.name.clone(), reader.part(field, decode)?)))
            .collect::<Result<Value, CodecError>>()?,
        Shape::Padding(_) => <()>::decode(layout, reader)?.into(),
    })
}

fn decode_choice(choice: &Choice, reader: &mut Reader<'_>) -> Result<Value, CodecError> {
    let offset = reader.offset();
    let bits = reader.number(choice.number)?;
    let (discriminant, value) = match (choice.case_with_bits(bits), choice.frame) {
        (Some(case), None) => return Ok(json!(case.name)),
        (Some(case), Some(_)) => (json!(case.name), reader.payload(choice, case, decode)?),
        (None, Some(frame)) if frame.sized => {
            reader.skip_alternative(frame)?;
            (number_value(choice.number.primitive, bits), Value::Null)
        }
        (None, _) => return Err(choice.unknown(bits, offset)),
    };
    Ok(Value::from_iter([("discriminant", discriminant), ("value", value)]))
}

fn number_value(primitive: Primitive, bits: u64) -> Value {
    let float = match primitive {
        Primitive::F64 => f64::from_bits(bits),
        Primitive::F32 => {
            // Show 0.1 rather than 0.10000000149011612, if that reads back as the same float.
            let single = f32::from_bits(bits as u32);
            let short = single.to_string().parse::<f64>().ok();
            short.filter(|&short| short as f32 == single).unwrap_or(single.into())
        }
        Primitive::U64 => return bits.into(),
        _ => return (primitive.integer_of(bits) as i64).into(),
    };
    match float {
        f64::INFINITY => "Infinity".into(),
        f64::NEG_INFINITY => "-Infinity".into(),
        _ if float.is_nan() => "NaN".into(),
        _ => float.into(),
    }
}
