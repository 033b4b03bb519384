entity alu is
    port (a, b : in bit; y : out bit);
end;

architecture rtl of alu is
begin
    y <= a xor b;
end;
