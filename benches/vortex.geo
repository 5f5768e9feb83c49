// The box of the isentropic vortex: Delaunay triangles of size h, or with -3 a slab of tetrahedra 3 h deep.
SetFactory("OpenCASCADE");
DefineConstant[h = 0.2, solid = 0];
If (solid)
    Box(1) = {-6, -5, 0, 12, 10, 3 * h};
    Physical Surface("sides") = {1:4};
    Physical Surface("ends") = {5, 6};
    Physical Volume("gas") = {1};
Else
    Rectangle(1) = {-6, -5, 0, 12, 10};
    Physical Curve("sides") = {1:4};
    Physical Surface("gas") = {1};
EndIf
Mesh.Algorithm = 5;
Mesh.MeshSizeMin = h;
Mesh.MeshSizeMax = h;
Mesh.MshFileVersion = 2.2;
