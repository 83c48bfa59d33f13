// The unit cube in unstructured tetrahedra, periodic along x.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.3];

Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{:} = size;
Periodic Surface{2} = {1} Translate{1, 0, 0};

Physical Surface("xmin") = {1}; Physical Surface("xmax") = {2};
Physical Surface("ymin") = {3}; Physical Surface("ymax") = {4};
Physical Surface("zmin") = {5}; Physical Surface("zmax") = {6};
Physical Volume("fluid") = {1};
