//! A session's machines that are not empty, and not open to every job.

use std::sync::Arc;

use super::{Algorithm, Invalid, Params, Size, counted, invalid};

/// The load that each machine starts with. Clones share the list.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct InitialLoads(Option<Arc<Vec<Size>>>);

impl InitialLoads {
    pub fn new(params: &Params, loads: Vec<Size>) -> Result<Self, Invalid> {
        check_algorithm("initial_loads", params.algorithm)?;
        if loads.len() != params.m as usize {
            let expected = counted(params.m as usize, "load");
            let got = loads.len();
            return Err(invalid!("initial_loads: expected {expected}, one a machine, got {got}"));
        }
        Ok(Self(Some(Arc::new(loads))))
    }

    pub fn is_given(&self) -> bool {
        self.0.is_some()
    }

    /// Empty if none were given.
    pub fn as_slice(&self) -> &[Size] {
        self.0.as_deref().map_or(&[], Vec::as_slice)
    }
}

/// The machines that must not get a job, in rising order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Excluded(Box<[u32]>);

impl Excluded {
    pub fn new(mut machines: Vec<u32>) -> Self {
        machines.sort_unstable();
        machines.dedup();
        Self(machines.into())
    }

    pub fn machines(&self) -> &[u32] {
        &self.0
    }

    pub fn contains(&self, machine: u32) -> bool {
        self.0.binary_search(&machine).is_ok()
    }

    /// Whether a session of `m` machines can place a job that excludes these.
    pub fn check(&self, algorithm: Algorithm, m: u32) -> Result<(), Invalid> {
        let Some(&highest) = self.0.last() else { return Ok(()) };
        check_algorithm("exclude", algorithm)?;
        if highest >= m {
            return Err(invalid!("exclude: expected machines from 0 to {}, got {highest}", m - 1));
        }
        if self.0.len() == m as usize {
            return Err(invalid!("exclude: it names every machine; leave at least one out"));
        }
        Ok(())
    }
}

fn check_algorithm(field: &str, algorithm: Algorithm) -> Result<(), Invalid> {
    if algorithm.fits_real_clusters() {
        return Ok(());
    }
    Err(invalid!("{field}: not used by {algorithm}; leave it out, or choose greedy or adaptive"))
}
