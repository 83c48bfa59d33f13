// A quarter of a tube of radius 0.5 and height 2 along y, in hexahedra.
DefineConstant[size = 0.0625];

Point(1) = {0, 0, 0};
Point(2) = {0.25, 0, 0};
Point(3) = {0.22, 0, 0.22};
Point(4) = {0, 0, 0.25};
Point(5) = {0.5, 0, 0};
Point(6) = {0.5/Sqrt(2), 0, 0.5/Sqrt(2)};
Point(7) = {0, 0, 0.5};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Line(5) = {2, 5};
Line(6) = {3, 6};
Line(7) = {4, 7};
Circle(8) = {5, 1, 6};
Circle(9) = {6, 1, 7};
Curve Loop(1) = {1, 2, 3, 4};
Curve Loop(2) = {5, 8, -6, -2};
Curve Loop(3) = {6, 9, -7, -3};
For k In {1:3}
  Plane Surface(k) = {k};
EndFor
Transfinite Curve{:} = Round(0.25/size) + 1;
Transfinite Surface{:};
Recombine Surface{:};
Extrude{0, 2, 0}{Surface{:}; Layers{Round(2/size)}; Recombine;}
Mesh.ElementOrder = 2;

Physical Surface("xmin") = {Surface In BoundingBox{-0.01, -1, -1, 0.01, 3, 1}};
Physical Surface("zmin") = {Surface In BoundingBox{-1, -1, -0.01, 1, 3, 0.01}};
Physical Volume("fluid") = {Volume{:}};
