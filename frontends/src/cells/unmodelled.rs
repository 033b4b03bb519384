//! FPGA primitives that are known, so that the message can say what they are, and not modelled.

/// What each group is, and its names. A final `*` stands for any ending.
const GROUPS: [(&str, &str); 7] = [
    (
        "a block RAM or FIFO that is not built in",
        "RAMB16* RAMB18* RAMB36* RAMB8BWER FIFO18E* FIFO36E* URAM288*",
    ),
    ("a DSP block that is not built in", "DSP48* MULT18X18* ALU54B ALU24B"),
    ("a PLL that is not built in", "MMCME* PLLE3_* PLLE4_* DCM_SP"),
    ("a clock divider or switch that is not built in", "BUFGCE_DIV CLKDIVF DCSC"),
    ("a register that works on both clock edges at a pad", "IDDR* ODDR*"),
    ("a serialiser or a delay line", "ISERDESE* OSERDESE* IDELAYE* ODELAYE*"),
    ("a global set and reset, or a start-up block", "GSR SGSR PUR STARTUPE2 SB_WARMBOOT"),
];

/// What the cell `name` is, such as "a serialiser or a delay line".
pub fn reason(name: &str) -> Option<&'static str> {
    let fits =
        |pattern: &str| pattern.strip_suffix('*').map_or(pattern == name, |start| name.starts_with(start));
    GROUPS.iter().find(|(_, patterns)| patterns.split(' ').any(fits)).map(|&(what, _)| what)
}
