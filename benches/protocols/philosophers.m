const N: $N;
type Id: 0..N - 1;
var taken: array [Id] of boolean; at: array [Id] of 0..3;
startstate begin for i: Id do taken[i] := false; at[i] := 0 end end;
ruleset i: Id do alias first: taken[i = N - 1 ? 0 : i]; second: taken[i = N - 1 ? i : i + 1] do
    rule at[i] = 0 & !first ==> begin first := true; at[i] := 1 end;
    rule at[i] = 1 & !second ==> begin second := true; at[i] := 2 end;
    rule at[i] = 2 ==> begin first := false; at[i] := 3 end;
    rule at[i] = 3 ==> begin second := false; at[i] := 0 end;
end end;
