//! Chooses what is plotted: the columns of the history, the latest profile of each line monitor,
//! and the errors of a convergence study.

use super::plot::{Curve, Plot};
use crate::linalg::Point;
use crate::output::history::COLUMNS;
use crate::output::table::read_table;
use crate::output::{AXES, ERROR_COLUMNS, Folder, Row};

/// The most plots in a report. Each takes up to 20 kB.
const MAX_PLOTS: usize = 200;
const RUNS: usize = 250;

/// The first line of `convergence.svg`, which tells it from a file of the user's.
pub const CONVERGENCE_MARK: &str = "<!-- Written by atwood. -->\n";

pub fn plots(folder: &Folder) -> String {
    let lines = folder.earlier_files().unwrap_or_default().into_iter();
    let lines = lines.filter(|name| name.ends_with(".csv") && name != "history.csv");
    let of_lines = lines.flat_map(|name| profiles(folder, &name).unwrap_or_default());
    let all = history(folder).unwrap_or_default().into_iter().chain(of_lines);
    let mut figures: Vec<_> = all.filter(|figure| !figure.is_empty()).take(MAX_PLOTS + 1).collect();
    if let Some(excess) = figures.get_mut(MAX_PLOTS) {
        *excess =
            format!("<p>Only the first {MAX_PLOTS} plots are shown. The CSV files have all.</p>");
    }
    figures.concat()
}

/// Groups curves into titled plots, so that the components of a vector share one, and so do a
/// scalar's bounds.
fn by_quantity(curves: &[Curve]) -> impl Iterator<Item = (&str, &[Curve])> {
    fn stem(curve: &Curve) -> Option<&str> {
        AXES.iter()
            .chain(&["min", "max"])
            .find_map(|end| curve.name.strip_suffix(end)?.strip_suffix('_'))
    }
    let groups = curves.chunk_by(|a, b| stem(a).is_some() && stem(a) == stem(b));
    groups
        .map(|group| (stem(&group[0]).filter(|_| group.len() > 1).unwrap_or(&group[0].name), group))
}

fn history(folder: &Folder) -> Option<Vec<String>> {
    let (columns, rows) = read_table(&folder.join("history.csv")).ok()?;
    let others = columns.get(COLUMNS.len()..)?;
    let is_error = |name: &str| {
        let has_bounds = |scalar| others.contains(&format!("{scalar}_max"));
        ERROR_COLUMNS.contains(&name) || name.strip_prefix("error_").is_some_and(has_bounds)
    };
    let names = [
        "kinetic",
        "change of potential",
        "their sum",
        "mass",
        "least",
        "greatest",
        "step",
        "speed",
        "dissipation",
    ];
    let mut own = names.map(|name| Curve::new(name, RUNS));
    let mut others: Vec<_> = others.iter().map(|name| Curve::new(name, RUNS)).collect();
    let mut first = None;
    for row in rows {
        let &[
            _,
            Some(time),
            dt,
            Some(mass),
            kinetic,
            potential,
            dissipation,
            least,
            greatest,
            speed,
        ] = &row[..COLUMNS.len()]
        else {
            continue;
        };
        let (first_mass, first_potential) = *first.get_or_insert((mass, potential));
        let potential = potential.zip(first_potential).map(|(now, then)| now - then);
        let (sum, drift) =
            (kinetic.zip(potential).map(|(a, b)| a + b), Some(mass / first_mass - 1.0));
        let values = [
            kinetic,
            potential,
            sum,
            drift,
            least,
            greatest,
            dt.filter(|&dt| dt > 0.0),
            speed,
            dissipation,
        ];
        own.iter_mut().zip(values).for_each(|(curve, value)| curve.push(time, value));
        for (curve, &value) in others.iter_mut().zip(&row[COLUMNS.len()..]) {
            curve.push(time, if is_error(&curve.name) { value.map(f64::log10) } else { value });
        }
    }
    let (errors, monitors): (Vec<_>, Vec<_>) =
        others.into_iter().partition(|curve| is_error(&curve.name));

    let standard = [
        ("Energy", &own[..if own[1].varies() { 3 } else { 1 }]),
        ("Mass drift, over the first mass", &own[3..4]),
        ("Bounds of the density", &own[4..6]),
        ("Step size", &own[6..7]),
        ("Greatest speed", &own[7..8]),
        ("Dissipation", &own[8..]),
    ];
    let over_time = |title, curves, is_logarithm| {
        Plot { abscissa: "time", curves, logarithms: [false, is_logarithm] }.figure(title)
    };
    let linear = standard.into_iter().chain(by_quantity(&monitors)).take(MAX_PLOTS + 1);
    Some(
        linear
            .map(|(title, curves)| over_time(title, curves, false))
            .chain([over_time("Errors", &errors, true)])
            .collect(),
    )
}

fn profiles(folder: &Folder, file: &str) -> Option<Vec<String>> {
    let (columns, rows) = read_table(&folder.join(file)).ok()?;
    let first = columns
        .iter()
        .position(|name| name == "density")
        .filter(|first| (3..=4).contains(first))?;
    let fresh = || Vec::from_iter(columns[first..].iter().map(|name| Curve::new(name, RUNS)));
    let (mut curves, mut start) = (fresh(), None::<(f64, Point)>);
    for row in rows {
        let Some(leading) = row[..first].iter().copied().collect::<Option<Vec<_>>>() else {
            continue;
        };
        let (time, position) = (leading[0], Point::padded(&leading[1..]));
        if start.take_if(|(earlier, _)| *earlier != time).is_some() {
            curves = fresh();
        }
        let distance = (position - start.get_or_insert((time, position)).1).norm();
        curves
            .iter_mut()
            .zip(&row[first..])
            .for_each(|(curve, &value)| curve.push(distance, value));
    }
    let (line, time) = (file.strip_suffix(".csv")?, crate::error::rounded(start?.0));
    let figure = |(name, curves)| {
        Plot { abscissa: "distance along the line", curves, logarithms: [false; 2] }
            .figure(&format!("{line}: {name} at t = {time}"))
    };
    Some(by_quantity(&curves).map(figure).collect())
}

/// An SVG plot of the errors against the time step on logarithmic axes. Its legend gives the order
/// of convergence between the two finest levels.
pub fn convergence_plot(rows: &[Row]) -> String {
    let curve = |column: &str| {
        let order = rows.last().and_then(|row| row.get(&column.replacen("error", "order", 1)));
        let name = column.replacen("error_", "", 1).replace('_', " ")
            + &order.map(|order| format!(", order {order:.2}")).unwrap_or_default();
        let mut curve = Curve::new(&name, RUNS);
        rows.iter().for_each(|row| {
            curve.push(row.get("dt").unwrap_or(f64::NAN).log10(), row.get(column).map(f64::log10))
        });
        curve
    };
    let abscissa = "L² errors at the end, over the step, which shrinks with the cells";
    let columns = rows.iter().take(1).flat_map(Row::iter).map(|cell| cell.0);
    let curves = Vec::from_iter(columns.filter(|column| column.starts_with("error_")).map(curve));
    let svg = Plot { abscissa, curves: &curves, logarithms: [true; 2] }.svg((720, 500), true);
    let none =
        r#"<svg xmlns="http://www.w3.org/2000/svg"><text y="20">Every error is zero.</text></svg>"#;
    format!("{CONVERGENCE_MARK}{}", svg.as_deref().unwrap_or(none))
}
