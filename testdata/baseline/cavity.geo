// The unit cube with a round cavity, for the timings in docs/performance.md. Set the size of the cells by -setnumber h.
SetFactory("OpenCASCADE");
DefineConstant[h = 0.04];
Box(1) = {0, 0, 0, 1, 1, 1};
Sphere(2) = {0.5, 0.5, 0.5, 0.2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
MeshSize{:} = h;
Mesh.MeshSizeMax = h;
