//! Write a model once, run it in one process or a hundred, and get the same result bit for bit.
//!
//! - **To write a model**, implement `Model` for its settings and `Agent` for its agents, and
//!   derive [`Object`](macro@Object) for everything in its world. An agent senses and acts through
//!   its `Context`. `main` gives the model its command line, and a `Simulation` runs it under your
//!   own control. All this is the feature `models`, which is on by default.
//! - **To join a simulator to a federation** with the standard HLA services, use the [`client`].
//!   With `default-features = false`, no server is compiled.
//!
//! Twenty agents reach for three coins, and each coin goes to exactly one:
//!
//! ```
//! use fedstep::{Agent, Blueprint, Context, Model, Object, Simulation};
//! use serde::{Deserialize, Serialize};
//!
//! #[derive(Default, Serialize, Deserialize)]
//! struct Scramble {}
//!
//! #[derive(Default, Object)]
//! struct Coin {
//!     #[fedstep(exclusive)]
//!     value: i32,
//! }
//!
//! #[derive(Clone, Default, Object, Serialize, Deserialize)]
//! struct Child {
//!     wealth: i32,
//! }
//!
//! impl Model for Scramble {
//!     const NAME: &str = "scramble";
//!
//!     fn declare(&self, world: &mut Blueprint<Self>) {
//!         world.objects::<Coin>().agents(20, |index, setup| {
//!             if index < 3 {
//!                 setup.create(Coin { value: 10 });
//!             }
//!             Child::default()
//!         });
//!     }
//! }
//!
//! impl Agent for Child {
//!     type Model = Scramble;
//!
//!     fn step(&mut self, ctx: &mut Context<'_, Self>) {
//!         if let Some(coin) = ctx.all::<Coin>().next() {
//!             ctx.act().delete(coin).update_self(|me| me.wealth += coin.value).count("coins", 1);
//!         }
//!     }
//! }
//!
//! let mut simulation = Simulation::new(Scramble {}, 1)?;
//! let totals = simulation.run(5)?;
//! assert_eq!((totals.metric("coins"), totals.conflicts), (3, 3 * 19));
//! assert_eq!(simulation.objects::<Child>().iter().map(|child| child.wealth).sum::<i32>(), 30);
//! # Ok::<(), fedstep::RunError>(())
//! ```

/// ```
/// use fedstep::client::{Time, TimeKind, blocking::Client};
/// # let rti = fedstep_server::Server::spawn("127.0.0.1:0")?;
/// # let address = rti.grpc_addr().to_string();
///
/// let mut client = Client::connect(&address)?;
/// client.create_or_join("demo", "clock", &[], TimeKind::Integer)?;
/// client.enable_time(1)?;
/// for cycle in 1..=3 {
///     for callback in client.advance_to(cycle)? {
///         println!("{callback:?}");
///     }
/// }
/// assert_eq!(client.query_logical_time()?, Time::from(3));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(inline)]
pub use fedstep_client as client;
pub use fedstep_client::{Denial, Tally};
pub use fedstep_derive::{Data, Interaction, Object};
pub use fedstep_fom as fom;
pub use fedstep_fom::{Data, Interaction, Module, Object};
#[cfg(feature = "models")]
pub use fedstep_kernel::{
    Action, Agent, Area, Blueprint, Context, Effort, Id, InvalidSetting, Latency, Look, Message,
    Model, Outcome, Outside, Point, Random, RunError, Schedule, Seen, Senses, Setup, Shape,
    Simulation, Space, Span, Ticket, Wakes,
};
/// ```
/// use fedstep::lab::{Experiment, Lab, LabError, Plot, Report};
///
/// fn crowding(lab: &mut Lab) -> Result<Report, LabError> {
///     let mut points = Vec::new();
///     for agents in [10, 100, 1000] {
///         points.push((agents, lab.run(&[format!("model.agents={agents}")])?.estimate("conflicts")));
///     }
///     let mut report = Report::new("Crowding");
///     report.plot(Plot::new("", "Agents", "Conflicts").curve("", points));
///     Ok(report)
/// }
///
/// // What `Model::experiments` returns.
/// let experiments = vec![Experiment::new("crowding", "Conflicts against agents", 5, crowding)];
/// ```
#[cfg(feature = "models")]
#[doc(inline)]
pub use fedstep_lab as lab;
#[cfg(feature = "models")]
pub use fedstep_runner::main;

#[cfg(feature = "mimalloc")]
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Compiles the manual's example.
#[cfg(doctest)]
#[doc = include_str!("../../docs/client.md")]
struct Manual;
