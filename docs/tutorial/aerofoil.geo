// A NACA 0012 of unit chord, in a far field of 50 chords.
n = 100;
For i In {0:2*n-1}
  x = 0.5 * (1 + Cos(Pi * i / n));
  half = 0.6 * (0.2969 * Sqrt(x) - 0.126 * x - 0.3516 * x^2 + 0.2843 * x^3 - 0.1036 * x^4);
  Point(i + 1) = {x, i < n ? half : -half, 0};
EndFor
Spline(1) = {1:n+1};
Spline(2) = {n+1:2*n, 1};

Point(1001) = {0.5, 0, 0};
Point(1002) = {50.5, 0, 0};
Point(1003) = {-49.5, 0, 0};
Circle(3) = {1002, 1001, 1003};
Circle(4) = {1003, 1001, 1002};

Curve Loop(1) = {3, 4};
Curve Loop(2) = {1, 2};
Plane Surface(1) = {1, 2};

Physical Curve("aerofoil") = {1, 2};
Physical Curve("farfield") = {3, 4};
Physical Surface("air") = {1};

// The cells grow with their distance from the leading edge, the trailing edge and the chord.
Field[1] = MathEval;
Field[1].F = "Min(0.002 + 0.14 * Sqrt(Min(x^2, (x - 1)^2) + y^2), 0.01 + 0.14 * Sqrt(Max(Abs(x - 0.5) - 0.5, 0)^2 + Max(Abs(y) - 0.05, 0)^2))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
