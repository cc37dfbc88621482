//! A schedule as text: a bar for each machine, or for each group of neighbours.

use std::ops::Range;

use makespan_core::model::Size;

use super::{greatest, short};

const BAR_WIDTH: usize = 44;
/// Up to this many machines have a bar each.
const MAX_SINGLE_BARS: usize = 64;
/// More share this many, which fit a screen.
const SHARED_BARS: usize = 16;
const INITIAL_LOAD: &str = "▓";
const PLACEHOLDER: &str = "░";
pub(super) const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];

#[derive(Default)]
pub struct Bars<'a> {
    pub loads: &'a [f64],
    pub job_counts: &'a [u32],
    /// Empty if there are none.
    pub initial_loads: &'a [Size],
    /// The loads with their placeholders; empty if there are none.
    pub anticipated_loads: &'a [f64],
    /// How many of the last machines are the reserve.
    pub reserve_machines: usize,
}

impl Bars<'_> {
    /// The bars, and then the `figures`.
    pub fn render(&self, figures: &[(&str, String)]) -> String {
        let m = self.loads.len();
        let group = if m <= MAX_SINGLE_BARS { 1 } else { m.div_ceil(SHARED_BARS) };
        let (width, heading) = if group == 1 { (7, "load") } else { (13, "top load") };
        let top = greatest(self.loads).max(greatest(self.anticipated_loads));
        let principal = m - self.reserve_machines;
        let mut lines = vec![format!("{:>width$} {:>8} {heading:>10}", "machine", "jobs")];
        for (part, mark) in [(0..principal, ""), (principal..m, " reserve")] {
            for first in part.clone().step_by(group) {
                let machines = first..part.end.min(first + group);
                let label = match machines.len() {
                    1 => first.to_string(),
                    _ => format!("{first}-{}", machines.end - 1),
                };
                let jobs: u32 = self.job_counts[machines.clone()].iter().sum();
                let load = short(greatest(&self.loads[machines.clone()]));
                let bar = self.bar(machines, top) + mark;
                let line = format!("{label:>width$} {jobs:>8} {load:>10}  {}", bar.trim_start());
                lines.push(line.trim_end().into());
            }
        }
        lines.push(String::new());
        if !self.initial_loads.is_empty() {
            lines.push(format!("{INITIAL_LOAD:<12} initial load"));
        }
        if !self.anticipated_loads.is_empty() {
            lines.push(format!("{PLACEHOLDER:<12} placeholder"));
        }
        lines.extend(figures.iter().map(|(name, value)| format!("{name:<12} {value}")));
        lines.join("\n") + "\n"
    }

    /// `top` is the load of the longest bar.
    fn bar(&self, machines: Range<usize>, top: f64) -> String {
        let eighths = |load: f64| (load / top * (8 * BAR_WIDTH) as f64).round() as usize;
        let loads = &self.loads[machines.clone()];
        let initial = self.initial_loads.get(machines.clone()).unwrap_or_default();
        let anticipated = self.anticipated_loads.get(machines).unwrap_or_default();
        let initial_cells = eighths(initial.iter().map(|load| load.get()).fold(0.0, f64::max)) / 8;
        let length = eighths(greatest(loads));
        let solid = INITIAL_LOAD.repeat(initial_cells) + &"█".repeat(length / 8 - initial_cells);
        if anticipated.iter().zip(loads).any(|(anticipated, load)| anticipated > load) {
            let cells = eighths(greatest(anticipated)) / 8 - length / 8;
            return solid + &PLACEHOLDER.repeat(cells.max(1));
        }
        solid + EIGHTHS[length % 8]
    }
}
