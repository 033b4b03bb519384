// The system at transaction level: a processor, a bus and memories. The core is flipsieve's.
#pragma once

#include <flipsieve_tlm.h>
#include <tlm_utils/multi_passthrough_initiator_socket.h>
#include <tlm_utils/multi_passthrough_target_socket.h>

#include <functional>

#include "software.h"

inline sc_core::sc_time clock_period() { return {10, sc_core::SC_NS}; }

class Memory : public sc_core::sc_module {
public:
    tlm_utils::simple_target_socket<Memory> target{"target"};

    Memory(sc_core::sc_module_name name, Bytes contents) : sc_module(name), bytes(std::move(contents)) {
        target.register_b_transport(this, &Memory::b_transport);
    }

private:
    void b_transport(tlm::tlm_generic_payload &payload, sc_core::sc_time &delay) {
        uint8_t *here = bytes.data() + payload.get_address();
        if (payload.is_read()) std::copy_n(here, payload.get_data_length(), payload.get_data_ptr());
        if (payload.is_write()) std::copy_n(payload.get_data_ptr(), payload.get_data_length(), here);
        delay += clock_period();
        payload.set_response_status(tlm::TLM_OK_RESPONSE);
    }

    Bytes bytes;
};

class Bus : public sc_core::sc_module {
public:
    tlm_utils::multi_passthrough_target_socket<Bus> target{"target"};

    explicit Bus(sc_core::sc_module_name name) : sc_module(name) {
        target.register_b_transport(this, &Bus::b_transport);
    }

    void map(uint64_t base, uint64_t size, tlm::tlm_target_socket<> &device) {
        regions.push_back({base, size});
        devices.bind(device);
    }

private:
    struct Region {
        uint64_t base, size;
    };

    void b_transport(int, tlm::tlm_generic_payload &payload, sc_core::sc_time &delay) {
        for (size_t i = 0; i < regions.size(); i++) {
            const uint64_t offset = payload.get_address() - regions[i].base;
            if (offset >= regions[i].size || payload.get_data_length() > regions[i].size - offset) continue;
            payload.set_address(offset);
            return devices[static_cast<int>(i)]->b_transport(payload, delay);
        }
        payload.set_response_status(tlm::TLM_ADDRESS_ERROR_RESPONSE);
    }

    tlm_utils::multi_passthrough_initiator_socket<Bus> devices{"devices"};
    std::vector<Region> regions;
};

// Runs the application natively, in a thread of the simulation.
class Processor : public sc_core::sc_module, Machine {
public:
    using Application = std::function<Bytes(Machine &)>;

    tlm_utils::simple_initiator_socket<Processor> initiator{"initiator"};
    Bytes output;

    SC_HAS_PROCESS(Processor);
    Processor(sc_core::sc_module_name name, flipsieve::Core &core, Application application)
        : sc_module(name), core(core), application(std::move(application)) {
        SC_THREAD(run);
        // The library runs on this stack too.
        set_stack_size(8 << 20);
    }

private:
    void run() { output = application(*this); }

    Bytes load(uint64_t address, size_t length) override {
        Bytes data(length);
        access(tlm::TLM_READ_COMMAND, address, data);
        return data;
    }
    void store(uint64_t address, Bytes data) override { access(tlm::TLM_WRITE_COMMAND, address, data); }
    void sleep(unsigned cycles) override {
        wait(cycles * clock_period());
        core.catch_up();
    }
    void deliver(const void *result, size_t length) override { core.full_checkpoint(result, length); }
    void recovered() override { core.recovered(); }
    void detected() override { core.detected(); }

    void access(tlm::tlm_command command, uint64_t address, Bytes &data) {
        tlm::tlm_generic_payload payload;
        payload.set_command(command);
        payload.set_address(address);
        payload.set_data_ptr(data.data());
        payload.set_data_length(static_cast<unsigned>(data.size()));
        payload.set_streaming_width(payload.get_data_length());
        sc_core::sc_time delay;
        initiator->b_transport(payload, delay);
        if (!payload.is_response_ok()) detected();
        wait(delay);
    }

    flipsieve::Core &core;
    const Application application;
};
