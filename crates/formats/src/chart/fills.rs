//! A cluster's fills as text or SVG: a bar for each machine by name, grouped by pool and zone. Each
//! further resource has a panel of its own.
//!
//! Its size is bounded whatever the cluster's: of many machines, the fullest and the emptiest are shown.

use std::collections::BTreeSet;

use makespan_core::model::counted;
use makespan_core::placement::{MachineLoad, MachineState, Resources};
use makespan_core::rebalance::MachineChange;
use makespan_core::terminal::one_line;

use super::svg::{Ink, Svg};
use super::text::EIGHTHS;
use super::{draw_legend, round_step, short};

const MOST_TEXT_ROWS: usize = 64;
const MOST_SVG_ROWS: usize = 200;
const BAR_CELLS: usize = 36;
const NAME_CHARS: usize = 28;
const ROW_HEIGHT: f64 = 18.0;
const CHAR_WIDTH: f64 = 6.8;
const TOP: f64 = 54.0;

#[derive(Clone, Copy)]
pub struct FillRow<'a> {
    pub name: &'a str,
    pub pool: Option<&'a str>,
    pub zone: Option<&'a str>,
    pub state: MachineState,
    pub is_ejected: bool,
    pub jobs: u32,
    pub fill: f64,
    /// Where the chart shows a change.
    pub before: Option<f64>,
    /// The same two, in the other resources.
    pub fills: &'a Resources,
    pub fills_before: Option<&'a Resources>,
}

pub struct Fills<'a>(pub Vec<FillRow<'a>>);

enum Line<'a> {
    Zone(String),
    Machine(&'a FillRow<'a>),
    /// Those that are left out.
    Rest(String),
}

impl<'a> FillRow<'a> {
    pub fn of(machine: &'a MachineLoad) -> Self {
        let MachineLoad { id, zone, state, ejected, fill, jobs, .. } = machine;
        Self {
            name: id,
            zone: zone.as_deref(),
            state: *state,
            is_ejected: *ejected,
            jobs: *jobs,
            fill: *fill,
            before: None,
            pool: machine.pool.as_deref(),
            fills: &machine.fills,
            fills_before: None,
        }
    }

    /// With its fills in the size over `unit`.
    pub fn of_change(machine: &'a MachineChange, unit: f64) -> Self {
        Self {
            name: &machine.id,
            pool: machine.pool.as_deref(),
            zone: machine.zone.as_deref(),
            state: machine.state,
            is_ejected: false,
            jobs: machine.jobs,
            fill: machine.fill / unit,
            before: Some(machine.fill_before / unit),
            fills: &machine.fills,
            fills_before: Some(&machine.fills_before),
        }
    }

    fn highest(&self) -> f64 {
        self.before.map_or(self.fill, |before| before.max(self.fill))
    }

    fn state_note(&self) -> &'static str {
        match self.state {
            MachineState::Active if self.is_ejected => "ejected",
            MachineState::Active => "",
            other => other.name(),
        }
    }

    /// `top` is the fill of the longest bar.
    fn text_bar(&self, top: f64) -> String {
        let eighths = |fill: f64| (fill / top * (8 * BAR_CELLS) as f64).round() as usize;
        let length = eighths(self.fill);
        let Some(before) = self.before else {
            return "█".repeat(length / 8) + EIGHTHS[length % 8];
        };
        let [now, then] = [length, eighths(before)].map(|eighths| (eighths + 4) / 8);
        let changed = if now > then { "▓" } else { "░" };
        "█".repeat(now.min(then)) + &changed.repeat(now.abs_diff(then))
    }
}

