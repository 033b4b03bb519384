// What a user would write for a processor without flipsieve: a loop around a Verilator build of its RTL, which
// restores a checkpoint, and stops once an output differs or the model is the fault-free one again.
// It prints how many faults fail.
//
// Usage: loop CYCLES [CYCLE]..., where upset N of harness.sv strikes after the Nth CYCLE.
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vharness.h"
#include "Vharness__Syms.h"

constexpr long RESET_CYCLES = 4, CHECKPOINT_CYCLES = 16;

int main(int argc, char **argv) {
    Vharness design;
    // All of the model's variables are in this one object.
    auto *model = reinterpret_cast<char *>(design.rootp->vlSymsp);
    constexpr size_t size = sizeof(Vharness__Syms);
    const auto step = [&](long cycle, int upset) {
        design.reset_n = cycle >= RESET_CYCLES;
        design.clock = 0;
        design.eval();
        if (upset >= 0) {
            design.upset = upset;
            design.strike = 1;
            design.eval();
            design.upset = design.strike = 0;
        }
        const auto seen = design.seen;
        design.clock = 1;
        design.eval();
        return seen;
    };
    design.reset_n = 1;
    design.eval();

    const long cycles = std::atol(argv[1]);
    std::vector<QData> outputs;
    std::vector<std::vector<char>> checkpoints;
    for (long cycle = 0; cycle < cycles; cycle++) {
        if (argc > 2 && cycle % CHECKPOINT_CYCLES == 0) checkpoints.emplace_back(model, model + size);
        outputs.push_back(step(cycle, -1));
    }

    long failures = 0;
    for (int upset = 0; upset + 2 < argc; upset++) {
        const long first = std::atol(argv[upset + 2]) + 1;
        if (first == cycles) continue;
        std::memcpy(model, checkpoints[first / CHECKPOINT_CYCLES].data(), size);
        for (long cycle = first - first % CHECKPOINT_CYCLES; cycle < cycles; cycle++) {
            const bool can_compare = cycle > first && cycle % CHECKPOINT_CYCLES == 0;
            if (can_compare && !std::memcmp(model, checkpoints[cycle / CHECKPOINT_CYCLES].data(), size)) break;
            if (step(cycle, cycle == first ? upset : -1) != outputs[cycle]) {
                failures++;
                break;
            }
        }
    }
    std::printf("%ld\n", failures);
}
