#!/usr/bin/env bash
# Makes the meshes of the tests and the examples again. They were made with Debian's gmsh 4.8.4.
set -euo pipefail
cd "$(dirname "$0")"

# mesh GEOMETRY NAME OPTIONS...
mesh() {
    gmsh -v 1 "$1.geo" -o "$2.msh" "${@:3}"
}
serendipity=(-order 2 -string 'Mesh.SecondOrderIncomplete = 1;')

mesh square square-triangles -2
mesh square square-mixed -2 -setnumber halves_of_quadrilaterals 1 -format msh22
mesh square square-quadrilaterals -2 -setnumber halves_of_quadrilaterals 2 -bin
mesh cube cube -3
mesh spike spike -3
mesh layers layers -2 -bin
mesh weir weir -2 -bin

mesh disc disc-3 -2
mesh disc disc-6 -2 -setnumber order 2 -bin
mesh disc disc-8 -2 -setnumber quadrilaterals 1 -setnumber order 2 "${serendipity[@]}" -bin
mesh disc disc-9 -2 -setnumber quadrilaterals 1 -setnumber order 2 -bin
mesh can can-10 -3 -order 2 -bin
mesh can can-20 -3 -setnumber cells 1 "${serendipity[@]}" -bin
mesh can can-27 -3 -setnumber cells 1 -order 2 -bin
mesh ring ring -2 -order 2 -bin
mesh torus torus -2 -bin
mesh spheres spheres -2 -bin

mesh obstacle obstacle-22-text -2 -order 2 -format msh22
mesh obstacle obstacle-22-binary -2 -order 2 -format msh22 -bin
mesh obstacle obstacle-41-text -2 -order 2
mesh obstacle obstacle-41-binary -2 -order 2 -bin
mesh obstacle obstacle-22-parametric -2 -order 2 -format msh22 -save_parametric
mesh obstacle obstacle-41-parametric -2 -order 2 -save_parametric -save_all -bin
mesh obstacle obstacle-41-partitioned -2 -order 2 -part 3 -bin

mesh plane-with-volume plane-with-volume -2
mesh tank tank-22-save-all -2 -save_all -format msh22
mesh tank tank-22-partitioned -2 -part 2 -part_ghosts -format msh22
mesh tank tank-22-piece -2 -part 2 -part_split -format msh22
mesh tank tank-41-piece -2 -part 2 -part_split -part_ghosts
rm tank-22-piece_2.msh tank-41-piece_1.msh

mesh can refused-prisms -3 -setnumber cells 2 -setnumber size 1.5
mesh can refused-surface -3 -setnumber has_volume_group 0 -setnumber size 1.5 -format msh22
mesh disc refused-order-3 -2 -setnumber order 3 -setnumber size 1.5
mesh ring refused-rotation -2 -setnumber quarter 1

mesh ../../examples/cylinder ../../examples/cylinder -2 -bin
mesh ../../examples/pipe ../../examples/pipe -3 -bin
