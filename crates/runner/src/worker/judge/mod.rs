//! From how a lease's commands ended to what is final and what runs again. It does no I/O.
//!
//! A command is *clean* if it exited with 0 and its report, where one is expected, is readable and
//! shows no failure.
//!
//! - A job passes if a clean command shows that it did. If it shows nothing even alone, it is skipped.
//! - A failure that belongs to no job is hunted by halving the batch. If no part fails, it stands,
//!   unless a retry is left.
//! - A command that is not clean may have stopped anywhere. Its passes count only beside a failure
//!   that can never be undone, since the run then fails anyway.
//!
//! Hunting one guilty job among n takes about 2 log n commands. [`Streak`] bounds the rest.

#[cfg(test)]
mod tests;

use makespan_queue::JobOutcome;

/// Halving stops once this many jobs in a row have failed alone with no test to show for it.
const LONGEST_STREAK: u32 = 16;
/// The same, before the command has ever been seen to work.
const LONGEST_FIRST_STREAK: u32 = 4;

/// What is known of one command.
pub(super) struct Evidence {
    pub exit: Exit,
    pub report: CommandReport,
    pub seconds: f64,
}

pub(super) enum Exit {
    Success,
    /// With the status that the user has named for it.
    NothingToRun,
    /// With the cause.
    Failure(String),
}

pub(super) enum CommandReport {
    /// The command writes none, or was cut short.
    Absent,
    /// With the cause.
    Unreadable(String),
    Read {
        /// For each job of the command.
        jobs: Vec<Option<Shown>>,
        stray_failure: Option<String>,
    },
}

/// What a report says of a job.
#[derive(Clone)]
pub(super) struct Shown {
    pub outcome: JobOutcome,
    pub seconds: Option<f64>,
    pub message: Option<String>,
}

/// A job's final outcome in this lease.
pub(super) struct Ruling {
    /// Its position in the lease.
    pub job: usize,
    pub outcome: JobOutcome,
    pub seconds: Option<f64>,
    pub message: Option<String>,
    /// It ran alone and well, and its report shows no test of it.
    pub is_unconfirmed: bool,
    /// Whether it is skipped with no test to show for that.
    pub has_no_tests: bool,
    /// Whether the message only says how a command ended, since no report gave a reason.
    pub lacks_reason: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Rules {
    /// Whether a command has a start-up, which is no job's time.
    pub is_batched: bool,
    /// Whether a failed job may yet pass, and the run with it.
    pub can_undo_failures: bool,
    /// Whether every job of the lease may fail once more.
    pub has_retry_left: bool,
}

/// Tells a command that always fails from jobs that do. It lasts from lease to lease.
#[derive(Default)]
pub(super) struct Streak {
    has_worked: bool,
    lone_failures: u32,
}

impl Streak {
    fn end(&mut self) {
        *self = Self { has_worked: true, lone_failures: 0 };
    }

    fn is_too_long(&self) -> bool {
        self.lone_failures >= if self.has_worked { LONGEST_STREAK } else { LONGEST_FIRST_STREAK }
    }
}

enum Step {
    Run(Vec<usize>),
    /// Comes after both halves of these jobs, which failed together.
    EndHunt {
        jobs: Vec<usize>,
        cause: String,
        failures_before: usize,
    },
}

/// The case of one lease.
pub(super) struct Judge {
    rules: Rules,
    /// The last is next.
    steps: Vec<Step>,
    rulings: Vec<Ruling>,
    failures: usize,
    remarks: Vec<String>,
}

impl Judge {
    pub fn new(jobs: Vec<usize>, rules: Rules) -> Self {
        let mut judge = Self {
            rules,
            steps: Vec::new(),
            rulings: Vec::new(),
            failures: 0,
            remarks: Vec::new(),
        };
        judge.run_again(jobs);
        judge
    }

    /// The jobs of the next command, which must then be heard or split.
    pub fn next_command(&mut self) -> Option<Vec<usize>> {
        loop {
            match self.steps.pop()? {
                Step::Run(jobs) => return Some(jobs),
                Step::EndHunt { jobs, cause, failures_before } => {
                    if self.failures == failures_before {
                        self.end_vain_hunt(&jobs, &cause);
                    }
                }
            }
        }
    }

    pub fn split(&mut self, mut jobs: Vec<usize>) {
        let second = jobs.split_off(jobs.len() / 2);
        self.run_again(second);
        self.run_again(jobs);
    }

    /// During a hunt only failures are final: a pass may yet be overturned.
    pub fn take_final(&mut self) -> Vec<Ruling> {
        let is_hunting = self.steps.iter().any(|step| matches!(step, Step::EndHunt { .. }));
        let is_final = |ruling: &mut Ruling| !is_hunting || ruling.outcome == JobOutcome::Failed;
        self.rulings.extract_if(.., is_final).collect()
    }

    /// Why jobs run again, for the user.
    pub fn take_remarks(&mut self) -> Vec<String> {
        std::mem::take(&mut self.remarks)
    }

