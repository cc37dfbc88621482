//! Line plots as SVG, a row of panels to a picture.

use plotters::prelude::*;

const PANEL: (u32, u32) = (480, 400);
const LEGEND_WIDTH: u32 = 230;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(86, 180, 233),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(140, 109, 49),
    RGBColor(213, 94, 0),
];
const REFERENCE: RGBColor = RGBColor(110, 110, 110);

pub(super) struct Line {
    pub label: String,
    pub points: Vec<(f64, f64)>,
    /// Drawn dashed and grey.
    pub is_reference: bool,
}

pub(super) struct Panel {
    pub title: String,
    pub lines: Vec<Line>,
}

#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub label: &'static str,
    pub logarithmic: bool,
    pub from: f64,
    pub to: f64,
}

impl Axis {
    fn position(self, value: f64) -> f64 {
        if self.logarithmic { value.log10() } else { value }
    }

    fn tick(self, position: f64) -> String {
        match self.logarithmic {
            true if position.fract() == 0.0 => 10f64.powf(position).to_string(),
            true => String::new(),
            false => format!("{position:.1}"),
        }
    }
}

/// All panels share their axes, and the legend of the first.
pub(super) fn draw(panels: &[Panel], x: Axis, y: Axis) -> anyhow::Result<String> {
    let mut svg = String::new();
    let plots_width = PANEL.0 * panels.len() as u32;
    let root = SVGBackend::with_string(&mut svg, (plots_width + LEGEND_WIDTH, PANEL.1))
        .into_drawing_area();
    root.fill(&WHITE)?;
    let (plots, legend) = root.split_horizontally(plots_width);
    let colour =
        |index: usize, line: &Line| if line.is_reference { REFERENCE } else { COLOURS[index % 8] };
    for (panel, area) in panels.iter().zip(plots.split_evenly((1, panels.len()))) {
        let mut chart = ChartBuilder::on(&area)
            .caption(&panel.title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(62)
            .build_cartesian_2d(
                x.position(x.from)..x.position(x.to),
                y.position(y.from)..y.position(y.to),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .label_style(("sans-serif", 16))
            .x_labels(7)
            .y_labels(if y.logarithmic { 5 } else { 9 })
            .x_label_formatter(&|&position| x.tick(position))
            .y_label_formatter(&|&position| y.tick(position))
            .x_desc(x.label)
            .y_desc(y.label)
            .draw()?;
        for (index, line) in panel.lines.iter().enumerate() {
            let points = line.points.iter().map(|&(a, b)| (x.position(a), y.position(b)));
            if line.is_reference {
                chart.draw_series(DashedLineSeries::new(points, 6, 4, REFERENCE.into()))?;
            } else {
                chart.draw_series(LineSeries::new(points, colour(index, line).stroke_width(2)))?;
            }
        }
    }
    let lines = panels.iter().take(1).flat_map(|panel| panel.lines.iter().enumerate());
    for (top, (index, line)) in
        (60..).step_by(24).zip(lines.filter(|(_, line)| !line.label.is_empty()))
    {
        let style = colour(index, line).stroke_width(2);
        let dashes = if line.is_reference { vec![(0, 9), (15, 24)] } else { vec![(0, 24)] };
        for (from, to) in dashes {
            legend.draw(&PathElement::new([(from, top + 6), (to, top + 6)], style))?;
        }
        legend.draw(&Text::new(line.label.clone(), (32, top), ("sans-serif", 17)))?;
    }
    root.present()?;
    drop((root, plots, legend));
    Ok(svg)
}
