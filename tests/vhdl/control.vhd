library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity control is
  port (clk, rst : in std_logic; i : in std_logic_vector(31 downto 0); o : out std_logic_vector(107 downto 0));
end;

architecture rtl of control is
  type state_t is (idle, load, run, pause, done);
  type pair_t is record
    valid : std_logic;
    data : std_logic_vector(2 to 5);
  end record;
  type pairs_t is array (1 to 2) of pair_t;
  signal state : state_t;
  signal wide : std_logic_vector(47 downto 0) := x"8123456789ab";
  signal pairs : pairs_t := (others => ('1', "0110"));
  signal flags : std_logic_vector(0 to 7) := x"c5";
  signal lanes : std_logic_vector(15 downto 0) := x"1234";
begin
  main : process (clk, rst)
    variable count : integer range -3 to 9;
    variable scratch : std_logic_vector(3 downto 0);
  begin
    if rst = '1' then
      state <= pause;
      count := -2;
      o(4 downto 0) <= "10101";
    elsif rising_edge(clk) then
      scratch := i(3 downto 0) xor i(7 downto 4);
      case state is
        when idle => if i(0) = '1' then state <= load; end if;
        when load => state <= run; wide <= wide(46 downto 0) & i(9);
        when run => if scratch(1) = '1' then state <= done; else state <= pause; end if;
        when others => state <= idle; wide <= wide xor x"f0e1d2c3b4a5";
      end case;
      if count = 9 then count := -3; elsif i(8) = '1' then count := count + 1; end if;
      o(4 downto 0) <= std_logic_vector(to_signed(count, 5));
    end if;
  end process;

  process (clk) begin
    if rising_edge(clk) then
      pairs(1) <= (i(10), i(14 downto 11));
      if pairs(1).valid = '1' then pairs(2) <= pairs(1); end if;
      flags(to_integer(unsigned(i(17 downto 15)))) <= i(18);
      lanes(to_integer(unsigned(i(20 downto 19))) * 4 + 3 downto to_integer(unsigned(i(20 downto 19))) * 4) <= i(3 downto 0);
    end if;
  end process;

  o(52 downto 5) <= wide;
  with i(22 downto 21) select o(92 downto 53) <=
    x"9876543210" when "00", x"ff00000001" when "10", x"5a5a5a5a5a" when others;
  o(102 downto 93) <= pairs(2).valid & pairs(2).data & flags(to_integer(unsigned(i(25 downto 23)))) & flags(0 to 3);
  o(106 downto 103) <= lanes(to_integer(unsigned(i(28 downto 26))) + 3 downto to_integer(unsigned(i(28 downto 26))));
  o(107) <= '1' when state = done else '0';
end;
