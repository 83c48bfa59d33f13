//! Chooses the instruction set at run time, so that a plain `cargo install` gives the fast code.

#![allow(unsafe_code)]

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

use fearless_simd::{Level, Simd, SimdBase, SimdFloat, f32x8, f64x8};

use super::lanes::{Float, LANES, Number, Pack, Real};

/// Whether the build has these kernels. `build.rs` leaves out those that its machine would not run.
const HAS_BASELINE: bool = !cfg!(omits_sse2);
#[cfg(target_arch = "x86_64")]
const HAS_AVX512: bool = !cfg!(omits_avx512);

/// Work on lanes of cells, written once for every instruction set.
pub trait LaneTask {
    type Scalar: Float;

    /// This, and all that it calls with lanes, must be `#[inline(always)]` or use
    /// [`Real::with_simd`]: no other code is compiled for the chosen instructions.
    fn run<R: Real<Scalar = Self::Scalar>>(self);
}

/// An instruction set that this processor was found to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(Detected);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Detected {
    Baseline,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl InstructionSet {
    /// The sets that this processor and this build have, from the narrowest to the widest.
    pub fn available() -> Vec<Self> {
        let found = [
            HAS_BASELINE.then_some(Detected::Baseline),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx2().map(|_| Detected::Avx2),
            #[cfg(target_arch = "x86_64")]
            Level::new().as_avx512().filter(|_| HAS_AVX512).map(|_| Detected::Avx512),
        ];
        found.into_iter().flatten().map(Self).collect()
    }

    /// Panics if none is [`available`](Self::available), which a simulation checks first.
    pub fn widest() -> Self {
        Self::available().pop().expect("the build has kernels for this processor")
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Detected::Baseline => Baseline::NAME,
            #[cfg(target_arch = "x86_64")]
            Detected::Avx2 => Avx2::NAME,
            #[cfg(target_arch = "x86_64")]
            Detected::Avx512 => Avx512::NAME,
        }
    }

    /// Call this inside each thread's task: the choice does not carry over to other threads.
    pub fn run(self, task: impl LaneTask) {
        #[cfg(target_arch = "x86_64")]
        if self.0 == Detected::Avx2 {
            return run_with::<Avx2, _>(task);
        }
        // Constant conditions, so that omitted kernels are not even instantiated.
        #[cfg(target_arch = "x86_64")]
        if const { HAS_AVX512 } && self.0 == Detected::Avx512 {
            return run_with::<Avx512, _>(task);
        }
        if const { HAS_BASELINE } {
            run_with::<Baseline, _>(task);
        }
    }
}

#[inline(never)]
fn run_with<I: Isa, K: LaneTask>(task: K) {
    I::token().vectorize(
        #[inline(always)]
        || task.run::<<K::Scalar as Float>::Lanes<I>>(),
    );
}

/// Asks for an entry to be brought into the cache, if there is one. A kernel reads in bursts
/// between long computations, during which the processor would leave the memory idle.
#[inline(always)]
pub fn prefetch<T>(start: *const T, index: usize) {
    let _address = start.wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every such processor has the instruction, and it faults on no address.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// The same for the lanes' worth of entries some way beyond `first`, where a later batch will read.
#[inline(always)]
pub fn prefetch_ahead<T>(start: *const T, first: usize) {
    for line in 0..(LANES * size_of::<T>()).div_ceil(64) {
        prefetch(start, first + 3 * LANES + line * 64 / size_of::<T>());
    }
}

/// Carries the instruction set in a type, so that forms can make constants without a token.
pub trait Isa: Copy + 'static {
    type Token: Simd;
    const NAME: &'static str;

    fn token() -> Self::Token;
}

macro_rules! isa {
    ($isa:ident, $name:literal, $token:ident :: $make:ident) => {
        #[derive(Clone, Copy)]
        struct $isa;

        impl Isa for $isa {
            type Token = fearless_simd::$token;
            const NAME: &'static str = $name;

            #[inline(always)]
            #[allow(unused_unsafe)]
            fn token() -> Self::Token {
                // SAFETY: this type is private, and `InstructionSet::run` names it only for a set
                // that was detected.
                unsafe { fearless_simd::$token::$make() }
            }
        }
    };
}

#[cfg(target_arch = "x86_64")]
isa!(Avx512, "avx512", Avx512::assume_supported);
#[cfg(target_arch = "x86_64")]
isa!(Avx2, "avx2", Avx2::assume_supported);
#[cfg(target_arch = "x86_64")]
isa!(Baseline, "sse2", Sse2::assume_supported);
#[cfg(target_arch = "aarch64")]
isa!(Baseline, "neon", Neon::assume_supported);
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
isa!(Baseline, "none", Fallback::new);

macro_rules! operator {
    ($lanes:ident, $trait:ident :: $method:ident $(, $assign_trait:ident :: $assign:ident)?) => {
        impl<I: Isa> $trait for $lanes<I> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        $(impl<I: Isa> $assign_trait for $lanes<I> {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    };
}

macro_rules! lanes {
    ($lanes:ident, $register:ident, $float:ty) => {
        #[derive(Clone, Copy)]
        pub struct $lanes<I: Isa>($register<I::Token>);

        operator!($lanes, Add::add, AddAssign::add_assign);
        operator!($lanes, Sub::sub, SubAssign::sub_assign);
        operator!($lanes, Mul::mul);
        operator!($lanes, Div::div);

        impl<I: Isa> Neg for $lanes<I> {
            type Output = Self;

            #[inline(always)]
            fn neg(self) -> Self {
                Self(-self.0)
            }
        }

        impl<I: Isa> Number for $lanes<I> {
            #[inline(always)]
            fn constant(value: f64) -> Self {
                Self($register::splat(I::token(), value as $float))
            }

            #[inline(always)]
            fn times_plus(self, factor: Self, addend: Self) -> Self {
                Self(self.0.mul_add(factor.0, addend.0))
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self(self.0.sqrt())
            }
        }

        impl<I: Isa> Real for $lanes<I> {
            type Scalar = $float;

            #[inline(always)]
            fn load(pack: &Pack<$float>) -> Self {
                Self($register::load_array_ref(I::token(), &pack.0))
            }

            #[inline(always)]
            fn pack(self) -> Pack<$float> {
                Pack(self.0.to_array())
            }

            #[inline(always)]
            fn max(self, other: Self) -> Self {
                Self(self.0.max(other.0))
            }

            #[inline(always)]
            fn deinterleave(self, next: Self) -> (Self, Self) {
                let (even, odd) = self.0.deinterleave(next.0);
                (Self(even), Self(odd))
            }

            #[inline(always)]
            fn interleave(self, odd: Self) -> (Self, Self) {
                let (first, next) = self.0.interleave(odd.0);
                (Self(first), Self(next))
            }

            #[inline(always)]
            fn with_simd<T>(work: impl FnOnce() -> T) -> T {
                I::token().vectorize(work)
            }
        }
    };
}

lanes!(Doubles, f64x8, f64);
lanes!(Singles, f32x8, f32);
