//! Draws line plots as SVG.

use plotters::prelude::*;

use crate::error::to_digits;
use crate::output::escape;

const SIZE: (u32, u32) = (420, 250);
/// The colours of the curves: the Okabe-Ito palette for colour-blind readers, with a grey for
/// yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(110, 110, 110),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A curve decimated to bounded memory: of each run of consecutive points only the lowest and the
/// highest are kept, and the runs lengthen as needed. A point with NaN marks a gap.
#[derive(Clone)]
pub struct Curve {
    pub name: String,
    runs: Vec<[(f64, f64); 2]>,
    run_length: usize,
    count: usize,
    most_runs: usize,
}

impl Curve {
    pub fn new(name: &str, most_runs: usize) -> Self {
        Self {
            name: name.into(),
            runs: Vec::new(),
            run_length: 1,
            count: 0,
            most_runs: most_runs.next_multiple_of(2),
        }
    }

    pub fn push(&mut self, x: f64, y: Option<f64>) {
        let point = (x, y.filter(|y| y.is_finite() && x.is_finite()).unwrap_or(f64::NAN));
        if self.count == self.most_runs * self.run_length {
            self.runs = self.runs.chunks(2).map(|pair| merge(pair[0], pair[1])).collect();
            self.run_length *= 2;
        }
        match self.runs.last_mut() {
            Some(run) if !self.count.is_multiple_of(self.run_length) => {
                *run = merge(*run, [point; 2])
            }
            _ => self.runs.push([point; 2]),
        }
        self.count += 1;
    }

    pub fn varies(&self) -> bool {
        self.runs.as_flattened().windows(2).any(|pair| (pair[0].1 - pair[1].1).abs() > 0.0)
    }

    fn points(&self) -> Vec<(f64, f64)> {
        let mut points: Vec<_> =
            self.runs.iter().flat_map(|&[a, b]| if a.0 <= b.0 { [a, b] } else { [b, a] }).collect();
        points.dedup();
        points
    }
}

fn merge([low, high]: [(f64, f64); 2], [lower, higher]: [(f64, f64); 2]) -> [(f64, f64); 2] {
    [
        if lower.1 < low.1 || low.1.is_nan() { lower } else { low },
        if higher.1 > high.1 || high.1.is_nan() { higher } else { high },
    ]
}

pub struct Plot<'a> {
    pub abscissa: &'a str,
    pub curves: &'a [Curve],
    /// For x and for y, whether the values are logarithms to the base ten.
    pub logarithms: [bool; 2],
}

impl Plot<'_> {
    /// The plot as an HTML figure, with a legend if there are several curves. Empty if they have no
    /// points.
    pub fn figure(&self, title: &str) -> String {
        let entry = |(curve, RGBColor(r, g, b)): (&Curve, &RGBColor)| {
            format!(
                "<span class=\"legend\" style=\"color: rgb({r},{g},{b})\">― {}</span> ",
                escape(&curve.name)
            )
        };
        let legend: String = self
            .curves
            .iter()
            .zip(COLOURS.iter().cycle())
            .filter(|_| self.curves.len() > 1)
            .map(entry)
            .collect();
        let figure = |svg| {
            format!(
                "<figure><figcaption>{}<br>{legend}&nbsp;</figcaption>{svg}</figure>\n",
                escape(title)
            )
        };
        self.svg(SIZE, false).map(figure).unwrap_or_default()
    }

    /// The plot as SVG; `None` if it has no points. If it `stands_alone`, it has a legend and marks
    /// its points.
    pub fn svg(&self, size: (u32, u32), stands_alone: bool) -> Option<String> {
        let lines: Vec<_> = self.curves.iter().map(Curve::points).collect();
        let finite = lines.iter().flatten().filter(|point| !point.1.is_nan());
        let [across, up] = [
            Axis::of(finite.clone().map(|point| point.0), 0.0)?,
            Axis::of(finite.map(|point| point.1), 0.04)?,
        ];
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE).ok()?;
        let mut builder = ChartBuilder::on(&area);
        let label_width =
            7 * up.label(up.range.1, self.logarithms[1]).len().clamp(8, 18) as u32 + 10;
        builder.margin(8).margin_right(24).x_label_area_size(36).y_label_area_size(label_width);
        let mut chart = builder
            .build_cartesian_2d(across.range.0..across.range.1, up.range.0..up.range.1)
            .ok()?;
        let label_across = |&tick: &f64| across.label(tick, self.logarithms[0]);
        let label_up = |&tick: &f64| up.label(tick, self.logarithms[1]);
        let mut mesh = chart.configure_mesh();
        mesh.x_labels(7)
            .y_labels(7)
            .max_light_lines(0)
            .bold_line_style(RGBColor(226, 230, 234))
            .label_style(("sans-serif", 15));
        mesh.x_desc(self.abscissa)
            .x_label_formatter(&label_across)
            .y_label_formatter(&label_up)
            .draw()
            .ok()?;
        for ((line, curve), colour) in
            lines.iter().zip(self.curves).zip(COLOURS.into_iter().cycle())
        {
            let style = colour.filled().stroke_width(2);
            for part in line.split(|point| point.1.is_nan()).filter(|part| !part.is_empty()) {
                let points = part.iter().map(|&(x, y)| (x / across.unit, y / up.unit));
                let marks = if stands_alone || part.len() == 1 { 3 } else { 0 };
                chart.draw_series(LineSeries::new(points, style).point_size(marks)).ok()?;
            }
            let sample = move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style);
            chart
                .draw_series(std::iter::empty::<PathElement<_>>())
                .ok()?
                .label(&curve.name)
                .legend(sample);
        }
        if stands_alone {
            let mut legend = chart.configure_series_labels();
            legend
                .position(SeriesLabelPosition::LowerRight)
                .label_font(("sans-serif", 15))
                .background_style(WHITE)
                .draw()
                .ok()?;
        }
        drop((chart, builder));
        drop(area);
        Some(svg)
    }
}

/// The range of a plot's axis, in a `unit` that is a power of ten and brings the values near one.
struct Axis {
    unit: f64,
    range: (f64, f64),
}

impl Axis {
    fn of(values: impl Iterator<Item = f64> + Clone, margin: f64) -> Option<Self> {
        let (low, high) = (values.clone().reduce(f64::min)?, values.reduce(f64::max)?);
        let size = low.abs().max(high.abs());
        let unit = if size > 1e-300 { 10_f64.powf(size.log10().floor()) } else { 1.0 };
        let (low, high) = (low / unit, high / unit);
        // Values that differ only by rounding are drawn flat.
        let margin = if high - low > 1e-10 { margin * (high - low) } else { 0.5 };
        Some(Self { unit, range: (low - margin, high + margin) })
    }

    fn label(&self, tick: f64, is_logarithm: bool) -> String {
        let span = self.range.1 - self.range.0;
        let value = if tick.abs() < 1e-6 * span { 0.0 } else { tick * self.unit };
        let digits = 3 + (tick.abs() / span).log10().max(0.0) as usize;
        if is_logarithm { to_digits(10_f64.powf(value), 2) } else { to_digits(value, digits) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_curve_keeps_its_room_and_its_spikes() {
        let mut curve = Curve::new("", 100);
        (0..1_000_000).for_each(|k| {
            curve.push(k.into(), Some(if k == 654_321 { 9.0 } else { f64::from(k).sin() }))
        });
        let points = curve.points();
        assert!((100..=200).contains(&points.len()) && points.contains(&(654_321.0, 9.0)));
        assert!(points.is_sorted_by_key(|point| point.0));
    }
}
