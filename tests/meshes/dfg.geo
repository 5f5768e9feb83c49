// The channel of Schäfer and Turek (1996), in triangles:
//   gmsh -2 -bin dfg.geo
size = 0.02;
Point(1) = {0, 0, 0, size};
Point(2) = {2.2, 0, 0, 2 * size};
Point(3) = {2.2, 0.41, 0, 2 * size};
Point(4) = {0, 0.41, 0, size};
Point(5) = {0.2, 0.2, 0, size / 4};
Point(6) = {0.25, 0.2, 0, size / 4};
Point(7) = {0.15, 0.2, 0, size / 4};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};
Circle(5) = {6, 5, 7};
Circle(6) = {7, 5, 6};
Curve Loop(1) = {1:4};
Curve Loop(2) = {5, 6};
Plane Surface(1) = {1, 2};

Physical Curve("xmin") = {4};
Physical Curve("xmax") = {2};
Physical Curve("walls") = {1, 3};
Physical Curve("cylinder") = {5, 6};
Physical Surface("fluid") = {1};
