-- Drives flipsieve_top from trace.txt, a clock to a line, and prints bus_read_data after each.
library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

entity replay is
end entity;

architecture test of replay is
    signal clock, reset, writing : std_logic := '0';
    signal address : std_logic_vector(13 downto 0) := (others => '0');
    signal write_data, read_data : std_logic_vector(31 downto 0) := (others => '0');
begin
    top : entity work.flipsieve_top port map (
        clock => clock, reset => reset, bus_address => address, bus_write => writing,
        bus_write_data => write_data, bus_read_data => read_data
    );

    process
        file trace : text open read_mode is "trace.txt";
        variable row, printed : line;
        variable flag : bit;
        variable address_bits : bit_vector(13 downto 0);
        variable data_bits : bit_vector(31 downto 0);
    begin
        while not endfile(trace) loop
            readline(trace, row);
            read(row, flag);
            reset <= to_stdulogic(flag);
            read(row, flag);
            writing <= to_stdulogic(flag);
            read(row, address_bits);
            address <= to_stdlogicvector(address_bits);
            read(row, data_bits);
            write_data <= to_stdlogicvector(data_bits);
            wait for 1 ns;
            clock <= '1';
            wait for 1 ns;
            clock <= '0';
            assert not is_x(read_data) severity failure;
            write(printed, to_bitvector(read_data));
            writeline(output, printed);
        end loop;
        wait;
    end process;
end architecture;
