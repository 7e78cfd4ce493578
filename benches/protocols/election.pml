#define N $N
chan link[N] = [1] of { byte };
byte elected;
proctype Node(chan from, to; byte own) {
    byte id;
    xr from;
    xs to;
    to ! own;
    do
    :: from ? id;
       if
       :: id > own -> to ! id
       :: id == own -> break
       :: else
       fi
    od;
    elected++;
    assert(elected <= 1)
}
init {
    byte i;
    atomic { for (i : 0 .. N - 1) { run Node(link[i], link[(i + 1) % N], N - i) } }
}
