// A sensor filter that never ends: the median of the last three samples, its moving sum over
// sixteen, and a CRC of all that was sent. firmware.hex is this file, built as ../README.md says.
#include <stdint.h>

#define OUTPUT (*(volatile uint32_t *)0x80000000)
#define WINDOW 16

static const uint16_t crc_of_nibble[16] = {
    0x0000, 0x1021, 0x2042, 0x3063, 0x4084, 0x50a5, 0x60c6, 0x70e7,
    0x8108, 0x9129, 0xa14a, 0xb16b, 0xc18c, 0xd1ad, 0xe1ce, 0xf1ef,
};
static uint8_t samples[3];
static uint8_t medians[WINDOW];

static uint8_t median(uint8_t a, uint8_t b, uint8_t c) {
    uint8_t low = a < b ? a : b, high = a < b ? b : a;
    return c < low ? low : c > high ? high : c;
}

__attribute__((used)) static void filter(void) {
    uint32_t noise = 2463534242u, sum = 0;
    uint16_t crc = 0xffff;
    for (uint32_t step = 0;; step++) {
        noise ^= noise << 13;
        noise ^= noise >> 17;
        noise ^= noise << 5;
        samples[2] = samples[1];
        samples[1] = samples[0];
        samples[0] = noise;

        uint8_t *oldest = &medians[step % WINDOW];
        sum -= *oldest;
        *oldest = median(samples[0], samples[1], samples[2]);
        sum += *oldest;

        crc = crc << 4 ^ crc_of_nibble[(crc >> 12 ^ sum) & 15];
        OUTPUT = (uint32_t)crc << 16 | sum;
    }
}

__attribute__((naked, section(".init"))) void _start(void) {
    __asm__("li sp, 2048\n j filter");
}
