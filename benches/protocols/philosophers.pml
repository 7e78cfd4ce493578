#define N $N
#define first (_pid == N - 1 -> 0 : _pid)
#define second (_pid == N - 1 -> _pid : _pid + 1)
bool taken[N];
active [N] proctype P() {
    do
    :: d_step { !taken[first]; taken[first] = true }
       d_step { !taken[second]; taken[second] = true }
       taken[first] = false;
       taken[second] = false
    od
}
