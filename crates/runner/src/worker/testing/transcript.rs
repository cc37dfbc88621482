//! From what a runner says during one lease to its jobs' outcomes. It does no I/O, and the time is passed in.

use std::collections::HashMap;

use anyhow::{Context, ensure};
use makespan_core::model::{Size, quoted};
use makespan_queue::{JobOutcome, JobReport, LeasedJob, MAX_MESSAGE_BYTES, TestCounts};

use super::catalogue::Catalogue;
use super::protocol::{Outcome, Scope, TestResult};

const SHORTEST_FAILURE: usize = 160;

pub(super) struct Transcript<'a> {
    jobs: &'a [LeasedJob],
    catalogue: &'a Catalogue,
    /// The tests to run, in order, each with its job's position.
    tests: Vec<(&'a str, usize)>,
    positions: HashMap<&'a str, usize>,
    results: Vec<Option<TestResult>>,
    /// By our clock, without what tests share.
    seconds: Vec<f64>,
    /// The tests that have failed without a word from their runner, with the cause.
    pub unreported: Vec<(&'a str, String)>,
    under_way: Option<usize>,
    /// In seconds, as are the rest.
    last_heard: f64,
    /// By group, or by job for one without.
    set_ups: HashMap<&'a str, f64>,
    /// What only happens once in a process, and so says nothing about any job.
    pub warm_up: f64,
    /// Whether the runner has said that it leaves the rest to others.
    pub has_had_enough: bool,
}

impl<'a> Transcript<'a> {
    pub fn new(jobs: &'a [LeasedJob], catalogue: &'a Catalogue, now: f64) -> anyhow::Result<Self> {
        let mut tests = Vec::new();
        for (position, job) in jobs.iter().enumerate() {
            let own = catalogue.tests_of(&job.id);
            ensure!(
                !own.is_empty(),
                "the queue has the job {}, which was not collected here",
                quoted(&job.id)
            );
            tests.extend(own.iter().map(|test| (test.id.as_str(), position)));
        }
        Ok(Self {
            jobs,
            catalogue,
            positions: tests.iter().map(|test| test.0).zip(0..).collect(),
            results: vec![None; tests.len()],
            seconds: vec![0.0; tests.len()],
            unreported: Vec::new(),
            tests,
            under_way: None,
            last_heard: now,
            set_ups: HashMap::new(),
            warm_up: 0.0,
            has_had_enough: false,
        })
    }

    pub fn ids(&self) -> Vec<&'a str> {
        self.tests.iter().map(|test| test.0).collect()
    }

    /// The tests after which another group begins.
    pub fn breaks(&self) -> Vec<&'a str> {
        let sharer_of = |test: &(&str, usize)| sharer(&self.jobs[test.1]);
        let pairs = self.tests.windows(2).filter(|pair| sharer_of(&pair[0]) != sharer_of(&pair[1]));
        pairs.map(|pair| pair[0].0).collect()
    }

    /// The job of this test, and whether that has other tests too.
    pub fn job_of(&self, id: &str) -> anyhow::Result<(&'a str, bool)> {
        let job = &self.jobs[self.tests[self.position_of(id)?].1].id;
        Ok((job, self.catalogue.tests_of(job).len() > 1))
    }

    pub fn start(&mut self, id: &str, now: f64) -> anyhow::Result<()> {
        self.under_way = Some(self.position_of(id)?);
        self.prepared(Scope::Group, now);
        Ok(())
    }

    pub fn prepared(&mut self, scope: Scope, now: f64) {
        let seconds = now - std::mem::replace(&mut self.last_heard, now);
        match (scope, self.under_way) {
            (Scope::Group, Some(test)) => {
                *self.set_ups.entry(sharer(&self.jobs[self.tests[test].1])).or_default() += seconds
            }
            _ => self.warm_up += seconds,
        }
    }

    /// A later end of the same test takes the place of an earlier one: the runner has retried it.
    pub fn end(&mut self, id: &str, mut result: TestResult, now: f64) -> anyhow::Result<()> {
        let position = self.position_of(id)?;
        self.seconds[position] = now - std::mem::replace(&mut self.last_heard, now);
        let earlier = self.results[position].as_ref();
        result.was_retried |= earlier.is_some_and(|earlier| earlier.outcome.is_failure());
        result.seconds = result.seconds.or(Some(self.seconds[position]));
        self.results[position] = Some(result);
        self.under_way = None;
        Ok(())
    }

    /// The runner is gone. Returns whether a test was under way, which has then failed.
    pub fn cut_short(&mut self, cause: &str, now: f64) -> bool {
        let Some(test) = self.under_way.take() else { return false };
        self.fail(test, cause, now - self.last_heard);
        true
    }

    /// So that a runner which always dies before a test still gets through the queue.
    pub fn fail_first_if_none_ended(&mut self, cause: &str) {
        if self.results.iter().all(Option::is_none) {
            self.fail(0, cause, 0.0);
        }
    }

    /// The runner is ready for more. If it `may_have_stopped` at a failure, the tests after that go back.
    pub fn close(&mut self, may_have_stopped: bool, now: f64) {
        self.cut_short("the runner started it, and reported no result", now);
        let has_failure = self.results().any(|(_, result)| result.outcome.is_failure());
        if may_have_stopped && has_failure || self.has_had_enough && !self.reports().is_empty() {
            return;
        }
        for test in 0..self.tests.len() {
            if self.results[test].is_none() {
                self.fail(test, "the runner was told to run it, and did not", 0.0);
            }
        }
    }

    pub fn results(&self) -> impl Iterator<Item = (&'a str, &TestResult)> {
        self.tests
            .iter()
            .zip(&self.results)
            .filter_map(|(test, result)| Some((test.0, result.as_ref()?)))
    }

    /// A job that has neither failed nor run to its end is left out.
    pub fn reports(&self) -> Vec<JobReport> {
        let tests = Vec::from_iter(self.tests.iter().zip(&self.results));
        let of_job = |tests: &[(&(&str, usize), &Option<TestResult>)]| {
            let job = &self.jobs[tests[0].0.1];
            let ended = Vec::from_iter(
                tests.iter().filter_map(|&(&(id, _), result)| Some((id, result.as_ref()?))),
            );
            self.report(job, &ended, ended.len() == tests.len())
        };
        tests.chunk_by(|a, b| a.0.1 == b.0.1).filter_map(of_job).collect()
    }

    fn report(
        &self,
        job: &LeasedJob,
        ended: &[(&str, &TestResult)],
        is_whole: bool,
    ) -> Option<JobReport> {
        let explained = |&(id, result): &(&str, &TestResult)| {
            let message = result.message.as_deref().unwrap_or("it failed");
            if id == job.id { message.into() } else { format!("{id}\n{message}") }
        };
        let failures: Vec<String> =
            ended.iter().filter(|test| test.1.outcome.is_failure()).map(explained).collect();
        let outcome = if !failures.is_empty() {
            JobOutcome::Failed
        } else if !is_whole {
            return None;
        } else if ended.iter().all(|test| test.1.outcome == Outcome::Skipped) {
            JobOutcome::Skipped
        } else {
            JobOutcome::Succeeded
        };
        // Each job carries its part of the set-up, so that a history knows what the whole group takes.
        let set_up = self.set_ups.get(sharer(job)).unwrap_or(&0.0)
            / f64::from(self.catalogue.size_of(job.group.as_deref()));
        let own: f64 = ended.iter().map(|(id, _)| self.seconds[self.positions[id]]).sum();
        let seconds = Size::new(set_up + own).ok();
        let mut report = JobReport::new(&job.id, Some(outcome), seconds);
        // Each begins with its test and its exception.
        let share =
            (MAX_MESSAGE_BYTES / failures.len().max(1)).saturating_sub(1).max(SHORTEST_FAILURE);
        let cut = |text: &String| {
            if failures.len() > 1 {
                text[..text.floor_char_boundary(share)].into()
            } else {
                text.clone()
            }
        };
        report.message =
            (!failures.is_empty()).then(|| Vec::from_iter(failures.iter().map(cut)).join("\n"));
        report.retried = ended.iter().any(|test| test.1.was_retried).then_some(true);
        report.tests = count_unless_alike(ended.iter().map(|test| test.1.outcome), is_whole);
        Some(report)
    }

    fn fail(&mut self, test: usize, cause: &str, seconds: f64) {
        let result = TestResult::new(Outcome::Failed, Some(cause.into()));
        self.results[test] = Some(TestResult { seconds: Some(seconds), ..result });
        self.seconds[test] = seconds;
        self.unreported.push((self.tests[test].0, cause.into()));
    }

    fn position_of(&self, id: &str) -> anyhow::Result<usize> {
        self.positions
            .get(id)
            .copied()
            .with_context(|| format!("the runner ran {}, which it was not given", quoted(id)))
    }
}

