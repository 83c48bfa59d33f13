// A tetrahedron in smaller ones, without any physical group. Each tip is one cell with three faces
// on the boundary.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0.5, 0.9, 0}; Point(4) = {0.5, 0.3, 0.8};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 1};
Line(4) = {1, 4}; Line(5) = {2, 4}; Line(6) = {3, 4};
Curve Loop(1) = {1, 2, 3}; Curve Loop(2) = {1, 5, -4};
Curve Loop(3) = {2, 6, -5}; Curve Loop(4) = {3, 4, -6};
For side In {1:4}
  Plane Surface(side) = {side};
EndFor
Surface Loop(1) = {1:4}; Volume(1) = {1};
Transfinite Curve{:} = 6;