impl<'a> Fills<'a> {
    /// The panel of each resource beside the size.
    fn of_resources(&self) -> Vec<(&'a str, Self)> {
        let names = self.0.iter().flat_map(|row| row.fills.iter()).map(|(name, _)| name);
        let panel = |name: &'a str| {
            let row = |row: &FillRow<'a>| {
                let before = row.fills_before.and_then(|fills| fills.get(name));
                Some(FillRow { fill: row.fills.get(name)?, before, ..*row })
            };
            (name, Self(self.0.iter().filter_map(row).collect()))
        };
        BTreeSet::from_iter(names).into_iter().map(panel).collect()
    }

    /// The bars, and then the `figures`.
    pub fn to_text(&self, figures: &[(&str, String)]) -> String {
        let mut text = self.text_panel();
        for (name, panel) in self.of_resources() {
            text.push(format!("resource {}", shortened(name)));
            text.extend(panel.text_panel());
        }
        text.extend(figures.iter().map(|(name, value)| format!("{name:<12} {value}")));
        text.join("\n") + "\n"
    }

    fn text_panel(&self) -> Vec<String> {
        let lines = self.lines(MOST_TEXT_ROWS);
        let width = longest_name(&lines).max("machine".len());
        let top = self.top(0.0);
        let heading = match self.shows_change() {
            true => format!("{:>10} {:>10}  █ stays  ░ leaves  ▓ arrives", "before", "after"),
            false => format!("{:>10}", "fill"),
        };
        let mut text = vec![format!("  {:<width$} {:>7} {heading}", "machine", "jobs")];
        text.extend(lines.into_iter().map(|line| match line {
            Line::Zone(label) | Line::Rest(label) => label,
            Line::Machine(row) => {
                let before =
                    row.before.map(|fill| format!("{:>10} ", short(fill))).unwrap_or_default();
                let bar = format!("{} {}", row.text_bar(top), row.state_note());
                let (name, jobs, fill) = (shortened(row.name), row.jobs, short(row.fill));
                format!("  {name:<width$} {jobs:>7} {before}{fill:>10}  {}", bar.trim())
                    .trim_end()
                    .into()
            }
        }));
        text.push(String::new());
        text
    }

    /// `mark` is the name and the fill of a dashed line.
    pub fn to_svg(&self, title: &str, mark: (&str, f64), width: u32) -> String {
        let (width, mut svg) = (f64::from(width), Svg::default());
        svg.text((8.0, 22.0), "start", title, true);
        let mut bottom = self.draw_panel(&mut svg, width, TOP, Some(mark.1));
        for (name, panel) in self.of_resources() {
            svg.text((8.0, bottom + 26.0), "start", &format!("resource {}", shortened(name)), true);
            bottom = panel.draw_panel(&mut svg, width, bottom + TOP, None);
        }
        let mut legend = match self.shows_change() {
            true => vec![
                (Ink::Job, "stays".into()),
                (Ink::Peak, "leaves".into()),
                (Ink::Placeholder, "arrives".into()),
            ],
            false => vec![(Ink::Job, "fill".into())],
        };
        if self.0.iter().any(|row| !row.state_note().is_empty()) {
            legend.push((Ink::InitialLoad, "cordoned, draining or ejected".into()));
        }
        let makespan =
            self.0.iter().map(|row| row.fill.max(row.fills.largest())).fold(0.0, f64::max);
        for (ink, (name, fill)) in [(Ink::Makespan, ("makespan", makespan)), (Ink::Bound, mark)] {
            legend.push((ink, format!("{name} {}", short(fill))));
        }
        let height = draw_legend(&mut svg, &legend, width, bottom + 24.0);
        svg.finish(width, height, &format!("{title}; makespan {}", short(makespan)))
    }

    /// From `y` down. Returns where it ends.
    fn draw_panel(&self, svg: &mut Svg, width: f64, y: f64, mark: Option<f64>) -> f64 {
        let lines = self.lines(MOST_SVG_ROWS);
        let left = (22.0 + CHAR_WIDTH * longest_name(&lines) as f64).min(width / 2.0);
        let top = 1.04 * self.top(mark.unwrap_or_default());
        let scale = Scale { left, width: width - left - 24.0, top };
        let height = ROW_HEIGHT * lines.len() as f64;
        scale.draw_grid(svg, y, height);
        for (at, line) in lines.iter().enumerate() {
            let y = y + ROW_HEIGHT * at as f64;
            match line {
                Line::Zone(label) => svg.text((8.0, y + 13.0), "start", label, true),
                Line::Rest(label) => svg.text((8.0, y + 13.0), "start", label, false),
                Line::Machine(row) => scale.draw_row(svg, row, y),
            }
        }
        let fullest = self.0.iter().map(|row| row.fill).fold(0.0, f64::max);
        svg.upright((scale.x(fullest), y), height, Ink::Makespan);
        mark.into_iter().for_each(|fill| svg.upright((scale.x(fill), y), height, Ink::Bound));
        y + height
    }

    fn shows_change(&self) -> bool {
        self.0.iter().any(|row| row.before.is_some())
    }

    /// The fill at the end of the scale.
    fn top(&self, at_least: f64) -> f64 {
        let highest = self.0.iter().map(FillRow::highest).fold(at_least, f64::max);
        if highest > 1e-300 { highest } else { 1.0 }
    }

    fn lines(&self, most_rows: usize) -> Vec<Line<'_>> {
        let mut shown = Vec::from_iter(0..self.0.len());
        shown.sort_by(|&a, &b| self.0[b].highest().total_cmp(&self.0[a].highest()));
        let cut = most_rows * 3 / 4;
        let excess = shown.len().saturating_sub(most_rows);
        let rest =
            if excess > 0 { Vec::from_iter(shown.drain(cut..cut + excess)) } else { Vec::new() };
        let place = |at: usize| (self.0[at].pool, self.0[at].zone);
        shown.sort_by_key(|&at| (place(at), at));
        let has_pools = self.0.iter().any(|row| row.pool.is_some());
        let has_zones = self.0.iter().any(|row| row.zone.is_some());
        let label = |what: &str, name: Option<&str>| match name {
            Some(name) => format!("{what} {}", shortened(name)),
            None => format!("no {what}"),
        };
        let mut lines = Vec::new();
        for zone in shown.chunk_by(|&a, &b| place(a) == place(b)) {
            let (pool_name, zone_name) = place(zone[0]);
            let labels = [
                has_pools.then(|| label("pool", pool_name)),
                has_zones.then(|| label("zone", zone_name)),
            ];
            lines.extend(
                labels.into_iter().flatten().reduce(|a, b| format!("{a}, {b}")).map(Line::Zone),
            );
            lines.extend(zone.iter().map(|&at| Line::Machine(&self.0[at])));
        }
        if !rest.is_empty() {
            let fills = || rest.iter().map(|&at| self.0[at].fill);
            let (least, most) = (fills().fold(f64::MAX, f64::min), fills().fold(0.0, f64::max));
            let machines = counted(rest.len(), "more machine");
            lines.push(Line::Rest(format!(
                "and {machines}, from {} to {}",
                short(least),
                short(most)
            )));
        }
        lines
    }
}

