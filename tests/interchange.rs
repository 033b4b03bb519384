//! BLIF, EDIF and AIGER, and the FPGA primitives.
