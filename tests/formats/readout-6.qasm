OPENQASM 3.0;
include "stdgates.inc";

qubit[3] q;
bit[3] c;

c[0] = measure q[0];
c[1] = measure q[1];
c[2] = measure q[2];

// qlc readout: {"format":6,"type":"bit","registers":[["c",3]],"types":[["bit"]],"nodes":[["model",2,1,"error(0.1000000000000000056) D0 D1\nerror(0.1000000000000000056) D0 L0\nerror(0.1000000000000000056) D1\n"],["clbit",0],["clbit",1],["xor",1,2],["clbit",2],["xor",2,4],["decode",0,3,5],["number",0],["digit",6,7],["xor",1,8],["false"]],"value":9,"unfinished":10}
