library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity arithmetic is
  port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector(207 downto 0));
end;

architecture rtl of arithmetic is
  signal a, b : signed(7 downto 0) := x"01";
  signal c : signed(4 downto 0) := "00001";
  signal n : integer range -128 to 127 := 0;
  signal m : integer range -16 to 15 := 1;
  signal k : natural range 0 to 15 := 0;
  function bit_of(condition : boolean) return std_logic is
  begin
    if condition then return '1'; else return '0'; end if;
  end;
begin
  process (clk) begin
    if rising_edge(clk) then
      a <= signed(i(7 downto 0));
      n <= to_integer(signed(i(7 downto 0)));
      k <= to_integer(unsigned(i(19 downto 16)));
      if i(15 downto 8) /= x"00" then b <= signed(i(15 downto 8)); end if;
      if i(24 downto 20) /= "00000" then
        c <= signed(i(24 downto 20));
        m <= to_integer(signed(i(24 downto 20)));
      end if;
    end if;
  end process;

  o(39 downto 0) <= std_logic_vector((a / b) & (a rem b) & (a mod b) & abs a & (-a));
  o(63 downto 40) <= std_logic_vector((a * b) & (a / c));
  o(79 downto 64) <= std_logic_vector((unsigned(a) / unsigned(b)) & (unsigned(a) mod unsigned(b)));
  o(95 downto 80) <= std_logic_vector(shift_right(a, k) & shift_left(a, k));
  o(111 downto 96) <= std_logic_vector(shift_right(unsigned(a), k) & rotate_left(unsigned(a), k));
  o(124 downto 112) <= std_logic_vector(rotate_right(unsigned(c), k) & (unsigned(a) - unsigned(c)));
  o(127 downto 125) <= (and a) & (or a) & (xor a);
  o(157 downto 128) <= std_logic_vector(to_signed(n / m, 10) & to_signed(n mod m, 10) & to_signed(n rem m, 10));
  o(167 downto 158) <= bit_of(a < c) & bit_of(a <= c) & bit_of(a > c) & bit_of(a >= c) & bit_of(n /= m)
    & bit_of(unsigned(a) < unsigned(b)) & bit_of(unsigned(a) <= k) & bit_of(unsigned(a) > k)
    & bit_of(unsigned(a) >= unsigned(b)) & bit_of(n = m);
  o(183 downto 168) <= std_logic_vector(to_signed(minimum(n, m), 8) & to_signed(maximum(n, m), 8));
  o(191 downto 184) <= std_logic_vector(((a nand b) xnor (a nor resize(c, 8))) + (a xor b));
  o(207 downto 192) <= std_logic_vector(unsigned(a) * unsigned(b));
end;
