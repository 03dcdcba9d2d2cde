//! Throughput against threads: a column for each workload and a row for each size.

use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::*;

use super::matrix::Matrix;
use super::measure::Measurement;
use super::output::{panels, title};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

const PANEL: (u32, u32) = (340, 280);
const LEGEND_WIDTH: u32 = 170;
const FONT: &str = "sans-serif";

/// Okabe and Ito's palette with grey for yellow, which colour-blind readers can tell apart.
const COLORS: [RGBColor; 8] = [
    RGBColor(86, 180, 233),
    RGBColor(0, 114, 178),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(213, 94, 0),
    RGBColor(0, 0, 0),
    RGBColor(153, 153, 153),
    RGBColor(230, 159, 0),
];

pub(super) fn svg(matrix: &Matrix, all: &[Measurement]) -> Drawn<String> {
    let (columns, rows) = (matrix.mixes.len(), matrix.sizes.len());
    let width = PANEL.0 * columns as u32;
    let mut svg = String::new();
    {
        let size = (width + LEGEND_WIDTH, PANEL.1 * rows as u32);
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (grid, legend) = root.split_horizontally(width);
        let areas = grid.split_evenly((rows, columns));
        for (index, panel) in panels(all).enumerate() {
            draw_panel(&areas[index % rows * columns + index / rows], matrix, panel)?;
        }
        for (y, (subject, color)) in (40..).step_by(22).zip(series(matrix)) {
            legend.draw(&PathElement::new([(5, y), (25, y)], color.stroke_width(3)))?;
            legend.draw(&Text::new(subject, (32, y - 5), (FONT, 15)))?;
        }
        root.present()?;
    }
    Ok(svg)
}

fn series(matrix: &Matrix) -> impl Iterator<Item = (&'static str, RGBColor)> {
    let names = matrix.subjects.iter().map(|subject| subject.name);
    names.zip(COLORS.into_iter().cycle())
}

/// The thread counts are evenly spaced and the rates are on a logarithmic scale.
fn draw_panel(area: &Area<'_>, matrix: &Matrix, panel: &[Measurement]) -> Drawn<()> {
    let rates = panel.iter().flat_map(|m| [m.rate.min, m.rate.max]);
    let (low, high) = rates.minmax().into_option().unwrap_or((1e6, 1e6));
    let decades = (low / 1e6).log10().floor() as i32..(high / 1e6).log10().floor() as i32 + 1;
    let mut chart = ChartBuilder::on(area)
        .caption(title(panel[0].case), (FONT, 17))
        .margin(10)
        .x_label_area_size(36)
        .y_label_area_size(56)
        .build_cartesian_2d(
            -0.2..matrix.threads.len() as f64 - 0.8,
            (10f64.powi(decades.start)..10f64.powi(decades.end)).log_scale(),
        )?;
    let threads_at = |x: &f64| match matrix.threads.get(x.round() as usize) {
        Some(threads) if (x - x.round()).abs() < 1e-6 => threads.to_string(),
        _ => String::new(),
    };
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        .x_labels(matrix.threads.len())
        .x_label_formatter(&threads_at)
        .y_label_formatter(&|rate| (*rate as f32).to_string())
        .label_style((FONT, 14))
        .x_desc("threads")
        .y_desc("million operations a second")
        .draw()?;
    for (subject, color) in series(matrix) {
        let own = panel.iter().filter(|m| m.subject == subject);
        let points = own.filter_map(|m| {
            let x = matrix.threads.iter().position(|&t| t == m.case.threads)?;
            Some((
                x as f64,
                [m.rate.min, m.rate.median, m.rate.max].map(|rate| rate / 1e6),
            ))
        });
        let medians = points.clone().map(|(x, [_, median, _])| (x, median));
        chart.draw_series(LineSeries::new(medians, color.stroke_width(2)))?;
        chart.draw_series(points.map(|(x, [min, median, max])| {
            ErrorBar::new_vertical(x, min, median, max, color.filled(), 6)
        }))?;
    }
    Ok(())
}
