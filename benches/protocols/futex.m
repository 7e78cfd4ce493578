type Id: scalarset($N);
var word: 0..2; at: array [Id] of enum { start, swap, doze, asleep, woken, critical, wake };
startstate begin word := 0; for i: Id do at[i] := start end end;
ruleset i: Id do
    rule at[i] = start ==> begin if word = 0 then word := 1; at[i] := critical else at[i] := swap end end;
    rule at[i] = swap ==> begin at[i] := word = 0 ? critical : doze; word := 2 end;
    rule at[i] = doze ==> begin at[i] := word = 2 ? asleep : swap end;
    rule at[i] = woken ==> begin at[i] := swap end;
    rule at[i] = critical ==> begin at[i] := word = 1 ? start : wake; word := 0 end;
    rule at[i] = wake & forall j: Id do at[j] != asleep end ==> begin at[i] := start end;
    ruleset j: Id do
        rule at[i] = wake & at[j] = asleep ==> begin at[j] := woken; at[i] := start end;
    end;
end;
