//! A queue's run as a picture: a row for each worker.

use makespan_core::model::counted;
use serde::Serialize;
use utoipa::ToSchema;

use super::svg::{Ink, Svg, short};

const LEFT: f64 = 110.0;
const RIGHT: f64 = 14.0;
const TOP: f64 = 44.0;
const TALLEST_PLOT: f64 = 800.0;
const NAME_CHARS: usize = 14;

/// When each worker ran what.
#[derive(Serialize, ToSchema)]
pub(crate) struct Timeline {
    /// From the start of the first lease to the end of the last.
    pub seconds: f64,
    /// For up to 1,000 workers.
    pub lanes: Vec<Lane>,
    /// When each rerun began. The pauses before them are left out.
    pub reruns: Vec<f64>,
}

#[derive(Serialize, ToSchema)]
pub(crate) struct Lane {
    pub worker: String,
    pub bars: Vec<Bar>,
}

/// A job or a start-up. In a large queue, short ones that follow each other are one bar.
#[derive(Serialize, ToSchema)]
pub(crate) struct Bar {
    pub start: f64,
    pub seconds: f64,
    pub kind: BarKind,
    /// One of its jobs; null for a start-up. After 1 MiB of ids and groups over 256 bytes, those are cut in the middle.
    #[schema(required)]
    pub id: Option<String>,
    /// That job's, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub group: Option<String>,
    pub jobs: u32,
}

/// From the least to the most worth seeing.
#[derive(Clone, Copy, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum BarKind {
    StartUp,
    Succeeded,
    Running,
    /// Lost, or failed and then run again.
    Repeated,
    Failed,
}

impl Bar {
    fn tip(&self) -> String {
        let name = self.id.as_deref().unwrap_or("start-up");
        let others = (self.jobs > 1).then(|| format!(" and {} more", self.jobs - 1));
        format!("{name}{}: {} s", others.unwrap_or_default(), short(self.seconds))
    }
}

impl Timeline {
    pub fn render(&self, name: &str, lower_bound: f64, width: u32) -> String {
        let width = f64::from(width);
        let mut svg = Svg::default();
        let pitch = (TALLEST_PLOT / self.lanes.len() as f64).clamp(1.0, 24.0);
        let bottom = TOP + pitch * self.lanes.len() as f64;
        let scale = if self.seconds > 1e-300 { (width - LEFT - RIGHT) / self.seconds } else { 0.0 };
        let title =
            format!("{name}: {} s on {}", short(self.seconds), counted(self.lanes.len(), "worker"));
        svg.text((RIGHT, 20.0), "start", &title, true);
        for (row, lane) in (0..).zip(&self.lanes) {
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
                let area =
                    [LEFT + scale * bar.start, top, (scale * bar.seconds).max(0.5), 0.8 * pitch];
                svg.rect(area, ink, Some(&bar.tip()));
            }
        }
        for start in &self.reruns {
            svg.upright((LEFT + scale * start, TOP - 4.0), bottom - TOP + 4.0, Ink::Makespan);
            svg.text((LEFT + scale * start, bottom + 14.0), "middle", "rerun", false);
        }
        svg.upright((LEFT + scale * lower_bound, TOP - 4.0), bottom - TOP + 4.0, Ink::Bound);
        svg.text(
            (width - RIGHT, 36.0),
            "end",
            &format!("lower bound {} s", short(lower_bound)),
            false,
        );
        svg.text((LEFT, bottom + 14.0), "middle", "0", false);
        svg.text(
            (width - RIGHT, bottom + 14.0),
            "end",
            &format!("{} s", short(self.seconds)),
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
}
