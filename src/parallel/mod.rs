//! The machine: threads, SIMD, ranks and memory. No other place knows of any of them.

mod lanes;
mod memory;
mod ranks;
mod shared;
mod simd;
mod threads;
mod unroll;

pub use lanes::{Float, LANES, Number, Pack, Real};
pub use memory::{memory_limit, memory_per_rank, peak_memory};
pub use ranks::*;
pub use shared::SharedSlice;
pub use simd::{InstructionSet, LaneTask, prefetch, prefetch_ahead};
pub use threads::{
    GRAIN, Pool, for_chunks, for_each, map_in_order, reduce, reduce_chunks, side_by_side,
};
pub(crate) use unroll::unroll;
