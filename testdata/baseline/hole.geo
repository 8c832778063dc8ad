// The unit square with a round hole, for the timings in docs/performance.md. Set the size of the cells by -setnumber h.
SetFactory("OpenCASCADE");
DefineConstant[h = 0.016];
Rectangle(1) = {0, 0, 0, 1, 1};
Disk(2) = {0.5, 0.5, 0, 0.2};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
MeshSize{:} = h;
Mesh.MeshSizeMax = h;
