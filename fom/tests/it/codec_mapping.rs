//! Structs mapped onto classes, and the message for each way in which they can differ.

use fedstep_derive::{Data, Interaction, Object};
use fedstep_fom::{Class, Mapping, Object};

use crate::codec::{Place, Step, fom, layout};

#[derive(Debug, Default, PartialEq, Object)]
#[fedstep(crate = "fedstep_fom", class = "Object.Tile", position(place.x, place.y))]
struct Tile {
    #[fedstep(name = "Type")]
    kind: u8,
    #[fedstep(private)]
    visits: usize,
    place: Place,
    time_to_live: i32,
}

fn tile(x: f64) -> Tile {
    Tile { kind: 2, visits: 5, place: Place { level: 1, x, y: -4 }, time_to_live: 9 }
}

#[test]
fn public_fields_travel_and_private_ones_stay() {
    let mapping = Mapping::object::<Tile>(&fom()).unwrap();
    assert!(mapping.class_path().ends_with("Object.Tile"));
    let members: Vec<_> = mapping.members().iter().map(|m| (&*m.name, m.exclusive)).collect();
    assert_eq!(members, [("Type", false), ("Place", true), ("TimeToLive", false)]);

    let (original, mut proxy, mut copy) = (tile(0.5), Tile::default(), Tile::default());
    for (index, member) in mapping.members().iter().enumerate() {
        let mut bytes = Vec::new();
        original.encode_field(index, &member.layout, &mut bytes).unwrap();
        assert!(!proxy.same_field(&original, index));
        proxy.decode_field(index, &member.layout, &bytes).unwrap();
        assert!(proxy.decode_field(index, &member.layout, &bytes[1..]).is_err());
        assert!(proxy.same_field(&original, index));
    }
    copy.copy_public(&original);
    assert_eq!(proxy, Tile { visits: 0, ..original });
    assert_eq!(copy, proxy);
    assert_eq!(proxy.position(), Some([0.5, -4.0]));
}

#[test]
fn floats_are_the_same_when_their_bits_are() {
    assert!(tile(f64::NAN).same_field(&tile(f64::NAN), 1));
    assert!(!tile(0.0).same_field(&tile(-0.0), 1));
}

#[test]
fn an_interaction_takes_the_name_of_its_struct_and_may_be_empty() {
    #[derive(Default, Interaction)]
    #[fedstep(crate = "fedstep_fom")]
    struct Plan {
        steps: Vec<Step>,
    }
    #[derive(Default, Interaction)]
    #[fedstep(crate = "fedstep_fom", class = "Plan")]
    struct Ping;
    assert_eq!(Mapping::interaction::<Plan>(&fom()).unwrap().members()[0].name, "Steps");
    assert!(Mapping::interaction::<Ping>(&fom()).unwrap().members().is_empty());
}

/// Maps a struct `Mine` with these fields onto a class.
macro_rules! map {
    ($class:tt { $($fields:tt)* }) => {{
        #[derive(Default, Object)]
        #[fedstep(crate = "fedstep_fom", class = $class)]
        struct Mine { $($fields)* }
        Mapping::object::<Mine>(&fom()).map_err(|error| error.to_string().replace("HLAobjectRoot.", ""))
    }};
}

/// The message for a type `Mine` that does not fit a datatype.
macro_rules! misfit {
    ($datatype:literal, $item:item) => {{
        #[derive(Data)]
        #[fedstep(crate = "fedstep_fom")]
        $item
        layout($datatype).check::<Mine>().unwrap_err().to_string()
    }};
}

#[test]
fn an_exact_name_wins() {
    assert_eq!(map!("Twins" { max_speed: u8 }).unwrap().members()[0].name, "max_speed");
}

#[test]
fn a_class_mismatch_names_both_sides_and_a_remedy() {
    for (outcome, message) in [
        (
            map!("Tile" {}),
            "the FOM has no object class `Tile` for `Mine`; give its whole path: \
             #[fedstep(class = \"Object.Tile\")]",
        ),
        (
            map!("Object.Tyle" {}),
            "the FOM has no object class `Object.Tyle` for `Mine`; did you mean `Object.Tile`?",
        ),
        (
            map!("Object.Tile" { time_to_life: i32 }),
            "`Object.Tile` has no attribute `time_to_life` for `Mine.time_to_life`; \
             did you mean `TimeToLive`?",
        ),
        (
            map!("Object.Tile" { time_to_live: f64 }),
            "`Mine.time_to_live` is `f64`, but attribute `TimeToLive` of `Object.Tile` is \
             `HLAinteger32LE`: use `i32`",
        ),
        (
            map!("Object" { place: Place, #[fedstep(name = "Place")] at: Place }),
            "`Mine.place` and `Mine.at` both stand for attribute `Place` of `Object`: \
             remove or rename one",
        ),
        (
            map!("Twins" { maxspeed: u8 }),
            "`Mine.maxspeed` could be attribute `MaxSpeed` or `max_speed` of `Twins`: \
             choose with #[fedstep(name = \"MaxSpeed\")]",
        ),
        (
            map!("Twins" { untyped: u8 }),
            "`Mine.untyped` is `u8`, but attribute `Untyped` of `Twins` is `NA`: \
             give it a datatype in the FOM",
        ),
    ] {
        assert_eq!(outcome.unwrap_err(), message);
    }
}

#[test]
#[rustfmt::skip]
fn a_datatype_mismatch_names_both_sides_and_a_remedy() {
    for (message, end) in [
        (misfit!("Place", struct Mine { level: u8, x: f32, y: i16 }),
         "`Mine.x` is `f32`, but `Place.X` is `HLAfloat64BE`: use `f64`"),
        (misfit!("Place", struct Mine { level: u8, y: i16, x: f64 }),
         "put the fields of `Mine` in the FOM's order: `Level`, `X`, `Y`"),
        (misfit!("Place", struct Mine { x: f64 }),
         "`Mine` must cover every field of `Place`: add `Level`, `Y`"),
        (misfit!("Verb", enum Mine { Wait, GoTo, Push }),
         "`Mine` must cover every enumerator of `Verb`: add `Pull`, `Say`"),
        (misfit!("Verb", enum Mine { Fly }),
         "for `Mine::Fly`; the choices are `Wait`, `GO_TO`, `Push`, `Pull`, `Say`"),
        (misfit!("Step", enum Mine { Wait, GoTo(Place), Push(i16), Pull(i16), Say }),
         "`Mine::Say` is `()`, but `Step.Words` is `HLAunicodeString`: use `String`"),
        (misfit!("Pair", struct Mine([i16; 3]);), "use `[i16; 2]`"),
        (misfit!("Pair", struct Mine(Vec<u16>);), "an element is `u16` for `HLAinteger16BE`: use `i16`"),
        (misfit!("Place", struct Mine(bool);), "has the fields [`Level`, `X`, `Y`]"),
    ] {
        assert!(message.ends_with(end), "{message}");
    }
}

#[test]
fn a_nested_position_is_found_in_the_encoded_value() {
    let (mapping, tile) = (Mapping::object::<Tile>(&fom()).unwrap(), tile(0.1));
    let found = Mapping::coordinates::<Tile>().unwrap().map(|(field, path)| {
        let (layout, mut bytes) = (&mapping.members()[field].layout, Vec::new());
        tile.encode_field(field, layout, &mut bytes).unwrap();
        assert_eq!(layout.number_at(&path, &bytes[..1]), None);
        assert_eq!(layout.number_at(&[9], &bytes), None);
        layout.number_at(&path, &bytes).unwrap()
    });
    assert_eq!(Some(found), tile.position());
}
