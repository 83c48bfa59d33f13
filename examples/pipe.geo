// Half of a pipe of diameter 1 and length 6 along x, cut at its plane of symmetry z = 0.
// Mesh it with: gmsh -3 pipe.geo
SetFactory("OpenCASCADE");
DefineConstant[size = 0.14];

Cylinder(1) = {0, 0, 0, 6, 0, 0, 0.5};
Box(2) = {-1, -1, 0, 8, 2, 1};
BooleanIntersection(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
MeshSize{:} = size;

inlet() = Surface In BoundingBox{-0.1, -1, -1, 0.1, 1, 1};
outlet() = Surface In BoundingBox{5.9, -1, -1, 6.1, 1, 1};
symmetry() = Surface In BoundingBox{-1, -1, -0.1, 7, 1, 0.1};
wall() = Surface{:};
wall() -= {inlet(), outlet(), symmetry()};
Physical Surface("inlet") = {inlet()};
Physical Surface("outlet") = {outlet()};
Physical Surface("symmetry") = {symmetry()};
Physical Surface("wall") = {wall()};
Physical Volume("fluid") = {3};

// Cells of second order follow the wall.
Mesh.ElementOrder = 2;
