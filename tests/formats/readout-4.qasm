OPENQASM 3.0;
include "stdgates.inc";

output bit[2] result;
output int[64] result_1;
output bool unfinished;

qubit[1] q;
bool b0 = false;
int[64] n1 = 0;

reset q;
h q[0];
bit m0 = measure q[0];
reset q[0];
h q[0];
bit m1 = measure q[0];
int[64] n0 = 0;
bit m2 = 0;
while (!m2 && !b0) {
  reset q[0];
  h q[0];
  m2 = measure q[0];
  if (!m2) {
    if (n0 <= 9223372036854775806) {
      n1 = n0 + 1;
    } else {
      b0 = true;
    }
    n0 = n1;
  }
}

result[0] = m0;
result[1] = m1;
result_1 = n0;
unfinished = b0;

// qlc readout: {"format":4,"type":"list bit * int","registers":[],"types":[["bit"],["list",0],["int"],["*",1,2]],"nodes":[["output",0],["output",1],["list",0,1],["output",2],["pair",2,3],["output",3]],"value":4,"unfinished":5,"outputs":["bit","bit","int","bit"]}
