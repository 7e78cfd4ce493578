const N: $N;
type Id: scalarset(N);
var arrived: 0..N; sense: boolean; round: 0..3;
    own: array [Id] of boolean; mine: array [Id] of 0..3; at: array [Id] of enum { work, arrive, reset, open, spin };
startstate begin
    arrived := 0; sense := false; round := 0;
    for i: Id do own[i] := false; mine[i] := 0; at[i] := work end
end;
ruleset i: Id do
    rule at[i] = work ==> begin assert mine[i] = round; own[i] := !sense; mine[i] := (mine[i] + 1) % 4; at[i] := arrive end;
    rule at[i] = arrive ==> begin arrived := arrived + 1; at[i] := arrived < N ? spin : reset end;
    rule at[i] = reset ==> begin arrived := 0; at[i] := open end;
    rule at[i] = open ==> begin round := mine[i]; sense := own[i]; at[i] := spin end;
    rule at[i] = spin & sense = own[i] ==> begin at[i] := work end;
end;
