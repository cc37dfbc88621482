//! A queue's run as a picture: a row for each worker.

use makespan_core::model::counted;
use makespan_queue::{Bar, BarKind, Timeline};

use super::svg::{Ink, Svg, short};

const LEFT: f64 = 110.0;
const RIGHT: f64 = 14.0;
const TOP: f64 = 44.0;
const TALLEST_PLOT: f64 = 800.0;
const NAME_CHARS: usize = 14;

fn tip_of(bar: &Bar) -> String {
    let name = bar.id.as_deref().unwrap_or("start-up");
    let others = (bar.jobs > 1).then(|| format!(" and {} more", bar.jobs - 1));
    format!("{name}{}: {} s", others.unwrap_or_default(), short(bar.seconds))
}

pub fn timeline(timeline: &Timeline, name: &str, lower_bound: f64, width: u32) -> String {
    let width = f64::from(width);
    let mut svg = Svg::default();
    let pitch = (TALLEST_PLOT / timeline.lanes.len() as f64).clamp(1.0, 24.0);
    let bottom = TOP + pitch * timeline.lanes.len() as f64;
    let scale =
        if timeline.seconds > 1e-300 { (width - LEFT - RIGHT) / timeline.seconds } else { 0.0 };
    let title = format!(
        "{name}: {} s on {}",
        short(timeline.seconds),
        counted(timeline.lanes.len(), "worker")
    );
    svg.text((RIGHT, 20.0), "start", &title, true);
    for (row, lane) in (0..).zip(&timeline.lanes) {
        let top = TOP + pitch * f64::from(row);
        if pitch >= 12.0 {
            let skipped = lane.worker.chars().count().saturating_sub(NAME_CHARS);
            let end: String = lane.worker.chars().skip(skipped).collect();
            let name = if skipped > 0 { format!("…{end}") } else { end };
            svg.text((LEFT - 6.0, top + 0.4 * pitch + 4.0), "end", &name, false);
        }
        let mut is_other_shade = true;
        let mut last_group = None;
        for bar in &lane.bars {
            // The jobs of a group have one shade.
            is_other_shade ^=
                bar.id.is_some() && (bar.group.is_none() || bar.group.as_ref() != last_group);
            last_group = bar.group.as_ref().or(last_group);
            let ink = match bar.kind {
                BarKind::StartUp => Ink::StartUp,
                BarKind::Succeeded if !is_other_shade => Ink::Job,
                BarKind::Succeeded => Ink::OtherJob,
                BarKind::Running => Ink::Peak,
                BarKind::Repeated => Ink::Placeholder,
                BarKind::Failed => Ink::Failure,
            };
            let area = [LEFT + scale * bar.start, top, (scale * bar.seconds).max(0.5), 0.8 * pitch];
            svg.rect(area, ink, Some(&tip_of(bar)));
        }
    }
    for start in &timeline.reruns {
        svg.upright((LEFT + scale * start, TOP - 4.0), bottom - TOP + 4.0, Ink::Makespan);
        svg.text((LEFT + scale * start, bottom + 14.0), "middle", "rerun", false);
    }
    svg.upright((LEFT + scale * lower_bound, TOP - 4.0), bottom - TOP + 4.0, Ink::Bound);
    svg.text((width - RIGHT, 36.0), "end", &format!("lower bound {} s", short(lower_bound)), false);
    svg.text((LEFT, bottom + 14.0), "middle", "0", false);
    svg.text(
        (width - RIGHT, bottom + 14.0),
        "end",
        &format!("{} s", short(timeline.seconds)),
        false,
    );
    svg.text(
        (RIGHT, bottom + 34.0),
        "start",
        "grey: start-up, hatched: repeated, red: failed",
        false,
    );
    svg.finish(width, (bottom + 44.0).round(), &title)
}
