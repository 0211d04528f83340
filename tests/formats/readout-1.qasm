OPENQASM 3.0;
include "stdgates.inc";

// On Aer, use AerSimulator(enable_truncation=False): by default it fails on some dynamic circuits.

qubit[1] q;
bit[4] c;

h q[0];
c[0] = measure q[0];
if (!c[0]) {
  reset q[0];
  h q[0];
  c[1] = measure q[0];
}
reset q[0];
h q[0];
c[2] = measure q[0];
reset q[0];
h q[0];
c[3] = measure q[0];

// qlc readout: {"format":1,"type":"int * (bit + real) * list int * int * qbit * (qbit -> qbit) * unit","registers":[["c",4]],"types":[["int"],["bit"],["real"],["+",1,2],["list",0],["qbit"],["->"],["unit"],["*",6,7],["*",5,8],["*",0,9],["*",4,10],["*",3,11],["*",0,12]],"nodes":[["clbit",0],["not",0],["clbit",2],["not",2],["clbit",3],["clbit",1],["not",5],["and",1,6],["number",1],["number",0],["if",1,8,9],["number",1.0],["number",4],["+",10,12],["real",13],["/",11,14],["sum",2,2,15],["number",2],["number",3],["list"],["pair",18,19],["none"],["sum",3,21,20],["prepend",22,17],["hex","400000000000000000"],["pair",21,21],["pair",4,25],["pair",24,26],["pair",23,27],["pair",16,28],["pair",10,29]],"value":30,"unfinished":7}
