-- An enumeration, an integer, a record and a memory.
library ieee;
use ieee.std_logic_1164.all;

entity top is
  port (clk, rst, push : in std_logic; d : in std_logic_vector(2 downto 0);
        q : out std_logic_vector(2 downto 0); busy : out std_logic);
end;

architecture rtl of top is
  type state_t is (idle, writing, resting);
  type item_t is record
    valid : std_logic;
    data : std_logic_vector(2 downto 0);
  end record;
  type words_t is array (0 to 3) of std_logic_vector(2 downto 0);
  signal state : state_t;
  signal item : item_t;
  signal head : integer range 0 to 3;
  signal words : words_t;
begin
  process (clk) begin
    if rising_edge(clk) then
      item <= (push, d);
      if rst = '1' then
        state <= idle;
        head <= 0;
      elsif state = idle and push = '1' then
        state <= writing;
      elsif state = writing then
        state <= resting;
        head <= (head + 1) mod 4;
      else
        state <= idle;
      end if;
    end if;
  end process;
  process (clk) begin
    if rising_edge(clk) then
      if state = writing and item.valid = '1' then words(head) <= item.data; end if;
    end if;
  end process;
  q <= words(head);
  busy <= '0' when state = idle else '1';
end;
