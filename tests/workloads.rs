//! Vector tables, waveforms and generated workloads.
