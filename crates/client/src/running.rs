//! A cluster's job for as long as a request runs. A task of its own places, renews and ends it, so
//! that the caller waits only for the choice, and may be cancelled at any moment.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use makespan_core::model::Size;
use makespan_core::placement::{
    Changes, Job, JobUpdate, Machine, MachineLoad, MachineState, Started,
};
use tokio::sync::{OnceCell, oneshot};
use tokio::task::JoinHandle;

use super::{Client, ClusterClient, Error};

const FALL_BACK_AFTER: Duration = Duration::from_millis(500);
/// How old the machines may be that a fall-back chooses among, while the server answers.
const REFRESH_AFTER: Duration = Duration::from_secs(5);
/// For calls that nobody waits for. An attempt that hangs must not use it up.
const PATIENCE: Duration = Duration::from_secs(600);
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(5);

/// What a handle and its clones have learned of their cluster.
#[derive(Default)]
pub(super) struct Known {
    ttl_seconds: OnceCell<Option<f64>>,
    fall_back: Mutex<FallBack>,
}

#[derive(Default)]
struct FallBack {
    /// The active ones, each with whether it is ejected.
    machines: Vec<(Machine, bool)>,
    refreshed_at: Option<Instant>,
    /// Placements that were given up on, and are still being tried.
    unanswered: Vec<tokio::task::AbortHandle>,
}

enum Outcome {
    Finished,
    Failed,
    Cancelled,
}

/// A job that ends when this is dropped. **Unless you call [`Self::finish`] or [`Self::cancel`],
/// it has failed,** so that a `?` or a time-out counts against its machine.
#[must_use = "dropping it ends the job"]
pub struct RunningJob {
    machine: String,
    /// `None` where the machine was chosen here.
    keeper: Option<(oneshot::Sender<Outcome>, JoinHandle<()>)>,
    /// With how much was cached.
    starting: Option<oneshot::Sender<Option<Size>>>,
}

/// The end of a job on its way to the server.
pub struct Ending(Option<JoinHandle<()>>);

impl RunningJob {
    /// Where it is to run.
    pub fn machine(&self) -> &str {
        &self.machine
    }

    /// Whether its machine was chosen without the server, which then knows nothing of it.
    pub fn is_local(&self) -> bool {
        self.keeper.is_none()
    }

    /// Its first answer has come. Give how much of its size was `cached`, if its machine says so.
    /// It is sent in the background, and only once.
    pub fn started(&mut self, cached: Option<Size>) {
        if let Some(starting) = self.starting.take() {
            let _ = starting.send(cached);
        }
    }

    /// It has gone well.
    pub fn finish(mut self) -> Ending {
        self.end(Outcome::Finished)
    }

    /// Its machine has failed it.
    pub fn fail(mut self) -> Ending {
        self.end(Outcome::Failed)
    }

    /// It says nothing of its machine, as when its own client has hung up.
    pub fn cancel(mut self) -> Ending {
        self.end(Outcome::Cancelled)
    }

    fn end(&mut self, outcome: Outcome) -> Ending {
        let Some((ended, task)) = self.keeper.take() else { return Ending(None) };
        let _ = ended.send(outcome);
        Ending(Some(task))
    }
}

impl Drop for RunningJob {
    fn drop(&mut self) {
        self.end(Outcome::Failed);
    }
}

impl Ending {
    /// Waits until it has been sent, or given up after ten minutes. Only a program that is about to
    /// exit needs this.
    pub async fn sent(self) {
        if let Some(task) = self.0 {
            let _ = task.await;
        }
    }
}

