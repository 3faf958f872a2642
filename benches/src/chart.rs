//! Draws a table of ratios as bars.

use std::fmt::Write;

pub struct Ratios {
    pub contenders: Vec<&'static str>,
    /// Each load's title, and each contender's time as a multiple of the floor's.
    pub rows: Vec<(String, Vec<f64>)>,
}

const WIDTH: f64 = 640.0;
const LABELS: f64 = 200.0;
const LINE: f64 = 20.0;

impl Ratios {
    pub fn svg(&self) -> String {
        let largest = self
            .rows
            .iter()
            .flat_map(|(_, ratios)| ratios)
            .fold(1.0, |a, &b| f64::max(a, b));
        let unit = (WIDTH - LABELS - 60.0) / largest;
        let (mut shapes, mut y) = (String::new(), 1.2 * LINE);
        let mut draw = |shape: String| writeln!(shapes, "{shape}").unwrap();
        draw(format!(
            r#"<text x="10" y="{y}">Time for a request, as a multiple of only hashing and parsing its body (the dashed line). Shorter is better.</text>"#
        ));
        for (title, ratios) in &self.rows {
            y += 1.6 * LINE;
            draw(format!(
                r#"<text x="10" y="{y:.0}" font-weight="bold">{title}</text>"#
            ));
            for (name, ratio) in self.contenders.iter().zip(ratios) {
                y += LINE;
                let (top, length) = (y - 12.0, ratio * unit);
                let is_ours = name.starts_with("tower-webhook");
                let colour = if is_ours { "#1f6fb5" } else { "#b8bec6" };
                draw(format!(r#"<text x="20" y="{y:.0}">{name}</text>"#));
                draw(format!(
                    r#"<rect x="{LABELS}" y="{top:.0}" width="{length:.0}" height="15" fill="{colour}"/>"#
                ));
                draw(format!(
                    r#"<text x="{:.0}" y="{y:.0}">{ratio:.2}×</text>"#,
                    LABELS + length + 8.0
                ));
            }
        }
        let (floor, height) = (LABELS + unit, y + LINE);
        format!(
            r#"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height:.0}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="white"/>
{shapes}<path d="M{floor:.0} 60V{:.0}" stroke="black" stroke-dasharray="3 3"/>
</svg>
"#,
            y + 8.0
        )
    }
}
