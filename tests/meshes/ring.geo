// The ring between the radii 1 and 2, or a quarter of it that is periodic by a rotation.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.4, quarter = 0];

Disk(1) = {0, 0, 0, 2};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
If (quarter)
  Rectangle(4) = {0, 0, 0, 3, 3};
  BooleanIntersection(5) = {Surface{3}; Delete;}{Surface{4}; Delete;};
  start() = Curve In BoundingBox{0, -0.1, -1, 3, 0.1, 1};
  end() = Curve In BoundingBox{-0.1, 0, -1, 0.1, 3, 1};
  Periodic Curve{end()} = {start()} Rotate{{0, 0, 1}, {0, 0, 0}, Pi/2};
  Physical Curve("start") = {start()};
  Physical Curve("end") = {end()};
EndIf
MeshSize{:} = size;

Physical Curve("inner") = {Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1}};
Physical Surface("fluid") = {Surface{:}};
