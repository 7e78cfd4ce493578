#define N $N
byte flag[N], inside;
active [N] proctype T() {
    byte j;
start: atomic { flag[_pid] = 1; j = 0 }
    do :: atomic { j < N && flag[j] < 3; j++ } :: atomic { j == N; flag[_pid] = 3; j = 0 }; break od;
    do :: j == N; goto enter :: atomic { j < N && flag[j] == 1; flag[_pid] = 2; j = 0 }; break :: atomic { j < N && flag[j] != 1; j++ } od;
    do :: flag[j] == 4; break :: atomic { flag[j] != 4; j = (j + 1) % N } od;
enter: atomic { flag[_pid] = 4; j = 0 }
    do :: atomic { j < _pid && flag[j] < 2; j++ } :: atomic { j == _pid; inside++; assert(inside <= 1) }; break od;
    atomic { inside--; j = _pid + 1 }
    do :: atomic { j < N && (flag[j] < 2 || flag[j] == 4); j++ } :: atomic { j == N; flag[_pid] = 0; j = 0 }; goto start od
}
