// The ring between the radii 1.22 and 2.22.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.15];

Disk(1) = {0, 0, 0, 2.22};
Disk(2) = {0, 0, 0, 1.22};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
MeshSize{:} = size;
Mesh.ElementOrder = 2;
Physical Surface("fluid") = {3};
