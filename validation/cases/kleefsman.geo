// Half of the tank of Kleefsman et al. (2005), beside its plane of symmetry z = 0. The cells are
// about as wide as the obstacle, whose half is one of them.
SetFactory("OpenCASCADE");
xs[] = {0, 0.6635, 0.8245, 3.22};
ys[] = {0, 0.161, 1};
zs[] = {0, 0.2015, 0.5};

For i In {0:2}
  For j In {0:1}
    For k In {0:1}
      If (i != 1 || j != 0 || k != 0)
        Box(newv) = {xs[i], ys[j], zs[k], xs[i + 1] - xs[i], ys[j + 1] - ys[j], zs[k + 1] - zs[k]};
      EndIf
    EndFor
  EndFor
EndFor
Coherence;

curves[] = Curve{:};
For k In {0:#curves[] - 1}
  box[] = BoundingBox Curve{curves[k]};
  length = box[3] - box[0] + box[4] - box[1] + box[5] - box[2];
  Transfinite Curve{curves[k]} = 1 + Round(length/0.161);
EndFor
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};

e = 1e-4;
Physical Volume("tank") = Volume{:};
Physical Surface("top") = Surface In BoundingBox{-e, 1 - e, -e, 4, 1 + e, 1};
