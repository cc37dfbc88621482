//! The few SVG elements that a chart needs. All text is escaped here.

use std::fmt::Write;

#[derive(Clone, Copy)]
pub(super) enum Ink {
    Job,
    OtherJob,
    InitialLoad,
    Peak,
    Placeholder,
    Reserve,
    Grid,
    Bound,
    Makespan,
    StartUp,
    Failure,
}

impl Ink {
    /// The light colours are attributes, so that a viewer without CSS shows them too.
    fn attributes(self) -> &'static str {
        match self {
            Self::Job => r##"fill="#2f6fb7""##,
            Self::OtherJob => r##"fill="#6ba3dd""##,
            Self::Peak => r##"fill="#c3daf2" class="peak""##,
            Self::Placeholder => r##"fill="url(#hatch)" stroke="#d18a00" stroke-width=".7""##,
            Self::Reserve => r##"fill="#8a63d2" fill-opacity=".18""##,
            Self::Grid => r##"stroke="#808a99" stroke-opacity=".25""##,
            Self::Bound => r##"stroke="#12915f" stroke-width="2" stroke-dasharray="6 4""##,
            Self::StartUp | Self::InitialLoad => r##"fill="#9aa3b1""##,
            Self::Failure => r##"fill="#dd4b39""##,
            Self::Makespan => r##"stroke="#dd4b39" stroke-width="2""##,
        }
    }
}

const PRELUDE: &str = r##"<style>@media (prefers-color-scheme:dark){.paper{fill:#181c23}text{fill:#d5dae3}.peak{fill:#2b425f}}</style>
<defs><pattern id="hatch" width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45)"><rect width="2" height="5" fill="#e8a317"/></pattern></defs>
<rect class="paper" width="100%" height="100%" fill="#fff"/>"##;

#[derive(Default)]
pub(super) struct Svg(String);

impl Svg {
    pub fn rect(&mut self, [x, y, width, height]: [f64; 4], ink: Ink, tip: Option<&str>) {
        let ink = ink.attributes();
        let out = &mut self.0;
        let _ = write!(
            out,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" {ink}"#
        );
        let _ = match tip {
            Some(tip) => writeln!(out, "><title>{}</title></rect>", escaped(tip)),
            None => writeln!(out, "/>"),
        };
    }

    /// Horizontal.
    pub fn line(&mut self, (x, y): (f64, f64), length: f64, ink: Ink) {
        let _ = writeln!(self.0, r#"<path d="M{x:.1} {y:.1}h{length:.1}" {}/>"#, ink.attributes());
    }

    pub fn upright(&mut self, (x, y): (f64, f64), length: f64, ink: Ink) {
        let _ = writeln!(self.0, r#"<path d="M{x:.1} {y:.1}v{length:.1}" {}/>"#, ink.attributes());
    }

    pub fn text(&mut self, (x, y): (f64, f64), anchor: &str, text: &str, bold: bool) {
        let weight = if bold { r#" font-weight="600""# } else { "" };
        let text = escaped(text);
        let _ = writeln!(
            self.0,
            r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}"{weight}>{text}</text>"#
        );
    }

    pub fn finish(self, width: f64, height: f64, description: &str) -> String {
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" role="img" aria-label="{}" font-family="system-ui,sans-serif" font-size="12" fill="#333c4a">
{PRELUDE}
{}</svg>
"##,
            escaped(description),
            self.0
        )
    }
}

/// XML has no way to write most control characters, so they are replaced.
fn escaped(text: &str) -> String {
    let is_forbidden =
        |c: char| makespan_core::terminal::is_unsafe(c) || matches!(c, '\u{fffe}' | '\u{ffff}');
    quick_xml::escape::escape(text.replace(is_forbidden, "\u{fffd}")).into_owned()
}

/// About five significant digits, for people.
pub fn short(value: f64) -> String {
    let trimmed = |digits: &str| digits.trim_end_matches('0').trim_end_matches('.').to_owned();
    if value == 0.0 {
        "0".into()
    } else if (1e-3..1e6).contains(&value) {
        let decimals = (4 - value.log10().floor() as i32).max(1) as usize;
        trimmed(&format!("{value:.decimals$}"))
    } else {
        let scientific = format!("{value:.4e}");
        let (digits, exponent) = scientific.split_once('e').unwrap_or_default();
        format!("{}e{exponent}", trimmed(digits))
    }
}
