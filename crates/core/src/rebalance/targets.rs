//! The fill that each machine may end with.

use super::Goal;
use super::instance::Instance;
use super::levels::perfect_fills;
use super::values::DEFAULT_TOLERANCE;

pub(super) struct Targets {
    /// Each machine's fill in a perfect balance.
    pub levels: Vec<f64>,
    /// 0 for a draining machine.
    pub fills: Vec<f64>,
}

impl Targets {
    pub fn new(instance: &Instance, goal: &Goal) -> Self {
        let levels = perfect_fills(instance);
        let tolerance = goal.tolerance.unwrap_or(DEFAULT_TOLERANCE);
        let fill = |(machine, level): (usize, &f64)| match instance.is_draining(machine) {
            true => 0.0,
            false => goal.target.unwrap_or(level * (1.0 + tolerance)),
        };
        Self { fills: levels.iter().enumerate().map(fill).collect(), levels }
    }

    /// With each fill that is below its level raised to that, and a `margin` more.
    pub fn within_reach(&self, margin: f64) -> Vec<f64> {
        let aim = |(&fill, &level): (&f64, &f64)| {
            if fill > 0.0 && fill * (1.0 + 1e-9) < level { level * (1.0 + margin) } else { fill }
        };
        self.fills.iter().zip(&self.levels).map(aim).collect()
    }
}
