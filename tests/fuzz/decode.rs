//! Any octets are a value or an error within them, and a value survives being encoded.

#![no_main]

use std::sync::LazyLock;

use fedstep_fom::{Fom, Layout, Module};

static LAYOUTS: LazyLock<Vec<Layout>> = LazyLock::new(|| {
    let module = Module::new("codec.xml", include_str!("../../fom/tests/it/codec.xml"));
    let fom = Fom::load(&[module]).expect("the test model loads");
    fom.datatypes().filter_map(|datatype| fom.layout(&datatype.name).ok()).collect()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, bytes)) = bytes.split_first() else { return };
    let layout = &LAYOUTS[usize::from(choice) % LAYOUTS.len()];
    match layout.decode_json(bytes) {
        Err(error) => assert!(error.offset() <= bytes.len()),
        // An alternative that was skipped cannot be written again.
        Ok(value) => {
            if let Ok(again) = layout.encode_json(&value) {
                assert_eq!(layout.decode_json(&again), Ok(value));
            }
        }
    }
});
