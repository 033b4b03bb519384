// echo.bench in a SystemC system that, given a wrong echo, does what its first argument says.
#include <flipsieve_tlm.h>

struct Host : sc_core::sc_module {
    tlm_utils::simple_initiator_socket<Host> bus{"bus"};
    flipsieve::Core &core;
    const std::string deed;
    sc_core::sc_event never;
    uint8_t result = 0;

    SC_HAS_PROCESS(Host);
    Host(sc_core::sc_module_name, flipsieve::Core &core, std::string deed) : core(core), deed(deed) {
        SC_THREAD(run);
        SC_THREAD(serve);
    }

    void access(tlm::tlm_command command, uint8_t &byte) {
        tlm::tlm_generic_payload payload;
        payload.set_command(command), payload.set_data_ptr(&byte), payload.set_data_length(1);
        sc_core::sc_time delay;
        bus->b_transport(payload, delay);
        wait(delay);
    }

    // It is still waiting when all has gone well.
    void serve() { wait(never); }

    void run() {
        uint8_t byte = 1;
        access(tlm::TLM_WRITE_COMMAND, byte), access(tlm::TLM_READ_COMMAND, byte);
        if (byte != 1 && (deed == "return" || deed == "skip-stop")) return;
        if (byte != 1 && deed == "wait") wait(never);
        core.checkpoint("", 0);
        if (byte != 1 && deed == "wait-late") wait(never);
        result = 1;
        if (deed == "skip-stop") sc_core::sc_stop();
    }
};

int sc_main(int count, char **arguments) {
    flipsieve::Core core("core", {arguments + 2, arguments + count}, sc_core::sc_time(10, sc_core::SC_NS));
    core.use_stream();
    Host host("host", core, arguments[1]);
    host.bus.bind(core.target);
    sc_core::sc_start();
    core.checkpoint(&host.result, 1);
    core.finish();
    return 0;
}
