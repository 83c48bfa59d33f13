//! Colour scales: they map a field's values to levels of one byte, and levels to colours.

use colorous::Gradient;
use serde::{Deserialize, Serialize};

use super::yielding::{self, KINDS, YIELDED};
use crate::error::to_digits;

/// The level of a pixel outside the domain. Field values have the levels 1 to 255.
pub const OUTSIDE: u8 = 0;
/// A viscosity that spans more than this factor has a logarithmic scale.
const WIDE: f64 = 50.0;

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: &'a str,
    /// Whether a wide range has a logarithmic scale.
    may_be_logarithmic: bool,
    gradient: Gradient,
    /// Whether it is listed by name, as a scalar is. That name may also be a usual field's.
    is_listed: bool,
    /// The grey value of the interface contour, chosen to stand out on this field's colours.
    pub contour: u8,
}

/// The fields that every run shows. They come first among the [`FIELDS`].
pub const USUAL: usize = 4;

const FIELDS: [Field; USUAL + 1] = [
    Field::new("density", colorous::YELLOW_GREEN_BLUE, 0),
    Field { may_be_logarithmic: true, ..Field::new("viscosity", colorous::YELLOW_ORANGE_BROWN, 0) },
    Field::new("speed", colorous::INFERNO, 255),
    Field::new("pressure", colorous::VIRIDIS, 255),
    Field::new("swirl", colorous::PLASMA, 255),
];

/// The `count` fields of a snapshot, which end with these `scalars`.
pub fn fields(count: usize, scalars: &[String]) -> impl Iterator<Item = Field<'_>> {
    let named = scalars
        .iter()
        .map(|name| Field { is_listed: true, ..Field::new(name, colorous::TURBO, 0) });
    FIELDS.into_iter().take(count - scalars.len()).chain(named)
}

impl<'a> Field<'a> {
    const fn new(name: &'a str, gradient: Gradient, contour: u8) -> Self {
        Self { name, may_be_logarithmic: false, gradient, is_listed: false, contour }
    }

    /// What tells this field from the others of a run.
    pub fn identity(&self) -> (bool, String) {
        (self.is_listed, self.name.into())
    }

    /// The RGB colour of each level.
    pub fn colours(&self) -> [[u8; 3]; 256] {
        // The first tenth of a gradient is too near to the page's white, or to black.
        let colour = |level: usize| match self.name {
            YIELDED => yielding::colour(level),
            _ => self.gradient.eval_rational(level + 25, 281).as_array(),
        };
        std::array::from_fn(|level| if level as u8 == OUTSIDE { [255; 3] } else { colour(level) })
    }

    /// The colour scale for values from `low` to `high`. `low > high` means that there are no
    /// values.
    pub fn scale(&self, low: f64, high: f64) -> Scale {
        let (low, high) = match self.name {
            YIELDED => (0.0, 2.0),
            _ if low <= high => (low, high),
            _ => (0.0, 0.0),
        };
        // Rounding errors are not worth showing.
        let high = if high - low > 1e-11 * high.abs().max(low.abs()) { high } else { low };
        Scale {
            low,
            high,
            is_logarithmic: self.may_be_logarithmic && low > 0.0 && high > WIDE * low,
        }
    }

    /// The labels at the start, middle and end of the colour bar.
    pub fn ticks(&self, scale: Scale) -> [String; 3] {
        if self.name == YIELDED { KINDS.map(String::from) } else { scale.ticks() }
    }

    pub fn title(&self, scale: Scale) -> String {
        format!("{}{}", self.name, if scale.is_logarithmic { " (log scale)" } else { "" })
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Scale {
    pub low: f64,
    pub high: f64,
    is_logarithmic: bool,
}

impl Scale {
    /// A function that gives each value its level.
    fn leveller(self) -> impl Fn(f64) -> u8 {
        let place = move |value: f64| if self.is_logarithmic { logarithm(value) } else { value };
        let (low, per_unit) = (place(self.low), 254.0 / (place(self.high) - place(self.low)));
        move |value| match (place(value) - low) * per_unit {
            level if level.is_finite() => 1 + (level.clamp(0.0, 254.0) + 0.5) as u8,
            _ => 128,
        }
    }

    /// A function that gives pixels the levels of values that are linear between those at their
    /// ends.
    pub fn painter(self) -> impl Fn((&mut [u8], [f64; 2])) {
        let (level, per_unit) = (self.leveller(), 254.0 / (self.high - self.low));
        move |(pixels, [first, last])| {
            let slope = (last - first) / (pixels.len() - 1).max(1) as f64;
            if pixels.len() == 1 || level(first) == level(last) {
                pixels.fill(level(first));
            } else if self.is_logarithmic || !slope.is_finite() {
                pixels
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(pixel, k)| *pixel = level(first + slope * f64::from(k)));
            } else {
                // Levels with 16 binary places are far quicker than floats.
                let [start, step] = [1.5 + (first - self.low) * per_unit, slope * per_unit]
                    .map(|level| (level * 65536.0) as i32);
                pixels
                    .iter_mut()
                    .zip(0..)
                    .for_each(|(pixel, k)| *pixel = ((start + step * k) >> 16) as u8);
            }
        }
    }

    fn value(self, level: u8) -> f64 {
        let share = f64::from(level - 1) / 254.0;
        match self.is_logarithmic {
            true => self.low * (self.high / self.low).powf(share),
            false => self.low * (1.0 - share) + self.high * share,
        }
    }

    /// A table that converts each level of this scale to the level of the same value on `other`.
    pub fn levels_on(self, other: Self) -> [u8; 256] {
        let on_other = other.leveller();
        std::array::from_fn(|level| {
            if level as u8 == OUTSIDE { OUTSIDE } else { on_other(self.value(level as u8)) }
        })
    }

    /// The values at the start, middle and end, with enough digits to tell them apart.
    fn ticks(self) -> [String; 3] {
        if self.low == self.high {
            return [String::new(), to_digits(self.low, 4), String::new()];
        }
        let lost = (self.low.abs().max(self.high.abs()) / (self.high - self.low)).log10().max(0.0);
        let ticks = [1, 128, 255].map(|level| self.value(level));
        let is_zero =
            |tick: f64| !self.is_logarithmic && tick.abs() < 1e-4 * (self.high - self.low);
        ticks.map(|tick| to_digits(if is_zero(tick) { 0.0 } else { tick }, 3 + lost as usize))
    }
}

/// Kept out of line, or the compiler takes it of every pixel of a linear scale too.
#[inline(never)]
fn logarithm(value: f64) -> f64 {
    std::hint::black_box(value.ln())
}
