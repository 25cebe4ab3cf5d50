//! Federation management.

use fedstep_core::{ResignAction, RestoreStatus, SaveStatus};
use fedstep_fom::Module;

use super::prelude::*;

/// The refusals to destroy and to disconnect are the server's, and are tested with the client.
#[test]
fn rule_01_a_name_and_a_connection_each_join_once() {
    let mut rig = Rig::new();
    let a = rig.join("a");
    assert_eq!(rig.try_join("a", &[]), Err(FederateNameAlreadyInUse));
    assert_eq!(rig.refusal(a, join("b", &[])), FederateAlreadyExecutionMember);
}

#[test]
fn rule_02_modules_at_join_extend_the_fom_for_all_or_add_nothing() {
    let module = |order: &str| {
        let tile =
            format!("<name>Tile</name><attribute><name>X</name><order>{order}</order></attribute>");
        let classes = format!(
            "<objectClass><name>Aardvark</name></objectClass><objectClass>{tile}</objectClass>"
        );
        [Module::new(
            "more.xml",
            format!("<objectModel><objects>{classes}</objects></objectModel>"),
        )]
    };
    let look_up = |name: &str| Call::GetObjectClassHandle { name: name.into() };
    let mut rig = Rig::new();
    let a = rig.join("a");
    assert_eq!(rig.try_join("b", &module("Receive")), Err(InconsistentFOM));
    assert_eq!(rig.refusal(a, look_up("Aardvark")), NameNotFound);
    rig.try_join("b", &module("TimeStamp")).unwrap();
    rig.call(a, look_up("Aardvark"));
    assert_eq!(rig.call(a, look_up("Tile")), Reply::ObjectClass(class("Tile")));
}

#[test]
fn rule_03_resigning_cancels_then_deletes_then_divests() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    let (_own, foreign) = (rig.register(a, "Vehicle"), rig.register(b, "Vehicle"));
    rig.call(b, divest(foreign, "Speed"));
    rig.call(a, acquire(foreign, "Position Speed"));
    rig.skip(&[b]);
    assert_eq!(
        rig.refusal(a, resign(ResignAction::DeleteObjectsThenDivest)),
        OwnershipAcquisitionPending
    );
    rig.call(a, cancel_acquisition(foreign, "Position"));
    assert_eq!(rig.refusal(a, resign(ResignAction::DeleteObjects)), FederateOwnsAttributes);
    rig.call(a, leave());
    rig.hears(b, "Remove; Assume Speed");
}

#[test]
fn rule_04_a_point_for_everyone_takes_in_joiners_and_an_explicit_set_never_grows() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    rig.call(a, open_point("all", &[]));
    rig.call(a, open_point("two", &[a, b]));
    let late = rig.join("late");
    rig.hears(late, "Announce all");
    rig.skip(&[a]);
    for (member, label) in [(a, "all"), (b, "all"), (a, "two"), (b, "two")] {
        rig.call(member, achieve(label, true));
    }
    rig.hears(a, "Synchronized two, 0 failed");
    rig.call(late, achieve("all", true));
    rig.hears(a, "Synchronized all, 0 failed");
}

#[test]
fn rule_05_a_bad_registration_is_a_callback_and_an_unannounced_label_an_exception() {
    let mut rig = Rig::new();
    let [a, gone] = ["a", "gone"].map(|name| rig.join(name));
    rig.call(gone, leave());
    for call in [open_point("p", &[]), open_point("p", &[]), open_point("q", &[gone])] {
        rig.call(a, call);
    }
    rig.hears(
        a,
        "SynchronizationPointRegistrationSucceeded; Announce p; LabelNotUnique; SetMemberNotJoined",
    );
    assert_eq!(rig.refusal(a, achieve("q", true)), SynchronizationPointLabelNotAnnounced);
    assert_eq!(rig.refusal(a, open_point("", &[])), RTIinternalError);
    assert_eq!(rig.heard(a), []);
}

#[test]
fn rule_06_a_resigner_may_complete_a_point_and_failing_still_counts() {
    let mut rig = Rig::new();
    let [a, b, c] = ["a", "b", "c"].map(|name| rig.join(name));
    rig.call(a, open_point("p", &[]));
    rig.call(a, achieve("p", true));
    rig.call(b, achieve("p", false));
    rig.skip(&[a]);
    rig.call(c, leave());
    assert_eq!(
        rig.heard(a),
        [Callback::FederationSynchronized { label: "p".into(), failed: vec![b.handle] }]
    );
}

#[test]
fn rule_07_a_save_goes_step_by_step_and_bars_other_services() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    assert_eq!(rig.refusal(a, Call::FederateSaveBegun), SaveNotInitiated);
    assert_eq!(rig.refusal(a, Call::AbortFederationSave), SaveNotInProgress);
    rig.call(a, save("s", None));
    assert_eq!(
        rig.refusal(a, Call::FederateSaveComplete { success: true }),
        FederateHasNotBegunSave
    );
    assert_eq!(rig.refusal(a, ask(To, 1)), SaveInProgress);
    assert_eq!(rig.try_join("c", &[]), Err(SaveInProgress));
    rig.complete_save(&[a]);
    rig.hears(a, "Save s");
    rig.call(a, Call::QueryFederationSaveStatus);
    let federates = vec![
        (a.handle, SaveStatus::WaitingForFederationToSave),
        (b.handle, SaveStatus::InstructedToSave),
    ];
    assert_eq!(rig.heard(a), [Callback::FederationSaveStatusResponse { federates }]);
    rig.complete_save(&[b]);
    rig.hears(a, "FederationSaved");

    rig.call(a, restore("s"));
    assert_eq!(rig.refusal(b, save("t", None)), RestoreInProgress);
    assert_eq!(rig.try_join("c", &[]), Err(RestoreInProgress));
}

