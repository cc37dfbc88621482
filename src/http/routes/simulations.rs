use axum::extract::State;
use axum::http::StatusCode;
use axum::response::Response;
use makespan_core::model::{MAX_MACHINES, MachineCount, Seed, Size, Whole, invalid};
use makespan_core::offline;
use makespan_core::simulation::{
    self, Contender, DEFAULT_TRIALS, Instance, MAX_TRIALS, MAX_WORK, Outcome, Simulation,
};
use serde::Deserialize;
use utoipa::ToSchema;

use crate::http::extract::{Body, Caller, Expansion, List, NoQuery};
use crate::http::{Code, Result, Shared, answer};

/// Each thread holds its own shuffle of them.
const MAX_JOBS: usize = 2_000_000;
const MAX_THREADS: usize = 4;
/// What a thread holds for each job and machine.
const BYTES_PER_ITEM: u64 = 48;

/// Give either `sizes` or `instance`. (jobs + m) × trials × algorithms may be 200,000,000 at most.
#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(examples(json!({"m": 40, "instance": "albers", "trials": 20})))]
struct NewSimulation {
    #[schema(value_type = u32, minimum = 1, maximum = 1_000_000)]
    m: MachineCount,
    #[schema(value_type = Option<Vec<f64>>, min_items = 1, max_items = 2_000_000)]
    sizes: Option<List<Size, MAX_JOBS>>,
    /// What the jobs really take, where `sizes` are estimates. The results are then scored on these.
    #[schema(value_type = Option<Vec<f64>>, min_items = 1, max_items = 2_000_000)]
    durations: Option<List<Size, MAX_JOBS>>,
    instance: Option<Instance>,
    /// By default all but `reordering-buffer`, and `plan` and `queue` only with `durations`.
    #[schema(value_type = Option<Vec<Contender>>, min_items = 1)]
    algorithms: Option<List<Contender, 64>>,
    /// The number of shuffles; 100 by default.
    #[schema(value_type = Option<u32>, minimum = 1, maximum = 100_000)]
    trials: Option<Whole<1, MAX_TRIALS>>,
    /// One seed gives one answer; 0 by default.
    #[schema(value_type = Option<u64>, maximum = 9_007_199_254_740_992u64)]
    seed: Option<Seed>,
    /// The margin of `secretary` and `light-load-rom`.
    #[schema(minimum = 0.001, maximum = 0.5)]
    delta: Option<f64>,
    /// The load that each machine starts with. Only `greedy` and the rows of `adaptive` then run.
    #[schema(value_type = Option<Vec<f64>>, min_items = 1, max_items = 1_000_000)]
    initial_loads: Option<List<Size, { MAX_MACHINES as usize }>>,
}

/// Compare the algorithms on a job set
///
/// Runs each in the given order and in seeded shuffles. Nothing is stored.
#[utoipa::path(post, path = "/v1/simulations", tag = "Without a session", request_body = NewSimulation,
    responses((status = 200, description = "Ratios to the lower bound", body = Outcome)))]
pub(super) async fn run_simulation(
    State(app): Shared,
    Caller(tenant): Caller,
    _: NoQuery,
    mut body: Body,
) -> Result<Response> {
    let NewSimulation {
        m,
        sizes,
        durations,
        instance,
        algorithms,
        trials,
        seed,
        delta,
        initial_loads,
    } = body.json_with(Expansion::NUMBERS).await?;
    let m = m.as_u32();
    let trials = trials.map_or(DEFAULT_TRIALS, Whole::as_u32);
    let contenders = algorithms.map_or_else(
        || Contender::usual(durations.is_some(), initial_loads.is_some()),
        |list| list.0,
    );
    let jobs = match (&sizes, instance) {
        (Some(sizes), None) => sizes.0.len() as u64,
        (None, Some(instance)) => instance.jobs(m)?,
        _ => return Err(invalid!("sizes, instance: expected exactly one of the two").into()),
    };
    check_work(m, jobs, trials, &contenders)?;
    let stopping = app.stopping.clone();
    let threads = simulation::all_cores().min(MAX_THREADS);
    let items = jobs + u64::from(m);
    let buffers = contenders.iter().filter(|&&one| one == Contender::ReorderingBuffer).count();
    let bytes =
        offline::bytes_to_solve(m.into(), if initial_loads.is_some() { items } else { jobs })
            + (threads + buffers) as u64 * items * BYTES_PER_ITEM;
    // The search counts the request anew.
    drop(body);
    let outcome = app.capacity.search(&tenant, items, bytes)?.run(move |is_awaited| {
        let sizes = instance.map_or_else(
            || Ok(sizes.map(|list| list.0).unwrap_or_default()),
            |named| named.sizes(m),
        )?;
        let simulation = Simulation {
            m,
            sizes: &sizes,
            durations: durations.as_ref().map(|list| list.0.as_slice()),
            contenders: &contenders,
            trials,
            seed: seed.map_or(0, |seed| seed.0),
            delta,
            initial_loads: initial_loads.as_ref().map(|list| list.0.as_slice()),
        };
        simulation.run(threads, || is_awaited() && !stopping.is_cancelled())
    });
    match outcome.await? {
        Err(_) if app.stopping.is_cancelled() => {
            Err(Code::Unavailable.because("the server is shutting down"))
        }
        outcome => Ok(answer::json(StatusCode::OK, &outcome?)),
    }
}

pub(super) fn check_jobs(m: u32, jobs: u64) -> Result<()> {
    if jobs > MAX_JOBS as u64 {
        return Err(invalid!(
            "m: the instance has {jobs} jobs at m = {m}; the limit is {MAX_JOBS}"
        )
        .into());
    }
    Ok(())
}

fn check_work(m: u32, jobs: u64, trials: u32, algorithms: &[Contender]) -> Result<()> {
    check_jobs(m, jobs)?;
    match simulation::affordable_trials(m, jobs, algorithms) {
        most if u64::from(trials) > most => Err(invalid!(
            "trials: expected at most {most}, got {trials}: the limit on (jobs + m) × trials × algorithms is {MAX_WORK}"
        )
        .into()),
        _ => Ok(()),
    }
}
