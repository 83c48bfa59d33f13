//! Sparse matrices in compressed sparse row (CSR) format, and their sparsity patterns.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::parallel::{Layout, Ownership, for_chunks, map_in_order, ranks};

/// Rows per task of a parallel loop.
const ROWS: usize = 2048;

/// A sparsity pattern in CSR format. If a matrix uses it, each row's columns must ascend.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Pattern {
    starts: Vec<u32>,
    columns: Vec<u32>,
    width: usize,
    /// Which rows and columns this rank owns, if the matrix is distributed. The rows of ghost
    /// unknowns are then incomplete.
    #[serde(skip)]
    ownership: Option<Arc<Ownership>>,
}

impl Pattern {
    /// The pattern that couples every two members of each group, as a cell couples its unknowns.
    pub fn of_groups<G: Iterator<Item = u32>>(
        size: usize,
        groups: usize,
        members: impl Fn(usize) -> G + Sync,
    ) -> Self {
        let mut incidence = MatrixBuilder::new(size);
        for group in 0..groups {
            incidence.push(members(group).map(|member| (member, 1.0)));
        }
        let groups_of = incidence.finish().transpose();
        let pieces = map_in_order(size, ROWS, |rows| {
            let (mut piece, mut row) = (Self::empty(size), Vec::new());
            for i in rows {
                row.clear();
                row.extend(groups_of.row(i).flat_map(|(group, _)| members(group)));
                row.sort_unstable();
                row.dedup();
                piece.columns.extend(&row);
                piece.end_row();
            }
            piece
        });
        Self::stack(size, &pieces)
    }

    /// The pattern with these columns in each row, in the order given: they are not sorted.
    pub fn of_rows(width: usize, rows: impl Iterator<Item = impl Iterator<Item = u32>>) -> Self {
        let mut pattern = Self::empty(width);
        for row in rows {
            pattern.columns.extend(row);
            pattern.end_row();
        }
        pattern.columns.shrink_to_fit();
        pattern
    }

    /// Marks a square pattern as distributed over the ranks by `ownership`. Does nothing on one
    /// rank.
    pub fn shared(self, ownership: &Arc<Ownership>) -> Self {
        Self { ownership: (ranks() > 1).then(|| ownership.clone()), ..self }
    }

    pub fn ownership(&self) -> Option<&Arc<Ownership>> {
        self.ownership.as_ref()
    }

