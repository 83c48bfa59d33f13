// A cylinder of radius 1 and height 1 along z. `cells` is 0 for tetrahedra, 1 for hexahedra and
// 2 for prisms.
SetFactory("OpenCASCADE");
DefineConstant[size = 0.5, cells = 0, has_volume_group = 1];

Disk(1) = {0, 0, 0, 1};
If (cells == 0)
  Extrude{0, 0, 1}{Surface{1};}
Else
  Extrude{0, 0, 1}{Surface{1}; Layers{2}; Recombine;}
EndIf
If (cells == 1)
  Recombine Surface{1};
EndIf
MeshSize{:} = size;

Physical Surface("bottom") = {1};
Physical Surface("wall") = {2};
Physical Surface("top") = {3};
If (has_volume_group)
  Physical Volume("fluid") = {1};
EndIf
