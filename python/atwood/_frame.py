"""The mesh and the fields at one time."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array

if TYPE_CHECKING:
    import pyvista

# By VTK's type, the linear triangles between the nodes of a plane cell.
TRIANGLES = {
    22: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    28: [[0, 4, 8], [4, 1, 8], [1, 5, 8], [5, 2, 8], [2, 6, 8], [6, 3, 8], [3, 7, 8], [7, 0, 8]],
}


class Cells(NamedTuple):
    """The quadratic cells of a mesh, in the arrays of a VTK file."""

    types: NDArray[np.uint8]
    """VTK's type of each cell: 22 triangle, 24 tetrahedron, 28 quadrilateral, 29 hexahedron."""
    connectivity: NDArray[np.int64]
    """The nodes of one cell after another, each in VTK's order."""
    offsets: NDArray[np.int64]
    """Where each cell's nodes end in `connectivity`."""

    def triangles(self) -> NDArray[np.int64]:
        """The nodes of triangles that tile a plane mesh, for Matplotlib's `tripcolor`."""
        if not np.isin(self.types, list(TRIANGLES)).all():
            raise ValueError("a 3D mesh has no triangles: use Frame.to_pyvista")
        starts = np.concatenate([[0], self.offsets[:-1]])
        places = [
            np.add.outer(starts[self.types == kind], corners).reshape(-1, 3)
            for kind, corners in TRIANGLES.items()
        ]
        return self.connectivity[np.concatenate(places)]


@dataclass(frozen=True, repr=False, eq=False)
class Frame:
    """The mesh and the fields at one time."""

    step: int
    time: float
    nodes: Array
    """The positions, with a row of three coordinates for each node. In 2D z is zero."""
    cells: Cells
    fields: dict[str, Array]
    """Each field by its name, with a row for each node."""

    def to_pyvista(self) -> pyvista.UnstructuredGrid:
        """The mesh with the fields as its point data. This needs the package `pyvista`."""
        try:
            import pyvista
        except ImportError as error:
            raise ImportError("to_pyvista needs PyVista: pip install pyvista") from error
        types, connectivity, offsets = self.cells
        sizes = np.diff(offsets, prepend=0)
        cells = np.insert(connectivity, offsets - sizes, sizes)
        mesh = pyvista.UnstructuredGrid(cells, types.copy(), self.nodes.copy())
        for name, values in self.fields.items():
            mesh.point_data[name] = values.copy()
        mesh.set_active_scalars("density")
        mesh.set_active_vectors("velocity")
        return mesh

    def __repr__(self) -> str:
        return (
            f"<atwood.Frame at t = {self.time:g}, step {self.step}: {len(self.nodes)} nodes with "
            f"{', '.join(self.fields)}>"
        )
