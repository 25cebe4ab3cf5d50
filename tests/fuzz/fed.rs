//! Any text is a model or an error, and a model survives being written as XML.

#![no_main]

use fedstep_fom::{Fom, Module};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let module = Module::new("fuzz.fed", [b"(FED ", bytes].concat());
    if let Ok(fom) = Fom::standard().extend(&[module]) {
        let again = Fom::standard().extend(&[Module::new("fuzz.xml", fom.to_xml())]);
        assert_eq!(again.expect("what was written loads").counts(), fom.counts());
    }
});
