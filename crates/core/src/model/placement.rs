use super::named_enum;

/// Where a job goes, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Placement {
    /// Counts from 0.
    pub machine: u32,
    /// The rule that decided.
    pub rule: Rule,
}

impl Placement {
    /// A placement as it was decided earlier, to be recorded again.
    #[inline]
    pub fn new(machine: u32, rule: Rule) -> Self {
        Self { machine, rule }
    }

    /// The form in memory and in storage. The top bit is left clear.
    #[doc(hidden)]
    pub fn pack(self) -> u32 {
        (self.rule as u32) << 24 | self.machine
    }

    #[doc(hidden)]
    pub fn unpack(packed: u32) -> Option<Self> {
        let rule = *Rule::ALL.get((packed >> 24) as usize)?;
        Some(Self::new(packed & 0x00ff_ffff, rule))
    }
}

// A rule is stored as its position in this list: add new ones at the end.
named_enum! {
    /// Why a job went to its machine. Expect new values.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Rule {
        /// The least loaded machine (for `secretary`, among the principal ones).
        LeastLoaded = "least-loaded",
        /// The machine of median load.
        MiddleMachine = "middle-machine",
        /// A machine that had no job.
        OwnMachine = "own-machine",
        /// The principal machine of least load, placeholders included.
        LeastAnticipated = "least-anticipated",
        /// In place of a placeholder of the job's class.
        Placeholder = "placeholder",
        /// Beside the single medium job of a reserve machine.
        ReservePair = "reserve-pair",
        /// A reserve machine that had no job.
        ReserveEmpty = "reserve-empty",
        /// The least loaded reserve machine, for a job above the estimated optimum.
        ReserveHuge = "reserve-huge",
        /// The most loaded machine that stays within the target.
        BestFit = "best-fit",
        /// The machine with the fewest jobs, for a job of size 0.
        FewestJobs = "fewest-jobs",
        /// The least loaded of the machines that the job allows; it excluded the algorithm's choice.
        LeastLoadedAllowed = "least-loaded-allowed",
        /// A machine well above the least loaded, to make a flat schedule steeper.
        FlatSchedule = "flat-schedule",
    }
}

named_enum! {
    /// The stage that an algorithm has reached. Expect new values.
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Phase {
        /// Placing the first jobs greedily, to estimate the rest from them.
        Sampling = "sampling",
        /// `secretary` holds placeholders for the large jobs that it expects.
        CriticalJob = "critical-job",
        /// `secretary` places greedily and keeps its reserve for huge jobs.
        LeastLoaded = "least-loaded",
        /// `secretary` has no more jobs than machines.
        OnePerMachine = "one-per-machine",
        /// A LightLoad algorithm has its guess.
        LightLoad = "light-load",
    }
}
