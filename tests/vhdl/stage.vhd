library ieee;
use ieee.std_logic_1164.all;
use ieee.std_logic_unsigned.all;

entity stage is
  generic (width : positive := 1);
  port (clk : in std_logic; d : in std_logic_vector(width downto 1); q : out std_logic_vector(width downto 1));
end;

-- `force` is a reserved word since VHDL-2008.
architecture rtl of stage is
  signal force, twin : std_logic_vector(width downto 1) := (others => '0');
begin
  process (clk) begin
    if clk'event and clk = '0' then
      force <= force + d;
      twin <= force + d;
    end if;
  end process;
  q <= force and twin;
end;
