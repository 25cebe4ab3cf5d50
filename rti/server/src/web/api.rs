//! The routes under `/page/`. They serve the page that is built into the same binary, and are no
//! interface for other programs.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::extract::{Query, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use fedstep_core::ObjectHandle;
use fedstep_fom::AttributeHandle;
use serde::Deserialize;
use serde_json::{Value, json};

use super::Source;
use super::source::{Place, Problem};
use crate::scene::{Dictionary, Scene, Thing};

const OBJECTS_PER_PAGE: usize = 12;
/// A longer value is cut short: in the list of objects, and where one is inspected.
const MAX_VALUE_CHARS: [usize; 2] = [40, 4000];

type Shared = State<Arc<Source>>;

#[derive(Default, Deserialize)]
#[serde(default)]
struct Selection {
    class: String,
    search: String,
    skip: usize,
    /// In hexadecimal.
    id: String,
    /// The version of the map that the page has.
    known: String,
}

#[derive(Deserialize)]
struct Order {
    paused: Option<bool>,
    rate: Option<f64>,
    #[serde(default)]
    step: bool,
}

pub(super) fn routes(source: Arc<Source>) -> Router {
    Router::new()
        .route("/page/federations", get(federations))
        .route("/page/overview", get(overview))
        .route("/page/map", get(map))
        .route("/page/objects", get(objects))
        .route("/page/steer", post(steer))
        .with_state(source)
}

fn answer(result: Result<impl IntoResponse, Problem>) -> Response {
    result.map_err(|problem| (StatusCode::NOT_FOUND, problem)).into_response()
}

async fn federations(State(source): Shared) -> Response {
    answer(source.federations().await.map(Json))
}

async fn overview(State(source): Shared, Query(place): Query<Place>) -> Response {
    answer(source.overview(place).await.map(Json))
}

async fn map(
    State(source): Shared,
    Query(place): Query<Place>,
    Query(wanted): Query<Selection>,
) -> Response {
    let read = move |scene: &Scene, dictionary: &Dictionary, head: Value| {
        let is_known = head["version"].as_u64() == wanted.known.parse().ok();
        if is_known { Ok(Vec::new()) } else { scene.map(dictionary, head) }
    };
    answer(source.look(place, read).await)
}

/// It takes JSON alone, which no other site can send here without the browser asking first.
async fn steer(
    State(source): Shared,
    Query(place): Query<Place>,
    Json(order): Json<Order>,
) -> Response {
    let Order { paused, rate, step } = order;
    answer(
        async {
            source.link(&place)?.steer(paused.or(step.then_some(true)), rate, step.into()).await
        }
        .await,
    )
}

/// The classes with their counts, one page of objects, and the object that is being inspected.
async fn objects(
    State(source): Shared,
    Query(place): Query<Place>,
    Query(wanted): Query<Selection>,
) -> Response {
    let read = move |scene: &Scene, dictionary: &Dictionary, mut head: Value| {
        let (mut counts, mut found) = (BTreeMap::new(), Vec::new());
        let name_of = |class: u32| dictionary.legend.objects.get(&class).map_or("?", |c| c.name());
        for (&object, thing) in &scene.objects {
            *counts.entry(thing.class.get()).or_insert(0u64) += 1;
            if (wanted.class.is_empty() || name_of(thing.class.get()) == wanted.class)
                && (wanted.search.is_empty() || thing.title(object).contains(&wanted.search))
            {
                found.push(object);
            }
        }
        head["matches"] = found.len().into();
        let end = wanted.skip.saturating_add(OBJECTS_PER_PAGE);
        if end < found.len() {
            found.select_nth_unstable(end);
            found.truncate(end);
        }
        found.sort_unstable();
        let show = |object, chars| {
            Some(describe(scene, dictionary, object, scene.objects.get(&object)?, chars))
        };
        head["classes"] =
            counts.iter().map(|(&class, count)| json!([name_of(class), count])).collect();
        head["objects"] =
            found.iter().skip(wanted.skip).map(|&o| show(o, MAX_VALUE_CHARS[0])).collect();
        let chosen = u64::from_str_radix(&wanted.id, 16).ok().map(ObjectHandle::new);
        head["chosen"] = chosen.and_then(|object| show(object, MAX_VALUE_CHARS[1])).into();
        Ok(Json(head))
    };
    answer(source.look(place, read).await)
}

fn describe(
    scene: &Scene,
    dictionary: &Dictionary,
    object: ObjectHandle,
    thing: &Thing,
    chars: usize,
) -> Value {
    let class = dictionary.legend.objects.get(&thing.class.get());
    let attributes =
        class.iter().flat_map(|class| &class.members).map(|(&key, (name, datatype))| {
            let key = AttributeHandle::new(key);
            let value = thing.values.get(key).map(|bytes| {
                let shown = dictionary.show(datatype, bytes);
                let end = shown.char_indices().nth(chars).map(|found| found.0);
                end.map(|end| format!("{}…", &shown[..end])).unwrap_or(shown)
            });
            let owner = thing.owner(key).and_then(|owner| scene.federates.get(&owner));
            json!({ "name": name, "value": value, "owner": owner })
        });
    json!({
        "id": format!("{:x}", object.get()), "title": thing.title(object),
        "class": class.map(|class| class.name()), "conflict": scene.is_in_conflict(object),
        "attributes": attributes.collect::<Vec<_>>(),
    })
}
