// Clocks flipsieve_top for the program on the other end of standard input and output.
// In: a count, then that many cycles. Out: bus_read_data after each. All are native 32-bit words.
#include <cstdint>
#include <cstdio>
#include <memory>
#include <vector>

#include "Vflipsieve_top.h"
#include "verilated.h"

struct Cycle {
    uint32_t reset, address, write, write_data, clocks;
};

int main() {
    auto context = std::make_unique<VerilatedContext>();
    auto top = std::make_unique<Vflipsieve_top>(context.get());
    std::vector<Cycle> cycles;
    std::vector<uint32_t> reads;
    for (uint32_t count; std::fread(&count, sizeof count, 1, stdin) == 1;) {
        cycles.resize(count);
        if (std::fread(cycles.data(), sizeof(Cycle), count, stdin) != count) return 1;
        reads.clear();
        for (const Cycle &cycle : cycles) {
            top->reset = cycle.reset;
            top->bus_address = cycle.address;
            top->bus_write = cycle.write;
            top->bus_write_data = cycle.write_data;
            for (uint32_t clock = 0; clock < cycle.clocks; clock++) {
                top->clock = 0;
                top->eval();
                top->clock = 1;
                top->eval();
            }
            reads.push_back(top->bus_read_data);
        }
        if (std::fwrite(reads.data(), sizeof(uint32_t), count, stdout) != count || std::fflush(stdout)) return 1;
    }
    top->final();
}
