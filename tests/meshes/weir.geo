// A tank, 0.6 m by 0.2 m, with a round hump on its floor.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.6, 0.2};
Disk(2) = {0.35, -0.02, 0, 0.07};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };

Physical Surface("fluid") = {3};
Physical Curve("lid") = Curve In BoundingBox{-1, 0.199, -1, 1, 1, 1};
Physical Curve("hump") = Curve In BoundingBox{0.25, -0.001, -1, 0.45, 0.1, 1};
Mesh.MeshSizeMax = 0.008;
