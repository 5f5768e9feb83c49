// A 3 x 1 x 1 block of hexahedra, prisms, tetrahedra and pyramids.
For i In {0:2}
  Point(1 + i) = {i, 0, 0, 2};
  Point(4 + i) = {i, 1, 0, 2};
  Line(1 + i) = {1 + i, 4 + i};
EndFor
Line(4) = {1, 2}; Line(5) = {2, 3}; Line(6) = {4, 5}; Line(7) = {5, 6};
Curve Loop(1) = {4, 2, -6, -1}; Plane Surface(1) = {1};
Curve Loop(2) = {5, 3, -7, -2}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3;
Transfinite Surface{1, 2};
Recombine Surface{2};
prisms[] = Extrude {0, 0, 1} {Surface{1}; Layers{2}; Recombine;};
hexahedra[] = Extrude {0, 0, 1} {Surface{2}; Layers{2}; Recombine;};
rest[] = Extrude {1, 0, 0} {Surface{hexahedra[3]};};

Physical Surface("entrée d'air", 7) = {prisms[5]};
Physical Surface(12) = {rest[0]};
Physical Surface("baffle", 20) = {prisms[3]};
Physical Volume("gas") = {prisms[1], hexahedra[1], rest[1]};
Physical Volume("everything") = {prisms[1], hexahedra[1], rest[1]};
