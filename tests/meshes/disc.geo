// A disc of radius 1.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.25, quadrilaterals = 0, order = 1];

Disk(1) = {0, 0, 0, 1};
MeshSize{:} = size;
Mesh.ElementOrder = order;
Mesh.RecombineAll = quadrilaterals;

Physical Curve("wall") = {1};
Physical Surface("fluid") = {1};
