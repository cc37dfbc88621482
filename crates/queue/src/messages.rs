//! What clients send to a queue and get from it. The server and the Rust client share these.

use makespan_core::model::{Search, Size, named_enum};
use serde::{Deserialize, Serialize};

/// How a queue behaves. Start from the default and set the fields that apply.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(description = "How a queue behaves."))]
#[non_exhaustive]
pub struct QueueOptions {
    /// Where estimates come from, and where durations go.
    pub history: Option<String>,
    /// The workers expected. It only sizes batches.
    pub m: u32,
    /// Whether more jobs may follow.
    pub open: bool,
    /// How long a worker may be silent, 1 to 86,400.
    pub lease_seconds: u32,
    /// How often a failed job runs again, 0 to 10.
    pub retries: u32,
    /// After this many failed jobs, the queued ones are cancelled.
    pub max_failures: Option<u32>,
}

impl Default for QueueOptions {
    fn default() -> Self {
        Self { history: None, m: 1, open: false, lease_seconds: 60, retries: 0, max_failures: None }
    }
}

named_enum! {
    /// Where a job stands. All but the first two are final.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum JobState {
        /// It waits for a worker.
        Queued = "queued",
        /// A worker holds it.
        Leased = "leased",
        /// It ran well.
        Succeeded = "succeeded",
        /// It failed and has no retry left, or its lease ended three times.
        Failed = "failed",
        /// A worker reported that it need not run.
        Skipped = "skipped",
        /// It was not run, because too many others had failed.
        Cancelled = "cancelled",
    }
}

// An outcome is stored as its position in this list: add new ones at the end.
named_enum! {
    /// What became of a job that a worker held.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum JobOutcome {
        /// It ran well.
        Succeeded = "succeeded",
        /// It ran and failed.
        Failed = "failed",
        /// It need not run.
        Skipped = "skipped",
        /// It was not run, and goes back with no attempt used.
        Released = "released",
    }
}

named_enum! {
    /// Whether a queue has ended.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum QueueStatus {
        /// It is open, a job is queued or leased, or a node that ran some has not finished.
        Running = "running",
        /// Every job has its final state, and the history has the durations.
        Done = "done",
    }
}

named_enum! {
    /// How a queue has ended.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum Verdict {
        /// It had jobs, none failed or was cancelled, and no worker reported an error.
        Succeeded = "succeeded",
        /// Anything else.
        Failed = "failed",
    }
}

named_enum! {
    /// What a worker is to do.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum NextStatus {
        /// Run the jobs.
        Work = "work",
        /// Ask again: others hold the last jobs, or the queue is open.
        Wait = "wait",
        /// Stop.
        Done = "done",
    }
}

// A state is stored as its position in this list: add new ones at the end.
named_enum! {
    /// Where a node of a build stands.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    pub enum NodeState {
        /// It runs jobs, or tears down. If it has run any, the verdict waits for it.
        Working = "working",
        /// It has finished, and waits for the verdict.
        Waiting = "waiting",
        /// It has ended, and passed.
        Passed = "passed",
        /// It has ended, and failed.
        Failed = "failed",
        /// It fell silent for `lease_seconds`, or a later attempt began the next round.
        Lost = "lost",
    }
}

/// How many jobs are in each state.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are the states")]
pub struct Counts {
    pub queued: u32,
    pub leased: u32,
    pub succeeded: u32,
    pub failed: u32,
    pub skipped: u32,
    pub cancelled: u32,
}

impl Counts {
    #[doc(hidden)]
    pub fn of(&mut self, state: JobState) -> &mut u32 {
        match state {
            JobState::Queued => &mut self.queued,
            JobState::Leased => &mut self.leased,
            JobState::Succeeded => &mut self.succeeded,
            JobState::Failed => &mut self.failed,
            JobState::Skipped => &mut self.skipped,
            JobState::Cancelled => &mut self.cancelled,
        }
    }

