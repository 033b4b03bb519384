//! Verilog RTL and Yosys JSON.