/// For the other nodes, where the job's own outcome does not say it all.
fn count_unless_alike(
    outcomes: impl Iterator<Item = Outcome>,
    is_whole: bool,
) -> Option<TestCounts> {
    let mut counts = TestCounts::default();
    for outcome in outcomes {
        match outcome {
            Outcome::Passed => counts.passed += 1,
            Outcome::Failed | Outcome::Errored => counts.failed += 1,
            Outcome::Skipped => counts.skipped += 1,
            Outcome::Xfailed => counts.xfailed += 1,
        }
    }
    let kinds = [counts.passed, counts.failed, counts.skipped].iter().filter(|&&it| it > 0).count();
    (!is_whole || kinds > 1 || counts.xfailed > 0).then_some(counts)
}

fn sharer(job: &LeasedJob) -> &str {
    job.group.as_deref().unwrap_or(&job.id)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// "a" and "b" are two of a group of four, and "x" and "y" the bundle "xy".
    fn lease() -> (Vec<LeasedJob>, Catalogue) {
        let listing = r#"{"protocol": 1, "runtime": "", "tests": [
            {"id": "a", "group": "g"}, {"id": "b", "group": "g"}, {"id": "c", "group": "g"}, {"id": "d", "group": "g"},
            {"id": "x", "bundle": "xy"}, {"id": "y", "bundle": "xy"}]}"#;
        let job = |(id, group): (&str, Option<&str>)| {
            let job = serde_json::json!({"id": id, "attempt": 1, "estimate": 1, "group": group});
            serde_json::from_value(job).unwrap()
        };
        let jobs = [("a", Some("g")), ("b", Some("g")), ("xy", None)].map(job).into();
        (jobs, Catalogue::new(serde_json::from_str(listing).unwrap(), false).unwrap())
    }

    /// Each step is a test that passes, `!` before one that fails, or `?` before one that only starts.
    fn outcomes(steps: &str, end: fn(&mut Transcript)) -> String {
        let (jobs, catalogue) = lease();
        let mut transcript = Transcript::new(&jobs, &catalogue, 0.0).unwrap();
        for step in steps.split_whitespace() {
            let id = step.trim_start_matches(['!', '?']);
            transcript.start(id, 0.0).unwrap();
            if !step.starts_with('?') {
                let outcome = if step.starts_with('!') { Outcome::Failed } else { Outcome::Passed };
                transcript.end(id, TestResult::new(outcome, None), 0.0).unwrap();
            }
        }
        end(&mut transcript);
        Vec::from_iter(
            transcript.reports().iter().map(|job| format!("{} {}", job.id, job.outcome.unwrap())),
        )
        .join(", ")
    }

    #[test]
    fn a_job_passes_only_if_each_of_its_tests_was_said_to() {
        let ready: fn(&mut Transcript) = |transcript| transcript.close(false, 0.0);
        let stopped: fn(&mut Transcript) = |transcript| transcript.close(true, 0.0);
        let died: fn(&mut Transcript) = |transcript| _ = transcript.cut_short("died", 0.0);
        let tired: fn(&mut Transcript) = |transcript| {
            assert_eq!(transcript.breaks(), ["b"]);
            transcript.has_had_enough = true;
            transcript.close(false, 0.0)
        };
        for (steps, end, expected) in [
            ("a b", tired, "a succeeded, b succeeded"),
            ("", tired, "a failed, b failed, xy failed"),
            ("a b x y", ready, "a succeeded, b succeeded, xy succeeded"),
            ("a x", ready, "a succeeded, b failed, xy failed"),
            ("a x", stopped, "a succeeded, b failed, xy failed"),
            ("!a", stopped, "a failed"),
            ("!a a ?b x y", ready, "a succeeded, b failed, xy succeeded"),
            ("a ?b", died, "a succeeded, b failed"),
            ("a b x", died, "a succeeded, b succeeded"),
        ] {
            assert_eq!(outcomes(steps, end), expected, "{steps}");
        }
    }

    #[test]
    fn a_set_up_is_shared_by_its_whole_group_and_a_warm_up_by_none() {
        let (jobs, catalogue) = lease();
        let mut transcript = Transcript::new(&jobs, &catalogue, 0.0).unwrap();
        transcript.start("a", 0.0).unwrap();
        transcript.prepared(Scope::Process, 30.0);
        transcript.prepared(Scope::Group, 38.0);
        transcript.end("a", TestResult::new(Outcome::Passed, None), 39.0).unwrap();
        // Its own second, and a quarter of 8.
        assert_eq!(
            (transcript.reports()[0].seconds, transcript.warm_up),
            (Size::new(3.0).ok(), 30.0)
        );
        assert!(transcript.start("c", 40.0).is_err());
    }
}