    #[doc(hidden)]
    pub fn unfinished(&self) -> u32 {
        self.queued + self.leased
    }

    #[doc(hidden)]
    pub fn total(&self) -> u32 {
        self.unfinished() + self.succeeded + self.failed + self.skipped + self.cancelled
    }
}

/// A queue's options and its state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Queue {
    /// What the other calls take.
    pub id: String,
    /// Whether it has ended.
    pub status: QueueStatus,
    /// Null until it is done.
    #[cfg_attr(feature = "schema", schema(required))]
    pub verdict: Option<Verdict>,
    /// Its jobs by state.
    pub counts: Counts,
    /// As it was created, except that `open` turns false once it is closed.
    #[serde(flatten)]
    pub options: QueueOptions,
    /// A rough estimate; null while nothing is known in seconds.
    #[cfg_attr(feature = "schema", schema(required))]
    pub seconds_left: Option<f64>,
    /// What it took, once its last job has ended. Lists lack it for a queue that ended under an
    /// earlier release.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub seconds: Option<f64>,
    /// How many workers have called since the last rerun.
    pub worker_count: u32,
    /// The first 1,000 of them. Lists of queues leave this empty.
    pub workers: Vec<QueueWorker>,
    /// By RFC 3339.
    #[cfg_attr(feature = "schema", schema(format = DateTime))]
    pub created_at: String,
    /// How many failures outside any job were reported. With any, the verdict is `failed`.
    pub error_count: u32,
    /// The first 100 of them. Lists of queues leave this empty.
    pub errors: Vec<WorkerError>,
    /// How often it was run again.
    pub reruns: u32,
    /// How many messages of failed jobs were dropped, since a queue keeps 8 MiB of them.
    pub dropped_messages: u32,
    /// It has jobs left, and its workers have all left or fallen silent. A new worker can still finish it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    #[cfg_attr(feature = "schema", schema(required = false))]
    pub abandoned: bool,
    /// The last 1,000 that have joined, if any have. Lists of queues leave them out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<QueueNode>,
    /// The `command` of each worker that was given a job, for up to 1,000 different ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub commands: Vec<String>,
    /// As it was created, if it was given one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub build: Option<Build>,
}

impl Queue {
    /// Whether no job can change any more. The verdict may still wait for a node.
    #[doc(hidden)]
    pub fn is_finished(&self) -> bool {
        !self.options.open && self.counts.unfinished() == 0
    }
}

/// The CI build that a queue belongs to. A list's `search` looks at each of these.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Build {
    /// The workflow's run, or the pipeline.
    pub run: Option<String>,
    /// The commit's hash.
    pub commit: Option<String>,
    /// The branch or the tag.
    pub branch: Option<String>,
}

impl Build {
    /// With what is known of it.
    pub fn new(run: Option<String>, commit: Option<String>, branch: Option<String>) -> Self {
        Self { run, commit, branch }
    }
}

/// A process that has joined a queue as a node of a build.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct QueueNode {
    /// The name that it gave.
    pub name: String,
    /// Its part of the build, if it has one.
    #[cfg_attr(feature = "schema", schema(required))]
    pub place: Option<String>,
    /// Where it stands.
    pub state: NodeState,
}

/// A failure that belongs to no job.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct WorkerError {
    /// Who reported it.
    pub worker: String,
    /// What went wrong.
    pub message: String,
}

/// A worker that has called a queue.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct QueueWorker {
    /// The name that it gave.
    pub name: String,
    /// How many jobs it holds.
    pub leased: u32,
    /// False once it has left or its lease has expired.
    pub present: bool,
    /// How many jobs it held when it fell silent. The list of jobs has them under `worker` and `lost`.
    pub lost: u32,
    /// The machine that it is on, if it has named one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub node: Option<String>,
    /// The job of its lease that it was in at its last heartbeat, if it has said so, and for how long by now.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub running: Option<TimedJob>,
}

