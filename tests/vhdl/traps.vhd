-- What GHDL 2.0's netlist gets wrong, or makes easy to get wrong.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity traps is
  port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector(71 downto 0));
end;

architecture rtl of traps is
  signal a : signed(7 downto 0) := x"00";
  signal u : unsigned(7 downto 0);
  signal k : natural range 0 to 7;
  signal m : integer range -8 to 7;
  signal up : std_logic_vector(0 to 15);
  function bit_of(condition : boolean) return std_logic is
  begin
    if condition then return '1'; else return '0'; end if;
  end;
begin
  a <= signed(i(7 downto 0));
  u <= unsigned(i(15 downto 8));
  k <= to_integer(unsigned(i(18 downto 16)));
  m <= to_integer(signed(i(23 downto 20)));
  up <= i(15 downto 0);

  o(11 downto 0) <= std_logic_vector(resize(a, 4) & resize(a * m, 8));
  o(19 downto 12) <= bit_of(u < 300) & bit_of(a < 200) & bit_of(a > m * 20) & bit_of(a(2 downto 0) > k)
    & bit_of(a(1 downto 0) /= k) & bit_of(k * 50 >= u) & bit_of(a > -200) & bit_of(resize(a, 4) < 0);
  o(51 downto 20) <= i(20 - k downto 13 - k) & i(k + 9 downto k + 2) & up(k + 1 to k + 8) & up(k to k + 7);
  o(65 downto 54) <= std_logic_vector(u(2 downto 0) * (k * 9)) & std_logic_vector((m * 5) * a(2 downto 0));
  o(71 downto 66) <= std_logic_vector((a(2 downto 0) mod (k * 3 + 1)) & ((m * 9) / (a(2 downto 1) & '1')));

  process (clk)
    variable copied, inverted : std_logic := '0';
    variable unread : std_logic_vector(1 downto 0);
  begin
    if rising_edge(clk) then
      copied := i(0);
      inverted := i(1);
      unread := unread(0) & i(2);
    end if;
    o(52) <= copied;
    o(53) <= not inverted;
  end process;
end;
