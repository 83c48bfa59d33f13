//! `[monitors.NAME]`

use super::key::{Key, Keyed, Mark};
use super::reader::{Entry, Read, Scope, Table};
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
    Interface { along: Segment, level: Option<f64> },
    Point(Keyed<Point>),
    Integral(Formula),
    Line { along: Segment, points: usize },
}

#[derive(Clone, Debug)]
pub struct Segment {
    pub from: Keyed<Point>,
    pub to: Keyed<Point>,
}

pub fn read(top: &Table) -> Read<Vec<Monitor>> {
    type Reader = fn(&Entry) -> Read<MonitorKind>;
    let types: [(&str, Reader); 4] =
        [("interface", interface), ("point", point), ("integral", integral), ("line", line)];
    let read_one = |(name, entry): &(&str, Entry)| {
        if name.is_empty() || name.contains(char::is_control) {
            let error = entry.error("this cannot be a monitor's name", "use printable characters");
            return Err(error.marking(Mark::Name));
        }
        let all = ["type", "from", "to", "level", "at", "of", "points", "boundary", "fluid"];
        let table = entry.table(&all, &[])?;
        let read =
            table.require("type", "\"point\"")?.keyword(&types, &["force", "flux", "fluid"])?;
        Ok(Monitor { name: name.to_string(), key: entry.key.clone(), kind: read(entry)? })
    };
    top.optional("monitors", Entry::named)?.unwrap_or_default().iter().map(read_one).collect()
}

fn interface(entry: &Entry) -> Read<MonitorKind> {
    let table = entry.table(&["type", "from", "to", "level"], &["fluid"])?;
    let level = table.optional("level", Entry::positive)?;
    Ok(MonitorKind::Interface { along: segment(&table)?, level })
}

fn point(entry: &Entry) -> Read<MonitorKind> {
    entry.table(&["type", "at"], &[])?.require("at", "[0.5, 0.5]")?.point().map(MonitorKind::Point)
}

fn integral(entry: &Entry) -> Read<MonitorKind> {
    let table = entry.table(&["type", "of"], &[])?;
    table.require("of", "\"rho*v\"")?.formula(Scope::Integral).map(MonitorKind::Integral)
}

fn line(entry: &Entry) -> Read<MonitorKind> {
    let table = entry.table(&["type", "from", "to", "points"], &[])?;
    let points = table.optional("points", |points| points.count(2, 1_000_000))?.unwrap_or(101);
    Ok(MonitorKind::Line { along: segment(&table)?, points })
}

fn segment(table: &Table) -> Read<Segment> {
    let from = table.require("from", "[0, 0]")?.point()?;
    let to = table.require("to", "[0, 1]")?.point()?;
    if from.value == to.value {
        return Err(to.key.error("this is the same point as `from`", "give the other end"));
    }
    Ok(Segment { from, to })
}
