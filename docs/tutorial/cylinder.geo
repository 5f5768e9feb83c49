// A cylinder in a rectangle, in triangles that are smaller at its wall.
far = 0.04;
near = 0.015;
Point(1) = {-1.5, -1.5, 0, far};
Point(2) = {3.5, -1.5, 0, far};
Point(3) = {3.5, 1.5, 0, far};
Point(4) = {-1.5, 1.5, 0, far};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};

Point(5) = {0, 0, 0, near};
Point(6) = {0.3, 0, 0, near};
Point(7) = {-0.3, 0, 0, near};
Circle(5) = {6, 5, 7};
Circle(6) = {7, 5, 6};

Curve Loop(1) = {1:4};
Curve Loop(2) = {5, 6};
Plane Surface(1) = {1, 2};

// Each physical curve becomes a boundary. Gmsh saves only what is in a physical group.
Physical Curve("inlet") = {4};
Physical Curve("outlet") = {2};
Physical Curve("tunnel") = {1, 3};
Physical Curve("cylinder") = {5, 6};
Physical Surface("air") = {1};
