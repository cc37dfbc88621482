//! What a session is told before its first job.

use serde::{Deserialize, Serialize};

use super::{Invalid, MAX_JOBS, check_machines, invalid, named_enum};

named_enum! {
    /// An online scheduling algorithm.
    #[derive(Default)]
    #[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
    #[non_exhaustive]
    pub enum Algorithm {
        /// Best fit up to a forecast of the final makespan.
        #[default]
        Adaptive = "adaptive",
        /// Graham's list scheduling.
        Greedy = "greedy",
        /// Albers and Hellwig's LightLoad, told the total size.
        LightLoad = "light-load",
        /// LightLoad with a total estimated from the first quarter of the jobs.
        LightLoadRom = "light-load-rom",
        /// The same, guessing no less than the largest sampled job.
        LightLoadRomMax = "light-load-rom-max",
        /// Albers and Janke's nearly 1.535-competitive algorithm.
        Secretary = "secretary",
        /// Fleischer and Wahl's rule for any order, whose ratio approaches 1.9201.
        FleischerWahl = "fleischer-wahl",
    }
}

impl Algorithm {
    /// The session fields that it needs and those that it may be given, beside `m`.
    pub(crate) fn fields(self) -> (&'static [&'static str], &'static [&'static str]) {
        match self {
            Self::Adaptive => (&[], &["n", "total_size", "random_order", "initial_loads"]),
            Self::Greedy => (&[], &["n", "initial_loads"]),
            Self::LightLoad => (&["total_size"], &["n"]),
            Self::LightLoadRom | Self::Secretary => (&["n"], &["delta"]),
            Self::LightLoadRomMax => (&["n"], &[]),
            Self::FleischerWahl => (&[], &["n"]),
        }
    }

    /// Whether it takes initial loads and exclusions. The others are as their papers define them.
    pub(crate) fn fits_real_clusters(self) -> bool {
        self.fields().1.contains(&"initial_loads")
    }
}

/// The parameters of a session. Start from [`Params::new`] and set the fields that apply.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "schema", derive(utoipa::ToSchema))]
#[cfg_attr(feature = "schema", schema(description = "The parameters of a session."))]
#[non_exhaustive]
pub struct Params {
    /// The number of machines, 1 to 1,000,000.
    pub m: u32,
    /// The number of jobs, 1 to 10,000,000, if known.
    pub n: Option<u32>,
    /// The algorithm that places the jobs.
    pub algorithm: Algorithm,
    /// The sum of all sizes: needed by `light-load`, a hint for `adaptive`.
    pub total_size: Option<f64>,
    /// A promise to `adaptive` that the jobs arrive shuffled.
    pub random_order: bool,
    /// The margin δ of `secretary` and `light-load-rom`, 0.001 to 0.5.
    pub delta: Option<f64>,
}

impl Params {
    /// `m` machines, the default algorithm and no hints.
    pub fn new(m: u32) -> Self {
        let algorithm = Algorithm::default();
        Self { m, n: None, algorithm, total_size: None, random_order: false, delta: None }
    }

    /// Checks ranges and combinations, and fills in defaults.
    #[doc(hidden)]
    pub fn validated(mut self) -> Result<ValidParams, Invalid> {
        self.check_ranges()?;
        let algorithm = self.algorithm;
        let (required, optional) = algorithm.fields();
        for (field, given) in [
            ("n", self.n.is_some()),
            ("total_size", self.total_size.is_some()),
            ("random_order", self.random_order),
            ("delta", self.delta.is_some()),
        ] {
            if !given && required.contains(&field) {
                return Err(invalid!("{field}: missing, and required by {algorithm}"));
            }
            if given && !required.contains(&field) && !optional.contains(&field) {
                return Err(invalid!("{field}: not used by {algorithm}; leave it out"));
            }
        }
        if self.random_order && self.n.is_none() {
            return Err(invalid!("n: missing, and required by random_order"));
        }
        if optional.contains(&"delta") {
            self.delta.get_or_insert(default_delta(self.m));
        }
        self.total_size = self.total_size.map(f64::abs);
        Ok(ValidParams(self))
    }

    fn check_ranges(&self) -> Result<(), Invalid> {
        check_machines(self.m)?;
        if let Some(n) = self.n.filter(|n| !(1..=MAX_JOBS).contains(n)) {
            return Err(invalid!("n: expected an integer from 1 to {MAX_JOBS}, got {n}"));
        }
        if let Some(total) = self.total_size.filter(|total| !(0.0..=1e22).contains(total)) {
            return Err(invalid!("total_size: expected a number from 0 to 1e22, got {total:?}"));
        }
        if let Some(delta) = self.delta.filter(|delta| !(0.001..=0.5).contains(delta)) {
            return Err(invalid!("delta: expected a number from 0.001 to 0.5, got {delta:?}"));
        }
        Ok(())
    }
}

/// min(1/4, 1/log₂ m).
pub fn default_delta(m: u32) -> f64 {
    (1.0 / libm::log2(m.into())).min(0.25)
}

/// [`Params`] that were checked, with defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ValidParams(Params);

impl ValidParams {
    /// The number of jobs that completes the session.
    pub fn job_limit(&self) -> u32 {
        self.n.unwrap_or(MAX_JOBS)
    }

    /// δ.
    pub fn margin(&self) -> f64 {
        self.delta.unwrap_or_else(|| default_delta(self.m))
    }
}

impl std::ops::Deref for ValidParams {
    type Target = Params;

    fn deref(&self) -> &Params {
        &self.0
    }
}