    /// The parallel layout of a vector with an entry for each row.
    pub fn layout(&self) -> Layout<'_> {
        self.ownership().map_or_else(Layout::default, |ownership| Layout::new([(&**ownership, 1)]))
    }

    /// The number of rows that this rank owns. They come before the ghost rows.
    pub fn owned_rows(&self) -> usize {
        self.ownership().map_or(self.height(), |ownership| ownership.owned)
    }

    pub fn transpose(&self) -> Self {
        self.transposing(|_, _| ())
    }

    /// The transposed pattern. `moved` receives the old and the new index of each entry.
    fn transposing(&self, mut moved: impl FnMut(usize, usize)) -> Self {
        let mut starts = vec![0; self.width + 1];
        self.columns.iter().for_each(|&j| starts[j as usize + 1] += 1);
        (0..self.width).for_each(|j| starts[j + 1] += starts[j]);
        let (mut next, mut columns) = (starts.clone(), vec![0; self.entries()]);
        for i in 0..self.height() {
            for place in self.span(i) {
                let next = &mut next[self.columns[place] as usize];
                columns[*next as usize] = i as u32;
                moved(place, *next as usize);
                *next += 1;
            }
        }
        Self { starts, columns, width: self.height(), ownership: self.ownership.clone() }
    }

    fn empty(width: usize) -> Self {
        Self { starts: vec![0], columns: Vec::new(), width, ownership: None }
    }

    fn end_row(&mut self) {
        self.starts.push(u32::try_from(self.columns.len()).expect("the mesh size is limited"));
    }

    fn stack<'a>(width: usize, pieces: impl IntoIterator<Item = &'a Self> + Clone) -> Self {
        let mut whole = Self::empty(width);
        whole.columns.reserve_exact(pieces.clone().into_iter().map(Self::entries).sum());
        for piece in pieces {
            for i in 0..piece.height() {
                whole.columns.extend(piece.row(i));
                whole.end_row();
            }
        }
        whole
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The range of a row's entries in the arrays of columns and values.
    #[inline(always)]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row] as usize..self.starts[row + 1] as usize
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    #[inline(always)]
    pub fn rows(&self, rows: Range<usize>) -> impl Iterator<Item = &[u32]> {
        self.starts[rows.start..=rows.end]
            .windows(2)
            .map(|ends| &self.columns[ends[0] as usize..ends[1] as usize])
    }

    /// The index of an entry within its row. Panics if the pattern lacks it.
    pub fn offset(&self, row: usize, column: usize) -> usize {
        self.row(row).binary_search(&(column as u32)).expect("the pattern holds this entry")
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Matrix {
    pattern: Arc<Pattern>,
    values: Vec<f64>,
}

impl Matrix {
    pub fn zero(pattern: Arc<Pattern>) -> Self {
        Self { values: vec![0.0; pattern.entries()], pattern }
    }

    /// Builds a matrix in parallel. `fill` must push the rows of the given range, in order.
    pub fn from_rows(
        height: usize,
        width: usize,
        fill: impl Fn(Range<usize>, &mut MatrixBuilder) + Sync,
    ) -> Self {
        // Few pieces, since each may need scratch space as long as a row.
        let pieces = map_in_order(height, ROWS.max(height / 32), |range| {
            let mut rows = MatrixBuilder::new(width);
            fill(range, &mut rows);
            (rows.pattern, rows.values)
        });
        let pattern = Pattern::stack(width, pieces.iter().map(|piece| &piece.0));
        let mut values = Vec::with_capacity(pattern.entries());
        pieces.into_iter().for_each(|piece| values.extend(piece.1));
        Self { pattern: Arc::new(pattern), values }
    }

    /// Marks the matrix as distributed over the ranks; see [`Pattern::shared`].
    pub fn shared(self, ownership: &Arc<Ownership>) -> Self {
        let pattern = Arc::unwrap_or_clone(self.pattern).shared(ownership);
        Self { pattern: Arc::new(pattern), ..self }
    }

    pub fn height(&self) -> usize {
        self.pattern.height()
    }

    pub fn width(&self) -> usize {
        self.pattern.width
    }

    pub fn pattern(&self) -> &Arc<Pattern> {
        &self.pattern
    }

    pub fn values_mut(&mut self) -> &mut [f64] {
        &mut self.values
    }

    #[inline(always)]
    pub fn row_slices(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.pattern.span(row);
        (&self.pattern.columns[span.clone()], &self.values[span])
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (columns, values) = self.row_slices(row);
        columns.iter().zip(values).map(|(&column, &value)| (column as usize, value))
    }

    pub fn entry_mut(&mut self, row: usize, column: usize) -> &mut f64 {
        &mut self.values[self.pattern.span(row).start + self.pattern.offset(row, column)]
    }

    pub fn diagonal(&self, row: usize) -> f64 {
        self.row(row).find(|entry| entry.0 == row).map_or(0.0, |entry| entry.1)
    }

    /// `yᵢ = f(i, yᵢ, (A x)ᵢ)`
    #[inline(always)]
    fn combine(&self, x: &[f64], y: &mut [f64], f: impl Fn(usize, f64, f64) -> f64 + Sync) {
        assert_eq!((x.len(), y.len()), (self.width(), self.height()));
        for_chunks(&mut y[..self.pattern.owned_rows()], ROWS, |rows, y| {
            for (i, y) in rows.zip(y) {
                *y = f(i, *y, self.row(i).fold(0.0, |sum, (j, a)| sum + a * x[j]));
            }
        });
        self.pattern.layout().update_ghosts(y);
    }

    /// `y = A x`
    pub fn apply(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |_, _, product| product);
    }

    /// `y += A x`
    pub fn apply_add(&self, x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |_, y, product| y + product);
    }

    /// `y = b + A x`
    pub fn apply_onto(&self, b: &[f64], x: &[f64], y: &mut [f64]) {
        self.combine(x, y, |i, _, product| b[i] + product);
    }

    /// `r = b − A x`
    pub fn residual(&self, b: &[f64], x: &[f64], r: &mut [f64]) {
        self.combine(x, r, |i, _, product| b[i] - product);
    }

    pub fn transpose(&self) -> Self {
        let mut values = vec![0.0; self.values.len()];
        let pattern = self.pattern.transposing(|old, new| values[new] = self.values[old]);
        Self { pattern: Arc::new(pattern), values }
    }

    pub fn product(&self, right: &Self) -> Self {
        Self::from_rows(self.height(), right.width(), |range, rows| {
            for i in range {
                let scaled_row =
                    |(k, a): (usize, f64)| right.row(k).map(move |(j, b)| (j as u32, a * b));
                rows.push(self.row(i).flat_map(scaled_row));
            }
        })
    }

    /// Builds a matrix on a known pattern in parallel. `fill` must append the values of the given
    /// rows.
    fn on_pattern(
        pattern: &Arc<Pattern>,
        fill: impl Fn(Range<usize>, &mut Vec<f64>) + Sync,
    ) -> Self {
        let pieces = map_in_order(pattern.height(), ROWS.max(pattern.height() / 32), |rows| {
            let mut values =
                Vec::with_capacity(pattern.span(rows.end - 1).end - pattern.span(rows.start).start);
            fill(rows, &mut values);
            values
        });
        Self { pattern: pattern.clone(), values: pieces.concat() }
    }

    /// The product of three matrices, whose `pattern` is known.
    pub fn triple_product([left, middle, right]: [&Self; 3], pattern: &Arc<Pattern>) -> Self {
        Self::on_pattern(pattern, |rows, values| {
            let mut sums = vec![0.0; pattern.width];
            for i in rows {
                for (k, a) in left.row(i) {
                    for (l, b) in middle.row(k) {
                        right.row(l).for_each(|(j, c)| sums[j] += a * b * c);
                    }
                }
                values
                    .extend(pattern.row(i).iter().map(|&j| std::mem::take(&mut sums[j as usize])));
            }
        })
    }

    /// Replaces each off-diagonal entry `aᵢⱼ` by `f(aᵢⱼ, aⱼᵢ)`, and adjusts the diagonal to keep
    /// the row sums. The pattern must be symmetric.
    fn with_mirrored(&self, f: impl Fn(f64, f64) -> f64 + Sync) -> Self {
        Self::on_pattern(&self.pattern, |rows, values| {
            // For each row, the place after that of its entry in the latest column, or zero.
            let mut next = vec![0_u32; self.height()];
            for i in rows {
                let (mut diagonal, mut lost) = (0, 0.0);
                for (j, entry) in self.row(i) {
                    let place = match next[j] {
                        0 => self.pattern.span(j).start + self.pattern.offset(j, i),
                        place => place as usize,
                    };
                    next[j] = place as u32 + 1;
                    let new = f(entry, self.values[place]);
                    if j == i {
                        diagonal = values.len();
                    }
                    values.push(new);
                    lost += entry - new;
                }
                values[diagonal] += lost;
            }
        })
    }

    /// Algebraic upwinding: adds the least symmetric diffusion that keeps the skew part from making
    /// an off-diagonal entry positive, as Gauss-Seidel needs.
    pub fn upwinded(&self) -> Self {
        self.with_mirrored(|entry, mirrored| {
            let mean = (entry + mirrored) / 2.0;
            entry - ((entry - mean).abs() + mean.min(0.0)).max(0.0)
        })
    }

    /// `(A + Aᵀ)/2` off the diagonal, with the diagonal adjusted to keep the row sums of `A`.
    pub fn symmetric_part(&self) -> Self {
        self.with_mirrored(|entry, mirrored| (entry + mirrored) / 2.0)
    }

    /// The square part with these ascending `rows`. Entries in other columns go to the diagonal.
    pub fn lumped_onto(&self, rows: &[u32]) -> Self {
        let mut numbers = vec![None; self.width()];
        rows.iter().zip(0..).for_each(|(&row, number)| numbers[row as usize] = Some(number));
        let (mut pattern, mut values) = (Pattern::empty(rows.len()), Vec::new());
        for &i in rows {
            let (mut diagonal, mut lost) = (0, 0.0);
            for (j, entry) in self.row(i as usize) {
                if j == i as usize {
                    diagonal = values.len();
                }
                match numbers[j] {
                    Some(column) => {
                        pattern.columns.push(column);
                        values.push(entry);
                    }
                    None => lost += entry,
                }
            }
            values[diagonal] += lost;
            pattern.end_row();
        }
        Self { pattern: Arc::new(pattern), values }
    }

    /// Zeroes an unknown's row and column except for the diagonal entry. `moved` receives the row
    /// and the value of each entry removed from the column. The pattern must be symmetric.
    pub fn isolate(&mut self, unknown: usize, mut moved: impl FnMut(usize, f64)) {
        for place in self.pattern.span(unknown) {
            let other = self.pattern.columns[place] as usize;
            if other != unknown {
                self.values[place] = 0.0;
                moved(other, std::mem::take(self.entry_mut(other, unknown)));
            }
        }
    }

    /// Imposes a Dirichlet value on one unknown of `A x = b`, by symmetric elimination.
    pub fn prescribe(&mut self, b: &mut [f64], unknown: usize, value: f64) {
        self.isolate(unknown, |row, entry| b[row] -= entry * value);
        b[unknown] = self.diagonal(unknown) * value;
    }
}

/// Builds a matrix row by row, from the first to the last.
pub struct MatrixBuilder {
    pattern: Pattern,
    values: Vec<f64>,
    /// For each column, the sum so far in the row being built.
    sums: Vec<Option<f64>>,
}

impl MatrixBuilder {
    pub fn new(width: usize) -> Self {
        Self { pattern: Pattern::empty(width), values: Vec::new(), sums: vec![None; width] }
    }

    /// Appends a row. Its entries may come in any order, and those of one column are summed.
    pub fn push(&mut self, entries: impl IntoIterator<Item = (u32, f64)>) {
        let columns = &mut self.pattern.columns;
        let start = columns.len();
        entries.into_iter().for_each(|(column, value)| match &mut self.sums[column as usize] {
            Some(sum) => *sum += value,
            empty => {
                *empty = Some(value);
                columns.push(column);
            }
        });
        columns[start..].sort_unstable();
        self.values.extend(columns[start..].iter().filter_map(|&j| self.sums[j as usize].take()));
        self.pattern.end_row();
    }

    pub fn finish(self) -> Matrix {
        Matrix { pattern: Arc::new(self.pattern), values: self.values }
    }
}
