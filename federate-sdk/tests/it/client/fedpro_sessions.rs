//! The numbers of a Federate Protocol session: gaps, wraps, resumes, and answers to callbacks.

use fedstep::client::{Access, Reply};

use super::fedpro_client::*;
use super::*;

fn loss_of(client: &mut FedPro) -> String {
    client.expect(|callback| match callback {
        Callback::ConnectionLost { reason } => Some(reason),
        _ => None,
    })
}

#[test]
fn numbers_wrap_and_a_gap_is_refused_but_for_the_client_that_never_counted_in_order() {
    let rti = rti_that("", |_| ());
    let _native = join(&rti, "native");
    let mut orderly = FedPro::open_at(tcp(&rti), NONE - 2, NONE).unwrap().joined("orderly", None);
    assert_eq!((orderly.sent, orderly.resume(tcp(&rti))), (0, (0, 0)));
    orderly.call(Call::QueryLogicalTime).unwrap();
    orderly.call(Call::QueryLogicalTime).unwrap();
    orderly.sent += 1;
    orderly.post(Call::QueryLogicalTime);
    assert!(loss_of(&mut orderly).contains("the sequence number 4, where 3 was due"));

    let mut lax = FedPro::open_at(tcp(&rti), 0, 0).unwrap().joined("lax", None);
    lax.sent += 5;
    lax.call(Call::QueryLogicalTime).unwrap();
}

#[test]
fn a_resume_may_lack_heartbeats_but_no_calls() {
    let rti = rti_that("", |_| ());
    let _native = join(&rti, "native");
    let mut guest = FedPro::join(tcp(&rti), "guest");
    // Two heartbeats were lost with the connection.
    guest.sent += 2;
    assert_eq!(guest.resume(tcp(&rti)), (0, 2));
    guest.call(Call::QueryLogicalTime).unwrap();
    guest.oldest = guest.sent + 2;
    assert_eq!(guest.resume(tcp(&rti)).0, 2);
}

#[test]
fn while_a_connection_is_down_the_status_and_the_refusal_of_its_name_say_for_how_long() {
    let rti = rti_that("", |_| ());
    let [mut native] = in_step(&rti, ["native"]);
    let mut guest = FedPro::join(tcp(&rti), "guest");
    guest.call(Call::EnableTimeRegulation { lookahead: 1.into() }).unwrap();
    native.advance_time(Advance::To, 5).and_then(|()| native.confirm()).unwrap();
    let (address, runtime) = (rti.grpc_addr().to_string(), runtime());
    let status = || {
        runtime.block_on(fedstep::client::status(&address, &Access::default())).unwrap().remove(0)
    };
    assert_eq!(status().federates[1].resumable_s, None);

    guest.carrier = tcp(&rti);
    let down = std::iter::repeat_with(status)
        .find(|status| status.federates[1].resumable_s.is_some())
        .unwrap();
    assert!((180.0..=200.0).contains(&down.federates[1].resumable_s.unwrap()), "{down:?}");
    let refusal =
        connect(&rti).join_federation_execution("tiles", Some("guest"), "t", &[]).unwrap_err();
    for text in [down.hold_up.unwrap().sentence, refusal.to_string()] {
        assert!(text.contains("the connection of guest is down, and it may resume for "), "{text}");
    }
    assert_eq!(guest.resume(tcp(&rti)).0, 0);
    assert_eq!(status().federates[1].resumable_s, None);
}

#[test]
fn a_second_advance_is_refused_only_if_the_grant_cannot_have_been_taken() {
    let rti = rti_that("", |_| ());
    let _native = join(&rti, "native");
    let mut guest = FedPro::join(tcp(&rti), "guest");
    let advance = |time: i32| Call::AdvanceTime { kind: Advance::To, time: time.into() };
    // Makes a call, and gives the number of the callback that it causes.
    let cause = |guest: &mut FedPro, call| {
        assert_eq!(guest.call(call), Ok(Reply::Done));
        guest.expect(Some);
        guest.received
    };
    let answer = |guest: &mut FedPro, number: u32| guest.send(23, &number.to_be_bytes());
    let first = cause(&mut guest, Call::EnableTimeConstrained);
    answer(&mut guest, first);

    let earlier = cause(&mut guest, Call::ReserveObjectInstanceName { name: "a".into() });
    let grant = cause(&mut guest, advance(1));
    assert_eq!(guest.call(advance(2)).unwrap_err().name, ExceptionName::InTimeAdvancingState);
    answer(&mut guest, earlier);
    // As from within the handler of the grant.
    let next = cause(&mut guest, advance(2));
    answer(&mut guest, grant);
    answer(&mut guest, next);

    // Once a handler has thrown, and so given no answer, a missing one shows nothing.
    cause(&mut guest, Call::ReserveObjectInstanceName { name: "b".into() });
    let grant = cause(&mut guest, advance(3));
    answer(&mut guest, grant);
    cause(&mut guest, Call::ReserveObjectInstanceName { name: "c".into() });
    cause(&mut guest, advance(4));
    cause(&mut guest, advance(5));
}
