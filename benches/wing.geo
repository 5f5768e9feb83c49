// A swept, tapered wing with the planform of the ONERA M6 and a NACA 0010 section, on a plane of symmetry.
SetFactory("OpenCASCADE");
DefineConstant[h = 0.0077]; // The size of the cells at the leading edge.
n = 30;
For station In {0:1}
  chord = station ? 0.453 : 0.806;
  p = newp;
  For i In {0:2*n-1}
    x = 0.5 * (1 + Cos(Pi * i / n));
    half = 0.5 * (0.2969 * Sqrt(x) - 0.126 * x - 0.3516 * x^2 + 0.2843 * x^3 - 0.1036 * x^4);
    Point(p + i) = {station * 0.691 + chord * x, chord * half * (i < n ? 1 : -1), station * 1.196};
  EndFor
  c = newc;
  Spline(c) = {p:p+n};
  Spline(c + 1) = {p+n:p+2*n-1, p};
  Wire(101 + 100 * station) = {c, c + 1};
EndFor
Ruled ThruSections(1) = {101, 201};
Sphere(2) = {0.5, 0, 0, 12, 0, Pi / 2};
BooleanDifference(3) = { Volume{2}; Delete; }{ Volume{1}; Delete; };

wing[] = Surface In BoundingBox{-0.1, -0.2, -0.1, 1.3, 0.2, 1.3};
symmetry[] = Surface In BoundingBox{-13, -13, -0.1, 13, 13, 0.1};
far[] = Abs(Boundary{ Volume{3}; });
far[] -= {wing[], symmetry[]};
Physical Surface("wing") = {wing[]};
Physical Surface("symmetry") = {symmetry[]};
Physical Surface("farfield") = {far[]};
Physical Volume("air") = {3};

Field[1] = Distance;
Field[1].SurfacesList = {wing[]};
Field[1].NumPointsPerCurve = 150;
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (1.8 + 16 * F1)", h);
// The distance from the line of the leading edge.
Field[3] = MathEval;
Field[3].F = Sprintf("%g * (0.5 + 16 * F1 + 20 * Sqrt((x - 0.578 * z)^2 + y^2))", h);
Field[4] = Min;
Field[4].FieldsList = {2, 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
