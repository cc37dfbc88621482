//! A schedule as an SVG picture: a stacked bar for each machine.
//!
//! Its size is bounded whatever the schedule's: beyond [`MAX_SEGMENTS`] jobs a bar is drawn in one
//! piece, and where machines outnumber the room, a bar stands for several neighbours.

mod byte_unit;
mod fills;
mod svg;
mod text;
mod timeline;

use makespan_core::model::{Algorithm, JobLog, Size, counted};
use makespan_core::online::Anticipation;
use makespan_core::report::Report;

pub use byte_unit::{ByteUnit, in_bytes};
pub use fills::{FillRow, Fills};
pub use svg::short;
use svg::{Ink, Svg};
pub use text::Bars;
pub use timeline::timeline;

pub const DEFAULT_WIDTH: u32 = 880;
const MAX_SEGMENTS: usize = 1500;
const MIN_BAR_PITCH: f64 = 5.0;
const LEFT: f64 = 62.0;
const RIGHT: f64 = 14.0;
const TOP: f64 = 44.0;
const PLOT_HEIGHT: f64 = 270.0;
const BOTTOM: f64 = TOP + PLOT_HEIGHT;

pub struct Chart<'a> {
    /// The algorithm's name.
    pub title: &'a str,
    pub state: &'a Anticipation,
    pub jobs: Pieces<'a>,
    pub lower_bound: f64,
}

/// A job in its machine's bar.
pub struct Piece<'a> {
    pub index: u32,
    pub id: Option<&'a str>,
    pub size: f64,
    pub machine: u32,
}

pub struct Pieces<'a> {
    count: usize,
    /// From the bottom up; `None` where there are too many to draw.
    each: Option<Vec<Piece<'a>>>,
    /// Beneath the jobs; empty if there are none.
    initial_loads: &'a [Size],
}

impl<'a> Pieces<'a> {
    pub fn new(count: usize, pieces: impl Iterator<Item = Piece<'a>>) -> Self {
        Self { count, each: (count <= MAX_SEGMENTS).then(|| pieces.collect()), initial_loads: &[] }
    }

    pub fn of(log: &'a JobLog, initial_loads: &'a [Size]) -> Self {
        let pieces = log.iter_from(0).map(|job| Piece {
            index: job.index,
            id: job.id,
            size: job.size.get(),
            machine: job.machine,
        });
        Self { initial_loads, ..Self::new(log.len() as usize, pieces) }
    }
}

/// From machines and loads to pixels.
struct Frame {
    m: usize,
    machines_per_bar: usize,
    width: f64,
    highest: f64,
}

impl Frame {
    fn x(&self, machine: usize) -> f64 {
        let places = self.m.next_multiple_of(self.machines_per_bar);
        LEFT + self.width * machine as f64 / places as f64
    }

    fn y(&self, load: f64) -> f64 {
        BOTTOM - PLOT_HEIGHT * (load / self.highest)
    }

    /// The piece between two loads of the bar that starts at `machine`.
    fn bar(&self, svg: &mut Svg, machine: usize, loads: (f64, f64), ink: Ink, tip: Option<&str>) {
        if loads.1 > loads.0 {
            let pitch = self.x(self.machines_per_bar) - LEFT;
            let width = (0.8 * pitch).min(110.0);
            let left = self.x(machine) + (pitch - width) / 2.0;
            let top = self.y(loads.1);
            svg.rect([left, top, width, self.y(loads.0) - top], ink, tip);
        }
    }
}

fn greatest(loads: &[f64]) -> f64 {
    loads.iter().copied().fold(0.0, f64::max)
}

