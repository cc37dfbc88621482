//! Counts the search's work, so that where it stops depends on no clock.

/// How often the interrupt is asked, in steps.
const POLL_STEPS: u64 = 50_000;

/// A step is one pass of an inner loop, a few nanoseconds.
#[doc(hidden)]
#[derive(Clone)]
pub struct Effort<'a> {
    spent: u64,
    next_poll: u64,
    interrupt: &'a dyn Fn() -> bool,
    is_interrupted: bool,
    /// Whether only a proof or the interrupt ends the search for cheaper moves.
    pub is_patient: bool,
}

impl<'a> Effort<'a> {
    pub fn new(interrupt: &'a dyn Fn() -> bool, is_patient: bool) -> Self {
        Self { spent: 0, next_poll: POLL_STEPS, interrupt, is_interrupted: false, is_patient }
    }

    pub(super) fn spend(&mut self, steps: usize) {
        self.spent += steps as u64;
        if self.spent >= self.next_poll && !self.is_interrupted {
            self.next_poll = self.spent + POLL_STEPS;
            self.is_interrupted = (self.interrupt)();
        }
    }

    /// The end of a phase that may take so many `steps` from now.
    pub(super) fn after(&self, steps: u64) -> u64 {
        self.spent.saturating_add(steps)
    }

    pub(super) fn is_before(&self, end: u64) -> bool {
        self.spent < end && !self.is_interrupted
    }

    /// Even a job that must move stays once the time is up, if asking about its replicas takes long.
    pub(super) fn is_too_late_for(&self, replicas: &[usize]) -> bool {
        self.is_interrupted && replicas.len() > 32
    }

    pub(super) fn is_interrupted(&self) -> bool {
        self.is_interrupted
    }
}
