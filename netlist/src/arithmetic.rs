//! Arithmetic on words of nets, least significant bit first.
