// The driver of both cipher cores, whose registers are alike.
#include <algorithm>

#include "software.h"

namespace {

constexpr uint64_t CONTROL = CORE, SIGNATURE = CORE + 0x08, BLOCK = CORE + 0x10, KEY = CORE + 0x20;
constexpr uint8_t START = 1, SELF_TEST = 2, DONE = 2;
constexpr unsigned POLLS = 4, ATTEMPTS = 2, SELF_TEST_CYCLES = 512;

// The standards put the most significant byte first, and the bus puts it last.
Bytes reversed(const Bytes &bytes) { return {bytes.rbegin(), bytes.rend()}; }

bool execute(Machine &machine, uint8_t command, unsigned cycles) {
    machine.store(CONTROL, {command, 0, 0, 0});
    machine.sleep(cycles);
    for (unsigned poll = 0; poll < POLLS; poll++) {
        if (machine.load(CONTROL, 4)[0] & DONE) return true;
        machine.recovered();
    }
    return false;
}

Bytes encrypt_block(Machine &machine, const Cipher &cipher, const Bytes &block) {
    for (unsigned attempt = 0; attempt < ATTEMPTS; attempt++) {
        machine.store(BLOCK, reversed(block));
        if (execute(machine, START, cipher.cycles)) return reversed(machine.load(BLOCK, block.size()));
    }
    machine.detected();
    return {};
}

}  // namespace

Bytes encrypt(Machine &machine, const Cipher &cipher, const Bytes &key, size_t length) {
    Bytes encrypted;
    machine.store(KEY, reversed(key));
    for (size_t offset = 0; offset < length; offset += cipher.block_bytes) {
        Bytes block = machine.load(RAM + offset, std::min(cipher.block_bytes, length - offset));
        block.resize(cipher.block_bytes);
        block = encrypt_block(machine, cipher, block);
        machine.deliver(block.data(), block.size());
        encrypted.insert(encrypted.end(), block.begin(), block.end());
    }
    return encrypted;
}

void test_aes_core(Machine &machine) {
    const Bytes good{0xb6, 0x1c, 0x8f, 0xdc, 0x39, 0x83, 0x5d, 0x2d};
    const bool ended = execute(machine, START | SELF_TEST, SELF_TEST_CYCLES);
    if (!ended || reversed(machine.load(SIGNATURE, good.size())) != good) machine.detected();
}
