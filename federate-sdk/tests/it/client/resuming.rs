//! A gRPC connection that breaks is resumed, with nothing lost or doubled.

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;

/// A relay that cuts each connection after a few thousand bytes, and counts them.
fn unreliable(rti: SocketAddr, seed: u64) -> (String, Arc<AtomicUsize>) {
    let (listener, connections) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
    let (address, count) = (listener.local_addr().unwrap().to_string(), connections.clone());
    thread::spawn(move || {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        for near in listener.incoming().flatten() {
            let Ok(far) = TcpStream::connect(rti) else { return };
            count.fetch_add(1, Relaxed);
            for (from, to) in [(&near, &far), (&far, &near)] {
                let (from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
                let mut from = from.take(random.random_range(6000..12_000));
                to.set_nodelay(true).unwrap();
                thread::spawn(move || {
                    let mut bytes = [0; 1024];
                    while let Ok(read @ 1..) = from.read(&mut bytes) {
                        to.write_all(&bytes[..read]).ok();
                    }
                    from.get_ref().shutdown(Shutdown::Both).ok();
                    to.shutdown(Shutdown::Both).ok();
                });
            }
        }
    });
    (address, connections)
}

#[test]
fn two_federates_keep_in_step_over_connections_that_are_cut_again_and_again() {
    let rti = rti();
    let _founder = join(&rti, "founder");
    let mut clients = [1, 2].map(|seed| {
        let (address, connections) = unreliable(rti.grpc_addr(), seed);
        let mut client = Client::connect(&address).unwrap();
        client.join_federation_execution("tiles", None, "t", &[]).unwrap();
        let shouts = client.bind_interaction::<Shout>().unwrap();
        client
            .publish_interaction(&shouts)
            .and_then(|()| client.subscribe_interaction(&shouts))
            .unwrap();
        client.enable_time(1).unwrap();
        (client, shouts, connections)
    });
    thread::scope(|scope| {
        for (client, shouts, connections) in &mut clients {
            scope.spawn(move || {
                for cycle in 1..=600 {
                    let texts: Vec<_> =
                        (0..cycle % 4).map(|number| format!("{cycle}.{number}")).collect();
                    texts.iter().for_each(|text| {
                        client
                            .send(shouts, &Shout { text: text.clone() }, Some(cycle.into()))
                            .unwrap()
                    });
                    let heard =
                        client.advance_to(cycle).unwrap().into_iter().filter_map(|callback| {
                            match callback {
                                Callback::ReceiveInteraction { values, .. } => {
                                    Some(shouts.read(&values).unwrap().text)
                                }
                                _ => None,
                            }
                        });
                    assert_eq!(heard.collect::<Vec<_>>(), texts);
                }
                assert!(connections.load(Relaxed) > 8);
            });
        }
    });
}

#[test]
fn nobody_resumes_a_session_without_its_secret() {
    let rti = rti();
    let mut victim = join(&rti, "victim");
    let status = runtime().block_on(async {
        let mut raw = fedstep_proto::v1::rti_client::RtiClient::connect(format!(
            "http://{}",
            rti.grpc_addr()
        ))
        .await
        .unwrap();
        let mut request = tonic::Request::new(tokio_stream::empty());
        request.metadata_mut().insert("fedstep-session", "1:0".parse().unwrap());
        raw.session(request).await.unwrap_err()
    });
    assert_eq!(status.code(), tonic::Code::NotFound);
    victim.query_logical_time().unwrap();
}
