// A rectangle of a few cells, to be saved in ways that lose something.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
MeshSize{:} = 1;
Physical Curve("wall") = {1:4};
Physical Surface("fluid") = {1};
