//! The client and the server together, over gRPC on loopback.

mod faults;
mod lockstep;
mod ownership;
mod services;

use std::time::Duration;

use fedstep::client::blocking::Client;
use fedstep::client::{
    Advance, Call, Callback, Error, ExceptionName, InteractionClassHandle, Module, TimeKind,
};
use fedstep::{Interaction, Object};
use fedstep_server::{RunningServer, Server};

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