#[test]
fn rule_08_one_failure_or_resignation_fails_the_whole_save_or_restore() {
    let mut rig = Rig::new();
    let all @ [a, b, c] = ["a", "b", "c"].map(|name| rig.join(name));
    rig.call(a, save("good", None));
    rig.complete_save(&all);
    for (failure, verdict) in [
        (Call::FederateRestoreComplete { success: false }, "FederateReportedFailure"),
        (Call::AbortFederationRestore, "Aborted"),
        (leave(), "FederateResigned"),
    ] {
        rig.call(a, restore("good"));
        rig.skip(&[a]);
        rig.call(c, failure);
        rig.hears(a, &format!("Not restored: {verdict}"));
    }
    for (failure, verdict) in [
        (Call::FederateSaveComplete { success: false }, "FederateReportedFailure"),
        (Call::AbortFederationSave, "Aborted"),
        (leave(), "FederateResigned"),
    ] {
        rig.call(a, save("bad", None));
        rig.call(b, Call::FederateSaveBegun);
        rig.call(b, failure);
        rig.hears(a, &format!("Save bad; Not saved: {verdict}"));
    }
    rig.call(a, restore("bad"));
    rig.hears(a, "RequestFederationRestoreFailed");
}

#[test]
fn rule_09_a_timed_save_waits_for_the_constrained_and_a_newer_request_replaces_it() {
    let mut rig = Rig::new();
    let all @ [a, b] = ["a", "b"].map(|name| rig.join_timed(name, 1));
    rig.call(a, save("replaced", Some(2)));
    rig.call(a, save("s", Some(5)));
    rig.advance(&all, 3);
    assert_eq!(rig.refusal(a, save("past", Some(2))), LogicalTimeAlreadyPassed);
    rig.call(a, signal(1, 5));
    rig.call(a, signal(2, 6));
    rig.advance(&[a], 9);
    rig.hears(b, "Grant 3");
    rig.call(b, ask(NextMessage, 9));
    rig.hears(b, "Signal Code=1 @5; Save s");
    rig.complete_save(&all);
    rig.hears(b, "FederationSaved; Grant 5");

    rig.call(b, save("now", None));
    rig.hears(b, "");
    rig.advance(&[b], 9);
    rig.hears(b, "Save now");
}

#[test]
fn rule_10_a_restore_reinstates_everything_for_members_of_the_same_types() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join_driver(name));
    let car = rig.register(a, "Vehicle");
    let region = rig.region(a, &[("East", 1, 2)]);
    rig.call(a, open_point("p", &[]));
    rig.advance(&[a], 4);
    rig.call(a, save("s", None));
    rig.complete_save(&[a, b]);
    rig.call(a, leave());
    rig.skip(&[b]);
    rig.call(b, restore("s"));
    rig.hears(b, "RequestFederationRestoreFailed");

    let heir = rig.join("heir");
    rig.skip(&[heir]);
    rig.call(heir, restore("s"));
    rig.hears(heir, "RequestFederationRestoreSucceeded; FederationRestoreBegun; Restore a as 1");
    rig.call(heir, Call::QueryFederationRestoreStatus);
    let federates =
        [(b, b), (heir, a)].map(|(now, then)| (now.handle, then.handle, RestoreStatus::Restoring));
    assert_eq!(
        rig.heard(heir),
        [Callback::FederationRestoreStatusResponse { federates: federates.into() }]
    );
    rig.complete_restore(&[heir, b]);
    rig.hears(heir, "FederationRestored");
    rig.skip(&[b]);

    assert_eq!(rig.call(heir, Call::QueryLogicalTime), Reply::Time(4.into()));
    rig.call(heir, Call::DeleteRegion { region });
    rig.call(heir, update(car, "Name", 7, None));
    rig.call(heir, achieve("p", true));
    rig.call(b, achieve("p", true));
    rig.hears(b, "Reflect Name=7; Synchronized p, 0 failed");
    assert_eq!(
        rig.refusal(b, Call::FederateRestoreComplete { success: true }),
        RestoreNotRequested
    );
}

#[test]
fn rule_11_a_lost_federate_is_resigned_by_its_directive_and_frees_time() {
    let mut rig = Rig::new();
    let [lost, b] = ["lost", "b"].map(|name| rig.join_player(name));
    let class = interaction("HLAmanager.HLAfederate.HLAreport.HLAreportFederateLost");
    rig.call(b, Call::SubscribeInteractionClass { class, active: true });
    rig.call(lost, Call::SetAutomaticResignDirective { action: ResignAction::NoAction });
    let tile = rig.register(lost, "Tile");
    rig.advance(&[b], 5);
    rig.skip(&[b]);
    rig.rti.lose(rig.now, lost.connection, "unplugged");
    rig.collect();
    let story = rig.story(b);
    assert!(story.starts_with("HLAreportFederateLost") && story.ends_with("Grant 5"), "{story}");
    rig.call(b, query_owners(tile, "Label"));
    rig.hears(b, "Unowned Label");
}
