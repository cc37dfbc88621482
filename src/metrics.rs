//! The Prometheus metrics of one server. No label holds anything that a client chose.

use std::time::Duration;

use makespan_core::model::{Algorithm, Kind};
use prometheus::core::Collector;
use prometheus::{
    Gauge, Histogram, HistogramOpts, HistogramVec, IntCounter, IntCounterVec, IntGauge, Opts,
    Registry, TextEncoder,
};

const SECONDS: &[f64] =
    &[0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0, 30.0];
const METHODS: [&str; 7] = ["POST", "GET", "DELETE", "PUT", "PATCH", "HEAD", "OPTIONS"];
const GROUP_SIZES: &[f64] = &[1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 256.0, 1024.0];

pub(crate) struct Metrics {
    registry: Registry,
    requests: IntCounterVec,
    request_seconds: HistogramVec,
    /// In the order of [`Algorithm::ALL`].
    placements: Vec<IntCounter>,
    pub cluster_placements: IntCounter,
    pub finished_cluster_jobs: IntCounter,
    pub expired_cluster_jobs: IntCounter,
    pub moved_cluster_jobs: IntCounter,
    pub cluster_compactions: IntCounter,
    commit_seconds: Histogram,
    commit_group: Histogram,
    commit_failures: IntCounter,
    pub secretary_failures: IntCounter,
    finished_jobs: IntCounterVec,
    pub leases: IntCounter,
    pub expired_leases: IntCounter,
    pub waiting_workers: IntGauge,
    pub queued_jobs: IntGauge,
    pub oldest_wait_seconds: Gauge,
    /// In the order of [`Kind::ALL`].
    resident: Vec<IntGauge>,
    pub resident_bytes: IntGauge,
}

impl Metrics {
    pub fn new() -> Self {
        let registry = Registry::new();
        let opts = |name: &str, help: &str| Opts::new(name, help).namespace("makespan");
        let buckets = |name, help, bounds: &[f64]| {
            HistogramOpts::from(opts(name, help)).buckets(bounds.into())
        };
        let counter = |name, help| register(&registry, IntCounter::with_opts(opts(name, help)));
        let gauge = |name, help| register(&registry, IntGauge::with_opts(opts(name, help)));
        let histogram = |opts| register(&registry, Histogram::with_opts(opts));
        let counters = |opts, labels| register(&registry, IntCounterVec::new(opts, labels));

        let placements =
            counters(opts("placements_total", "Jobs placed and stored"), &["algorithm"]);
        let cluster_jobs = counters(
            opts("cluster_jobs_total", "Jobs of clusters that finished, expired or moved"),
            &["event"],
        );
        let latency = buckets("http_request_duration_seconds", "Time to answer", SECONDS);
        Self {
            requests: counters(
                opts("http_requests_total", "Requests answered"),
                &["method", "route", "status"],
            ),
            request_seconds: register(&registry, HistogramVec::new(latency, &["method", "route"])),
            placements: Algorithm::ALL
                .iter()
                .map(|a| placements.with_label_values(&[a.name()]))
                .collect(),
            cluster_placements: placements.with_label_values(&["cluster"]),
            finished_cluster_jobs: cluster_jobs.with_label_values(&["finished"]),
            expired_cluster_jobs: cluster_jobs.with_label_values(&["expired"]),
            moved_cluster_jobs: cluster_jobs.with_label_values(&["moved"]),
            cluster_compactions: counter(
                "cluster_compactions_total",
                "Times that a cluster's log was written anew, and its older records dropped",
            ),
            commit_seconds: histogram(buckets(
                "commit_duration_seconds",
                "Time of one commit",
                SECONDS,
            )),
            commit_group: histogram(buckets(
                "commit_group_size",
                "Requests in one commit",
                GROUP_SIZES,
            )),
            commit_failures: counter("commit_failures_total", "Commits that failed"),
            secretary_failures: counter(
                "secretary_failures_total",
                "Sessions whose Critical-Job strategy ran out of reserve machines",
            ),
            resident: vec![
                gauge("resident_sessions", "Sessions in memory"),
                gauge("resident_queues", "Queues in memory"),
                gauge("resident_histories", "Histories in memory"),
                gauge("resident_clusters", "Clusters in memory"),
            ],
            finished_jobs: counters(
                opts("queue_jobs_total", "Jobs of queues that reached a final state"),
                &["state"],
            ),
            leases: counter("leases_total", "Leases given"),
            expired_leases: counter(
                "expired_leases_total",
                "Leases that ended because their worker was silent",
            ),
            waiting_workers: gauge("waiting_workers", "Workers in a long poll"),
            queued_jobs: gauge("queued_jobs", "Jobs that wait for a worker, in all queues"),
            oldest_wait_seconds: register(
                &registry,
                Gauge::with_opts(opts(
                    "oldest_wait_seconds",
                    "Time since the oldest queued job was added",
                )),
            ),
            resident_bytes: gauge("resident_bytes", "Estimated memory of all that are in memory"),
            registry,
        }
    }

    /// `route` is a template.
    pub fn observe_request(&self, method: &str, route: &str, status: &str, took: Duration) {
        let method = if METHODS.contains(&method) { method } else { "other" };
        self.requests.with_label_values(&[method, route, status]).inc();
        self.request_seconds.with_label_values(&[method, route]).observe(took.as_secs_f64());
    }

    pub fn resident(&self, kind: Kind) -> Counted {
        Counted::new(&self.resident[kind as usize])
    }

    pub fn count_placements(&self, algorithm: Algorithm, jobs: u32) {
        self.placements[algorithm as usize].inc_by(jobs.into());
    }

    pub fn count_finished_jobs(&self, state: &str, jobs: u32) {
        if jobs > 0 {
            self.finished_jobs.with_label_values(&[state]).inc_by(jobs.into());
        }
    }

    pub fn observe_commit(&self, took: Duration, requests: u32, succeeded: bool) {
        self.commit_seconds.observe(took.as_secs_f64());
        self.commit_group.observe(requests.into());
        self.commit_failures.inc_by(u64::from(!succeeded));
    }

    /// The text format, version 0.0.4.
    pub fn render(&self) -> String {
        TextEncoder.encode_to_string(&self.registry.gather()).unwrap_or_default()
    }
}

/// One in a gauge, until it is dropped.
pub(crate) struct Counted(IntGauge);

impl Counted {
    pub fn new(gauge: &IntGauge) -> Self {
        gauge.inc();
        Self(gauge.clone())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.dec();
    }
}

fn register<T: Collector + Clone + 'static>(
    registry: &Registry,
    metric: prometheus::Result<T>,
) -> T {
    let metric = metric.expect("the names above are valid");
    registry.register(Box::new(metric.clone())).expect("the names above are distinct");
    metric
}
