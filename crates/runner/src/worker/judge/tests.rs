use super::*;

/// What a file does to the model runner.
#[derive(Clone, Copy, Debug, PartialEq)]
enum File {
    Passes,
    IsSkipped,
    HasNoTests,
    Fails,
    FailsOnce,
    /// Its first test passes, and then the runner stops.
    StopsMidway,
    /// The runner takes no notice of it, and fails only if it is given nothing else.
    IsIgnored,
    FailsOutsideTests,
    FailsInItsSuite,
    DoesNotLoad,
    /// The runner exits with 0 in the middle of it.
    CutsTheReport,
}
use File::*;
use makespan_core::model::Random;

const GUILTY: [File; 7] =
    [Fails, StopsMidway, IsIgnored, FailsOutsideTests, FailsInItsSuite, DoesNotLoad, CutsTheReport];

struct Runner {
    files: Vec<File>,
    runs: Vec<u32>,
    /// Which files have run to their end with no failure, in their last run.
    has_passed: Vec<bool>,
    commands: usize,
    /// These two fail outside any test if one command has both.
    clash: Option<[usize; 2]>,
}

impl Runner {
    fn new(files: Vec<File>) -> Self {
        let count = files.len();
        Self {
            files,
            runs: vec![0; count],
            has_passed: vec![false; count],
            commands: 0,
            clash: None,
        }
    }

    fn run(&mut self, jobs: &[usize]) -> Evidence {
        self.commands += 1;
        let is_loaded = jobs.iter().all(|&job| self.files[job] != DoesNotLoad);
        let mut fails = !is_loaded
            || jobs.iter().all(|&job| self.files[job] == IsIgnored)
            || self.clash.is_some_and(|both| both.iter().all(|job| jobs.contains(job)));
        let (mut shown, mut stray_failure) = (vec![None; jobs.len()], None);
        for (at, &job) in jobs.iter().enumerate().filter(|_| is_loaded) {
            self.runs[job] += 1;
            let file = self.files[job];
            let outcome = match file {
                CutsTheReport => {
                    let report = CommandReport::Unreadable("cut".into());
                    return Evidence { exit: Exit::Success, report, seconds: 1.0 };
                }
                HasNoTests | IsIgnored => None,
                IsSkipped => Some(JobOutcome::Skipped),
                Fails => Some(JobOutcome::Failed),
                FailsOnce if self.runs[job] == 1 => Some(JobOutcome::Failed),
                _ => Some(JobOutcome::Succeeded),
            };
            shown[at] = outcome.map(|outcome| Shown { outcome, seconds: None, message: None });
            self.has_passed[job] = !GUILTY.contains(&file) && !is_failure(&shown[at]);
            fails |= is_failure(&shown[at]) || matches!(file, StopsMidway | FailsOutsideTests);
            if file == FailsInItsSuite {
                stray_failure = Some("suite".into());
            }
            if file == StopsMidway {
                break;
            }
        }
        let exit = if fails { Exit::Failure("status 1".into()) } else { Exit::Success };
        Evidence { exit, report: CommandReport::Read { jobs: shown, stray_failure }, seconds: 1.0 }
    }

    /// Works through a queue of all files. Returns those that failed in the end, and all that ever did.
    fn work(&mut self, retries: u32, mut batch: impl FnMut() -> usize) -> (Vec<usize>, Vec<usize>) {
        let mut queued = Vec::from_iter(0..self.files.len());
        let (mut failures, mut streak) = (vec![0; queued.len()], Streak::default());
        while !queued.is_empty() {
            let mut lease = queued.split_off(queued.len().saturating_sub(batch()));
            lease.sort_unstable();
            let has_retry_left = lease.iter().all(|&job| failures[job] < retries);
            let rules = Rules { is_batched: true, can_undo_failures: retries > 0, has_retry_left };
            let (mut judge, mut rulings) = (Judge::new(lease.clone(), rules), Vec::new());
            while let Some(jobs) = judge.next_command() {
                let evidence = self.run(&jobs);
                judge.hear(jobs, evidence, &mut streak);
                rulings.extend(judge.take_final());
            }
            rulings.extend(judge.take_final());
            rulings.sort_by_key(|ruling| ruling.job);
            assert_eq!(Vec::from_iter(rulings.iter().map(|ruling| ruling.job)), lease);
            for Ruling { job, outcome, is_unconfirmed, .. } in rulings {
                assert!(!is_unconfirmed || self.files[job] == HasNoTests);
                failures[job] += u32::from(outcome == JobOutcome::Failed);
                if outcome == JobOutcome::Failed && failures[job] <= retries {
                    queued.insert(0, job);
                }
            }
        }
        let over = |most| Vec::from_iter((0..failures.len()).filter(|&job| failures[job] > most));
        (over(retries), over(0))
    }
}

#[test]
fn a_run_passes_only_if_every_job_was_seen_to_pass_and_only_guilty_jobs_fail() {
    let mut passed_runs = 0;
    for seed in 0..5000 {
        let random = &mut Random::new(seed, 0);
        let innocent = [Passes, Passes, Passes, Passes, IsSkipped, HasNoTests];
        let mut files = Vec::from_iter((0..=random.below(40)).map(|_| innocent[random.index(6)]));
        for odd in
            [FailsOnce, GUILTY[random.index(7)], GUILTY[random.index(7)], GUILTY[random.index(7)]]
        {
            let at = random.index(2 * files.len());
            if let Some(file) = files.get_mut(at) {
                *file = odd;
            }
        }
        let (mut runner, retries) = (Runner::new(files.clone()), random.below(3) as u32);
        let (failed, ever_failed) = runner.work(retries, || 1 + random.index(20));
        let is_guilty = |job: &usize| GUILTY.contains(&files[*job]);
        assert!(ever_failed.iter().all(|job| is_guilty(job) || files[*job] == FailsOnce), "{seed}");
        if retries > 0 {
            assert_eq!(failed, Vec::from_iter((0..files.len()).filter(is_guilty)), "{seed}");
        }
        assert!(!failed.is_empty() || runner.has_passed.iter().all(|&is| is), "{seed}");
        passed_runs += usize::from(failed.is_empty());
    }
    assert!(passed_runs > 100);
}

#[test]
fn a_failure_that_no_half_repeats_stands_unless_a_retry_is_left() {
    for (retries, failed) in [(0, vec![0, 1, 2, 3]), (1, vec![])] {
        let mut runner = Runner { clash: Some([1, 2]), ..Runner::new(vec![Passes; 8]) };
        assert_eq!(runner.work(retries, || 8), (failed.clone(), failed));
    }
}

#[test]
fn extra_commands_are_few() {
    let with = |odd| Vec::from_iter((0..1024).map(|job| if job == 700 { odd } else { Passes }));
    // In 16 batches of 64. A hunt takes 2 commands on each of 6 levels. A runner that always fails
    // is followed down to its first 4 jobs.
    for (files, commands) in [
        (with(Passes), 16),
        (with(Fails), 16),
        (with(DoesNotLoad), 28),
        (vec![DoesNotLoad; 1024], 30),
    ] {
        let mut runner = Runner::new(files);
        runner.work(0, || 64);
        assert_eq!(runner.commands, commands);
    }
}
