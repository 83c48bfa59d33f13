//! Loops that are spelled out at compile time.

/// `unroll!(count, |i| body)` repeats `body` for each `i` below a constant `count` of at most nine.
///
/// The compiler often leaves short loops over lanes rolled up. Their indices are then not
/// constants, so their arrays stay in memory, with bounds checks.
macro_rules! unroll {
    (D, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each D, $index, $body, 0 1 2)
    };
    (A, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each A, $index, $body, 0 1 2)
    };
    (W, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each W, $index, $body, 0 1 2)
    };
    (LANES, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each LANES, $index, $body, 0 1 2 3 4 5 6 7)
    };
    (E::VERTICES, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each E::VERTICES, $index, $body, 0 1 2 3 4 5 6 7)
    };
    ($count:expr, |$index:ident| $body:expr) => {
        $crate::parallel::unroll!(@each $count, $index, $body, 0 1 2 3 4 5 6 7 8)
    };
    (@each $count:expr, $index:ident, $body:expr, $($value:literal)*) => {{
        const { assert!($count <= [$($value),*].len()) };
        $(if const { $value < $count } {
            let $index: usize = $value;
            $body;
        })*
    }};
}

pub(crate) use unroll;
