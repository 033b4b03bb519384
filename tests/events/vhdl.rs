//! Latches, derived clocks and tri-states from VHDL. Each import is also checked against GHDL's simulator.

use super::by_hand::check;

const HEAD: &str = "library ieee; use ieee.std_logic_1164.all; use ieee.numeric_std.all;\n";

#[test]
fn latches_and_a_divided_clock() {
    let design = "entity top is port (clk, g, d : in std_logic; l, q : out std_logic); end;
        architecture a of top is signal half : std_logic := '0'; signal held : std_logic := '1'; begin
          held <= d when g = '1'; l <= held;
          half <= not half when rising_edge(clk);
          process (half) begin if rising_edge(half) then q <= held; end if; end process;
        end;";
    check(
        &[("top.vhd", &format!("{HEAD}{design}"))],
        "g,d,l,q 0,0,1,x 1,0,0,1 0,1,0,1 1,1,1,0 0,0,1,0 0,0,1,1",
        "q half held",
    );
}

#[test]
fn a_signal_has_several_drivers_and_a_pull() {
    let design = "entity top is port (clk, s, t : in std_logic; a, b : in std_logic_vector(1 downto 0); q : out std_logic_vector(1 downto 0)); end;
        architecture a of top is signal wires : std_logic_vector(1 downto 0); begin
          wires <= a when s = '1' else \"ZZ\";
          second : wires <= b when t = '1' else (others => 'Z');
          wires <= (others => 'H');
          q <= to_x01(wires) when rising_edge(clk);
        end;";
    check(
        &[("top.vhd", &format!("{HEAD}{design}"))],
        "s,t,a,b,q 1,0,0x1,0x2,x 0,1,0x1,0x2,0x1 0,0,0x0,0x0,0x2 0,0,0x0,0x0,0x3",
        "q[1] q[0]",
    );
}

#[test]
fn an_inout_reads_what_others_drive() {
    let pad = "entity pad is port (go : in std_logic; p : inout std_logic; seen : out std_logic); end;
        architecture a of pad is begin p <= '0' when go = '1' else 'Z'; seen <= p; end;\n";
    let top = "entity top is port (clk, s, t : in std_logic; sda : inout std_logic; q : out std_logic); end;
        architecture a of top is signal seen : std_logic; begin
          first : entity work.pad port map (s, sda, seen);
          second : entity work.pad port map (t, sda, open);
          q <= seen when rising_edge(clk);
        end;";
    let table = "s,t,sda,sda.enable,q 0,0,1,0,x 0,1,1,1,1 0,0,1,0,0 0,0,0,0,1 1,0,1,1,0";
    check(&[("top.vhd", &format!("{HEAD}{pad}{HEAD}{top}"))], table, "q");
}

#[test]
fn a_weak_level_and_a_register_can_let_go_of_an_inout() {
    let design =
        "entity top is port (clk, a, oe : in std_logic; p, d : inout std_logic; q : out std_logic); end;
        architecture a of top is begin
          p <= '0' when a = '1' else 'H';
          process (clk) begin if rising_edge(clk) then
            if oe = '1' then d <= a; else d <= 'Z'; end if;
            q <= to_x01(p) xor d;
          end if; end process;
        end;";
    let table =
        "a,oe,p,d,p.enable,d.enable,q 0,0,1,0,0,0,x 1,1,1,1,1,0,1 0,0,0,0,0,1,1 0,0,1,1,0,0,1 0,0,0,0,0,0,0";
    check(&[("top.vhd", &format!("{HEAD}{design}"))], table, "d q d_enable");
}
