// gmsh -3 box.geo -bin -order 2 -o box.msh
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 2, 3};
Transfinite Curve{:} = 2;
Physical Curve("edge", 1) = {1};
Physical Surface("wall", 1) = {1};
Physical Volume("box", 1) = {1};
