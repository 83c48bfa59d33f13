//! Holds the text of a case with its `--set` overrides, and renders errors as annotated excerpts of
//! that text.

use std::collections::HashSet;
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use toml_edit::{Document, DocumentMut, Item, Table, TableLike, Value};

use super::key::{InputError, Key, Mark, Segment};
use super::text;
use crate::Error;

/// The most errors that one message shows.
const MAX_SHOWN: usize = 50;

#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    original: Document<String>,
    /// Each overridden key, with the `--set` argument that set it.
    overrides: Vec<(Key, String)>,
    pub effective: DocumentMut,
}

impl Source {
    pub fn new(name: &str, text: &str) -> Result<Self, Error> {
        let original = text::parse(text).map_err(|(text, errors)| {
            list(
                errors.len(),
                errors.into_iter().map(|error| {
                    render(
                        &format!("this is not valid TOML: {}", error.message),
                        name,
                        &text,
                        error.span,
                        error.help,
                    )
                }),
            )
        })?;
        let effective = original.clone().into_mut();
        Ok(Self { name: name.into(), original, overrides: Vec::new(), effective })
    }

    /// Applies an override `KEY=VALUE`, where the value is TOML or else a bare string.
    pub fn set(&mut self, assignment: &str) -> Result<(), Error> {
        let refuse = |cause: &str| {
            let help = "write KEY=VALUE, as in time.scheme=bdf1 or 'mesh.cells=[40,320]'";
            render(cause, "--set", assignment, Some(0..assignment.len()), help)
        };
        let (key, text) = assignment.split_once('=').ok_or_else(|| refuse("the `=` is missing"))?;
        let path = toml_edit::Key::parse(key.trim()).map_err(|_| refuse("this is not a key"))?;
        let text = text.trim();
        let value = match text.parse::<Value>() {
            Ok(value) => value,
            Err(error) if text.starts_with(['[', '{', '"', '\'']) => {
                return Err(refuse(&format!("this value is not valid TOML: {}", error.message())));
            }
            Err(_) => Value::from(text),
        };
        let (last, tables) = path.split_last().ok_or_else(|| refuse("the key is missing"))?;
        let mut table: &mut dyn TableLike = self.effective.as_table_mut();
        for name in tables {
            // A plain value in the way, such as `xmin = "slip"`, gives way to the new table.
            if !table.get(name).is_some_and(Item::is_table_like) {
                let mut new = Table::new();
                new.set_implicit(true);
                table.remove(name);
                table.insert(name, Item::Table(new));
            }
            let inner = table.get_mut(name).and_then(Item::as_table_like_mut);
            table = inner.ok_or_else(|| refuse("this key cannot hold a table"))?;
        }
        match table.get_mut(last) {
            Some(old @ Item::Value(_)) => *old = Item::Value(value),
            _ => {
                table.remove(last);
                table.insert(last, Item::Value(value));
            }
        }
        let key = path.iter().fold(Key::default(), |key, name| key.join(name));
        self.overrides.retain(|earlier| earlier.0 != key);
        self.overrides.push((key, assignment.into()));
        Ok(())
    }

    /// The case with its overrides, laid out so that its text has the monitors, fluids and scalars
    /// in their order. An inline table would be written before its siblings that have headers.
    pub fn in_order(&self) -> DocumentMut {
        let mut document = self.effective.clone();
        for table in document.iter_mut().filter_map(|(_, item)| item.as_table_mut()) {
            let has_header = |item: &Item| item.as_table().is_some_and(|own| !own.is_dotted());
            for (_, item) in table.iter_mut().skip_while(|(_, item)| !has_header(item)) {
                if let Some(inline) = item.as_inline_table() {
                    *item = Item::Table(inline.clone().into_table());
                }
            }
        }
        document
    }

    /// Renders input errors for the user, without duplicates and in the order of the file.
    pub fn explain(&self, error: InputError) -> Error {
        let mut errors = error.into_list();
        let mut seen = HashSet::new();
        errors.retain(|error| {
            !error.message.is_empty() && seen.insert((error.key.to_string(), error.message.clone()))
        });
        errors.sort_by_cached_key(|error| self.span(error).0.map(|span| span.start));
        list(errors.len(), errors.into_iter().map(|error| self.show(error)))
    }

    /// Renders one error at the place where its key was given: in an override, or else in the file.
    fn show(&self, error: InputError) -> Error {
        let title = match error.key.0.is_empty() {
            true => error.message.clone(),
            false => format!("`{}`: {}", error.key, error.message),
        };
        let (span, in_file) = self.span(&error);
        let overridden = self.overrides.iter().rev().find(|(key, _)| {
            error.key.0.starts_with(&key.0) || !in_file && key.0.starts_with(&error.key.0)
        });
        match overridden {
            Some((_, argument)) => {
                render(&title, "--set", argument, Some(0..argument.len()), &error.help)
            }
            None => render(&title, &self.name, self.original.raw(), span, &error.help),
        }
    }

    /// The bytes to underline for an error, and whether its key is in the file. For a missing key
    /// they are the name of the table that lacks it.
    fn span(&self, error: &InputError) -> (Option<Range<usize>>, bool) {
        let (mut item, mut name_span) = (self.original.as_item(), None);
        for segment in &error.key.0 {
            let inner = match segment {
                Segment::Name(name) => item
                    .as_table_like()
                    .and_then(|table| table.get_key_value(name))
                    .map(|(key, inner)| (key.span(), inner)),
                Segment::Index(index) => {
                    let element = item.as_array().and_then(|array| array.get(*index));
                    match (element, item.get(*index)) {
                        (Some(_), Some(inner)) => Some((name_span.clone(), inner)),
                        _ => None,
                    }
                }
            };
            match inner {
                Some(found) => (name_span, item) = found,
                None => return (name_span, false),
            }
        }
        let value_span = item.as_value().and_then(Value::span);
        let span = match (&error.mark, value_span) {
            (Mark::Name, _) | (_, None) => name_span,
            (Mark::Within(part), Some(whole)) => {
                // If escapes have shifted the bytes of the string, all of it is underlined.
                let start =
                    item.as_str().and_then(|text| self.original.raw()[whole.clone()].find(text));
                let start = start.map(|offset| whole.start + offset);
                Some(start.map_or(whole, |start| start + part.start..start + part.end))
            }
            (Mark::Value, whole) => whole,
        };
        (span, true)
    }
}

fn list(count: usize, errors: impl Iterator<Item = Error>) -> Error {
    let mut shown: Vec<_> = errors.take(MAX_SHOWN).map(|error| error.to_string()).collect();
    shown.extend((count > MAX_SHOWN).then(|| format!("{} more are not shown", count - MAX_SHOWN)));
    Error::input(shown.join("\n\nerror: "))
}

fn render(title: &str, name: &str, text: &str, span: Option<Range<usize>>, help: &str) -> Error {
    let Some(span) = span.filter(|span| text.get(span.clone()).is_some()) else {
        return Error::input(format!("{title}\n --> {name}\n  = help: {help}"));
    };
    let snippet = Snippet::source(text).path(name).annotation(AnnotationKind::Primary.span(span));
    let report = Level::ERROR.no_name().primary_title(title).element(snippet);
    Error::input(Renderer::plain().render(&[report.element(Level::HELP.message(help))]))
}
