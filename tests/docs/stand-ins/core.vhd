entity core is
    generic (width : positive := 8);
    port (clk, d : in bit; q : out bit);
end;

architecture rtl of core is
    signal stages : bit_vector(width - 1 downto 0);
begin
    stages <= stages(width - 2 downto 0) & d when clk'event and clk = '1';
    taps : entity work.alu port map (stages(0), stages(width - 1), q);
end;
