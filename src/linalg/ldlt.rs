//! Sparse `LDLᵀ` factors of a quasi-definite matrix: a saddle-point matrix whose first block is
//! positive definite and whose second is negative definite. Those need no pivoting, whatever the
//! order of the unknowns (Vanderbei, 1995).

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{LdltRef, SymbolicCholesky, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Conj, MatMut, Par, Side};

/// A symmetric matrix, by the entries of each column down to the diagonal.
pub struct UpperTriangle {
    starts: Vec<usize>,
    rows: Vec<usize>,
    values: Vec<f64>,
}

pub struct Ldlt {
    structure: SymbolicCholesky<usize>,
    values: Vec<f64>,
}

impl UpperTriangle {
    pub fn with_capacity(entries: usize) -> Self {
        let (rows, values) = (Vec::with_capacity(entries), Vec::with_capacity(entries));
        Self { starts: vec![0], rows, values }
    }

    pub fn size(&self) -> usize {
        self.starts.len() - 1
    }

    /// Adds an entry to the column under way, below those that it has.
    #[inline]
    pub fn push(&mut self, row: usize, value: f64) {
        self.rows.push(row);
        self.values.push(value);
    }

    pub fn end_column(&mut self) {
        self.starts.push(self.rows.len());
    }

    /// The factors, or `None` if a pivot vanishes or the memory runs out.
    pub fn factorise(&self) -> Option<Ldlt> {
        let size = self.size();
        let pattern =
            SymbolicSparseColMatRef::new_checked(size, size, &self.starts, None, &self.rows);
        let structure = factorize_symbolic_cholesky(
            pattern,
            Side::Upper,
            Default::default(),
            Default::default(),
        )
        .ok()?;
        let mut values = vec![0.0; structure.len_val()];
        let scratch = structure.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default());
        structure
            .factorize_numeric_ldlt(
                &mut values,
                SparseColMatRef::new(pattern, &self.values),
                Side::Upper,
                Default::default(),
                Par::Seq,
                MemStack::new(&mut MemBuffer::try_new(scratch).ok()?),
                Default::default(),
            )
            .ok()?;
        Some(Ldlt { structure, values })
    }
}

impl Ldlt {
    /// Replaces a right side by its solution.
    pub fn solve(&self, x: &mut [f64]) {
        let mut scratch = MemBuffer::new(self.structure.solve_in_place_scratch::<f64>(1, Par::Seq));
        LdltRef::new(&self.structure, &self.values).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(x, self.structure.nrows(), 1),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
    }
}