impl Known {
    pub fn note<'a>(&self, machines: impl Iterator<Item = &'a MachineLoad>) {
        self.replace(machines.map(|it| (it.clone().into(), it.ejected)));
    }

    pub fn replace(&self, machines: impl Iterator<Item = (Machine, bool)>) {
        let active =
            machines.filter(|(machine, _)| machine.state == MachineState::Active).collect();
        self.fall_back().machines = active;
    }

    fn fall_back(&self) -> MutexGuard<'_, FallBack> {
        self.fall_back.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl FallBack {
    fn is_server_away(&mut self) -> bool {
        self.unanswered.retain(|placement| !placement.is_finished());
        !self.unanswered.is_empty()
    }

    /// At random by capacity, which needs no agreement among gateways.
    fn choose(&self, job: &Job) -> Option<RunningJob> {
        let allowed = self.machines.iter().filter(|(machine, _)| {
            !job.exclude.contains(&machine.id)
                && (job.pool.is_none() || job.pool == machine.pool)
                && job
                    .resources
                    .iter()
                    .all(|(name, used)| used == 0.0 || machine.resources.get(name) > Some(0.0))
                && job.machine.as_ref().is_none_or(|id| *id == machine.id)
        });
        // The first of such exponential clocks to ring is drawn by its rate.
        let rings_at = |machine: &Machine| (1.0 - fastrand::f64()).ln().abs() / machine.capacity;
        let drawn = allowed
            .map(|(machine, is_ejected)| (is_ejected, rings_at(machine).to_bits(), &machine.id));
        drawn.min().map(|(.., id)| RunningJob { machine: id.clone(), keeper: None, starting: None })
    }
}

impl ClusterClient {
    /// Places a job, and renews its time to live until the guard ends it. Ending it never waits or
    /// fails: it is sent when it can be. If this call is cancelled or fails, no job is left.
    ///
    /// ```no_run
    /// # mod makespan { pub use {makespan_client as client, makespan_core::*}; }
    /// # async fn forward(_: &str) -> std::io::Result<()> { Ok(()) }
    /// # async fn example(client: makespan::client::Client) -> Result<(), Box<dyn std::error::Error>> {
    /// use makespan::Size;
    /// use makespan::placement::Job;
    ///
    /// let job = client.cluster("llm").start(&Job::new("req-1", Size::new(1800.0)?)).await?;
    /// forward(job.machine()).await?;
    /// job.finish();
    /// # Ok(())
    /// # }
    /// ```
    pub async fn start(&self, job: &Job) -> Result<RunningJob, Error> {
        self.begin(job, self.client.clone()).1.await
    }

    /// As [`Self::start`], but if the server has not answered within half a second, it chooses at
    /// random by capacity among the machines that this handle or a clone last knew. From then on it
    /// does so at once, until the server is back.
    pub async fn start_or_fall_back(&self, job: &Job) -> Result<RunningJob, Error> {
        if job.replica_of.is_some() {
            return Err(Error::Failed(
                "replica_of: only the server can keep replicas apart".into(),
            ));
        }
        let cause = if self.known.fall_back().is_server_away() {
            "an earlier placement is unanswered".into()
        } else {
            self.refresh_if_due();
            let (placement, started) = self.begin(job, self.patient());
            match tokio::time::timeout(FALL_BACK_AFTER, started).await {
                Ok(Err(error)) if error.is_outage() => error.to_string(),
                Ok(started) => return started,
                Err(_) => {
                    self.known.fall_back().unanswered.push(placement);
                    "it has not answered".into()
                }
            }
        };
        let chosen = self.known.fall_back().choose(job);
        chosen.ok_or(Error::Unavailable { patience: FALL_BACK_AFTER, cause })
    }

    /// The task that places the job, and the job once it has.
    fn begin(
        &self,
        job: &Job,
        client: Client,
    ) -> (tokio::task::AbortHandle, impl Future<Output = Result<RunningJob, Error>> + use<>) {
        let mut job = job.clone();
        let is_named = job.id.is_some();
        job.id.get_or_insert_with(|| uuid::Uuid::new_v4().to_string());
        // One key for the caller's attempts and for ours after them.
        let key = Some(uuid::Uuid::new_v4());
        let (cluster, own_job) = (self.with(Client { fixed_key: key, ..client }), job.clone());
        let placement = tokio::spawn(async move { cluster.place(&own_job).await });
        let placing = placement.abort_handle();
        let (answered, answer) = oneshot::channel();
        let (ended, end) = oneshot::channel();
        let (starting, mut start) = oneshot::channel();
        let cluster = self.with(Client { is_keyed: is_named, ..self.patient() });
        let keeper = tokio::spawn(async move {
            let Ok(placed) = placement.await else { return };
            let is_in_doubt = placed
                .as_ref()
                .is_err_and(|error| !matches!(error, Error::Refused { status: ..500, .. }));
            let expires = placed.as_ref().map(|it| it.expires_at.is_some()).ok();
            let _ = answered.send(placed);
            let outcome = match expires {
                Some(expires) => cluster.attend(&job, expires, &mut start, end).await,
                None if is_in_doubt && cluster.repeat(&job, key).await => Outcome::Cancelled,
                None => return,
            };
            cluster.send_end(job.id.unwrap_or_default(), start.try_recv().ok(), outcome).await;
        });
        let started = async move {
            let stopped = |_| Error::Failed("the runtime is stopping".into());
            let machine = answer.await.map_err(stopped)??.machine;
            Ok(RunningJob { machine, keeper: Some((ended, keeper)), starting: Some(starting) })
        };
        (placing, started)
    }

