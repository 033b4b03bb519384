//! VHDL.
