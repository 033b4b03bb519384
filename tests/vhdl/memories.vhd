library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity memories is
  port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector(45 downto 0));
end;

architecture rtl of memories is
  type up_t is array (2 to 21) of std_logic_vector(1 to 6);
  type down_t is array (15 downto 0) of std_logic_vector(15 downto 0);
  type grid_t is array (0 to 1, 3 downto 0) of std_logic_vector(2 downto 0);
  type rom_t is array (0 to 7) of natural range 0 to 255;
  constant rom : rom_t := (3, 141, 59, 26, 53, 58, 97, 255);
  signal up : up_t := (2 => "110100", 5 => "000111", others => "000001");
  signal down : down_t := (14 => x"beef", others => x"0102");
  signal grid : grid_t := (others => (1 => "011", others => "100"));
  signal held : std_logic_vector(15 downto 0) := x"0000";
  signal a, b : natural range 0 to 15;
begin
  a <= to_integer(unsigned(i(3 downto 0)));
  b <= to_integer(unsigned(i(7 downto 4)));

  process (clk) begin
    if rising_edge(clk) then
      case i(9 downto 8) is
        when "00" => up(a + 2) <= i(15 downto 10);
        when "01" => up(b + 6) <= i(21 downto 16);
        when others => null;
      end case;
      if i(22) = '1' then up(b + 2) <= i(31 downto 26); end if;
      if i(23) = '1' then down(a)(7 downto 0) <= i(17 downto 10); end if;
      if i(24) = '1' then down(a)(15 downto 8) <= i(31 downto 24); end if;
      if i(25) = '1' then held <= down(b); end if;
      grid(a mod 2, b mod 4) <= i(12 downto 10);
    end if;
  end process;

  o <= up(a + 2) & up(b + 6) & held & down(a)(11 downto 5) & grid(b / 8, a / 4) & std_logic_vector(to_unsigned(rom(a / 2), 8));
end;
