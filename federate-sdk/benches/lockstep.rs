//! Cycles per second of blocking clients in lockstep, each on its own thread, over loopback.

use std::error::Error;
use std::thread;
use std::time::Instant;

use fedstep::Object;
use fedstep::client::{self, Module, TimeKind, blocking::Client};
use fedstep_server::Server;

const FEDERATES: usize = 5;
const CYCLES: i32 = 5000;
const ROUNDS: usize = 5;

const FOM: &str = "<objectModel><objects><objectClass><name>HLAobjectRoot</name>
  <objectClass><name>Thing</name><attribute>
    <name>Position</name><dataType>HLAinteger32BE</dataType><order>TimeStamp</order>
  </attribute></objectClass>
</objectClass></objects></objectModel>";

#[derive(Default, Object)]
struct Thing {
    position: i32,
}

fn main() -> Result<(), Box<dyn Error>> {
    for objects in [0, 16] {
        let mut rates = (0..ROUNDS).map(|_| round(objects)).collect::<Result<Vec<_>, _>>()?;
        rates.sort_by(f64::total_cmp);
        let (low, median, high) = (rates[0], rates[ROUNDS / 2], rates[ROUNDS - 1]);
        println!(
            "{FEDERATES} federates, {objects} updates each: \
             {median:.0} cycles/s ({low:.0} to {high:.0})"
        );
    }
    Ok(())
}

fn round(objects: usize) -> Result<f64, Box<dyn Error>> {
    let rti = Server::spawn("127.0.0.1:0")?;
    let mut clients = Vec::new();
    for number in 0..FEDERATES {
        let mut client = Client::connect(&rti.grpc_addr().to_string())?;
        let fom = [Module::new("things.xml", FOM)];
        client.create_or_join("bench", &format!("f{number}"), &fom, TimeKind::Integer)?;
        client.enable_time(1)?;
        clients.push(client);
    }
    let start = Instant::now();
    let federates: Vec<_> =
        clients.into_iter().map(|client| thread::spawn(move || run(client, objects))).collect();
    for federate in federates {
        federate.join().expect("a federate panicked")?;
    }
    Ok(f64::from(CYCLES) / start.elapsed().as_secs_f64())
}

fn run(mut client: Client, objects: usize) -> Result<(), client::Error> {
    let things = client.bind_object::<Thing>()?;
    client.publish(&things)?;
    client.subscribe(&things)?;
    let own = (0..objects).map(|_| client.register(&things)).collect::<Result<Vec<_>, _>>()?;
    client.advance_to(1)?;
    for cycle in 2..2 + CYCLES {
        for &object in &own {
            client.update(&things, object, &Thing { position: cycle }, Some(cycle.into()))?;
        }
        assert_eq!(client.advance_to(cycle)?.len(), objects * (FEDERATES - 1));
    }
    client.resign_federation_execution(client::ResignAction::UnconditionallyDivestAttributes)
}
