// The unit square, in about 250,000 unstructured quadrilaterals.
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
// Delaunay's method leaves no rows.
Mesh.Algorithm = 5;
Mesh.MeshSizeMax = 1 / 446;
Mesh.RecombineAll = 1;
