// Schäfer and Turek's 3D-1Z, up to its plane of symmetry z = 0.205.
SetFactory("OpenCASCADE");
DefineConstant[near = 0.012, far = 0.07];

Box(1) = {0, 0, 0, 2.5, 0.41, 0.205};
Cylinder(2) = {0.5, 0.2, 0, 0, 0, 0.205, 0.05};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};

Physical Surface("inlet") = {Surface In BoundingBox{-0.1, -1, -1, 0.1, 1, 1}};
Physical Surface("outlet") = {Surface In BoundingBox{2.4, -1, -1, 2.6, 1, 1}};
Physical Surface("symmetry") = {Surface In BoundingBox{-1, -1, 0.2, 3, 1, 1}};
Physical Surface("cylinder") = {Surface In BoundingBox{0.4, 0.1, -1, 0.6, 0.3, 1}};
Physical Volume("fluid") = {3};

Field[1] = MathEval;
Field[1].F = Sprintf("min(%g, %g + 0.2*(sqrt((x - 0.5)^2 + (y - 0.2)^2) - 0.05))", far, near);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
