// A ring between the radii 1 and 4 whose cells are `stretch` times thinner than wide at the inner
// wall, as for a boundary layer. Beyond the radius 1.5 they are unstructured triangles.
DefineConstant[size = 0.3, stretch = 100, quadrilaterals = 1];

Point(1) = {0, 0, 0};
radii() = {1, 1.5, 4};
For ring In {0:2}
  For k In {0:3}
    Point(10*ring + 10 + k) = {radii(ring)*Cos(k*Pi/2), radii(ring)*Sin(k*Pi/2), 0, size*radii(ring)};
  EndFor
  For k In {0:3}
    Circle(10*ring + 10 + k) = {10*ring + 10 + k, 1, 10*ring + 10 + (k + 1)%4};
  EndFor
EndFor
For k In {0:3}
  Line(40 + k) = {10 + k, 20 + k};
EndFor
For k In {0:3}
  Curve Loop(k + 1) = {40 + k, 20 + k, -(40 + (k + 1)%4), -(10 + k)};
  Plane Surface(k + 1) = {k + 1};
EndFor
Curve Loop(5) = {30:33}; Curve Loop(6) = {20:23};
Plane Surface(5) = {5, 6};

layers = Ceil(Log(stretch)/2/size) + 1;
Transfinite Curve{10:13, 20:23} = Ceil(Pi/2/size) + 1;
Transfinite Curve{40:43} = layers + 1 Using Progression stretch^(1/(layers - 1));
Transfinite Surface{1:4};
If (quadrilaterals)
  Recombine Surface{1:4};
EndIf

Physical Curve("inner") = {10:13};
Physical Curve("outer") = {30:33};
Physical Surface("fluid") = {1:5};