    pub fn hear(&mut self, jobs: Vec<usize>, evidence: Evidence, streak: &mut Streak) {
        let Evidence { exit, report, seconds } = evidence;
        let first_ruling = self.rulings.len();
        let is_skipped = matches!(exit, Exit::NothingToRun);
        let exit_failure = if let Exit::Failure(cause) = exit { Some(cause) } else { None };
        match (report, exit_failure) {
            (CommandReport::Read { jobs: shown, stray_failure }, exit_failure) => {
                let has_failed_job = shown.iter().any(is_failure);
                let has_stray_failure = stray_failure.is_some();
                match stray_failure.or(exit_failure) {
                    _ if has_failed_job => {
                        streak.end();
                        let keeps_passes = !self.rules.can_undo_failures && !has_stray_failure;
                        self.accept_failures(&jobs, shown, keeps_passes);
                    }
                    Some(cause) => self.hunt(jobs, cause, streak),
                    None => {
                        streak.end();
                        self.accept_clean(&jobs, shown, is_skipped);
                    }
                }
            }
            (_, Some(cause)) => self.hunt(jobs, cause, streak),
            (CommandReport::Unreadable(cause), None) if !is_skipped => {
                self.hunt(jobs, cause, streak)
            }
            (_, None) => {
                streak.end();
                let outcome = if is_skipped { JobOutcome::Skipped } else { JobOutcome::Succeeded };
                for job in jobs {
                    self.rule(job, Shown { outcome, seconds: None, message: None }).has_no_tests =
                        is_skipped;
                }
            }
        }
        if !self.rules.is_batched
            && let Some(ruling) = self.rulings.get_mut(first_ruling)
        {
            ruling.seconds = Some(seconds);
        }
    }

    fn accept_clean(&mut self, jobs: &[usize], shown: Vec<Option<Shown>>, is_skipped: bool) {
        let mut unseen = Vec::new();
        for (&job, shown) in jobs.iter().zip(shown) {
            let outcome = JobOutcome::Skipped;
            match shown {
                Some(shown) => _ = self.rule(job, shown),
                None if is_skipped || jobs.len() == 1 => {
                    let ruling = self.rule(job, Shown { outcome, seconds: None, message: None });
                    (ruling.is_unconfirmed, ruling.has_no_tests) = (!is_skipped, true);
                }
                None => unseen.push(job),
            }
        }
        if !unseen.is_empty() {
            let unseen = unseen.len();
            let all = jobs.len();
            self.remarks.push(format!("the report lacks {unseen} of {all} jobs, which run again"));
        }
        if unseen.len() < jobs.len() {
            return self.run_again(unseen);
        }
        // Together they have shown nothing, and one may hide that another is ignored.
        for job in unseen.into_iter().rev() {
            self.run_again(vec![job]);
        }
    }

    fn accept_failures(&mut self, jobs: &[usize], shown: Vec<Option<Shown>>, keeps_passes: bool) {
        let mut unproved = Vec::new();
        for (&job, shown) in jobs.iter().zip(shown) {
            match shown {
                Some(shown) if keeps_passes || shown.outcome == JobOutcome::Failed => {
                    self.rule(job, shown);
                }
                _ => unproved.push(job),
            }
        }
        if !unproved.is_empty() {
            let unproved = unproved.len();
            let all = jobs.len();
            self.remarks
                .push(format!("{unproved} of {all} jobs run again, without those that failed"));
        }
        self.run_again(unproved);
    }

    fn hunt(&mut self, jobs: Vec<usize>, cause: String, streak: &mut Streak) {
        if jobs.len() == 1 {
            streak.lone_failures += 1;
            self.fail(&jobs, &cause);
        } else if streak.is_too_long() {
            self.fail(
                &jobs,
                &format!("{cause} (for its whole batch, as for all the last commands)"),
            );
        } else {
            let count = jobs.len();
            self.remarks.push(format!("{count} jobs failed together, and run in halves: {cause}"));
            let failures_before = self.failures;
            self.steps.push(Step::EndHunt { jobs: jobs.clone(), cause, failures_before });
            self.split(jobs);
        }
    }

    /// The halves have passed.
    fn end_vain_hunt(&mut self, jobs: &[usize], cause: &str) {
        let count = jobs.len();
        if self.rules.has_retry_left {
            self.remarks.push(format!("{count} jobs failed together, and passed when retried"));
            return;
        }
        // A command's jobs are in the lease's order.
        self.rulings.retain(|ruling| jobs.binary_search(&ruling.job).is_err());
        self.fail(jobs, &format!("{cause} (in a batch of {count}, whose halves pass)"));
    }

    pub fn fail(&mut self, jobs: &[usize], cause: &str) {
        for &job in jobs {
            let message = Some(cause.into());
            let ruling =
                self.rule(job, Shown { outcome: JobOutcome::Failed, seconds: None, message });
            ruling.lacks_reason = true;
        }
    }

    fn rule(&mut self, job: usize, Shown { outcome, seconds, message }: Shown) -> &mut Ruling {
        self.failures += usize::from(outcome == JobOutcome::Failed);
        self.rulings.push_mut(Ruling {
            job,
            outcome,
            seconds,
            message,
            is_unconfirmed: false,
            has_no_tests: false,
            lacks_reason: false,
        })
    }

    fn run_again(&mut self, jobs: Vec<usize>) {
        if !jobs.is_empty() {
            self.steps.push(Step::Run(jobs));
        }
    }
}

fn is_failure(shown: &Option<Shown>) -> bool {
    shown.as_ref().is_some_and(|shown| shown.outcome == JobOutcome::Failed)
}
