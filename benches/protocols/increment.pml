byte value;
bit parity;
active [$N] proctype Thread() {
    byte seen;
    do
    :: seen = value;
       d_step {
           if
           :: value == seen -> value = (seen + 1) % 8; parity = 1 - parity
           :: else
           fi;
           seen = 0;
           assert(value % 2 == parity)
       }
    od
}
#ifdef LIVENESS
ltl lock_free { []<> parity }
#endif
