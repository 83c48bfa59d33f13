// A square to be meshed in two dimensions, in a geometry that has a volume too.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1};
MeshSize{:} = 0.5;
Extrude{0, 0, 1}{Surface{1};}
Physical Surface("fluid") = {1};
