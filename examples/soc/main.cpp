// The case studies. `run` builds this, and calls it as `soc CASE NETLIST [OPTION]...`.
#include <iostream>
#include <optional>

#include "inputs.h"
#include "platform.h"

namespace {

struct Options {
    std::string study;
    std::optional<std::string> input, key, save;
    std::vector<std::string> for_flipsieve{"--reset", "reset"};
};

Options parse(const std::vector<std::string> &words) {
    if (words.size() < 2) throw std::invalid_argument("start this with examples/soc/run");
    Options options;
    options.study = words[0];
    for (auto word = words.begin() + 1; word != words.end(); ++word) {
        auto *own = *word == "--input"  ? &options.input
                    : *word == "--key"  ? &options.key
                    : *word == "--save" ? &options.save
                                        : nullptr;
        if (own && word + 1 == words.end()) throw std::invalid_argument(*word + " needs a value");
        if (own) *own = *++word;
        else options.for_flipsieve.push_back(*word);
    }
    return options;
}

struct Program {
    Bytes input;
    Processor::Application application;
};

Program jpeg_program(const Options &options) {
    if (options.key) throw std::invalid_argument("--key is only for the ciphers");
    const Picture input = picture(options.input.value_or("noise"));
    return {input.pixels, [=](Machine &machine) { return encode_jpeg(machine, input.width, input.height); }};
}

Program cipher_program(const Options &options) {
    const Cipher cipher = options.study == "tdes" ? TRIPLE_DES : AES;
    const Bytes key = options.key ? parse_key(*options.key, cipher.key_bytes) : random_bytes(cipher.key_bytes, 1);
    const Bytes input = message(options.input.value_or("english"));
    return {input, [=](Machine &machine) {
                if (options.study == "aes-bist") test_aes_core(machine);
                return encrypt(machine, cipher, key, input.size());
            }};
}

void simulate(const Options &options) {
    const bool is_jpeg = options.study == "jpeg";
    const Program program = is_jpeg ? jpeg_program(options) : cipher_program(options);

    flipsieve::Core core("core", options.for_flipsieve, clock_period());
    if (is_jpeg) core.use_stream();
    else core.use_apb();

    Processor processor("processor", core, program.application);
    Memory ram("ram", program.input), coefficients("coefficients", Bytes(COEFFICIENT_BYTES));
    Bus bus("bus");
    processor.initiator.bind(bus.target);
    core.initiator.bind(bus.target);
    bus.map(COEFFICIENTS, COEFFICIENT_BYTES, coefficients.target);
    bus.map(RAM, program.input.size(), ram.target);
    bus.map(CORE, 256, core.target);

    sc_core::sc_start();
    std::cout << core.finish();

    // Only the fault-free system gets here.
    if (!options.save) return;
    std::ofstream file(*options.save, std::ios::binary);
    file << std::string(processor.output.begin(), processor.output.end()) << std::flush;
    if (!file) throw std::invalid_argument("cannot write `" + *options.save + "`; give --save another path");
}

}  // namespace

int sc_main(int count, char **arguments) {
    try {
        simulate(parse({arguments + 1, arguments + count}));
        return 0;
    } catch (const std::exception &error) {
        std::cerr << "error: " << error.what() << '\n';
        if (const auto *own = dynamic_cast<const flipsieve::Error *>(&error)) return own->status;
        return dynamic_cast<const std::invalid_argument *>(&error) ? FLIPSIEVE_BAD_INPUT : FLIPSIEVE_FAILED;
    }
}
