// The section of the shell between spheres of the radii 1 and 2.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.3, quadrilaterals = 0];

Disk(1) = {0, 0, 0, 2};
Disk(2) = {0, 0, 0, 1};
Rectangle(3) = {-3, -3, 0, 3, 6};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
MeshSize{:} = size;
Mesh.ElementOrder = 2;
Mesh.RecombineAll = quadrilaterals;

axis() = Curve In BoundingBox{-0.1, -3, -1, 0.1, 3, 1};
sphere() = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1};
vessel() = Curve{:};
vessel() -= {axis(), sphere()};
Physical Curve("sphere") = {sphere()};
Physical Curve("vessel") = {vessel()};
Physical Surface("fluid") = {4};
