//! The meshes of a case that adapts.

use std::sync::Arc;

use super::meshing::{SHARP_OVERLAP, build_roots};
use super::{Budget, Discretisation};
use crate::boundary::Assignment;
use crate::case::{Adapt, Case, InputResult};
use crate::fem::Remap;
use crate::mesh::{Forest, Tree};
use crate::parallel::agreed;

/// The layers of ghost cells without a sharp interface. Two hold the cells that hang on a node of
/// this rank, and the third those that Bernstein's basis needs there.
const GHOST_LAYERS: u8 = 3;

/// Which of its possible meshes a case has.
pub struct Adapted {
    pub forest: Arc<Forest>,
    pub tree: Tree,
    pub budget: Budget,
    /// The precedence of the boundary's entries, which the roots settle.
    precedence: Vec<usize>,
}

impl Adapted {
    /// The case's own mesh, unsplit.
    pub(super) fn new(case: &Case, settings: &Adapt) -> InputResult<Self> {
        let roots = build_roots(case, &settings.levels)?;
        let Assignment { periodic, precedence, .. } =
            Assignment::new((&roots, case.mesh.symmetry), &case.boundaries)?;
        let forest = Arc::new(Forest::new(roots, &periodic));
        Ok(Self {
            tree: forest.unsplit(),
            forest,
            budget: Budget::new(case, settings)?,
            precedence,
        })
    }

    /// The mesh of another `tree` on the same roots.
    pub fn with_tree(&self, case: &Case, tree: Tree) -> InputResult<Discretisation> {
        Self {
            forest: self.forest.clone(),
            tree,
            budget: self.budget,
            precedence: self.precedence.clone(),
        }
        .bind(case)
    }

    /// This mesh with the boundary data of another `case`.
    pub fn with_data(&self, case: &Case) -> InputResult<Discretisation> {
        let settings = case.adapt.as_ref().expect("the case adapts");
        Self { tree: self.tree.clone(), ..Self::new(case, settings)? }.bind(case)
    }

    pub(super) fn bind(self, case: &Case) -> InputResult<Discretisation> {
        let is_sharp = case.flow.fluids.has_sharp_interface();
        let layers = if is_sharp { SHARP_OVERLAP as u8 + 1 } else { GHOST_LAYERS };
        let mesh = Arc::new(self.forest.mesh(&self.tree, layers));
        let section = (&*mesh, case.mesh.symmetry);
        let assignment =
            agreed(Assignment::of_part(section, &case.boundaries, self.precedence.clone()))?;
        Ok(Discretisation {
            adapted: Some(self),
            ..Discretisation::on_mesh(case, mesh, &assignment)?
        })
    }
}

impl Discretisation {
    /// Collective: the interpolation from this adapted mesh to a `new` one.
    pub fn remap_to<'a>(&self, new: &'a Self) -> Remap<'a> {
        let [from, to] =
            [self, new].map(|own| &own.adapted.as_ref().expect("the case adapts").tree);
        Remap::new((&self.grid, from), (&new.grid, to))
    }
}
