/* Block dissemination with 2 agents and 2 values, to depth 4. A slot is 0 while it is empty, then
   1 to 3 for its payload, plus 4 once the other agent holds it. */
byte slot[8], made[2];

#define CREATE(p, x) :: d_step { made[p] < 4; slot[p * 4 + made[p]] = x; made[p]++ }
#define RECEIVE(s) :: d_step { slot[s] > 0 && slot[s] < 4; slot[s] = slot[s] + 4 }

active proctype all() {
  do
  CREATE(0, 1) CREATE(0, 2) CREATE(0, 3) CREATE(1, 1) CREATE(1, 2) CREATE(1, 3)
  RECEIVE(0) RECEIVE(1) RECEIVE(2) RECEIVE(3) RECEIVE(4) RECEIVE(5) RECEIVE(6) RECEIVE(7)
  od
}
