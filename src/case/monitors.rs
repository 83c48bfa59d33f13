//! Reads the `[monitors.NAME]` tables of a case: the quantities that a run records, such as forces,
//! fluxes and point values.

use super::fluids::Fluids;
use super::key::{Key, Keyed, Mark};
use super::reader::{Entry, Scope, Table};
use super::{InputResult, every, unwrap_all};
use crate::formula::Formula;
use crate::linalg::Point;

#[derive(Clone, Debug)]
pub struct Monitor {
    pub name: String,
    pub key: Key,
    pub kind: MonitorKind,
}

#[derive(Clone, Debug)]
pub enum MonitorKind {
    /// The position along a segment at which the composition crosses `level`.
    Interface {
        along: Segment,
        level: Option<f64>,
    },
    Fluid(usize),
    /// The separate drops or bubbles of a fluid.
    Bodies(usize),
    /// The force on the boundary of this name.
    Force(Keyed<String>),
    /// The torque on a boundary about a point, or about the axis of an axisymmetric mesh.
    Torque {
        boundary: Keyed<String>,
        about: Point,
    },
    Flux(Keyed<String>),
    Point(Keyed<Point>),
    Integral(Formula),
    Line {
        along: Segment,
        points: usize,
    },
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub from: Keyed<Point>,
    pub to: Keyed<Point>,
}

pub fn read(top: &Table, fluids: &Fluids) -> InputResult<Vec<Monitor>> {
    type Reader = fn(&Entry, &Fluids) -> InputResult<MonitorKind>;
    let types: [(&str, Reader); 9] = [
        ("fluid", |entry, fluids| fluid(entry, fluids).map(MonitorKind::Fluid)),
        ("bodies", |entry, fluids| fluid(entry, fluids).map(MonitorKind::Bodies)),
        ("force", |entry, _| boundary(entry).map(MonitorKind::Force)),
        ("torque", torque),
        ("flux", |entry, _| boundary(entry).map(MonitorKind::Flux)),
        ("interface", interface),
        ("point", point),
        ("integral", integral),
        ("line", line),
    ];
    let read_one = |(name, entry): &(&str, Entry)| {
        if name.is_empty() || name.contains(char::is_control) {
            let error = entry.error("this cannot be a monitor's name", "use printable characters");
            return Err(error.marking(Mark::Name));
        }
        let all =
            ["type", "from", "to", "level", "at", "of", "points", "boundary", "fluid", "about"];
        let table = entry.table(&all)?;
        let read = table.require("type", "\"point\"")?.keyword(&types)?;
        Ok(Monitor { name: name.to_string(), key: entry.key.clone(), kind: read(entry, fluids)? })
    };
    every(top.optional("monitors", Entry::named)?.unwrap_or_default().iter().map(read_one))
}

fn fluid(entry: &Entry, fluids: &Fluids) -> InputResult<usize> {
    let table = entry.table(&["type", "fluid"])?;
    let name = table.require("fluid", "\"water\"")?;
    fluids.find(name.text()?, &name.key)
}

fn boundary(entry: &Entry) -> InputResult<Keyed<String>> {
    entry.table(&["type", "boundary"])?.require("boundary", "\"xmax\"")?.boundary_name()
}

fn torque(entry: &Entry, _: &Fluids) -> InputResult<MonitorKind> {
    let table = entry.table(&["type", "boundary", "about"])?;
    let boundary = table.required("boundary", "\"xmax\"", Entry::boundary_name);
    let about = table.optional("about", |about| match about.point()?.value {
        point if entry.symmetry().is_axisymmetric() && point[0] != 0.0 => {
            Err(about.error("the torque on a body of revolution is about its axis", "remove this"))
        }
        point => Ok(point),
    });
    unwrap_all!(boundary, about);
    Ok(MonitorKind::Torque { boundary, about: about.unwrap_or(Point::zero()) })
}

fn interface(entry: &Entry, fluids: &Fluids) -> InputResult<MonitorKind> {
    let table = entry.table(&["type", "from", "to", "level", "fluid"])?;
    let fluid = table.optional("fluid", |name| fluids.find(name.text()?, &name.key));
    let level = table.optional("level", |entry| match (entry.positive()?, fluid.clone()?) {
        (density, _) if !fluids.are_named() => Ok(density),
        (1.0.., _) => {
            Err(entry.error("with named fluids this is a fraction", "give a number below 1"))
        }
        (fraction, Some(fluid)) => {
            Ok(if fluids.is_carried(fluid) { fraction } else { 1.0 - fraction })
        }
        (0.5, None) => Ok(0.5),
        (_, None) => {
            Err(entry.error("this is a fraction, but of which fluid?", "add fluid = \"NAME\""))
        }
    });
    let along = fluid.and(segment(&table));
    unwrap_all!(along, level);
    Ok(MonitorKind::Interface { along, level: level.or(fluids.are_named().then_some(0.5)) })
}

fn point(entry: &Entry, _: &Fluids) -> InputResult<MonitorKind> {
    entry.table(&["type", "at"])?.require("at", "[0.5, 0.5]")?.point().map(MonitorKind::Point)
}

fn integral(entry: &Entry, fluids: &Fluids) -> InputResult<MonitorKind> {
    let table = entry.table(&["type", "of"])?;
    let integrand = table.require("of", "\"rho*v\"")?.formula(Scope::Integral)?;
    Ok(MonitorKind::Integral(fluids.resolve(&integrand)))
}

fn line(entry: &Entry, _: &Fluids) -> InputResult<MonitorKind> {
    let table = entry.table(&["type", "from", "to", "points"])?;
    let points = table.optional("points", |points| points.count(2, 1_000_000));
    let along = segment(&table);
    unwrap_all!(along, points);
    Ok(MonitorKind::Line { along, points: points.unwrap_or(101) })
}

fn segment(table: &Table) -> InputResult<Segment> {
    let from = table.required("from", "[0, 0]", Entry::point);
    let to = table.required("to", "[0, 1]", Entry::point);
    unwrap_all!(from, to);
    if from.value == to.value {
        return Err(to.key.error("this is the same point as `from`", "give the other end"));
    }
    Ok(Segment { from, to })
}
