//! Valid values of any datatype, made up from random numbers.

use serde_json::{Value, json};

use super::layout::{Array, Part, Role, Shape};
use super::{Layout, Primitive};

/// An array that may be of any length gets at most this many elements beyond its least.
const SPARE_ELEMENTS: usize = 3;

type Draw<'a> = dyn FnMut() -> u64 + 'a;

impl Layout {
    /// A valid value, in the form of [`decode_json`](Self::decode_json). It depends only on the
    /// numbers that `draw` gives. Numbers in it lie between 0 and 100.
    pub fn sample(&self, draw: &mut dyn FnMut() -> u64) -> Value {
        match self.shape() {
            Shape::Number(number)
                if matches!(number.primitive, Primitive::F32 | Primitive::F64) =>
            {
                json!(below(400, draw) as f64 / 4.0)
            }
            Shape::Number(_) => json!(below(100, draw)),
            Shape::Character(_) => json!(letter(draw)),
            Shape::Choice(choice) => {
                let Some(case) = choice.cases.get(below(choice.cases.len(), draw)) else {
                    return Value::Null;
                };
                match choice.frame {
                    None => json!(case.name),
                    Some(_) => {
                        json!({"discriminant": case.name, "value": case.payload.layout.sample(draw)})
                    }
                }
            }
            Shape::Array(array) => {
                let spare = SPARE_ELEMENTS.min(array.max_len - array.min_len);
                self.sample_array(array, array.min_len + below(spare + 1, draw), draw)
            }
            Shape::Record(fields) => sample_record(fields, draw),
            Shape::Padding(_) => Value::Null,
        }
    }

    fn sample_array(&self, array: &Array, len: usize, draw: &mut Draw<'_>) -> Value {
        match self.text() {
            Some(_) => (0..len).map(|_| char::from(letter(draw))).collect::<String>().into(),
            None => (0..len).map(|_| array.element.sample(draw)).collect(),
        }
    }
}

fn sample_record(fields: &[Part], draw: &mut Draw<'_>) -> Value {
    let mut counter = 0;
    let field = |Part { name, layout, role }: &Part| {
        let value = match (role.length(counter), layout.shape()) {
            _ if *role == Role::Counter => {
                counter = 1 + below(SPARE_ELEMENTS, draw) as u64;
                json!(counter)
            }
            (Some(len), Shape::Array(array)) => layout.sample_array(array, len, draw),
            _ => layout.sample(draw),
        };
        (name.clone(), value)
    };
    fields.iter().map(field).collect()
}

fn below(end: usize, draw: &mut Draw<'_>) -> usize {
    (draw() % end.max(1) as u64) as usize
}

fn letter(draw: &mut Draw<'_>) -> u8 {
    b'a' + below(26, draw) as u8
}
