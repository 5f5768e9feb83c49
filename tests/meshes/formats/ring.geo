// A 2 x 1 rectangle of triangles in the plane y = 0, periodic along x.
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 2, 1};
Rotate {{1, 0, 0}, {0, 0, 0}, Pi / 2} {Surface{1};}
Transfinite Curve{1:4} = 4;
Periodic Curve{2} = {4} Translate {2, 0, 0};
Physical Curve("floor") = {1};
Physical Curve("left") = {4};
Physical Curve("right") = {2};
Physical Surface("gas") = {1};