impl Chart<'_> {
    pub fn render(&self, width: u32) -> String {
        let m = self.state.loads.len();
        let width = f64::from(width);
        let plot_width = width - LEFT - RIGHT;
        let top = greatest(&self.state.anticipated_loads);
        let frame = Frame {
            m,
            machines_per_bar: m.div_ceil((plot_width / MIN_BAR_PITCH) as usize),
            width: plot_width,
            highest: if top > 1e-300 { 1.06 * top } else { 1.0 },
        };
        let makespan = greatest(&self.state.loads);
        let title = format!(
            "{}: {} on {}",
            self.title,
            counted(self.jobs.count, "job"),
            counted(m, "machine")
        );
        let mut svg = Svg::default();
        svg.text((8.0, 22.0), "start", &title, true);
        let mut legend = Vec::new();
        if self.state.reserve_machines > 0 {
            let left = frame.x(m - self.state.reserve_machines as usize);
            svg.rect([left, TOP, LEFT + plot_width - left, PLOT_HEIGHT], Ink::Reserve, None);
        }
        axes(&mut svg, &frame);
        self.bars(&mut svg, &frame, &mut legend);
        if self.state.reserve_machines > 0 {
            legend.push((Ink::Reserve, "reserve machines".into()));
        }
        for (ink, name, load) in
            [(Ink::Makespan, "makespan", makespan), (Ink::Bound, "lower bound", self.lower_bound)]
        {
            svg.line((LEFT, frame.y(load)), plot_width, ink);
            legend.push((ink, format!("{name} {}", short(load))));
        }
        let height = draw_legend(&mut svg, &legend, width, BOTTOM + 56.0);
        svg.finish(width, height, &format!("{title}; makespan {}", short(makespan)))
    }

    fn bars(&self, svg: &mut Svg, frame: &Frame, legend: &mut Vec<(Ink, String)>) {
        let Anticipation { loads, anticipated_loads, placeholders, .. } = self.state;
        let group = frame.machines_per_bar;
        let mean = |loads: &[f64]| loads.iter().sum::<f64>() / loads.len() as f64;
        let stacked = group == 1 && self.jobs.each.is_some();
        for (bar, (loads, anticipated)) in
            loads.chunks(group).zip(anticipated_loads.chunks(group)).enumerate()
        {
            let machine = bar * group;
            let load = mean(loads);
            if group > 1 {
                frame.bar(svg, machine, (load, greatest(loads)), Ink::Peak, None);
            }
            let tip = (group == 1).then(|| format!("machine {machine}: {}", short(load)));
            frame.bar(svg, machine, (0.0, load), Ink::Job, tip.as_deref().filter(|_| !stacked));
            if group > 1 {
                frame.bar(svg, machine, (load, mean(anticipated)), Ink::Placeholder, None);
            }
        }
        if group == 1 {
            let mut tops = loads.clone();
            for placeholder in placeholders {
                let machine = placeholder.machine as usize;
                let size = placeholder.size;
                let tip = format!("placeholder: {}", short(size));
                frame.bar(
                    svg,
                    machine,
                    (tops[machine], tops[machine] + size),
                    Ink::Placeholder,
                    Some(&tip),
                );
                tops[machine] += size;
            }
        }
        for (bar, initial) in self.jobs.initial_loads.chunks(group).enumerate() {
            let load = initial.iter().map(|load| load.get()).sum::<f64>() / initial.len() as f64;
            let tip = (group == 1).then(|| format!("initial load: {}", short(load)));
            frame.bar(svg, bar * group, (0.0, load), Ink::InitialLoad, tip.as_deref());
        }
        if stacked {
            self.segments(svg, frame);
        }
        match group {
            1 => legend.push((Ink::Job, if stacked { "jobs" } else { "load" }.into())),
            _ => legend.extend([
                (Ink::Job, format!("mean of {group} machines")),
                (Ink::Peak, "their highest".into()),
            ]),
        }
        if !self.jobs.initial_loads.is_empty() {
            legend.push((Ink::InitialLoad, "initial load".into()));
        }
        if !placeholders.is_empty() {
            legend.push((Ink::Placeholder, "placeholders".into()));
        }
    }

    /// Jobs too thin to see are left to the bar beneath. Shades alternate along a bar.
    fn segments(&self, svg: &mut Svg, frame: &Frame) {
        let mut lighter = vec![false; frame.m];
        let mut loads = Vec::from_iter(self.jobs.initial_loads.iter().map(|load| load.get()));
        loads.resize(frame.m, 0.0);
        for job in self.jobs.each.iter().flatten() {
            let machine = job.machine as usize;
            let size = job.size;
            loads[machine] += size;
            if BOTTOM - frame.y(size) < 1.0 {
                continue;
            }
            let name =
                job.id.map_or_else(|| format!("job {}", job.index), |id| format!("{id:.80}"));
            let ink = if lighter[machine] { Ink::OtherJob } else { Ink::Job };
            lighter[machine] ^= true;
            frame.bar(
                svg,
                machine,
                (loads[machine] - size, loads[machine]),
                ink,
                Some(&format!("{name}: {}", short(size))),
            );
        }
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `step`.
fn round_step(step: f64) -> f64 {
    let power = 10f64.powf(step.log10().floor());
    power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= step).unwrap_or(10.0)
}

fn axes(svg: &mut Svg, frame: &Frame) {
    let step = round_step(frame.highest / 7.0);
    for load in (0..8).map(|tick| f64::from(tick) * step).filter(|&load| load <= frame.highest) {
        svg.line((LEFT, frame.y(load)), frame.width, Ink::Grid);
        svg.text((LEFT - 6.0, frame.y(load) + 4.0), "end", &short(load), false);
    }
    let label_width = 16.0 + 9.0 * frame.m.to_string().len() as f64;
    let step = round_step((frame.m as f64 * label_width / frame.width).max(1.0)) as usize;
    for machine in (0..frame.m).step_by(step) {
        let centre = frame.x(machine).midpoint(frame.x(machine + 1));
        svg.text((centre, BOTTOM + 16.0), "middle", &machine.to_string(), false);
    }
    svg.text((LEFT - 6.0, TOP - 4.0), "end", "load", false);
    svg.text((LEFT + frame.width / 2.0, BOTTOM + 33.0), "middle", "machine", false);
}

/// Wraps as the width demands, and returns the picture's height.
fn draw_legend(svg: &mut Svg, entries: &[(Ink, String)], width: f64, mut y: f64) -> f64 {
    let mut x = 8.0;
    for (ink, label) in entries {
        let length = 42.0 + 6.8 * label.len() as f64;
        if x > 8.0 && x + length > width + 12.0 {
            x = 8.0;
            y += 20.0;
        }
        match ink {
            Ink::Makespan | Ink::Bound => svg.line((x, y - 4.0), 18.0, *ink),
            _ => svg.rect([x, y - 10.0, 18.0, 12.0], *ink, None),
        }
        svg.text((x + 24.0, y), "start", label, false);
        x += length;
    }
    y + 14.0
}

/// What stands beneath the bars of a schedule.
pub fn figures(report: &Report, algorithm: Algorithm) -> Vec<(&'static str, String)> {
    vec![
        ("algorithm", algorithm.to_string()),
        ("makespan", short(report.makespan)),
        ("lower bound", short(report.lower_bound)),
        ("ratio", format!("{:.4}", report.ratio)),
        ("greedy", short(report.greedy_makespan)),
    ]
}
