// A channel with a round obstacle, at z = 2, with most of what a mesh file can hold: mixed cells,
// groups that overlap, have no name or lie inside, and a node that no cell uses.
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 2, 1.2, 1};
Rectangle(2) = {1.2, 0, 2, 0.8, 1};
Disk(3) = {0.6, 0.45, 2, 0.2};
BooleanDifference{Surface{1}; Delete;}{Surface{3}; Delete;}
BooleanFragments{Surface{1, 2}; Delete;}{}
Point(100) = {5, 5, 5};
MeshSize{:} = 0.25;
Recombine Surface{2};

inlet() = Curve In BoundingBox{-0.1, -1, 0, 0.1, 2, 3};
outlet() = Curve In BoundingBox{1.9, -1, 0, 2.1, 2, 3};
floor() = Curve In BoundingBox{-1, -0.1, 0, 3, 0.1, 3};
round() = Curve In BoundingBox{0.3, 0.1, 0, 0.9, 0.9, 3};
Physical Curve("entrée gauche", 1) = {inlet()};
Physical Curve(7) = {outlet()};
Physical Curve("obstacle", 3) = {round()};
Physical Curve("solid", 4) = {round(), floor()};
Physical Curve("cut", 5) = {Curve In BoundingBox{1.1, -1, 0, 1.3, 2, 3}};
Physical Curve("floor and inlet", 6) = {floor(), inlet()};
Physical Surface("fluid", 1) = {1, 2};
Physical Surface("wake", 2) = {2};
Physical Point("far away", 1) = {100};
