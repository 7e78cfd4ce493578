const N: $N;
type Id: 0..N - 1;
var flag: array [Id] of 0..4; j: array [Id] of 0..N; at: array [Id] of 0..7; inside: 0..N;
startstate begin inside := 0; for i: Id do flag[i] := 0; j[i] := 0; at[i] := 0 end end;
ruleset i: Id do
    rule at[i] = 0 & true ==> begin flag[i] := 1; j[i] := 0; at[i] := 1 end;
    rule at[i] = 1 & j[i] < N & flag[j[i]] < 3 ==> begin j[i] := j[i] + 1 end;
    rule at[i] = 1 & j[i] = N ==> begin flag[i] := 3; j[i] := 0; at[i] := 2 end;
    rule at[i] = 2 & true ==> begin if j[i] = N then at[i] := 4 elsif flag[j[i]] = 1 then flag[i] := 2; j[i] := 0; at[i] := 3 else j[i] := j[i] + 1 end end;
    rule at[i] = 3 & true ==> begin if flag[j[i]] = 4 then at[i] := 4; j[i] := N else j[i] := (j[i] + 1) % N end end;
    rule at[i] = 4 & true ==> begin flag[i] := 4; j[i] := 0; at[i] := 5 end;
    rule at[i] = 5 & j[i] < i & flag[j[i]] < 2 ==> begin j[i] := j[i] + 1 end;
    rule at[i] = 5 & j[i] = i ==> begin inside := inside + 1; at[i] := 6 end;
    rule at[i] = 6 & true ==> begin inside := inside - 1; j[i] := i + 1; at[i] := 7 end;
    rule at[i] = 7 & j[i] < N & (flag[j[i]] < 2 | flag[j[i]] = 4) ==> begin j[i] := j[i] + 1 end;
    rule at[i] = 7 & j[i] = N ==> begin flag[i] := 0; j[i] := 0; at[i] := 0 end;
end;
invariant inside <= 1;
