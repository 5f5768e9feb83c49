// A 2 x 1 x 1 block of unstructured hexahedra, split from tetrahedra:
//   gmsh -3 block.geo -o block-4.1.msh
//   gmsh -3 block.geo -format msh22 -o block-2.2.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 2, 1, 1};
Transfinite Curve{:} = 2;
Mesh.MeshSizeMin = 5;
Physical Surface("left end", 7) = {1};
Physical Surface(12) = {2};
Physical Volume("gas") = {1};
Physical Volume("everything") = {1};
Mesh.SubdivisionAlgorithm = 2;
