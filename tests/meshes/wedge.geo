// A 10 degree wedge in a channel, in unstructured quadrilaterals:
//   gmsh -2 wedge.geo
size = 0.06;
Point(1) = {0, 0, 0, size};
Point(2) = {0.5, 0, 0, size};
Point(3) = {1.5, Tan(Pi / 18), 0, size};
Point(4) = {1.5, 1, 0, size};
Point(5) = {0, 1, 0, size};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 5};
Line(5) = {5, 1};
Curve Loop(1) = {1:5};
Plane Surface(1) = {1};

Physical Curve("wall") = {1, 2, 4};
Physical Curve("outlet") = {3};
Physical Curve("inlet") = {5};
Physical Surface("fluid") = {1};

// Quadrilaterals only.
Mesh.RecombineAll = 1;
Mesh.SubdivisionAlgorithm = 1;
