//! A model whose last agent misbehaves in cycle 3, in the way that `model.fault` says.

use fedstep::{Agent, Blueprint, Context, Model, Module, Object};
use serde::{Deserialize, Serialize};

const AGENTS: u32 = 4;
const FOM: &str = "<objectModel><objects><objectClass><name>Walker</name>
    <attribute><name>Index</name><dataType>HLAinteger32BE</dataType></attribute>
</objectClass></objects></objectModel>";

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Faulty {
    fault: Fault,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Fault {
    #[default]
    None,
    Panic,
    Exit,
    /// Prints its process id, and thinks for ever.
    Hang,
    Mismatch,
    /// Lets the id of its process into its state.
    Stray,
    /// Counts under names that a spreadsheet or a browser could take for code.
    #[serde(rename = "=names")]
    Names,
}

#[derive(Clone, Default, Object, Serialize, Deserialize)]
struct Walker {
    index: i32,
}

#[derive(Default, Object)]
#[fedstep(class = "Walker")]
struct Misfit {
    index: f64,
}

impl Model for Faulty {
    const NAME: &str = "faulty";

    fn fom(&self) -> Vec<Module> {
        vec![Module::new("faulty.xml", FOM)]
    }

    fn declare(&self, world: &mut Blueprint<Self>) {
        if self.fault == Fault::Mismatch {
            world.objects::<Misfit>();
        }
        world.agents(AGENTS, |index, _| Walker { index: index as i32 });
    }
}

impl Agent for Walker {
    type Model = Faulty;

    fn step(&mut self, ctx: &mut Context<'_, Self>) {
        if ctx.cycle() != 3 || self.index != AGENTS as i32 - 1 {
            return;
        }
        match ctx.model().fault {
            Fault::Panic => panic!("tripped"),
            Fault::Exit => std::process::exit(7),
            Fault::Hang => {
                eprintln!("thinking in process {}", std::process::id());
                loop {
                    std::thread::park();
                }
            }
            Fault::Stray => self.index = std::process::id() as i32,
            Fault::Names => ["=1+1", "<script>"].into_iter().for_each(|name| ctx.count(name, 1)),
            Fault::None | Fault::Mismatch => {}
        }
    }
}
