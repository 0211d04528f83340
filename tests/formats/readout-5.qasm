OPENQASM 3.0;
include "stdgates.inc";

qubit[1] q;
bit[2] c;

h q[0];
c[0] = measure q[0];
reset q[0];
h q[0];
c[1] = measure q[0];

// qlc readout: {"format":5,"type":"bit * bit","registers":[["c",2]],"types":[["bit"],["*",0,0]],"nodes":[["clbit",1],["not",0],["false"],["clbit",0],["not",3],["pair",0,1]],"value":5,"unfinished":2,"discarded":4}
