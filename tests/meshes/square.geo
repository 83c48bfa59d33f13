// The unit square in unstructured cells. Its two halves have triangles or quadrilaterals.
DefineConstant[size = 1/8, halves_of_quadrilaterals = 0];

Point(1) = {0, 0, 0, size}; Point(2) = {1, 0, 0, size}; Point(3) = {1, 0.6, 0, size};
Point(4) = {1, 1, 0, size}; Point(5) = {0, 1, 0, size}; Point(6) = {0, 0.6, 0, size};
Point(7) = {0.45, 0.4, 0, size};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {6, 5}; Line(6) = {1, 6}; Line(7) = {6, 7}; Line(8) = {7, 3};
Curve Loop(1) = {1, 2, -8, -7, -6}; Plane Surface(1) = {1};
// Clockwise, which gives clockwise cells.
Curve Loop(2) = {5, -4, -3, -8, -7}; Plane Surface(2) = {2};

If (halves_of_quadrilaterals > 0)
  Recombine Surface{1:halves_of_quadrilaterals};
EndIf
Periodic Curve{2, 3} = {6, 5} Translate{1, 0, 0};

Physical Curve("xmin") = {5, 6};
Physical Curve("xmax") = {2, 3};
Physical Curve("ymin") = {1};
Physical Curve("ymax") = {4};
Physical Curve("both ends") = {2, 3, 5, 6};
Physical Surface("fluid") = {1, 2};
