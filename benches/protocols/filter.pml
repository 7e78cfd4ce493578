#define N $N
byte level[N], victim[N], inside;
active [N] proctype T() {
    byte l = 1, k;
    do
    :: d_step { l < N; level[_pid] = l }
       victim[l] = _pid;
       do
       :: d_step { k < N && (k == _pid || level[k] < l || victim[l] != _pid); k++ }
       :: atomic { k == N; k = 0; l++; break }
       od
    :: d_step { l == N; inside++; assert(inside <= 1) }
critical:
       d_step { inside--; level[_pid] = 0; l = 1 }
    od
}
#ifdef LIVENESS
ltl progress { []<> T[0]@critical }
#endif
