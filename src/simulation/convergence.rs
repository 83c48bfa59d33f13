//! Measures the order of accuracy against an exact solution.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use super::{Simulation, check};
use crate::case::Key;
use crate::output::{CONVERGENCE_MARK, Folder, Row, Table, convergence_plot, error_columns};
use crate::{Case, Error};

const MAX_LEVELS: usize = 12;
const TABLE: &str = "convergence.csv";
const PLOT: &str = "convergence.svg";

/// Runs the case on `levels` meshes, halving the mesh size and the step each time, and writes
/// `convergence.csv` and its plot into `folder`. Returns that file's rows.
///
/// `progress` is called after each step, with the level, which counts from zero.
pub fn converge(
    case: &Case,
    levels: usize,
    folder: impl AsRef<Path>,
    mut progress: impl FnMut(usize, &Simulation),
) -> Result<Vec<Row>, Error> {
    if !(1..=MAX_LEVELS).contains(&levels) {
        return Err(Error::input(format!("the number of levels must be from 1 to {MAX_LEVELS}")));
    }
    let errors = error_columns(&case.flow);
    if errors.is_empty() {
        let help = "add an [exact] table with density, velocity and pressure";
        return Err(
            case.explain(Key::of("exact").error("there is no solution to converge to", help))
        );
    }
    check(case)?;
    let cases: Vec<_> = (0..levels).map(|level| case.refined(level)).collect::<Result<_, _>>()?;
    cases.iter().rev().try_for_each(|case| check(case).map(drop))?;

    let orders = errors.iter().map(|column| column.replacen("error", "order", 1));
    let leading = ["level", "cells", "dt"].map(String::from).into_iter().chain(errors.clone());
    let columns: Arc<[String]> = leading.chain(orders).collect();
    let mut files = Error::on_first_rank(|| {
        let folder = claim(folder.as_ref(), &columns)?;
        Ok((Table::create(&folder.join(TABLE), &columns)?, folder))
    })?;
    let mut rows: Vec<Row> = Vec::new();
    for (level, case) in cases.iter().enumerate() {
        let mut simulation = Simulation::new(case)?;
        while !simulation.is_finished() {
            simulation.step()?;
            progress(level, &simulation);
        }
        let end = simulation.measure();
        let order = |column: &str| Some((rows.last()?.get(column)? / end.get(column)?).log2());
        let sizes =
            [level as f64, simulation.domain.grid.mesh.total_cells() as f64, case.time.step];
        let mut values = Vec::from(sizes.map(Some));
        values.extend(errors.iter().map(|column| end.get(column)));
        values.extend(errors.iter().map(|column| order(column).filter(|order| order.is_finite())));
        rows.push(Row::new(columns.clone(), values));
        Error::agreed(files.iter_mut().try_for_each(|(table, folder)| {
            table.append([&rows[level].values[..]])?;
            folder.write(PLOT, |out| out.write_all(convergence_plot(&rows).as_bytes()))
        }))?;
    }
    Ok(rows)
}

/// Locks the folder. An earlier study's files may be replaced, but no others of their names.
fn claim(path: &Path, columns: &[String]) -> Result<Folder, Error> {
    let mut folder = Folder::at(path);
    for (name, start) in [(TABLE, columns.join(",").as_str()), (PLOT, CONVERGENCE_MARK)] {
        if fs::read(folder.join(name)).is_ok_and(|old| !old.starts_with(start.as_bytes())) {
            return Err(folder.in_the_way(name));
        }
    }
    folder.lock()?;
    Ok(folder)
}
