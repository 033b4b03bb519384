{head}  constant flipsieve_first : std.standard.bit_vector := "{first}";
  constant flipsieve_clocks : std.standard.bit_vector := "{clocks}";
  signal flipsieve_row : std.standard.bit_vector(flipsieve_first'range) := flipsieve_first;

  function flipsieve_number(flipsieve_bits : std.standard.bit_vector; flipsieve_from, flipsieve_width, flipsieve_signed : std.standard.natural)
    return std.standard.integer is
    variable flipsieve_value : std.standard.integer :=
      -flipsieve_signed * std.standard.bit'pos(flipsieve_bits(flipsieve_from + flipsieve_width - 1));
  begin
    for flipsieve_at in flipsieve_from + flipsieve_width - 1 downto flipsieve_from loop
      flipsieve_value := flipsieve_value + (flipsieve_value + std.standard.bit'pos(flipsieve_bits(flipsieve_at)));
    end loop;
    return flipsieve_value;
  end;

{signals}begin
{drivers}{instance}
  process
    file flipsieve_file : std.textio.text open std.standard.read_mode is "flipsieve.rows";
    variable flipsieve_line : std.textio.line;
    variable flipsieve_next : std.standard.bit_vector(flipsieve_first'range);
  begin
    while not std.textio.endfile(flipsieve_file) loop
      std.textio.readline(flipsieve_file, flipsieve_line);
      std.textio.read(flipsieve_line, flipsieve_next);
      flipsieve_row <= flipsieve_next;
      wait for 1 std.standard.ms;
      flipsieve_row <= flipsieve_next or flipsieve_clocks;
      wait for 1 std.standard.ms;
      flipsieve_row <= flipsieve_next;
      wait for 1 std.standard.ms;
    end loop;
    wait;
  end process;
end;
