//! The client and the server together, over gRPC on loopback.

mod evolved;
mod faults;
mod fedpro;
mod fedpro_client;
mod fedpro_sessions;
mod limits;
mod lockstep;
mod ownership;
mod resuming;
mod saves;
mod security;
mod services;
mod transcripts;

use std::time::Duration;

use fedstep::client::blocking::Client;
use fedstep::client::{
    Advance, Call, Callback, Error, ExceptionName, InteractionClassHandle, Module, TimeKind,
};
use fedstep::{Interaction, Object};
use fedstep_server::{Options, RunningServer, Server};

/// Far longer than anything should take.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Debug, Default, PartialEq, Object)]
struct Thing {
    position: i32,
}

#[derive(Clone, Debug, Default, PartialEq, Object)]
#[fedstep(class = "Thing.Tile")]
struct Tile {
    position: i32,
    colour: String,
}

#[derive(Clone, Debug, Default, PartialEq, Interaction)]
struct Shout {
    text: String,
}

fn fom() -> [Module; 1] {
    [Module::new("tiles.xml", include_str!("tiles.xml"))]
}

fn rti() -> RunningServer {
    Server::spawn("127.0.0.1:0").unwrap()
}

/// An RTI with all its listeners, and limits such as `"objects=3"`.
fn rti_that(limits: &str, adjust: impl FnOnce(&mut Options)) -> RunningServer {
    let mut options = Options::default();
    (options.fedpro, options.web) = (Some("127.0.0.1:0".into()), Some("127.0.0.1:0".into()));
    for (name, value) in limits.split_whitespace().filter_map(|limit| limit.split_once('=')) {
        options.limits.set(name, value).unwrap();
    }
    adjust(&mut options);
    Server::spawn_with("127.0.0.1:0", options).unwrap()
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

fn connect(rti: &RunningServer) -> Client {
    Client::connect(&rti.grpc_addr().to_string()).unwrap()
}

fn join(rti: &RunningServer, name: &str) -> Client {
    let mut client = connect(rti);
    client.create_or_join("tiles", name, &fom(), TimeKind::Integer).unwrap();
    client
}

/// Regulating and constrained federates at time 0, with a lookahead of 1.
fn in_step<const N: usize>(rti: &RunningServer, names: [&str; N]) -> [Client; N] {
    let mut clients = names.map(|name| join(rti, name));
    for client in &mut clients {
        assert_eq!(client.enable_time(1).unwrap(), 0.into());
    }
    clients
}

/// Takes all to `time`, and gives the callbacks of each.
fn advance<const N: usize>(mut clients: [&mut Client; N], time: i32) -> [Vec<Callback>; N] {
    for client in &mut clients {
        client.advance_time(Advance::To, time).unwrap();
    }
    clients.map(|client| client.wait_for_grant().unwrap().1)
}

/// Takes callbacks until `pick` accepts one.
fn expect<T>(client: &mut Client, mut pick: impl FnMut(Callback) -> Option<T>) -> T {
    loop {
        if let Some(picked) = pick(client.next_callback(PATIENCE).unwrap().expect("a callback")) {
            return picked;
        }
    }
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, name: ExceptionName) {
    let error = result.unwrap_err();
    assert_eq!(error.exception(), Some(name), "{error}");
}

/// An interaction whose bulk is its tag.
fn bulky(class: InteractionClassHandle, tag: Vec<u8>) -> Call {
    let (values, tag) = (Default::default(), tag.into());
    Call::SendInteraction { class, values, regions: None, tag, time: None }
}
