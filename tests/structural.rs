//! Structural Verilog and Liberty.
