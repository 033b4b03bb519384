// A gate-level core as a SystemC TLM-2.0 module. C++17. See docs/cosim.md.
#ifndef FLIPSIEVE_TLM_H
#define FLIPSIEVE_TLM_H

#include <tlm_utils/simple_initiator_socket.h>
#include <tlm_utils/simple_target_socket.h>

#include <algorithm>
#include <memory>
#include <stdexcept>
#include <string>
#include <systemc>
#include <tlm>
#include <vector>

#include "flipsieve.h"

namespace flipsieve {

struct Error : std::runtime_error {
    explicit Error(flipsieve_status status) : std::runtime_error(flipsieve_error()), status(status) {}
    flipsieve_status status;
};

inline void check(flipsieve_status status) {
    if (status != FLIPSIEVE_OK) throw Error(status);
}

// Choose an adapter while elaborating, and call finish() once the application is done.
class Core : public sc_core::sc_module {
public:
    tlm_utils::simple_target_socket<Core> target{"target"};
    // For a core that issues transactions.
    tlm_utils::simple_initiator_socket_optional<Core> initiator{"initiator"};

    Core(sc_core::sc_module_name name, const std::vector<std::string> &arguments, sc_core::sc_time period)
        : sc_module(name), period(period) {
        if (period == sc_core::SC_ZERO_TIME) throw std::invalid_argument("the core's clock period is 0");
        std::vector<const char *> pointers;
        for (const std::string &argument : arguments) pointers.push_back(argument.c_str());
        flipsieve_core *opened = nullptr;
        check(flipsieve_open(static_cast<int>(pointers.size()), pointers.data(), &opened));
        core.reset(opened);
        target.register_b_transport(this, &Core::b_transport);
    }

    flipsieve_core *handle() { return core.get(); }

    void use_apb(const std::string &prefix = "") { check(flipsieve_use_apb(handle(), prefix.c_str())); }
    void use_stream(const std::string &in = "in_", const std::string &out = "out_") {
        check(flipsieve_use_stream(handle(), in.c_str(), out.c_str()));
    }
    void hold(const std::string &input, uint64_t value) {
        if (sc_core::sc_is_running()) catch_up();
        check(flipsieve_hold(handle(), input.c_str(), value));
    }

    void checkpoint(const void *data, size_t length) {
        tell_of_pause();
        check(flipsieve_checkpoint(handle(), data, length));
    }
    void full_checkpoint(const void *data, size_t length) {
        tell_of_pause();
        check(flipsieve_full_checkpoint(handle(), data, length));
    }
    void detected() { check(flipsieve_detected(handle())); }
    void recovered() { check(flipsieve_recovered(handle())); }
    std::string finish() {
        tell_of_pause();
        const char *summary = nullptr;
        check(flipsieve_finish(handle(), &summary));
        return summary;
    }

    // Clocks the core up to the present, as each transaction does first. Call it before looking for
    // what the core has issued.
    void catch_up(const sc_core::sc_time &ahead = sc_core::SC_ZERO_TIME) { clock_until(sc_core::sc_time_stamp() + ahead); }

private:
    struct Issued {
        int32_t command;
        uint64_t address;
        std::vector<uint8_t> data;
    };
    struct Reply {
        int32_t response;
        std::vector<uint8_t> data;
    };

    void start_of_simulation() override { check(flipsieve_start(handle())); }

    // sc_start() returns from a deadlock just as it does from an application that is done.
    void tell_of_pause() {
        if (sc_core::sc_get_status() != sc_core::SC_PAUSED) return;
        const uint64_t waiting = live_threads(sc_core::sc_get_top_level_objects());
        check(flipsieve_paused(handle(), waiting, !sc_core::sc_pending_activity()));
    }

    static uint64_t live_threads(const std::vector<sc_core::sc_object *> &objects) {
        uint64_t count = 0;
        for (sc_core::sc_object *object : objects) {
            const sc_core::sc_process_handle process(object);
            count += process.valid() && process.proc_kind() != sc_core::SC_METHOD_PROC_ && !process.terminated();
            count += live_threads(object->get_child_objects());
        }
        return count;
    }

