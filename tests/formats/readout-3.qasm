OPENQASM 3.0;
include "stdgates.inc";

qubit[1] q;
bit[2] c;

h q[0];
c[0] = measure q[0];
reset q[0];
h q[0];
c[1] = measure q[0];

// qlc readout: {"format":3,"type":"report","registers":[["c",2]],"types":[["'0"],["data",1,0],["*",1,0],["int"],["data",1,3],["bit"],["data",0]],"declared":[["record",["heads",5],["rest",4]],["variant",["Leaf",null],["Node",2]]],"nodes":[["clbit",1],["clbit",0],["none"],["true"],["sum",3,2,2],["number",7],["pair",4,5],["sum",1,2,6],["pair",0,7],["false"]],"value":8,"unfinished":9}
