// The applications, and what they see of the system that they run on.
#pragma once

#include <cstdint>
#include <vector>

using Bytes = std::vector<uint8_t>;

// The memory map. The DCT core writes to COEFFICIENTS, and the application's input starts at RAM.
constexpr uint64_t COEFFICIENTS = 0, COEFFICIENT_BYTES = 128, RAM = 0x1000'0000, CORE = 0x8000'0000;

class Machine {
public:
    // A bus error or a time-out traps, which is a detected error.
    virtual Bytes load(uint64_t address, size_t length) = 0;
    virtual void store(uint64_t address, Bytes data) = 0;
    virtual void sleep(unsigned cycles) = 0;

    // The result of one block, after which nothing else that the core gave for it matters.
    virtual void deliver(const void *result, size_t length) = 0;
    virtual void recovered() = 0;
    virtual void detected() = 0;

protected:
    ~Machine() = default;
};

struct Cipher {
    size_t block_bytes, key_bytes;
    unsigned cycles;
};
constexpr Cipher TRIPLE_DES{8, 24, 12}, AES{16, 16, 11};

// Encrypts `length` bytes block by block. The last block is filled with zeros.
Bytes encrypt(Machine &machine, const Cipher &cipher, const Bytes &key, size_t length);
void test_aes_core(Machine &machine);

// Makes a baseline JPEG file of a grey picture, whose sides are multiples of 8.
Bytes encode_jpeg(Machine &machine, unsigned width, unsigned height);