/// The answer to a worker that asks for work.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Next {
    /// What the worker is to do.
    pub status: NextStatus,
    /// What a report must name; null without work.
    #[cfg_attr(feature = "schema", schema(required))]
    pub lease: Option<String>,
    /// To be run in this order.
    pub jobs: Vec<LeasedJob>,
    /// The worker must call again within this time.
    pub lease_seconds: u32,
    /// Null until the queue is done. A node's workers are told to stop before that.
    #[cfg_attr(feature = "schema", schema(required))]
    pub verdict: Option<Verdict>,
}

/// A job to run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct LeasedJob {
    /// As it was added.
    pub id: String,
    /// Counts from 1.
    pub attempt: u32,
    /// In seconds where there is a history, and else in the unit of the sizes.
    pub estimate: f64,
    /// If it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub group: Option<String>,
}

/// What became of a lease.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct LeaseReport {
    /// From the answer that gave the jobs.
    pub lease: String,
    /// Stands for each job that gives none.
    pub outcome: JobOutcome,
    /// What the whole lease took; by default, by the server's clock.
    pub seconds: Option<Size>,
    /// What the worker spent before them on a set-up that it does only once.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub set_up_seconds: Option<Size>,
    /// Outcomes and seconds of single jobs.
    pub jobs: Vec<JobReport>,
    /// Stands for each failed job that gives none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message: Option<String>,
}

impl LeaseReport {
    /// One outcome for all jobs of the lease.
    pub fn new(lease: impl Into<String>, outcome: JobOutcome) -> Self {
        Self {
            lease: lease.into(),
            outcome,
            seconds: None,
            set_up_seconds: None,
            jobs: Vec::new(),
            message: None,
        }
    }
}

/// What became of one job of a lease.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct JobReport {
    /// One of the lease's jobs.
    pub id: String,
    /// The report's own by default.
    pub outcome: Option<JobOutcome>,
    /// Without it, a job in a larger lease gives the history no duration.
    #[cfg_attr(feature = "schema", schema(value_type = Option<f64>, minimum = 0, maximum = 1e15))]
    pub seconds: Option<Size>,
    /// Why it failed, in up to 8,192 bytes.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(max_length = 8192))]
    pub message: Option<String>,
    /// For a job of tests that did not all end as it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tests: Option<TestCounts>,
    /// Whether it failed at first, and the worker itself ran it again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub retried: Option<bool>,
}

/// How the tests of one job have ended. The queue only keeps it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[serde(default)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are the outcomes")]
pub struct TestCounts {
    pub passed: u32,
    pub failed: u32,
    pub skipped: u32,
    /// They failed, as they were expected to.
    pub xfailed: u32,
}

impl JobReport {
    /// With no message.
    pub fn new(id: impl Into<String>, outcome: Option<JobOutcome>, seconds: Option<Size>) -> Self {
        Self { id: id.into(), outcome, seconds, message: None, tests: None, retried: None }
    }
}

/// A job, with its last attempt or, in the list of one worker, with that worker's.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct QueueJob {
    /// As it was added.
    pub id: String,
    /// Where it stands now.
    pub state: JobState,
    /// How often it was given out and not released.
    pub attempts: u32,
    /// Who ran it, or holds it.
    #[cfg_attr(feature = "schema", schema(required))]
    pub worker: Option<String>,
    /// What it took, if that was reported.
    #[cfg_attr(feature = "schema", schema(required))]
    pub seconds: Option<f64>,
    /// What it was expected to take.
    pub estimate: f64,
    /// Whether that is what it took in earlier runs, and not a size or a guess.
    #[serde(default)]
    #[cfg_attr(feature = "schema", schema(required))]
    pub from_history: bool,
    /// Its place in the order in which jobs were given out.
    #[cfg_attr(feature = "schema", schema(required))]
    pub order: Option<u32>,
    /// Whether it succeeded only after it had failed.
    pub flaky: bool,
    /// The workers on which it failed or was lost, in order.
    pub failed_on: Vec<String>,
    /// Those of them that fell silent, and may never have started it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lost_on: Vec<String>,
    /// Why it last failed or was lost.
    #[cfg_attr(feature = "schema", schema(required))]
    pub message: Option<String>,
    /// As it was added.
    #[cfg_attr(feature = "schema", schema(required))]
    pub group: Option<String>,
    /// As it was added.
    pub priority: i8,
    /// If the attempt's report had them.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "schema", schema(nullable = false))]
    pub tests: Option<TestCounts>,
}

