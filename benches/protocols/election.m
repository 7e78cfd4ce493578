const N: $N;
type Id: 0..N - 1;
var link, id: array [Id] of 0..N; at: array [Id] of enum { send, receive, done }; elected: 0..N;
startstate begin elected := 0; for i: Id do link[i] := 0; id[i] := N - i; at[i] := send end end;
ruleset i: Id do
    rule at[i] = send & link[(i + 1) % N] = 0 ==> begin link[(i + 1) % N] := id[i]; id[i] := 0; at[i] := receive end;
    rule at[i] = receive & link[i] > 0 ==> begin
        if link[i] > N - i then id[i] := link[i]; at[i] := send
        elsif link[i] = N - i then elected := elected + 1; at[i] := done end;
        link[i] := 0
    end;
end;
invariant elected <= 1;
