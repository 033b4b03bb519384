//! FPGA primitives that are known, so that the message can say what they are, and not modelled.

/// What each group is, and its names. A final `*` stands for any ending.
const GROUPS: [(&str, &str); 8] = [
    (
        "a block RAM",
        "RAMB16* RAMB18* RAMB36* RAMB8BWER FIFO18E* FIFO36E* URAM288* SB_RAM40_4K* SB_SPRAM256KA DP16KD PDPW16KD",
    ),
    (
        "a distributed RAM",
        "RAM16X1* RAM32X1* RAM64X1* RAM128X1* RAM256X1* RAM32M RAM64M TRELLIS_DPR16X4 DPR16X4C",
    ),
    ("a DSP block", "DSP48* MULT18X18* SB_MAC16 ALU54B"),
    (
        "a PLL or an oscillator",
        "MMCME* PLLE2_* PLLE3_* PLLE4_* DCM_SP SB_PLL40_* SB_HFOSC SB_LFOSC EHXPLLL OSCG",
    ),
    ("a clock divider or switch", "BUFGCTRL BUFGMUX* BUFGCE_1 BUFGCE_DIV BUFR CLKDIVF DCCA DCSC"),
    ("a level-sensitive latch", "LDCE LDPE LDCPE"),
    (
        "an I/O block",
        "IBUFDS* IBUFGDS OBUFDS IOBUFDS* IDDR ODDR ISERDESE* OSERDESE* IDELAYE* SB_IO SB_GB_IO TRELLIS_IO OBZ IDDRX1F ODDRX1F",
    ),
    ("a global set and reset, or a start-up block", "GSR SGSR PUR STARTUPE2 SB_WARMBOOT"),
];

/// What the cell `name` is, such as "a block RAM".
pub fn reason(name: &str) -> Option<&'static str> {
    let fits =
        |pattern: &str| pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start));
    GROUPS.iter().find(|(_, patterns)| patterns.split(' ').any(fits)).map(|&(what, _)| what)
}
