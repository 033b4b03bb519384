-- One flip-flop of the design, its bit of the mask chain, and the masking logic.
library ieee;
use ieee.std_logic_1164.all;

entity flipsieve_cell is
    generic (
        INIT : std_logic := '0'
    );
    port (
        clock    : in std_logic;
        reset    : in std_logic;  -- q takes INIT; this wins over restore, and restore over step
        restore  : in std_logic;  -- q takes the mask bit
        step     : in std_logic;  -- q takes d, inverted if inject and the mask bit are high
        inject   : in std_logic;
        capture  : in std_logic;  -- the mask bit takes q; this wins over shift
        shift    : in std_logic;  -- the mask bit takes scan_in
        d        : in std_logic;
        scan_in  : in std_logic;
        q        : out std_logic;
        scan_out : out std_logic
    );
end entity;

architecture rtl of flipsieve_cell is
    signal state : std_logic := INIT;
    signal mask  : std_logic := '0';
begin
    process (clock)
    begin
        if rising_edge(clock) then
            if (reset or restore or step) = '1' then
                if reset = '1' then
                    state <= INIT;
                elsif restore = '1' then
                    state <= mask;
                else
                    state <= d xor (mask and inject);
                end if;
            end if;
            if (capture or shift) = '1' then
                if capture = '1' then
                    mask <= state;
                else
                    mask <= scan_in;
                end if;
            end if;
        end if;
    end process;

    q <= state;
    scan_out <= mask;
end architecture;
