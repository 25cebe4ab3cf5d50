//! How long loading takes: for RPR FOM 2.0 with NETN, and for generated models of growing size.

use std::path::Path;

use criterion::{Criterion, criterion_group, criterion_main};
use fedstep_fom::{Fom, Module};

/// A model with `classes` classes of ten attributes, each class with a record of its own.
fn generated(classes: usize) -> Module {
    let (mut objects, mut records) = (String::new(), String::new());
    for class in 0..classes {
        objects += &format!("<objectClass><name>C{class}</name>\n");
        records += &format!("<fixedRecordData><name>R{class}</name>\n");
        for n in 0..10 {
            objects +=
                &format!("<attribute><name>A{n}</name><dataType>R{class}</dataType></attribute>\n");
            records += &format!("<field><name>F{n}</name><dataType>HLAbyte</dataType></field>\n");
        }
        objects += "</objectClass>";
        records += "</fixedRecordData>";
    }
    let records =
        format!("<dataTypes><fixedRecordDataTypes>{records}</fixedRecordDataTypes></dataTypes>");
    Module::new(
        "generated.xml",
        format!("<objectModel><objects>{objects}</objects>{records}</objectModel>"),
    )
}

fn load(criterion: &mut Criterion) {
    let mut cases: Vec<_> =
        [100, 1000, 10_000].map(|n| (format!("{n} classes"), vec![generated(n)])).into();
    let netn = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/foms/netn4-on-rpr2");
    if let Ok(files) = netn.read_dir() {
        let modules = files.map(|file| Module::read(file.unwrap().path()).unwrap());
        cases.push(("RPR with NETN".into(), modules.collect()));
    }
    let mut group = criterion.benchmark_group("load");
    for (name, modules) in cases {
        group.sample_size(10).bench_function(name, |b| b.iter(|| Fom::load(&modules).unwrap()));
    }
}

criterion_group!(benches, load);
criterion_main!(benches);