impl QueueJob {
    /// The workers that saw it fail. If it has failed only by being lost, those that lost it.
    #[doc(hidden)]
    pub fn witnesses(&self) -> Vec<&str> {
        let mut workers = Vec::from_iter(self.failed_on.iter().map(String::as_str));
        if self.state != JobState::Failed || self.lost_on.len() < workers.len() {
            for lost in &self.lost_on {
                workers.iter().position(|worker| worker == lost).map(|at| workers.remove(at));
            }
        }
        workers
    }
}

/// A page of a queue's jobs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct QueueJobs {
    /// In the order in which they were added or, for one worker, given out.
    pub jobs: Vec<QueueJob>,
    /// Null at the end.
    #[cfg_attr(feature = "schema", schema(required))]
    pub next_cursor: Option<String>,
}

/// How long a queue has taken, and why.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct QueueResult {
    /// Null until the queue is done; the figures are then those so far.
    #[cfg_attr(feature = "schema", schema(required))]
    pub verdict: Option<Verdict>,
    /// How many workers were given jobs; with reruns, in the run that had most.
    pub workers: u32,
    /// From the start of the first lease to the end of the last, less the pauses before reruns.
    pub seconds: f64,
    /// No schedule of the true durations on this many equal workers ends sooner. It includes a
    /// set-up that every worker has run. Workers that differ in speed can beat it.
    pub lower_bound: f64,
    /// `seconds / lower_bound`; at least 1.
    pub ratio: f64,
    /// What a fixed split by the estimates, longest first, would have taken, with one start-up and one
    /// worker's set-up. It keeps groups whole, since their jobs' seconds hold the group's set-up only once.
    pub fixed_split_seconds: f64,
    /// The part of `time.start_up` that workers spent on what they set up only once.
    pub set_up_seconds: f64,
    /// Before `seconds`: what the node with the first lease took to start and to list its jobs.
    pub collection_seconds: f64,
    /// After `seconds`: until the last node that ran jobs had finished.
    pub teardown_seconds: f64,
    /// Where the workers' time went.
    pub time: TimeSpent,
    /// Up to 100 jobs that took longer than a worker's share of all work, the longest first.
    pub too_long: Vec<TimedJob>,
}

/// In seconds, summed over the workers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct TimeSpent {
    /// The attempts that count.
    pub work: f64,
    /// What leases took beyond their jobs.
    pub start_up: f64,
    /// Before a worker's first lease.
    pub late_start: f64,
    /// Attempts that were lost or repeated.
    pub repeated: f64,
    /// Between a worker's leases.
    pub waiting: f64,
    /// After a worker's last lease.
    pub idle_at_end: f64,
}

/// A job and its duration.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct TimedJob {
    /// As it was added.
    pub id: String,
    /// What it took.
    pub seconds: f64,
}

impl TimedJob {
    /// For a heartbeat.
    pub fn new(id: impl Into<String>, seconds: f64) -> Self {
        Self { id: id.into(), seconds }
    }
}

/// Which jobs to list.
#[derive(Default)]
#[doc(hidden)]
pub struct Filter {
    pub state: Option<JobState>,
    pub worker: Option<String>,
    pub group: Option<String>,
    pub flaky: Option<bool>,
    /// Whether its lease has expired: on the worker, if one is given.
    pub lost: Option<bool>,
    /// A part of the id.
    pub search: Option<Search>,
}
