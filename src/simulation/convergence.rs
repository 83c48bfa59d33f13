//! Measures the order of accuracy against an exact solution.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use super::{Simulation, check};
use crate::case::Key;
use crate::output::{ERROR_COLUMNS, Row, Table};
use crate::{Case, Error};

const MAX_LEVELS: usize = 12;

/// Runs the case on `levels` meshes, halving the mesh size and the step each time, and writes
/// `convergence.csv` into `folder`. Returns that file's rows.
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
    if case.flow.exact.is_none() {
        let help = "add an [exact] table with density, velocity and pressure";
        return Err(
            case.explain(Key::of("exact").error("there is no solution to converge to", help))
        );
    }
    check(case)?;
    let cases: Vec<_> = (0..levels).map(|level| case.refined(level)).collect::<Result<_, _>>()?;
    cases.iter().rev().try_for_each(|case| check(case).map(drop))?;

    let orders = ERROR_COLUMNS.map(|column| column.replace("error", "order"));
    let leading = ["level", "cells", "dt"].into_iter().chain(ERROR_COLUMNS).map(String::from);
    let columns: Arc<[String]> = leading.chain(orders).collect();
    let mut table = create_table(folder.as_ref(), &columns)?;
    let mut rows: Vec<Row> = Vec::new();
    for (level, case) in cases.iter().enumerate() {
        let mut simulation = Simulation::new(case)?;
        while !simulation.is_finished() {
            simulation.step()?;
            progress(level, &simulation);
        }
        let end = simulation.measure();
        let order = |column| Some((rows.last()?.get(column)? / end.get(column)?).log2());
        let sizes = [level as f64, simulation.problem.grid.mesh.cells() as f64, case.time.step];
        let mut values = Vec::from(sizes.map(Some));
        values.extend(ERROR_COLUMNS.map(|column| end.get(column)));
        values.extend(ERROR_COLUMNS.map(|column| order(column).filter(|order| order.is_finite())));
        table.append([&values[..]])?;
        rows.push(Row::new(columns.clone(), values));
    }
    Ok(rows)
}

/// Replaces an earlier study's file, but no other of that name.
fn create_table(folder: &Path, columns: &[String]) -> Result<Table, Error> {
    let path = folder.join("convergence.csv");
    if fs::read(&path).is_ok_and(|old| !old.starts_with(columns.join(",").as_bytes())) {
        return Err(Error::input(format!(
            "{} is in the way, and no study wrote it\n  = help: move it, or choose another folder \
             with --out",
            path.display()
        )));
    }
    fs::create_dir_all(folder).map_err(|cause| {
        Error::input(format!("cannot use {} for the results: {cause}", folder.display()))
    })?;
    Table::create(&path, columns)
}
