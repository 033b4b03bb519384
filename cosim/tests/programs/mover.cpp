// mover.v behind the TLM module. The memory takes time, and has nothing at address 8 and above.
#include <flipsieve_tlm.h>

static flipsieve_pin start, answered, given, requests, writes, address, data;

static void drive(void *, const flipsieve_transaction *request, const uint64_t *, flipsieve_cycle *cycle) {
    const uint8_t high = 1;
    if (request->command == FLIPSIEVE_IDLE) return;
    flipsieve_set(cycle, request->command == FLIPSIEVE_WRITE ? start : answered, &high, 1);
    flipsieve_set(cycle, given, request->data, 1);
}

static void sample(void *, const flipsieve_transaction *request, uint64_t *, flipsieve_cycle *cycle) {
    const auto get = [&](flipsieve_pin pin) {
        uint8_t value;
        flipsieve_get(cycle, pin, &value, 1);
        return value;
    };
    if (request->command != FLIPSIEVE_IDLE) return void(flipsieve_complete(cycle, FLIPSIEVE_RESPONSE_OK));
    if (!get(requests)) return;
    const uint8_t byte = get(writes) ? get(data) : 0;
    const flipsieve_transaction issued{get(writes) ? FLIPSIEVE_WRITE : FLIPSIEVE_READ, get(address), &byte, 1};
    flipsieve_issue(cycle, &issued);
    if (!get(writes)) flipsieve_complete(cycle, FLIPSIEVE_RESPONSE_OK);
}

struct Host : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Host> bus{"bus"};
    tlm_utils::simple_target_socket<Host> port{"port"};
    flipsieve::Core &core;
    uint8_t memory[8] = {0x10, 0x21, 0x32, 0x43, 0x54, 0x65, 0x76, 0x87};

    SC_HAS_PROCESS(Host);
    Host(sc_core::sc_module_name, flipsieve::Core &core) : core(core) {
        port.register_b_transport(this, &Host::serve);
        SC_THREAD(run);
    }

    void serve(tlm::tlm_generic_payload &payload, sc_core::sc_time &delay) {
        if (payload.get_address() >= 8) return payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
        uint8_t &byte = memory[payload.get_address()];
        if (payload.is_read()) *payload.get_data_ptr() = byte;
        else byte = *payload.get_data_ptr();
        delay += sc_core::sc_time(20, sc_core::SC_NS);
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }

    void run() {
        uint8_t source = 2;
        tlm::tlm_generic_payload payload;
        payload.set_write(), payload.set_data_ptr(&source), payload.set_data_length(1);
        sc_core::sc_time delay;
        bus->b_transport(payload, delay);
        wait(200, sc_core::SC_NS);
        core.catch_up();
        core.checkpoint(memory, sizeof memory);
    }
};

int sc_main(int count, char **arguments) {
    flipsieve::Core core("core", {arguments + 1, arguments + count}, sc_core::sc_time(10, sc_core::SC_NS));
    for (auto [name, pin] : {std::pair{"start", &start}, {"answered", &answered}, {"given", &given}}) {
        flipsieve::check(flipsieve_input(core.handle(), name, 0, pin));
    }
    for (auto [name, pin] : {std::pair{"request", &requests}, {"write", &writes}, {"address", &address}, {"data", &data}}) {
        flipsieve::check(flipsieve_output(core.handle(), name, 0, pin));
    }
    const flipsieve_adapter adapter{nullptr, drive, sample};
    flipsieve::check(flipsieve_use_adapter(core.handle(), &adapter));
    Host host("host", core);
    host.bus.bind(core.target), core.initiator.bind(host.port);
    sc_core::sc_start();
    core.finish();
    for (int byte : host.memory) std::cout << std::hex << byte << ' ';
    return 0;
}
