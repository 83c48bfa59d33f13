//! The numbers that kernels compute with: one value per cell of a batch.

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use bytemuck::Pod;
use serde::{Deserialize, Serialize};

use super::simd::{Doubles, Isa, Singles};
use super::unroll;

/// Cells per batch. It is the same on every processor, so that data layouts are too; narrower
/// registers take a batch in several parts.
pub const LANES: usize = 8;

/// The stored form of one value per cell of a batch.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[repr(C, align(32))]
pub struct Pack<T>(pub [T; LANES]);

/// Arithmetic common to plain floats and to lanes of them.
pub trait Number:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    fn constant(value: f64) -> Self;
    /// `self * factor + addend`, fused where the processor can.
    fn times_plus(self, factor: Self, addend: Self) -> Self;
    fn sqrt(self) -> Self;

    #[inline(always)]
    fn zero() -> Self {
        Self::constant(0.0)
    }

    #[inline(always)]
    fn scaled(self, factor: f64) -> Self {
        self * Self::constant(factor)
    }
}

/// A precision: `f64` for answers, `f32` for corrections to them.
pub trait Float: Number + Pod + Default + Debug + PartialOrd + Into<f64> + Send + Sync {
    type Lanes<I: Isa>: Real<Scalar = Self>;
    const EPSILON: f64;

    /// Chooses, of two copies of the same data, the one in this precision.
    fn choose<'a>(double: &'a [Pack<f64>], single: &'a [Pack<f32>]) -> &'a [Pack<Self>];
}

/// One value per cell of a batch, in SIMD registers.
pub trait Real: Number {
    type Scalar: Float;

    fn load(pack: &Pack<Self::Scalar>) -> Self;
    fn pack(self) -> Pack<Self::Scalar>;
    fn max(self, other: Self) -> Self;
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        -(-self).max(-other)
    }
    /// The sum of the lanes.
    #[inline(always)]
    fn total(self) -> Self::Scalar {
        let [a, b, c, d, e, f, g, h] = self.pack().0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// Splits the lanes of `self` followed by `next` into the even ones and the odd ones.
    fn deinterleave(self, next: Self) -> (Self, Self);
    /// Merges even lanes, `self`, with `odd` ones: the inverse of `deinterleave`.
    fn interleave(self, odd: Self) -> (Self, Self);
    /// Compiles `work`, an `#[inline(always)]` closure, for this type's instruction set. With it a
    /// routine that many kernels call need not be inlined into each, which keeps builds short.
    fn with_simd<T>(work: impl FnOnce() -> T) -> T;

    #[inline(always)]
    fn load_unaligned(lanes: &[Self::Scalar; LANES]) -> Self {
        Self::load(&Pack(*lanes))
    }

    /// Loads one entry of `W` components per lane, as one value per component.
    #[inline(always)]
    fn load_interleaved<const W: usize>(entries: &[[Self::Scalar; W]]) -> [Self; W] {
        let (mut components, entries) = ([Self::zero(); W], &entries[..LANES]);
        let (parts, _) = entries.as_flattened().as_chunks::<LANES>();
        match &mut components[..] {
            [only] => *only = Self::load_unaligned(&parts[0]),
            [x, y] => {
                (*x, *y) =
                    Self::load_unaligned(&parts[0]).deinterleave(Self::load_unaligned(&parts[1]))
            }
            all => unroll!(W, |i| {
                let mut pack = Pack::default();
                unroll!(LANES, |lane| pack.0[lane] = entries[lane][i]);
                all[i] = Self::load(&pack);
            }),
        }
        components
    }

    #[inline(always)]
    fn add_interleaved<const W: usize>(
        mut components: [Self; W],
        sums: &mut [[Self::Scalar; W]; LANES],
    ) {
        match &mut components[..] {
            [_] => {}
            [x, y] => (*x, *y) = x.interleave(*y),
            all => {
                let mut packs = [Pack::default(); W];
                unroll!(W, |i| packs[i] = all[i].pack());
                unroll!(W, |part| {
                    let mut terms = Pack::default();
                    unroll!(LANES, |k| terms.0[k] =
                        packs[(part * LANES + k) % W].0[(part * LANES + k) / W]);
                    all[part] = Self::load(&terms);
                });
            }
        }
        let (sums, _) = sums.as_flattened_mut().as_chunks_mut::<LANES>();
        unroll!(W, |part| sums[part] =
            (Self::load_unaligned(&sums[part]) + components[part]).pack().0);
    }
}

macro_rules! float {
    ($float:ty, $lanes:ident, $choose:expr) => {
        impl Number for $float {
            #[inline(always)]
            fn constant(value: f64) -> Self {
                value as $float
            }

            // Scalar code is compiled without FMA, where `mul_add` is a library call.
            #[inline(always)]
            fn times_plus(self, factor: Self, addend: Self) -> Self {
                self * factor + addend
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                <$float>::sqrt(self)
            }
        }

        impl Float for $float {
            type Lanes<I: Isa> = $lanes<I>;
            const EPSILON: f64 = <$float>::EPSILON as f64;

            #[inline(always)]
            fn choose<'a>(double: &'a [Pack<f64>], single: &'a [Pack<f32>]) -> &'a [Pack<Self>] {
                $choose(double, single)
            }
        }
    };
}

float!(f64, Doubles, |double, _| double);
float!(f32, Singles, |_, single| single);

impl<T: Float> Pack<T> {
    #[inline(always)]
    pub fn to_precision<U: Float>(self) -> Pack<U> {
        let mut rounded = Pack::default();
        for lane in 0..LANES {
            rounded.0[lane] = U::constant(self.0[lane].into());
        }
        rounded
    }
}
