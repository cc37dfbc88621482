//! When each worker ran what, and where the time went.
//!
//! A lease starts by the server's clock and lasts as long as its worker reported. Within it, the
//! start-up comes first and then the jobs in order: their own starts are not known.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use makespan_core::model::{AttemptIndex, JobIndex, WorkerIndex, ratio};

use super::event::Micros;
use super::lanes::{Bar, BarKind, Lane, Timeline};
use super::stopwatch::Lap;
use super::tables::{Lease, QueueTables};
use super::{JobOutcome, JobState, QueueResult, TimeSpent, TimedJob, Verdict};

/// Bars that are shorter than the run divided by this are drawn as one.
const RESOLUTION: f64 = 1000.0;
/// With many workers the resolution drops, to keep to about this many bars.
const MAX_BARS: f64 = 20_000.0;
const MAX_LANES: usize = 1000;
const MAX_TOO_LONG: usize = 100;
/// Longer ids and groups are cut to this once they have taken [`LONG_TEXT_BYTES`] in a timeline.
const SHORT_TEXT_BYTES: usize = 256;
const LONG_TEXT_BYTES: usize = 1 << 20;

/// A stretch of one worker's time.
struct Span {
    /// How many reruns had begun, and when the last did.
    rerun: usize,
    run_start: f64,
    worker: WorkerIndex,
    start: f64,
    seconds: f64,
    /// `None` for a start-up.
    attempt: Option<AttemptIndex>,
    kind: BarKind,
}

impl QueueTables {
    /// In the order of the leases, in seconds from the start of the first. A rerun follows at once.
    /// Returns when the last lease ends.
    fn spans(&self, now: Micros, mut visit: impl FnMut(Span)) -> f64 {
        let stopwatch =
            self.time_leases(now, |Lap { lease, set_up, rerun, run_start, mut start, seconds }| {
                let worker = lease.worker;
                let mut add = |seconds, attempt, kind| {
                    visit(Span { rerun, run_start, worker, start, seconds, attempt, kind });
                    start += seconds;
                };
                let jobs = self.shares(lease, seconds - set_up);
                let start_up = seconds - jobs.iter().map(|(_, seconds)| seconds).sum::<f64>();
                if start_up > 1e-9 * seconds {
                    add(
                        start_up,
                        None,
                        if jobs.is_empty() { BarKind::Repeated } else { BarKind::StartUp },
                    );
                }
                for (attempt, seconds) in jobs {
                    add(seconds, Some(attempt), self.kind_of(attempt));
                }
            });
        stopwatch.seconds
    }

    /// Jobs without seconds share what is left by their estimates. Jobs that ran side by side are
    /// shrunk to fit.
    fn shares(&self, lease: &Lease, seconds: f64) -> Vec<(AttemptIndex, f64)> {
        let ran = || {
            lease.attempts().filter(|&at| self.attempts[at].outcome != Some(JobOutcome::Released))
        };
        let weight = |at: AttemptIndex| match self.attempts[at] {
            attempt
                if attempt.seconds().is_some() || attempt.outcome == Some(JobOutcome::Skipped) =>
            {
                0.0
            }
            attempt => self.jobs[attempt.job].estimate.max(1e-9),
        };
        let timed: f64 = ran().filter_map(|at| self.attempts[at].seconds()).sum();
        let overlap = if timed > seconds { seconds / timed } else { 1.0 };
        let rest_a_weight = (seconds - timed).max(0.0) / ran().map(weight).sum::<f64>().max(1e-9);
        let share = |at: AttemptIndex| {
            self.attempts[at].seconds().map_or(rest_a_weight * weight(at), |own| own * overlap)
        };
        ran().map(|at| (at, share(at))).collect()
    }

    fn kind_of(&self, attempt: AttemptIndex) -> BarKind {
        match self.jobs[self.attempts[attempt].job].state {
            _ if !self.is_current(attempt) => BarKind::Repeated,
            JobState::Leased => BarKind::Running,
            JobState::Succeeded | JobState::Skipped => BarKind::Succeeded,
            JobState::Failed => BarKind::Failed,
            JobState::Queued | JobState::Cancelled => BarKind::Repeated,
        }
    }

    /// Takes O(n log n).
    pub fn result(&self, now: Micros, verdict: Option<Verdict>) -> QueueResult {
        let mut time = TimeSpent::default();
        let mut durations = Vec::new();
        // When each worker of each run was last busy.
        let mut runs: Vec<BTreeMap<WorkerIndex, f64>> =
            vec![BTreeMap::new(); self.reruns.len() + 1];
        let seconds = self.spans(now, |span| {
            match runs[span.rerun].insert(span.worker, span.start + span.seconds) {
                Some(end) => time.waiting += (span.start - end).max(0.0),
                None => time.late_start += span.start - span.run_start,
            }
            match (span.kind, span.attempt) {
                (BarKind::Repeated, _) => time.repeated += span.seconds,
                (_, None) => time.start_up += span.seconds,
                (_, Some(attempt)) => {
                    time.work += span.seconds;
                    durations.push((self.attempts[attempt].job, span.seconds));
                }
            }
        });
        let mut workers = 0;
        let mut run_end = 0.0;
        for ends in &runs {
            workers = ends.len().max(workers);
            run_end = ends.values().copied().fold(run_end, f64::max);
            time.idle_at_end += ends.values().fold(0.0, |idle, end| idle + (run_end - end));
        }
        let share = time.work / workers.max(1) as f64;
        let longest = durations.iter().map(|&(_, seconds)| seconds).fold(share, f64::max);
        let lower_bound = seconds.min(self.set_up_of_every_worker() + longest);
        let mut too_long: Vec<_> =
            durations.iter().filter(|&&(_, seconds)| seconds > share).collect();
        too_long.sort_by(|a, b| b.1.total_cmp(&a.1));
        let too_long = too_long.iter().take(MAX_TOO_LONG);
        let too_long = too_long
            .map(|&&(job, seconds)| TimedJob { id: self.ids[job].into(), seconds })
            .collect();
        let set_up_seconds = self.set_ups.values().fold(0.0, |sum, seconds| sum + seconds);
        let of_leases = (time.start_up - set_up_seconds).max(0.0);
        let start_up = of_leases / f64::from(self.leases.len().max(1))
            + set_up_seconds / self.set_ups.len().max(1) as f64;
        QueueResult {
            verdict,
            workers: workers as u32,
            seconds,
            lower_bound,
            ratio: ratio(seconds, lower_bound).min(f64::MAX),
            fixed_split_seconds: start_up + self.fixed_split(durations, workers),
            set_up_seconds,
            collection_seconds: self.collection_seconds,
            teardown_seconds: self.teardown_seconds,
            time,
            too_long,
        }
    }

