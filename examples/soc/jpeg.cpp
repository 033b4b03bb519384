// A baseline JPEG encoder (ITU-T T.81) for grey pictures. The core transforms; this quantizes and codes.
#include <array>
#include <cstdlib>

#include "software.h"

namespace {

using Block = std::array<int16_t, 64>;

constexpr unsigned LATENCY = 8 + 64 + 1, POLLS = 4, POLL_CYCLES = 16;

// The standard's table K.1
constexpr uint8_t QUANTIZERS[64] = {16, 11, 10, 16, 24,  40,  51,  61,  12, 12, 14, 19, 26,  58,  60,  55,
                                    14, 13, 16, 24, 40,  57,  69,  56,  14, 17, 22, 29, 51,  87,  80,  62,
                                    18, 22, 37, 56, 68,  109, 103, 77,  24, 35, 55, 64, 81,  104, 113, 92,
                                    49, 64, 78, 87, 103, 121, 120, 101, 72, 92, 95, 98, 112, 100, 103, 99};
constexpr uint8_t ZIGZAG[64] = {0,  1,  8,  16, 9,  2,  3,  10, 17, 24, 32, 25, 18, 11, 4,  5,
                                12, 19, 26, 33, 40, 48, 41, 34, 27, 20, 13, 6,  7,  14, 21, 28,
                                35, 42, 49, 56, 57, 50, 43, 36, 29, 22, 15, 23, 30, 37, 44, 51,
                                58, 59, 52, 45, 38, 31, 39, 46, 53, 60, 61, 54, 47, 55, 62, 63};

// A coefficient has 12 bits, so a word with more is one that the core has not written.
bool fetch(Machine &machine, Block &block) {
    const Bytes words = machine.load(COEFFICIENTS, COEFFICIENT_BYTES);
    for (size_t i = 0; i < block.size(); i++) {
        const int word = words[2 * i] | words[2 * i + 1] << 8;
        if (word > 0xfff) return false;
        block[i] = static_cast<int16_t>((word ^ 0x800) - 0x800);
    }
    return true;
}

Block transform(Machine &machine, const Bytes &pixels) {
    Block block{};
    machine.store(COEFFICIENTS, Bytes(COEFFICIENT_BYTES, 0xff));
    machine.store(CORE, pixels);
    machine.sleep(LATENCY);
    for (unsigned poll = 0; poll < POLLS; poll++) {
        if (fetch(machine, block)) return block;
        machine.recovered();
        machine.sleep(POLL_CYCLES);
    }
    machine.detected();
    return block;
}

// The result is in zigzag order.
Block quantize(const Block &block) {
    Block quantized;
    for (size_t i = 0; i < block.size(); i++) {
        const int value = block[ZIGZAG[i]], step = QUANTIZERS[ZIGZAG[i]];
        quantized[i] = static_cast<int16_t>((value + (value < 0 ? -step : step) / 2) / step);
    }
    return quantized;
}

// Its Huffman codes have fixed lengths, which costs some compression and saves two tables.
class File {
public:
    File(unsigned width, unsigned height) {
        Bytes quantizers{0};
        for (uint8_t index : ZIGZAG) quantizers.push_back(QUANTIZERS[index]);
        segment(0xdb, quantizers);
        segment(0xc0, {8, uint8_t(height >> 8), uint8_t(height), uint8_t(width >> 8), uint8_t(width), 1, 1, 0x11, 0});
        Bytes dc(17), ac(17);
        dc[DC_BITS] = 12;
        for (uint8_t size = 0; size < 12; size++) dc.push_back(size);
        ac[0] = 0x10;
        ac[AC_BITS] = 16 * AC_SIZES;
        for (int code = 0; code < 16 * AC_SIZES; code++) ac.push_back(uint8_t(code / AC_SIZES << 4 | code % AC_SIZES));
        segment(0xc4, dc);
        segment(0xc4, ac);
        segment(0xda, {1, 1, 0, 0, 63, 0});
    }

    void add(const Block &block) {
        put_value(0, DC_BITS, block[0] - previous_dc);
        previous_dc = block[0];
        int zeros = 0;
        for (size_t i = 1; i < block.size(); i++) {
            if (block[i] == 0) {
                zeros++;
                continue;
            }
            for (; zeros > 15; zeros -= 16) put_value(15 * AC_SIZES, AC_BITS, 0);
            put_value(zeros * AC_SIZES, AC_BITS, block[i]);
            zeros = 0;
        }
        if (zeros > 0) put_value(0, AC_BITS, 0);
    }

    Bytes close() {
        while (pending_bits > 0) put(1, 1);
        bytes.insert(bytes.end(), {0xff, 0xd9});
        return bytes;
    }

private:
    static constexpr int DC_BITS = 4, AC_BITS = 8, AC_SIZES = 11;

    void segment(uint8_t marker, const Bytes &body) {
        const size_t length = body.size() + 2;
        bytes.insert(bytes.end(), {0xff, marker, uint8_t(length >> 8), uint8_t(length)});
        bytes.insert(bytes.end(), body.begin(), body.end());
    }

    void put_value(int first_code, int code_bits, int value) {
        int size = 0;
        while (std::abs(value) >> size) size++;
        put(first_code + size, code_bits);
        put(value < 0 ? value - 1 : value, size);
    }

    void put(unsigned value, int bits) {
        while (bits-- > 0) {
            pending = uint8_t(pending << 1 | (value >> bits & 1));
            if (++pending_bits < 8) continue;
            bytes.push_back(pending);
            if (pending == 0xff) bytes.push_back(0);
            pending_bits = 0;
        }
    }

    Bytes bytes{0xff, 0xd8};
    uint8_t pending = 0;
    int pending_bits = 0, previous_dc = 0;
};

}  // namespace

Bytes encode_jpeg(Machine &machine, unsigned width, unsigned height) {
    File file(width, height);
    for (unsigned top = 0; top < height; top += 8) {
        for (unsigned left = 0; left < width; left += 8) {
            Bytes pixels;
            for (unsigned y = top; y < top + 8; y++) {
                const Bytes row = machine.load(RAM + y * width + left, 8);
                pixels.insert(pixels.end(), row.begin(), row.end());
            }
            const Block block = quantize(transform(machine, pixels));
            // The file is a one-to-one code of these.
            machine.deliver(block.data(), sizeof block);
            file.add(block);
        }
    }
    return file.close();
}
