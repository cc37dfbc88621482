use axum::extract::State;
use axum::response::Response;
use makespan_core::model::{MachineCount, invalid};
use makespan_core::simulation::Instance;
use utoipa::ToSchema;

use crate::http::extract::{Caller, InstancePath, Query};
use crate::http::{Result, Shared, streams};

/// A body for a session's `batches`.
#[derive(ToSchema)]
#[expect(dead_code, reason = "only describes the answer")]
struct InstanceJobs {
    /// The sizes, in the adversarial order.
    jobs: Vec<f64>,
}

/// The sizes of an instance from the literature
#[utoipa::path(get, path = "/v1/instances/{name}", tag = "Without a session", params(
    ("name" = Instance, Path, example = "albers"),
    ("m" = u32, Query, minimum = 1, maximum = 1_000_000, example = 40),
), responses((status = 200, description = "Its jobs", body = InstanceJobs)))]
pub(super) async fn get_instance(
    State(app): Shared,
    Caller(tenant): Caller,
    InstancePath(instance): InstancePath,
    mut query: Query,
) -> Result<Response> {
    let m = query.value::<MachineCount>("m")?;
    query.finish()?;
    let m = m.ok_or_else(|| invalid!("m: expected the number of machines, as in ?m=40"))?.as_u32();
    let count = instance.jobs(m)?;
    super::simulations::check_jobs(m, count)?;
    let runs = instance.runs(m)?;
    let size = move |json: &mut Vec<u8>, at: u32| {
        let mut end = 0;
        let run = runs.iter().find(|(count, _)| {
            end += count;
            u64::from(at) < end
        });
        serde_json::to_writer(json, &run.map(|(_, size)| size))
    };
    let held = app.capacity.hold(&tenant, 0).await?;
    Ok(streams::json_array([r#"{"jobs":"#.into(), "}".into()], count as u32, size, held))
}