    void clock_until(const sc_core::sc_time &end) {
        while (clocked_until + period <= end) {
            exchange({FLIPSIEVE_IDLE, 0, nullptr, (end - clocked_until).value() / period.value()});
        }
    }

    void b_transport(tlm::tlm_generic_payload &payload, sc_core::sc_time &delay) {
        const uint64_t length = payload.get_data_length();
        if (!payload.is_read() && !payload.is_write()) return payload.set_response_status(tlm::TLM_OK_RESPONSE);
        if (payload.get_byte_enable_ptr()) return payload.set_response_status(tlm::TLM_BYTE_ENABLE_ERROR_RESPONSE);
        if (payload.get_streaming_width() && payload.get_streaming_width() < length) {
            return payload.set_response_status(tlm::TLM_BURST_ERROR_RESPONSE);
        }
        catch_up(delay);
        const int32_t command = payload.is_read() ? FLIPSIEVE_READ : FLIPSIEVE_WRITE;
        const Reply reply = exchange({command, payload.get_address(), payload.get_data_ptr(), length});
        std::copy(reply.data.begin(), reply.data.end(), payload.get_data_ptr());
        const sc_core::sc_time &now = sc_core::sc_time_stamp();
        if (clocked_until > now + delay) delay = clocked_until - now;
        payload.set_response_status(reply.response == FLIPSIEVE_RESPONSE_OK      ? tlm::TLM_OK_RESPONSE
                                    : reply.response == FLIPSIEVE_RESPONSE_ERROR ? tlm::TLM_GENERIC_ERROR_RESPONSE
                                                                                 : tlm::TLM_INCOMPLETE_RESPONSE);
    }

    Reply exchange(const flipsieve_transaction &request) {
        flipsieve_reply reply;
        check(flipsieve_transport(handle(), &request, &reply));
        clocked_until += sc_core::sc_time::from_value(period.value() * reply.cycles);
        // Copied, since passing one on may call the core again.
        Reply kept{reply.response, {reply.data, reply.data + reply.length}};
        std::vector<Issued> issued;
        for (const flipsieve_transaction *sent = reply.issued; sent != reply.issued + reply.issued_count; ++sent) {
            issued.push_back({sent->command, sent->address, std::vector<uint8_t>(sent->length)});
            if (sent->command == FLIPSIEVE_WRITE) std::copy_n(sent->data, sent->length, issued.back().data.begin());
        }
        for (Issued &sent : issued) pass_on(sent);
        return kept;
    }

    // A transaction that nobody takes is a bus error, which the system cannot mend.
    void pass_on(Issued &sent) {
        tlm::tlm_generic_payload payload;
        const bool is_read = sent.command == FLIPSIEVE_READ;
        payload.set_command(is_read ? tlm::TLM_READ_COMMAND : tlm::TLM_WRITE_COMMAND);
        payload.set_address(sent.address);
        payload.set_data_ptr(sent.data.data());
        payload.set_data_length(static_cast<unsigned>(sent.data.size()));
        payload.set_streaming_width(payload.get_data_length());
        const sc_core::sc_time &now = sc_core::sc_time_stamp();
        sc_core::sc_time delay = clocked_until > now ? clocked_until - now : sc_core::SC_ZERO_TIME;
        const sc_core::sc_time issued = clocked_until, arrived = now + delay;
        if (initiator.size() > 0) initiator->b_transport(payload, delay);
        if (!payload.is_response_ok()) detected();
        if (!is_read) return;
        // The core may be behind the present, and waits only for as long as the target took.
        clock_until(issued + (std::max(sc_core::sc_time_stamp() + delay, arrived) - arrived));
        exchange({FLIPSIEVE_ANSWER, sent.address, sent.data.data(), sent.data.size()});
    }

    const sc_core::sc_time period;
    sc_core::sc_time clocked_until;
    std::unique_ptr<flipsieve_core, void (*)(flipsieve_core *)> core{nullptr, flipsieve_close};
};

}  // namespace flipsieve
#endif