    /// What even the quickest of them took for it.
    fn set_up_of_every_worker(&self) -> f64 {
        let mut of_workers = HashMap::<WorkerIndex, f64>::new();
        for (index, lease) in self.leases.indexes().zip(self.leases.iter()) {
            let most = of_workers.entry(lease.worker).or_default();
            *most = most.max(self.set_up_of(index));
        }
        of_workers.into_values().reduce(f64::min).unwrap_or(0.0)
    }

    /// Longest estimate first, each group or lone job to the worker with the least estimated work.
    fn fixed_split(&self, durations: Vec<(JobIndex, f64)>, workers: usize) -> f64 {
        let mut of_groups = HashMap::new();
        // Each with its first job, its estimate and its seconds.
        let mut pieces: Vec<(JobIndex, f64, f64)> = Vec::new();
        for (job, seconds) in durations {
            let at = self
                .group_of(job)
                .map_or(pieces.len(), |it| *of_groups.entry(it.0).or_insert(pieces.len()));
            if at == pieces.len() {
                pieces.push((job, 0.0, 0.0));
            }
            pieces[at].1 += self.jobs[job].estimate;
            pieces[at].2 += seconds;
        }
        pieces.sort_unstable_by_key(|&(job, estimate, _)| (Reverse(estimate.to_bits()), job));
        let mut planned: BinaryHeap<_> = (0..workers).map(|worker| Reverse((0, worker))).collect();
        let mut loads = vec![0.0; workers];
        for (_, estimate, seconds) in pieces {
            if let Some(mut least) = planned.peek_mut() {
                let Reverse((load, worker)) = &mut *least;
                *load = (f64::from_bits(*load) + estimate).to_bits();
                loads[*worker] += seconds;
            }
        }
        loads.into_iter().fold(0.0, f64::max)
    }

    /// About the most that a timeline takes, as bars and as an answer.
    pub fn timeline_bytes(&self) -> u64 {
        let bars = (self.attempts.len() + self.leases.len()).min(2 * MAX_BARS as u32) as usize;
        let long_texts = LONG_TEXT_BYTES.min(2 * bars * self.longest_text);
        (bars * (200 + 2 * self.longest_text.min(SHORT_TEXT_BYTES)) + long_texts) as u64
    }

    /// Its size is bounded whatever the queue's.
    pub fn timeline(&self, now: Micros) -> Timeline {
        let mut reruns = Vec::new();
        let seconds = self.time_leases(now, |lap| reruns.resize(lap.rerun, lap.run_start)).seconds;
        let names = (0..self.worker_names.len())
            .take(MAX_LANES)
            .map(|at| self.worker_names[WorkerIndex(at)].into());
        let mut lanes: Vec<Lane> = names.map(|worker| Lane { worker, bars: Vec::new() }).collect();
        let shortest = seconds / RESOLUTION.min(MAX_BARS / lanes.len() as f64);
        let is_crowded = f64::from(self.attempts.len()) > MAX_BARS / 4.0;
        let room = Cell::new(LONG_TEXT_BYTES);
        self.spans(now, |span| {
            let Some(Lane { bars, .. }) = lanes.get_mut(span.worker.0 as usize) else { return };
            let job = span.attempt.map(|attempt| self.attempts[attempt].job);
            let id = || job.map(|job| fitted(&self.ids[job], &room));
            let group = || self.group_name_of(job?).map(|name| fitted(name, &room));
            let end = span.start + span.seconds;
            let jobs = u32::from(span.attempt.is_some());
            match bars.last_mut() {
                Some(last) if is_crowded && end - last.start <= shortest => {
                    // The worst of them gives the bar its kind and its name.
                    if span.kind as u8 > last.kind as u8 {
                        last.kind = span.kind;
                        last.id = id();
                        last.group = group();
                    }
                    last.seconds = end - last.start;
                    last.jobs += jobs;
                }
                _ => bars.push(Bar {
                    start: span.start,
                    seconds: span.seconds,
                    kind: span.kind,
                    id: id(),
                    group: group(),
                    jobs,
                }),
            }
        });
        lanes.retain(|lane| !lane.bars.is_empty());
        Timeline { seconds, lanes, reruns }
    }
}

/// A long text takes from the `room`. Without enough, it keeps its two ends.
fn fitted(text: &str, room: &Cell<usize>) -> String {
    if text.len() <= SHORT_TEXT_BYTES {
        return text.into();
    }
    if let Some(left) = room.get().checked_sub(text.len()) {
        room.set(left);
        return text.into();
    }
    let start = &text[..text.floor_char_boundary(SHORT_TEXT_BYTES / 2)];
    let end = &text[text.ceil_char_boundary(text.len() - SHORT_TEXT_BYTES / 2)..];
    format!("{start}…{end}")
}
