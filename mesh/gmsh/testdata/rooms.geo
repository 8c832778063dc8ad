// Two unit squares at z = 2, one of triangles and one of quadrilaterals. The files rooms-*.msh come
// from Gmsh 4.8.4: gmsh -2 rooms.geo -o FILE with
//   rooms-22.msh                -format msh22
//   rooms-22-binary.msh         -format msh22 -bin -save_parametric -order 2
//   rooms-40-parts.msh          -format msh40 -save_parametric -part 2 -part_ghosts
//   rooms-41-all.msh            -save_all -order 3
//   rooms-41-binary-parts.msh   -bin -save_parametric -part 3 -part_ghosts
Point(1) = {0, 0, 2}; Point(2) = {1, 0, 2}; Point(3) = {2, 0, 2};
Point(4) = {2, 1, 2}; Point(5) = {1, 1, 2}; Point(6) = {0, 1, 2}; Point(7) = {3, 3, 3};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {5, 4};
Line(5) = {5, 6}; Line(6) = {1, 6}; Line(7) = {2, 5}; Line(8) = {4, 7};
Curve Loop(1) = {1, 7, 5, -6}; Plane Surface(1) = {1};
Curve Loop(2) = {7, 4, -3, -2}; Plane Surface(2) = {2};
Transfinite Curve{1:8} = 3; Transfinite Surface{1, 2}; Recombine Surface{2};
Periodic Curve{3} = {6};
Physical Point("corner", 1) = {1};
Physical Curve("cold wall", 1) = {6};
Physical Curve("door", 2) = {-7};
Physical Curve("wire", 3) = {8};
Physical Surface("house", 1) = {1, -2};
Physical Surface("1", 4) = {2};
