//! Names a place in a case, and what is wrong there.

use std::fmt;
use std::ops::Range;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Segment {
    Name(String),
    Index(usize),
}

/// A path such as `boundary.xmin.velocity[1]`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Key(pub Vec<Segment>);

impl Key {
    /// From the dotted path of one of the fixed keys.
    pub fn of(dotted: &str) -> Self {
        dotted.split('.').fold(Self::default(), |key, name| key.join(name))
    }

    pub fn join(&self, name: &str) -> Self {
        Self([&self.0[..], &[Segment::Name(name.into())]].concat())
    }

    pub fn index(&self, index: usize) -> Self {
        Self([&self.0[..], &[Segment::Index(index)]].concat())
    }

    pub fn error(&self, message: impl Into<String>, help: impl Into<String>) -> InputError {
        let (message, help) = (message.into(), help.into());
        InputError { key: self.clone(), message, help, mark: Mark::Value }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (depth, segment) in self.0.iter().enumerate() {
            let dot = if depth == 0 { "" } else { "." };
            match segment {
                Segment::Name(name) => write!(formatter, "{dot}{}", toml_edit::Key::new(name))?,
                Segment::Index(index) => write!(formatter, "[{index}]")?,
            }
        }
        Ok(())
    }
}

/// A value that remembers its key, because some faults show only on the mesh.
#[derive(Clone, Debug)]
pub struct Keyed<T> {
    pub key: Key,
    pub value: T,
}

#[derive(Clone, Debug)]
pub struct InputError {
    pub key: Key,
    pub message: String,
    /// What to do.
    pub help: String,
    pub mark: Mark,
}

/// What to underline.
#[derive(Clone, Debug)]
pub enum Mark {
    Name,
    Value,
    /// Bytes of a string value.
    Within(Range<usize>),
}

impl InputError {
    pub fn marking(self, mark: Mark) -> Self {
        Self { mark, ..self }
    }

    pub fn with_help(self, help: &str) -> Self {
        Self { help: help.into(), ..self }
    }
}

/// Help for a name that is not among the `known` ones: the nearest, and the whole list.
pub fn suggest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let list = known.iter().map(|known| format!("`{known}`")).collect::<Vec<_>>().join(", ");
    let name = name.to_lowercase();
    let likeness = |other: &&str| {
        let other = other.to_lowercase();
        strsim::jaro_winkler(&name, &other) + strsim::normalized_damerau_levenshtein(&name, &other)
    };
    match known.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(nearest) > 1.1 => {
            format!("did you mean `{nearest}`? The choices are {list}")
        }
        _ => format!("the choices are {list}"),
    }
}
