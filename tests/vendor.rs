//! The FPGA vendors' RAM, DSP, I/O and clock cells.

mod models;
mod synthesized;
