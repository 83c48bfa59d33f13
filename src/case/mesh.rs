//! `[mesh]`

use super::reader::{Entry, Read, Table};
use crate::mesh::{Axis, Grading};

#[derive(Clone, Debug)]
pub struct BoxMesh {
    pub axes: Vec<Axis>,
    /// How many times each cell is cut in half along every axis.
    pub refine: usize,
}

fn section<'a>(top: &Table<'a>) -> Read<Table<'a>> {
    let accepted = ["lower", "upper", "cells", "shape", "grading", "refine"];
    top.section("mesh", &accepted, &["file", "scale"])
}

pub fn dimension(top: &Table) -> Read<usize> {
    let table = section(top)?;
    let lower = table.require("lower", "[0, 0]")?;
    match lower.list()?.len() {
        dimension @ (2 | 3) => Ok(dimension),
        found => Err(lower.error(
            format!("expected 2 or 3 entries, found {found}"),
            "give one coordinate per axis",
        )),
    }
}

impl BoxMesh {
    pub(super) fn read(top: &Table) -> Read<Self> {
        let table = section(top)?;
        table.optional("shape", |shape| shape.keyword(&[("tensor", ())], &["simplex"]))?;
        let lower = table.require("lower", "[0, 0]")?.per_axis(Entry::number)?;
        let upper =
            table.require("upper", "[1, 1]")?.per_axis(|end| Ok(end.keyed(end.number()?)))?;
        let cells = table.require("cells", "[32, 32]")?.per_axis(|n| n.count(1, 100_000_000))?;
        let gradings = table.optional("grading", |list| list.per_axis(grading))?;
        let axis = |i: usize| {
            if !(1e-100..1e100).contains(&(upper[i].value - lower[i])) {
                let message =
                    format!("the box has no extent from {} to {}", lower[i], upper[i].value);
                return Err(upper[i]
                    .key
                    .error(message, "`upper` must exceed `lower` on each axis"));
            }
            let grading = gradings.as_ref().map_or(Grading::Ends(1.0), |gradings| gradings[i]);
            Ok(Axis { lower: lower[i], upper: upper[i].value, cells: cells[i], grading })
        };
        Ok(Self {
            axes: (0..lower.len()).map(axis).collect::<Read<_>>()?,
            refine: table.optional("refine", |times| times.count(0, 20))?.unwrap_or(0),
        })
    }

    /// As a float, because a request may not fit an integer.
    pub fn cells(&self) -> f64 {
        self.axes.iter().map(|axis| axis.cells as f64 * 2_f64.powi(self.refine as i32)).product()
    }
}

fn grading(entry: &Entry) -> Read<Grading> {
    if !entry.is_table() {
        return entry.positive().map(Grading::Ends);
    }
    entry.table(&["center"], &[])?.require("center", "4")?.positive().map(Grading::Center)
}
