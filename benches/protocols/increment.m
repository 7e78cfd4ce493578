type Id: scalarset($N);
var value: 0..7; parity: 0..1; seen: array [Id] of 0..7; has_read: array [Id] of boolean;
startstate begin value := 0; parity := 0; for i: Id do seen[i] := 0; has_read[i] := false end end;
ruleset i: Id do
    rule !has_read[i] ==> begin seen[i] := value; has_read[i] := true end;
    rule has_read[i] ==> begin
        if value = seen[i] then value := (seen[i] + 1) % 8; parity := 1 - parity end;
        seen[i] := 0; has_read[i] := false
    end;
end;
invariant value % 2 = parity;
