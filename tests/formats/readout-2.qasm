OPENQASM 3.0;
include "stdgates.inc";

qubit[1] q;
bit[5] c;

h q[0];
c[0] = measure q[0];
reset q[0];
h q[0];
c[1] = measure q[0];
reset q[0];
h q[0];
c[2] = measure q[0];
reset q[0];
h q[0];
c[3] = measure q[0];
reset q[0];
h q[0];
c[4] = measure q[0];

// qlc readout: {"format":2,"type":"bit * bit * bit * bit","registers":[["c",5]],"types":[["bit"],["*",0,0],["*",0,1],["*",0,2]],"nodes":[["clbit",4],["clbit",3],["clbit",2],["clbit",1],["clbit",0],["number",0.5],["number",-0.25],["if",4,5,6],["number",1.5],["+",7,8],["number",0.25],["-",7,10],["if",3,9,11],["number",2.25],["+",12,13],["-",12,10],["if",2,14,15],["number",4.125],["+",16,17],["-",16,10],["if",1,18,19],["number",8.0625],["+",20,21],["-",20,10],["if",0,22,23],["number",4.0],["<",24,25],["<=",24,8],["number",1.25],["==",24,28],["!=",24,28],["pair",29,30],["pair",27,31],["pair",26,32],["false"]],"value":33,"unfinished":34}
