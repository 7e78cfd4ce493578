#define N $N
byte word, sleepers;
bool asleep[N];
active [N] proctype Thread() {
    byte other;
start:
    atomic { if :: word == 0 -> word = 1; goto critical :: else fi }
    do
    :: atomic { if :: word == 0 -> word = 2; break :: else -> word = 2 fi }
       atomic { if :: word == 2 -> asleep[_pid] = true; sleepers++; !asleep[_pid] :: else fi }
    od;
critical:
    atomic { if :: word == 1 -> word = 0; goto start :: else -> word = 0 fi }
    atomic {
        if
        :: sleepers > 0 ->
           do
           :: asleep[other] -> break
           :: other < N - 1 -> other++
           :: other == N - 1 && !asleep[other] -> do :: asleep[other] -> break :: else -> other-- od; break
           od;
           asleep[other] = false; sleepers--; other = 0
        :: else
        fi;
        goto start
    }
}
