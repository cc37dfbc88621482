//! The OpenAPI document: what the routes declare, and what they all have in common.

use std::collections::BTreeMap;

use utoipa::openapi::header::Header;
use utoipa::openapi::path::Operation;
use utoipa::openapi::schema::{ObjectBuilder, Type};
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Ref, RefOr, ResponseBuilder, Schema};
use utoipa::{IntoParams, OpenApi};

use super::{Code, Problem, problem};

#[derive(OpenApi)]
#[openapi(
    info(
        title = "makespan",
        description = "Spreads jobs over machines so that the last machine finishes \
            early. Bodies are read as JSON whatever their Content-Type. Unknown fields and query \
            parameters are refused. Expect new fields in answers."
    ),
    components(schemas(Problem))
)]
pub(super) struct Base;

macro_rules! path_parameter {
    ($name:ident, $key:tt, $description:tt) => {
        #[derive(IntoParams)]
        #[into_params(names($key), parameter_in = Path)]
        #[expect(dead_code, reason = "only describes the parameter")]
        pub(super) struct $name(
            #[doc = $description]
            #[param(example = "demo", pattern = "^[A-Za-z0-9._-]{1,128}$")]
            String,
        );
    };
}

path_parameter!(SessionParameter, "id", "The session's id.");
path_parameter!(ClusterParameter, "id", "The cluster's id.");
path_parameter!(QueueParameter, "id", "The queue's id.");
path_parameter!(HistoryParameter, "name", "The history's name.");

#[derive(IntoParams)]
#[into_params(names("width"), parameter_in = Query)]
#[expect(dead_code, reason = "only describes the parameter")]
pub(super) struct ChartWidth(
    /// In pixels; 880 by default
    #[param(minimum = 280, maximum = 2000, nullable = false)]
    Option<u32>,
);

#[derive(IntoParams)]
#[into_params(names("Idempotency-Key"), parameter_in = Header)]
#[expect(dead_code, reason = "only describes the header")]
pub(super) struct KeyHeader(
    /// Supplies the ids that the body leaves out, which makes a retry safe. A cluster also keeps the answer, and gives it to a repeat.
    #[param(nullable = false)]
    Option<String>,
);

pub(super) fn yaml(mut api: utoipa::openapi::OpenApi) -> String {
    api.info.license = None;
    for (path, item) in &mut api.paths.paths {
        let operations =
            [&mut item.get, &mut item.post, &mut item.put, &mut item.patch, &mut item.delete];
        for operation in operations.into_iter().flatten() {
            add_errors(path, operation);
        }
    }
    let components = api.components.get_or_insert_default();
    components.add_security_scheme("key", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
    for name in ["Code", "Phase", "Rule"] {
        components.schemas.entry(name.into()).and_modify(open_to_new_values);
    }
    api.to_yaml().expect("the document has only string keys")
}

fn add_errors(path: &str, operation: &mut Operation) {
    let needs_key = path.starts_with("/v1/") || path == "/metrics";
    let has_body = operation.request_body.is_some() || path.ends_with("/close");
    let is_stored = ["/v1/sessions", "/v1/clusters", "/v1/queues", "/v1/histories"]
        .iter()
        .any(|start| path.starts_with(start));
    let places = has_body && (path.ends_with("sessions/{id}/jobs") || path.ends_with("/batches"));
    let views = ["loads", "result", "chart.svg", "chart.txt"];
    let of_cluster = path.starts_with("/v1/clusters");
    let removes_machine = !has_body && operation.operation_id.as_deref() == Some("remove_machine");
    let places_in_cluster = of_cluster
        && has_body
        && !path.ends_with('}')
        && !path.ends_with("/rebalance")
        && !path.ends_with("/machines");
    let is_keyed = of_cluster
        && operation
            .parameters
            .iter()
            .flatten()
            .any(|it| matches!(it, RefOr::T(it) if it.name == "Idempotency-Key"));
    let is_view = (of_cluster || path.starts_with("/v1/sessions/"))
        && views.iter().any(|view| path.ends_with(view));
    let applies = |code: &&Code| match code {
        Code::MalformedRequest
        | Code::RequestTimeout
        | Code::BodyTooLarge
        | Code::UnsupportedEncoding => has_body,
        Code::Unauthorized => needs_key,
        Code::NotFound => path.contains('{'),
        Code::SessionComplete => places,
        Code::TooManyJobs => has_body || is_view || is_keyed,
        Code::NoRoom => places_in_cluster,
        Code::MachineNotEmpty => removes_machine,
        Code::StaleMove => path.ends_with("/changes"),
        Code::QueueClosed => has_body && path == "/v1/queues/{id}/jobs",
        Code::UnknownLease | Code::WorkerNameTaken => {
            path.ends_with("/next") || path.ends_with("/leave")
        }
        Code::QueueReplaced => {
            ["/next", "/leave", "/errors", "/nodes"].iter().any(|end| path.ends_with(end))
        }
        Code::PartTaken | Code::NoMember => path.ends_with("/nodes"),
        Code::IdConflict => places || is_keyed || has_body && is_stored && !path.contains('{'),
        Code::QuotaExceeded => has_body || is_keyed,
        Code::MethodNotAllowed => false,
        Code::ForbiddenOrigin | Code::InvalidRequest | Code::Internal | Code::Unavailable => true,
    };
    let mut by_status = BTreeMap::<_, Vec<_>>::new();
    for code in Code::ALL.iter().filter(applies) {
        by_status.entry(code.status().as_u16()).or_default().push(format!("`{code}`"));
    }
    for (status, codes) in by_status {
        let mut response = ResponseBuilder::new()
            .description(codes.join(" or "))
            .content(problem::MEDIA_TYPE, Content::new(Some(Ref::from_schema_name("Problem"))));
        if status == 503 {
            response = response.header("Retry-After", Header::default());
        }
        operation.responses.responses.insert(status.to_string(), response.build().into());
    }
    if needs_key {
        // The empty requirement is for a server without keys.
        let key = SecurityRequirement::new::<_, [&str; 0], _>("key", []);
        operation.security = Some(vec![key, SecurityRequirement::default()]);
    }
}

/// Clients generated from a closed list would fail on the first value that is added.
fn open_to_new_values(schema: &mut RefOr<Schema>) {
    if let RefOr::T(Schema::Object(object)) = schema {
        let values: Vec<_> = object.enum_values.iter().flatten().map(ToString::to_string).collect();
        let description = format!(
            "{} So far: {}.",
            object.description.take().unwrap_or_default(),
            values.join(", ")
        );
        *object =
            ObjectBuilder::new().schema_type(Type::String).description(Some(description)).build();
    }
}