    /// A placement in doubt is settled before its job is ended, or a late copy of it would stay.
    async fn repeat(&self, job: &Job, fixed_key: Option<uuid::Uuid>) -> bool {
        self.with(Client { fixed_key, ..self.patient() }).place(job).await.is_ok()
    }

    /// Renews the job and reports its start, until it ends.
    async fn attend(
        &self,
        job: &Job,
        expires: bool,
        start: &mut oneshot::Receiver<Option<Size>>,
        end: oneshot::Receiver<Outcome>,
    ) -> Outcome {
        let renewals = async {
            if expires {
                let _ = self.renew(job).await;
            }
            std::future::pending().await
        };
        let report = async {
            if let Ok(cached) = start.await {
                let mut changes = Changes::default();
                changes.started.push(started(job.id.clone().unwrap_or_default(), cached));
                let _ =
                    self.with(Client { is_keyed: false, ..self.patient() }).apply(&changes).await;
            }
            std::future::pending().await
        };
        tokio::select! {
            biased;
            // With no word, the caller left before it had the job.
            outcome = end => outcome.unwrap_or(Outcome::Cancelled),
            never = renewals => never,
            never = report => never,
        }
    }

    async fn renew(&self, job: &Job) -> Result<(), Error> {
        let of_cluster =
            || async { self.summary().await.map(|summary| summary.options.ttl_seconds) };
        let mut update = JobUpdate::default();
        update.ttl_seconds = match job.ttl_seconds {
            None => *self.known.ttl_seconds.get_or_try_init(of_cluster).await?,
            own => own,
        };
        let unkeyed = self.with(Client { is_keyed: false, ..self.patient() });
        while let Some((seconds, id)) = update.ttl_seconds.zip(job.id.as_ref()) {
            tokio::time::sleep(Duration::from_secs_f64(seconds / 3.0)).await;
            unkeyed.update(id, &update).await?;
        }
        Ok(())
    }

    async fn send_end(&self, id: String, unsent_start: Option<Option<Size>>, outcome: Outcome) {
        let mut changes = Changes::default();
        changes.started.extend(unsent_start.map(|cached| started(id.clone(), cached)));
        let list = match outcome {
            Outcome::Finished => &mut changes.finish,
            Outcome::Failed => &mut changes.failed,
            Outcome::Cancelled => &mut changes.cancelled,
        };
        list.push(id);
        if let Err(error) = self.apply(&changes).await {
            tracing::warn!(cause = ?error.to_string(), "a job could not be ended");
        }
    }

    fn refresh_if_due(&self) {
        let mut fall_back = self.known.fall_back();
        if fall_back.refreshed_at.is_none_or(|at| at.elapsed() >= REFRESH_AFTER) {
            fall_back.refreshed_at = Some(Instant::now());
            let cluster = self.with(self.patient().with_attempts(2));
            tokio::spawn(async move { cluster.loads().await });
        }
    }

    fn patient(&self) -> Client {
        self.client.clone().with_patience(PATIENCE).with_timeout(ATTEMPT_TIMEOUT)
    }

    fn with(&self, client: Client) -> Self {
        Self { client, id: self.id.clone(), known: Arc::clone(&self.known) }
    }
}

fn started(id: String, cached: Option<Size>) -> Started {
    let mut started = Started::new(id);
    started.cached = cached;
    started
}
