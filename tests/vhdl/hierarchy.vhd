library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity hierarchy is
  port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector(11 downto 0));
end;

architecture rtl of hierarchy is
  component stage
    generic (width : positive);
    port (clk : in std_logic; d : in std_logic_vector(width downto 1); q : out std_logic_vector(width downto 1));
  end component;
begin
  lanes : for n in 2 downto 1 generate
    signal spare : std_logic_vector(n to 2);
  begin
    core : entity work.stage generic map (2) port map (clk, i(2 * n + 1 downto 2 * n), o(2 * n - 1 downto 2 * n - 2));
    process (clk)
      variable toggle : boolean;
    begin
      if falling_edge(clk) then
        toggle := not toggle;
        spare <= i(2 downto n);
      end if;
    end process;
  end generate;
  last : stage generic map (8) port map (clk, i(31 downto 24), o(11 downto 4));
end;
