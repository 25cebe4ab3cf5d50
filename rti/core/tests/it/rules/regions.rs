//! Data distribution management.

use bytes::Bytes;
use fedstep_core::{Range, RegionHandle};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::prelude::*;

type Bounds<'a> = &'a [(&'a str, u32, u32)];

fn send_within(path: &str, regions: Vec<RegionHandle>) -> Call {
    let (class, values) = (interaction(path), Default::default());
    Call::SendInteraction { class, values, regions: Some(regions), tag: Bytes::new(), time: None }
}

fn listen(rig: &mut Rig, member: Member, path: &str, bounds: Bounds<'_>) {
    let regions = vec![rig.region(member, bounds)];
    rig.call(
        member,
        Call::SubscribeInteractionClassWithRegions {
            class: interaction(path),
            regions,
            active: true,
        },
    );
}

/// Whether an interaction sent in some regions reaches a subscription in another.
fn reaches(path: &str, sent: &[Bounds<'_>], subscribed: Bounds<'_>) -> bool {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    rig.talk(a, path);
    listen(&mut rig, b, path, subscribed);
    let regions = sent.iter().map(|bounds| rig.region(a, bounds)).collect();
    rig.call(a, send_within(path, regions));
    rig.heard(b).len() == 1
}

#[test]
fn rule_50_ranges_are_half_open_and_within_their_dimension() {
    assert!(reaches("Signal", &[&[("East", 0, 11)]], &[("East", 10, 20)]));
    assert!(!reaches("Signal", &[&[("East", 0, 10)]], &[("East", 10, 20)]));
    let mut rig = Rig::new();
    let a = rig.join("a");
    let (region, dimension) = (rig.region(a, &[("East", 0, 100)]), dimension("East"));
    for range in [Range { lower: 0, upper: 101 }, Range { lower: 5, upper: 5 }] {
        assert_eq!(
            rig.refusal(a, Call::SetRangeBounds { region, dimension, range }),
            InvalidRangeBound
        );
    }
}

#[test]
fn rule_51_regions_overlap_on_every_shared_dimension_with_defaults_filled_in() {
    let square: Bounds<'_> = &[("East", 0, 10), ("North", 0, 10)];
    let beside: Bounds<'_> = &[("East", 0, 10), ("North", 20, 30)];
    assert!(!reaches("Signal", &[beside], square));
    assert!(reaches("Signal", &[beside, &[("East", 5, 6)]], square));
    assert!(!reaches("Signal", &[&[("East", 0, 100)]], &[("North", 0, 100)]));
    assert!(reaches("Chat", &[&[("East", 0, 5)]], &[("East", 0, 5), ("Floor", 0, 2)]));
    assert!(!reaches("Chat", &[&[("East", 0, 5)]], &[("East", 0, 5), ("Floor", 1, 2)]));
}

#[test]
fn rule_52_the_default_region_spans_everything_and_associations_accumulate() {
    let mut rig = Rig::new();
    let (a, plain, regional) =
        (rig.join_driver("a"), rig.join_driver("plain"), rig.join("regional"));
    let wanted = rig.region(regional, &[("East", 50, 60)]);
    rig.call(regional, subscribe_within("Vehicle", "Position", wanted));
    let object = rig.register(a, "Vehicle");
    let [near, far] =
        [55, 5].map(|east| within("Position", &[rig.region(a, &[("East", east, east + 1)])]));
    rig.skip(&[plain, regional]);
    let changes = [
        Call::AssociateRegionsForUpdates { object, regions: near.clone() },
        Call::AssociateRegionsForUpdates { object, regions: far.clone() },
        Call::UnassociateRegionsForUpdates { object, regions: near },
        Call::UnassociateRegionsForUpdates { object, regions: far },
    ];
    for (value, change) in (1..).zip(changes) {
        rig.call(a, change);
        rig.call(a, update(object, "Position", value, None));
    }
    assert_eq!(rig.heard(plain).len(), 4);
    rig.hears(regional, "Reflect Position=1; Reflect Position=2; Reflect Position=4");
}

#[test]
fn rule_53_bounds_take_effect_at_the_commit_and_regions_are_their_creators() {
    let mut rig = Rig::new();
    let [a, b] = ["a", "b"].map(|name| rig.join(name));
    rig.talk(a, "Signal");
    listen(&mut rig, b, "Signal", &[("East", 50, 60)]);
    let region = rig.region(a, &[("East", 0, 1)]);
    rig.call(
        a,
        Call::SetRangeBounds {
            region,
            dimension: dimension("East"),
            range: Range { lower: 55, upper: 56 },
        },
    );
    rig.call(a, send_within("Signal", vec![region]));
    rig.hears(b, "");
    assert_eq!(
        rig.refusal(b, Call::CommitRegionModifications { regions: vec![region] }),
        RegionNotCreatedByThisFederate
    );
    rig.call(a, Call::CommitRegionModifications { regions: vec![region] });
    rig.call(a, send_within("Signal", vec![region]));
    rig.hears(b, "Signal");

    let band = rig.region(a, &[("Band", 0, 1)]);
    assert_eq!(rig.refusal(a, send_within("Signal", vec![band])), InvalidRegionContext);
    rig.call(a, subscribe_within("Vehicle", "Position", band));
    assert_eq!(
        rig.refusal(a, Call::DeleteRegion { region: band }),
        RegionInUseForUpdateOrSubscription
    );
}

#[test]
fn rule_54_each_change_of_scope_is_one_advisory_and_discovery_needs_overlap() {
    let mut rig = Rig::new();
    let (a, b) = (rig.join_driver("a"), rig.join("b"));
    rig.call(b, turn_on(Switch::AttributeScopeAdvisory));
    let (view, place) = (rig.region(b, &[("East", 50, 60)]), rig.region(a, &[("East", 0, 1)]));
    rig.call(b, subscribe_within("Vehicle", "Position", view));
    let regions = within("Position", &[place]);
    rig.call(a, Call::RegisterObjectInstance { class: class("Vehicle"), name: None, regions });
    for (east, heard) in
        [(1, ""), (50, "Discover Vehicle; In Position"), (51, ""), (60, "Out Position")]
    {
        rig.move_region(a, place, &[("East", east, east + 1)]);
        rig.hears(b, heard);
    }
    rig.move_region(b, view, &[("East", 55, 65)]);
    rig.hears(b, "In Position");
}

#[test]
fn the_index_finds_what_a_scan_of_all_subscribers_would() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(54);
    let mut rectangle = || {
        ["East", "North"]
            .map(|name| (name, random.random_range(0..80), random.random_range(1..20)))
            .map(|(name, lower, length)| (name, lower, lower + length))
    };
    let mut rig = Rig::new();
    let sender = rig.join("sender");
    rig.talk(sender, "Signal");
    let listeners: Vec<_> =
        (0..60).map(|number| (rig.join(&format!("{number}")), rectangle())).collect();
    listeners.iter().for_each(|(member, bounds)| listen(&mut rig, *member, "Signal", bounds));
    let region = rig.region(sender, &rectangle());
    for _ in 0..100 {
        let sent = rectangle();
        rig.move_region(sender, region, &sent);
        rig.call(sender, send_within("Signal", vec![region]));
        for (member, bounds) in &listeners {
            let overlaps = sent.iter().zip(bounds).all(|(a, b)| a.1 < b.2 && b.1 < a.2);
            assert_eq!(rig.heard(*member).len(), usize::from(overlaps));
        }
    }
}