/// From fills to pixels.
struct Scale {
    left: f64,
    width: f64,
    top: f64,
}

impl Scale {
    fn x(&self, fill: f64) -> f64 {
        self.left + self.width * (fill / self.top)
    }

    fn draw_grid(&self, svg: &mut Svg, y: f64, height: f64) {
        let step = round_step(self.top * 70.0 / self.width);
        for fill in (0..).map(|tick| f64::from(tick) * step).take_while(|&fill| fill <= self.top) {
            svg.upright((self.x(fill), y), height, Ink::Grid);
            svg.text((self.x(fill), y - 6.0), "middle", &short(fill), false);
        }
    }

    fn draw_row(&self, svg: &mut Svg, row: &FillRow, y: f64) {
        let room = ((self.left - 14.0) / CHAR_WIDTH) as usize;
        svg.text(
            (self.left - 6.0, y + 13.0),
            "end",
            &cut_to(row.name, room.min(NAME_CHARS)),
            false,
        );
        let before = row.before.map(|fill| format!("{} to ", short(fill))).unwrap_or_default();
        let jobs = counted(row.jobs as usize, "job");
        let tip = format!("{}: {before}{}, {jobs} {}", row.name, short(row.fill), row.state_note());
        let before = row.before.unwrap_or(row.fill);
        let staying = if row.state_note().is_empty() { Ink::Job } else { Ink::InitialLoad };
        // An ejected machine is most often empty, and so has no bar to show it.
        if row.is_ejected {
            svg.text((self.left + self.width, y + 13.0), "end", "ejected", true);
        }
        let parts = [
            (0.0, before.min(row.fill), staying),
            (row.fill, before, Ink::Peak),
            (before, row.fill, Ink::Placeholder),
        ];
        for (from, to, ink) in parts.into_iter().filter(|(from, to, _)| to > from) {
            let frame = [self.x(from), y + 3.0, self.x(to) - self.x(from), ROW_HEIGHT - 5.0];
            svg.rect(frame, ink, Some(tip.trim_end()));
        }
    }
}

fn longest_name(lines: &[Line]) -> usize {
    let length = |line: &Line| match line {
        Line::Machine(row) => shortened(row.name).chars().count(),
        Line::Zone(_) | Line::Rest(_) => 0,
    };
    lines.iter().map(length).max().unwrap_or(0)
}

fn shortened(name: &str) -> String {
    one_line(&cut_to(name, NAME_CHARS))
}

/// The middle goes, since the names of one cluster often differ only at an end.
fn cut_to(name: &str, most_chars: usize) -> String {
    let chars = Vec::from_iter(name.chars());
    if chars.len() <= most_chars {
        return name.into();
    }
    let (start, end) = (&chars[..most_chars / 2], &chars[chars.len() - (most_chars - 1) / 2..]);
    start.iter().chain(&['…']).chain(end).collect()
}
