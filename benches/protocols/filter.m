const N: $N;
type Id: 0..N - 1;
var level, victim: array [Id] of Id; l: array [Id] of 1..N; k: array [Id] of 0..N;
    at: array [Id] of enum { climb, yield, scan, critical }; inside: 0..N;
startstate begin
    inside := 0;
    for i: Id do level[i] := 0; victim[i] := 0; l[i] := 1; k[i] := 0; at[i] := climb end
end;
ruleset i: Id do
    rule at[i] = climb & l[i] < N ==> begin level[i] := l[i]; at[i] := yield end;
    rule at[i] = climb & l[i] = N ==> begin inside := inside + 1; at[i] := critical end;
    rule at[i] = yield ==> begin victim[l[i]] := i; at[i] := scan end;
    rule at[i] = scan & k[i] < N & (k[i] = i | level[k[i]] < l[i] | victim[l[i]] != i) ==> begin k[i] := k[i] + 1 end;
    rule at[i] = scan & k[i] = N ==> begin k[i] := 0; l[i] := l[i] + 1; at[i] := climb end;
    rule at[i] = critical ==> begin inside := inside - 1; level[i] := 0; l[i] := 1; at[i] := climb end;
end;
invariant inside <= 1;
