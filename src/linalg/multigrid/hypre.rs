//! The part of hypre's C interface that one cycle of BoomerAMG needs. hypre must have been built
//! with its default types: doubles, and indices of 32 bits.

#![allow(unsafe_code)]

use std::ffi::{c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::Once;

use mpi::ffi::MPI_Comm;
use mpi::raw::AsRaw;
use mpi::topology::SimpleCommunicator;

type Handle = *mut c_void;

// hypre's codes: for its kind of matrix, its methods, and the stages of a cycle.
const PARCSR: c_int = 5555;
const HMIS: c_int = 10;
const EXTENDED_WHERE_NEEDED: c_int = 7;
const FORWARD_GAUSS_SEIDEL: c_int = 3;
const BACKWARD_GAUSS_SEIDEL: c_int = 4;
const ELIMINATION: c_int = 9;
const DOWN: c_int = 1;
const UP: c_int = 2;
const BOTTOM: c_int = 3;

// Each returns hypre's error flag. A cycle that has gone wrong shows in the residual instead.
#[link(name = "HYPRE")]
unsafe extern "C" {
    fn HYPRE_Init() -> c_int;
    fn HYPRE_IJMatrixCreate(
        comm: MPI_Comm,
        first_row: c_int,
        last_row: c_int,
        first_column: c_int,
        last_column: c_int,
        matrix: *mut Handle,
    ) -> c_int;
    fn HYPRE_IJMatrixSetObjectType(matrix: Handle, kind: c_int) -> c_int;
    fn HYPRE_IJMatrixSetDiagOffdSizes(
        matrix: Handle,
        own: *const c_int,
        others: *const c_int,
    ) -> c_int;
    fn HYPRE_IJMatrixInitialize(matrix: Handle) -> c_int;
    fn HYPRE_IJMatrixSetValues(
        matrix: Handle,
        count: c_int,
        lengths: *const c_int,
        rows: *const c_int,
        columns: *const c_int,
        values: *const f64,
    ) -> c_int;
    fn HYPRE_IJMatrixAssemble(matrix: Handle) -> c_int;
    fn HYPRE_IJMatrixGetObject(matrix: Handle, object: *mut Handle) -> c_int;
    fn HYPRE_IJMatrixDestroy(matrix: Handle) -> c_int;
    fn HYPRE_IJVectorCreate(
        comm: MPI_Comm,
        first: c_int,
        last: c_int,
        vector: *mut Handle,
    ) -> c_int;
    fn HYPRE_IJVectorSetObjectType(vector: Handle, kind: c_int) -> c_int;
    fn HYPRE_IJVectorInitialize(vector: Handle) -> c_int;
    fn HYPRE_IJVectorSetValues(
        vector: Handle,
        count: c_int,
        places: *const c_int,
        values: *const f64,
    ) -> c_int;
    fn HYPRE_IJVectorGetValues(
        vector: Handle,
        count: c_int,
        places: *const c_int,
        values: *mut f64,
    ) -> c_int;
    fn HYPRE_IJVectorAssemble(vector: Handle) -> c_int;
    fn HYPRE_IJVectorGetObject(vector: Handle, object: *mut Handle) -> c_int;
    fn HYPRE_IJVectorDestroy(vector: Handle) -> c_int;
    fn HYPRE_ParVectorSetConstantValues(vector: Handle, value: f64) -> c_int;
    fn HYPRE_BoomerAMGCreate(solver: *mut Handle) -> c_int;
    fn HYPRE_BoomerAMGSetMaxIter(solver: Handle, cycles: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetTol(solver: Handle, tolerance: f64) -> c_int;
    fn HYPRE_BoomerAMGSetStrongThreshold(solver: Handle, share: f64) -> c_int;
    fn HYPRE_BoomerAMGSetMaxRowSum(solver: Handle, share: f64) -> c_int;
    fn HYPRE_BoomerAMGSetTruncFactor(solver: Handle, share: f64) -> c_int;
    fn HYPRE_BoomerAMGSetPMaxElmts(solver: Handle, count: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetMaxCoarseSize(solver: Handle, size: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetCoarsenType(solver: Handle, kind: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetInterpType(solver: Handle, kind: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetKeepTranspose(solver: Handle, keep: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetCycleRelaxType(solver: Handle, kind: c_int, stage: c_int) -> c_int;
    fn HYPRE_BoomerAMGSetup(solver: Handle, matrix: Handle, b: Handle, x: Handle) -> c_int;
    fn HYPRE_BoomerAMGSolve(solver: Handle, matrix: Handle, b: Handle, x: Handle) -> c_int;
    fn HYPRE_BoomerAMGDestroy(solver: Handle) -> c_int;
}

/// As for our own hierarchy.
pub struct Settings {
    pub strong: f64,
    pub dominated: f64,
    pub negligible: f64,
    pub max_weights: usize,
    pub coarsest: usize,
}

/// One rank's rows of a matrix, with the columns numbered over all ranks.
#[derive(Default)]
pub struct Rows {
    lengths: Vec<c_int>,
    columns: Vec<c_int>,
    values: Vec<f64>,
}

impl Rows {
    pub fn push(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
        let before = self.values.len();
        for (column, value) in entries {
            self.columns.push(column as c_int);
            self.values.push(value);
        }
        self.lengths.push((self.values.len() - before) as c_int);
    }
}

/// A matrix or a vector as it is filled in, and as the solver takes it.
#[derive(Clone, Copy)]
struct Object {
    filled: Handle,
    solved: Handle,
}

pub struct Amg {
    solver: Handle,
    matrix: Object,
    b: Object,
    x: Object,
    /// This rank's.
    rows: Vec<c_int>,
}

// SAFETY: nothing else points to these objects, hypre ties none to a thread, and every use takes
// `&mut self`.
unsafe impl Send for Amg {}
// SAFETY: as above.
unsafe impl Sync for Amg {}

impl Amg {
    /// `before` is the number of the first of the `rows`.
    pub fn new(rows: &Rows, before: usize, settings: &Settings) -> Self {
        static START: Once = Once::new();
        let (first, end) = (before as c_int, (before + rows.lengths.len()) as c_int);
        let (mut columns, mut own, mut others) = (rows.columns.iter(), Vec::new(), Vec::new());
        for &length in &rows.lengths {
            let row = columns.by_ref().take(length as usize);
            let inside = row.filter(|column| (first..end).contains(column)).count() as c_int;
            own.push(inside);
            others.push(length - inside);
        }
        let none = Object { filled: null_mut(), solved: null_mut() };
        let mut amg = Self {
            solver: null_mut(),
            matrix: none,
            b: none,
            x: none,
            rows: (first..end).collect(),
        };
        let world = SimpleCommunicator::world().as_raw();
        // SAFETY: the ranks have joined, since they share a matrix. Each handle is made before it
        // is used, and the two lists have an entry for each row.
        unsafe {
            START.call_once(|| _ = HYPRE_Init());
            HYPRE_IJMatrixCreate(world, first, end - 1, first, end - 1, &mut amg.matrix.filled);
            HYPRE_IJMatrixSetObjectType(amg.matrix.filled, PARCSR);
            HYPRE_IJMatrixSetDiagOffdSizes(amg.matrix.filled, own.as_ptr(), others.as_ptr());
            amg.set_finest(rows);
            for vector in [&mut amg.b, &mut amg.x] {
                HYPRE_IJVectorCreate(world, first, end - 1, &mut vector.filled);
                HYPRE_IJVectorSetObjectType(vector.filled, PARCSR);
                HYPRE_IJVectorInitialize(vector.filled);
                HYPRE_IJVectorAssemble(vector.filled);
                HYPRE_IJVectorGetObject(vector.filled, &mut vector.solved);
            }
            HYPRE_BoomerAMGCreate(&mut amg.solver);
            let solver = amg.solver;
            HYPRE_BoomerAMGSetMaxIter(solver, 1);
            HYPRE_BoomerAMGSetTol(solver, 0.0);
            HYPRE_BoomerAMGSetStrongThreshold(solver, settings.strong);
            HYPRE_BoomerAMGSetMaxRowSum(solver, 1.0 - settings.dominated);
            HYPRE_BoomerAMGSetTruncFactor(solver, settings.negligible);
            HYPRE_BoomerAMGSetPMaxElmts(solver, settings.max_weights as c_int);
            HYPRE_BoomerAMGSetMaxCoarseSize(solver, settings.coarsest as c_int);
            HYPRE_BoomerAMGSetCoarsenType(solver, HMIS);
            HYPRE_BoomerAMGSetInterpType(solver, EXTENDED_WHERE_NEEDED);
            HYPRE_BoomerAMGSetKeepTranspose(solver, 1);
            HYPRE_BoomerAMGSetCycleRelaxType(solver, FORWARD_GAUSS_SEIDEL, DOWN);
            HYPRE_BoomerAMGSetCycleRelaxType(solver, BACKWARD_GAUSS_SEIDEL, UP);
            HYPRE_BoomerAMGSetCycleRelaxType(solver, ELIMINATION, BOTTOM);
            HYPRE_BoomerAMGSetup(solver, amg.matrix.solved, amg.b.solved, amg.x.solved);
        }
        amg
    }

    /// New values in the same places. The smoother reads them as they stand.
    pub fn set_finest(&mut self, Rows { lengths, columns, values }: &Rows) {
        assert_eq!(lengths.len(), self.rows.len());
        let (matrix, count, rows) =
            (self.matrix.filled, lengths.len() as c_int, self.rows.as_ptr());
        // SAFETY: the handle is alive, and `Rows` keeps its lists in step. hypre only reads them.
        unsafe {
            HYPRE_IJMatrixInitialize(matrix);
            HYPRE_IJMatrixSetValues(
                matrix,
                count,
                lengths.as_ptr(),
                rows,
                columns.as_ptr(),
                values.as_ptr(),
            );
            HYPRE_IJMatrixAssemble(matrix);
            HYPRE_IJMatrixGetObject(matrix, &mut self.matrix.solved);
        }
    }

    /// From zero, on this rank's rows.
    pub fn cycle(&mut self, b: &[f64], x: &mut [f64]) {
        assert_eq!([b.len(), x.len()], [self.rows.len(); 2]);
        // SAFETY: the handles are alive, and both slices are as long as this rank's vectors.
        unsafe {
            HYPRE_IJVectorSetValues(self.b.filled, b.len() as c_int, null(), b.as_ptr());
            HYPRE_ParVectorSetConstantValues(self.x.solved, 0.0);
            HYPRE_BoomerAMGSolve(self.solver, self.matrix.solved, self.b.solved, self.x.solved);
            HYPRE_IJVectorGetValues(self.x.filled, x.len() as c_int, null(), x.as_mut_ptr());
        }
    }
}

impl Drop for Amg {
    fn drop(&mut self) {
        // The solver has a communicator to give back, which only a running MPI can take.
        if !mpi::environment::is_finalized() {
            // SAFETY: each handle is alive, and is not used again.
            unsafe {
                HYPRE_BoomerAMGDestroy(self.solver);
                HYPRE_IJMatrixDestroy(self.matrix.filled);
                HYPRE_IJVectorDestroy(self.b.filled);
                HYPRE_IJVectorDestroy(self.x.filled);
            }
        }
    }
}
