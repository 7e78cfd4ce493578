#define N $N
byte arrived, round;
bool sense;
active [N] proctype Thread() {
    bool own;
    byte mine;
    do
    :: d_step { assert(mine == round); own = !sense; mine = (mine + 1) % 4 }
       atomic { arrived++; if :: arrived < N -> goto spin :: else fi }
       arrived = 0;
       atomic { round = mine; sense = own }
spin:  sense == own
    od
}
