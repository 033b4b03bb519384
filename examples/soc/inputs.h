// The scenarios: what the applications work on.
#pragma once

#include <algorithm>
#include <cmath>
#include <fstream>
#include <iterator>
#include <random>
#include <sstream>
#include <stdexcept>
#include <string>

#include "english.h"
#include "software.h"

inline Bytes random_bytes(size_t length, unsigned seed) {
    std::mt19937 random(seed);
    Bytes bytes(length);
    for (uint8_t &byte : bytes) byte = static_cast<uint8_t>(random());
    return bytes;
}

inline Bytes shuffled_words(size_t length) {
    std::istringstream english(ENGLISH);
    const std::vector<std::string> words(std::istream_iterator<std::string>(english), {});
    std::mt19937 random(1);
    std::string text;
    while (text.size() < length) text += words[random() % words.size()] + ' ';
    return {text.data(), text.data() + length};
}

inline Bytes message(const std::string &name) {
    if (name == "english") return {ENGLISH, ENGLISH + sizeof ENGLISH - 1};
    if (name == "long") return shuffled_words(21 * 1024);
    if (name == "random") return random_bytes(8 * 1024, 2);
    std::ifstream file(name, std::ios::binary);
    if (!file) throw std::invalid_argument("cannot read `" + name + "`; give --input english, long, random or a file");
    return Bytes(std::istreambuf_iterator<char>(file), {});
}

inline Bytes parse_key(const std::string &hex, size_t length) {
    if (hex.size() != 2 * length || hex.find_first_not_of("0123456789abcdefABCDEF") != hex.npos) {
        throw std::invalid_argument("--key needs " + std::to_string(2 * length) + " hexadecimal digits");
    }
    Bytes key;
    for (size_t i = 0; i < length; i++) key.push_back(static_cast<uint8_t>(std::stoi(hex.substr(2 * i, 2), {}, 16)));
    return key;
}

struct Picture {
    unsigned width, height;
    Bytes pixels;
};

// Three lit balls on a chequered cloth, with some grain: smooth parts, edges and texture.
inline Picture still_life() {
    constexpr int WIDTH = 64, HEIGHT = 48, BALLS[][3] = {{17, 24, 14}, {46, 18, 12}, {37, 35, 9}};
    Picture picture{WIDTH, HEIGHT, random_bytes(WIDTH * HEIGHT, 3)};
    for (int y = 0; y < HEIGHT; y++) {
        for (int x = 0; x < WIDTH; x++) {
            int shade = y < 28 ? 20 + x + y : (x / 5 + y / 3) % 2 ? 200 : 90;
            for (const auto &[centre_x, centre_y, radius] : BALLS) {
                const int across = x - centre_x, down = y - centre_y;
                const int depth = radius * radius - across * across - down * down;
                if (depth > 0) shade = 90 + (120 * static_cast<int>(std::sqrt(depth)) - 55 * (across + down)) / radius;
            }
            uint8_t &pixel = picture.pixels[y * WIDTH + x];
            pixel = static_cast<uint8_t>(std::clamp(shade + pixel % 8, 0, 255));
        }
    }
    return picture;
}

inline Picture picture(const std::string &name) {
    if (name == "white") return {8, 8, Bytes(64, 255)};
    if (name == "black") return {8, 8, Bytes(64, 0)};
    if (name == "noise") return {8, 8, random_bytes(64, 4)};
    if (name == "picture") return still_life();

    std::ifstream file(name, std::ios::binary);
    std::string magic;
    unsigned width = 0, height = 0, white = 0;
    (file >> magic >> width >> height >> white).ignore();
    if (!file) throw std::invalid_argument("cannot read `" + name + "`; give --input white, black, noise, picture or a PGM file");
    Bytes pixels(std::istreambuf_iterator<char>(file), {});
    const auto fits = [](unsigned side) { return side > 0 && side < 65536 && side % 8 == 0; };
    if (magic != "P5" || white != 255 || !fits(width) || !fits(height) || pixels.size() != size_t{width} * height) {
        throw std::invalid_argument("`" + name + "` must be a binary PGM file of 8 bits, whose sides are multiples of 8");
    }
    return {width, height, pixels};
}
