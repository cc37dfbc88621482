/// How often an interrupt is polled, in steps.
const POLL_STEPS: u64 = 100_000;

/// How long the solver may search.
///
/// A step is one pass of an inner loop, in the order of a nanosecond. With steps alone, the same
/// input gives the same plan on every machine.
pub struct Budget<'a> {
    left: u64,
    /// The value of `left` at which the current phase of the search must stop.
    phase_end: u64,
    next_poll: u64,
    interrupt: Option<Box<dyn FnMut() -> bool + 'a>>,
}

impl<'a> Budget<'a> {
    /// Stops after this many steps.
    pub fn steps(steps: u64) -> Self {
        Self { left: steps, phase_end: 0, next_poll: steps, interrupt: None }
    }

    /// Also stops once `interrupt` returns true: a deadline, say, or a client that has left.
    #[must_use]
    pub fn until(mut self, interrupt: impl FnMut() -> bool + 'a) -> Self {
        self.interrupt = Some(Box::new(interrupt));
        self
    }

    /// Gives the next phase at most `steps` of what is left.
    pub(super) fn phase(&mut self, steps: u64) -> &mut Self {
        self.phase_end = self.left.saturating_sub(steps);
        self
    }

    /// Gives the next phase one of this many `parts` of what is left.
    pub(super) fn fraction(&mut self, parts: u64) -> &mut Self {
        self.phase(self.left / parts)
    }

    /// Charges for work about to be done. False if the phase is over and it must not be.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> bool {
        self.left = self.left.saturating_sub(steps as u64).max(self.phase_end);
        if self.left < self.next_poll {
            self.next_poll = self.left.saturating_sub(POLL_STEPS);
            if self.interrupt.as_mut().is_some_and(|interrupt| interrupt()) {
                self.left = 0;
                self.phase_end = 0;
            }
        }
        self.left > self.phase_end
    }

    pub(super) fn is_spent(&self) -> bool {
        self.left == 0
    }
}
