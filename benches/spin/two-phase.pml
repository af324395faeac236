/* Two-phase commit with 8 managers. Each step is one d_step, so SPIN stores our states and no more. */
#define WORKING 0
#define PREPARED 1
#define COMMITTED 2
#define ABORTED 3

byte manager[8], announced, heard, decision;

#define MANAGER(r) \
  :: d_step { manager[r] == WORKING; manager[r] = PREPARED; announced = announced | (1 << r) } \
  :: d_step { manager[r] == WORKING || (decision == ABORTED && manager[r] != ABORTED); manager[r] = ABORTED } \
  :: d_step { decision == COMMITTED && manager[r] != COMMITTED; manager[r] = COMMITTED } \
  :: d_step { decision == 0 && (announced & ~heard & (1 << r)); heard = heard | (1 << r) }

active proctype all() {
  do
  :: d_step { decision == 0 && heard == 255; decision = COMMITTED }
  :: d_step { decision == 0; decision = ABORTED }
  MANAGER(0) MANAGER(1) MANAGER(2) MANAGER(3) MANAGER(4) MANAGER(5) MANAGER(6) MANAGER(7)
  od
}
