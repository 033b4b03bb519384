// The plain system simulator: the yardstick for cosimulation. It stands in for the library, as far as
// examples/soc uses it, and runs the whole system once for each fault, with the faulty gates in the loop.
//
//   g++ -std=c++17 -O2 -shared -fPIC -Icosim/include -o DIR/libflipsieve_cosim.so plain-system.cpp
//   FLIPSIEVE_LIBRARY=DIR examples/soc/run CASE [--faults FAULTS.csv [--upsets] --out DIR] [--timeout CYCLES]
//
// It expects clean files: BLIF with gates of up to two inputs, and one clock. A site is a net, a gate's
// input (`n5/1`) or a flip-flop's pin (`q/0`, `q/clock`). Two-valued, flip-flops start at 0, one reset cycle.
#include <flipsieve.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <iostream>
#include <map>
#include <sstream>
#include <string>
#include <vector>

namespace {

using std::string;
using std::vector;

[[noreturn]] void die(const string &why) {
    std::cerr << "plain-system: " << why << '\n';
    _exit(2);
}

// The circuit

struct Gate { uint16_t out, in[2], table; };  // bit (in[0] + 2 * in[1]) of the table is the output
struct Flop { int out, in; };

enum { ZERO, ONE };
std::map<string, int> nets{{"stuck at 0", ZERO}, {"stuck at 1", ONE}};
vector<Gate> gates;
vector<Flop> flops;
vector<int> inputs;
vector<uint8_t> value, next;
int clock_net, stuck_net = ONE, stuck_value = 1, upset_net;
uint64_t cycle, upset_cycle = UINT64_MAX;

uint16_t net(const string &name) {
    if (nets.size() > UINT16_MAX) die("too many nets");
    return nets.emplace(name, nets.size()).first->second;
}

void order(int id, std::map<int, Gate> &unordered) {
    auto found = unordered.extract(id);
    if (!found) return;
    for (int in : found.mapped().in) order(in, unordered);
    gates.push_back(found.mapped());
}

void read_blif(const string &path) {
    std::ifstream file(path);
    if (!file) die("cannot open " + path);
    std::map<int, Gate> unordered;
    Gate *gate = nullptr;
    for (string line; getline(file, line);) {
        std::istringstream stream(line);
        vector<string> words;
        for (string word; stream >> word;) words.push_back(word);
        if (words.empty() || words[0][0] == '#') continue;
        if (words[0] == ".inputs") {
            for (size_t i = 1; i < words.size(); i++) inputs.push_back(net(words[i]));
        } else if (words[0] == ".latch") {
            flops.push_back({net(words[2]), net(words[1])});
            clock_net = net(words[4]);
        } else if (words[0] == ".names") {
            if (words.size() > 4) die("too many inputs: " + line);
            gate = &(unordered[net(words.back())] = {net(words.back()), {ZERO, ZERO}, 0});
            for (size_t i = 1; i + 1 < words.size(); i++) gate->in[i - 1] = net(words[i]);
        } else if (words[0][0] != '.') {
            if (words.back() != "1") die("not a row of ones: " + line);
            const string row = (words.size() > 1 ? words[0] : "") + "--";
            for (int i = 0; i < 4; i++)
                if (row[0] != "10"[i & 1] && row[1] != "10"[i >> 1]) gate->table |= 1 << i;
        }
    }
    while (!unordered.empty()) order(unordered.begin()->first, unordered);
    // By depth, since neighbours that do not wait for each other run faster.
    vector<int> depth(nets.size());
    for (const Gate &gate : gates) depth[gate.out] = 1 + std::max(depth[gate.in[0]], depth[gate.in[1]]);
    std::stable_sort(gates.begin(), gates.end(), [&](const Gate &a, const Gate &b) { return depth[a.out] < depth[b.out]; });
    value.resize(nets.size()), next.resize(flops.size());
    value[ONE] = 1;
}

int known(const string &name) { return nets.count(name) ? nets[name] : (die("no net " + name), 0); }

void inject_stuck(const string &site, int stuck) {
    const size_t slash = site.rfind('/');
    const int id = known(site.substr(0, slash));
    const string pin = slash == site.npos ? "" : site.substr(slash + 1);
    if (pin.empty()) stuck_net = id, stuck_value = stuck;
    for (Gate &gate : gates) {
        if (gate.out == id && pin.empty()) gate.table = stuck ? 15 : 0;
        else if (gate.out == id) gate.in[stoi(pin)] = stuck;
    }
    for (Flop &flop : flops) {
        if (stuck_net == clock_net || (flop.out == id && pin == "clock")) flop.in = flop.out;
        else if (flop.out == id && pin == "0") flop.in = stuck;
    }
}

// The pins

using Port = vector<int>;

Port port(const string &name) {
    if (nets.count(name)) return {nets[name]};
    Port bits;
    for (string bit; nets.count(bit = name + "[" + std::to_string(bits.size()) + "]");) bits.push_back(nets[bit]);
    if (bits.empty()) die("no port " + name);
    return bits;
}

void set(const Port &port, uint64_t number) {
    for (size_t i = 0; i < port.size(); i++) value[port[i]] = number >> i & 1;
}

uint64_t get(const Port &port) {
    uint64_t number = 0;
    for (size_t i = 0; i < port.size(); i++) number |= uint64_t{value[port[i]]} << i;
    return number;
}

void settle() {
    uint8_t *const v = value.data();
    v[stuck_net] = stuck_value;
    for (const Gate &gate : gates) v[gate.out] = gate.table >> (v[gate.in[0]] + 2 * v[gate.in[1]]) & 1;
}

void tick() {
    for (size_t i = 0; i < flops.size(); i++) next[i] = value[flops[i].in];
    for (size_t i = 0; i < flops.size(); i++) value[flops[i].out] = next[i];
    if (cycle++ == upset_cycle) value[upset_net] ^= 1;
    for (int input : inputs) value[input] = 0;
}

// The transactions

std::map<string, string> options{{"--timeout", "1000"}};
bool is_stream;
uint64_t deadline;
vector<uint8_t> received;
vector<std::pair<uint64_t, uint16_t>> beats;
vector<flipsieve_transaction> issued;

void settle_and_listen() {
    settle();
    if (!is_stream) return;
    static const Port valid = port("out_valid"), data = port("out_data"), address = port("out_address");
    if (get(valid)) beats.push_back({get(address), get(data)});
}

int32_t write_stream(const flipsieve_transaction &request) {
    static const Port valid = port("in_valid"), data = port("in_data"), ready = port("in_ready");
    for (uint64_t taken = 0; taken < request.length; tick()) {
        if (cycle == deadline) return FLIPSIEVE_RESPONSE_TIMEOUT;
        set(valid, 1), set(data, request.data[taken]);
        settle_and_listen();
        taken += get(ready);
    }
    return FLIPSIEVE_RESPONSE_OK;
}

int32_t access_apb(const flipsieve_transaction &request) {
    static const Port select = port("psel"), enable = port("penable"), write = port("pwrite"), address = port("paddr"),
                      data_in = port("pwdata"), data_out = port("prdata"), ready = port("pready"), error = port("pslverr");
    const bool is_write = request.command == FLIPSIEVE_WRITE;
    for (uint64_t offset = 0; offset < request.length; offset += 4) {
        uint32_t word = 0;
        if (is_write) memcpy(&word, request.data + offset, 4);
        for (bool is_access = false, ended = false; !ended; is_access = true) {
            if (cycle == deadline) return FLIPSIEVE_RESPONSE_TIMEOUT;
            set(select, 1), set(enable, is_access), set(write, is_write);
            set(address, request.address + offset), set(data_in, word);
            settle();
            ended = is_access && get(ready);
            const bool failed = ended && get(error);
            const uint32_t read = get(data_out);
            tick();
            if (failed) return FLIPSIEVE_RESPONSE_ERROR;
            if (ended && !is_write) memcpy(&received[offset], &read, 4);
        }
    }
    return FLIPSIEVE_RESPONSE_OK;
}

// The verdict

enum Class { BENIGN = 100, RECOVERABLE, CORRUPTION, UNRECOVERABLE };
enum { RECORDING, FAULTY, LAST } role = LAST;

// What the fault-free run did. Each checkpoint is its length and then its bytes.
struct Record { uint64_t cycles, recoveries, size; char checkpoints[1 << 24]; } *good;
uint64_t recoveries, position;

// Returns 0 in a copy of the process, and then that copy's class in this one.
int in_a_copy() {
    int status = 0;
    const pid_t child = fork();
    if (child == 0) return 0;
    if (child < 0 || waitpid(child, &status, 0) < 0) die("cannot fork");
    if (!WIFEXITED(status) || WEXITSTATUS(status) < BENIGN) die("a run ended with no class");
    return WEXITSTATUS(status);
}

}  // namespace

const char *flipsieve_error() { return ""; }
void flipsieve_close(flipsieve_core *) {}
flipsieve_status flipsieve_use_apb(flipsieve_core *, const char *) { return is_stream = false, FLIPSIEVE_OK; }
flipsieve_status flipsieve_use_stream(flipsieve_core *, const char *, const char *) { return is_stream = true, FLIPSIEVE_OK; }

flipsieve_status flipsieve_open(int count, const char *const *arguments, flipsieve_core **) {
    for (int i = 0; i < count; i++) {
        const string word = arguments[i];
        if (word[0] != '-') read_blif(word);
        else if (word == "--upsets") options[word];
        else if (word == "--reset" || word == "--faults" || word == "--out" || word == "--timeout") options[word] = arguments[++i];
        else die("unknown option " + word);
    }
    return FLIPSIEVE_OK;
}

flipsieve_status flipsieve_start(flipsieve_core *) {
    const auto reset = [](auto as) { return role = as, set(port(options["--reset"]), 1), settle(), tick(), FLIPSIEVE_OK; };
    if (!options.count("--faults")) return reset(LAST);

    good = static_cast<Record *>(mmap(nullptr, sizeof *good, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0));
    if (!in_a_copy()) return reset(RECORDING);

    std::ifstream list(options["--faults"]);
    const bool upsets = options.count("--upsets");
    string line, results = upsets ? "cycle,flops,class\n" : "site,stuck,class\n";
    if (!getline(list, line)) die("cannot read " + options["--faults"]);
    vector<string> rows;
    while (getline(list, line)) rows.push_back(line);
    for (const string &row : rows) {
        std::istringstream cells(row);
        string first, second;
        getline(cells, first, ','), getline(cells, second, ',');
        const int verdict = in_a_copy();
        if (!verdict) {
            if (upsets) upset_cycle = stoull(first), upset_net = known(second);
            else inject_stuck(first, stoi(second));
            return reset(FAULTY);
        }
        const char *const names[] = {"benign", "recoverable", "corruption", "unrecoverable"};
        results += first + "," + second + "," + names[verdict - BENIGN] + "\n";
    }
    mkdir(options["--out"].c_str(), 0777);
    if (!(std::ofstream(options["--out"] + "/results.csv") << results)) die("cannot write into --out");
    return reset(LAST);
}

flipsieve_status flipsieve_transport(flipsieve_core *, const flipsieve_transaction *request, flipsieve_reply *reply) {
    const uint64_t start = cycle, timeout = stoull(options["--timeout"]);
    deadline = start + timeout;
    received.assign(request->command == FLIPSIEVE_READ ? request->length : 0, 0);
    beats.clear(), issued.clear();

    int32_t response = FLIPSIEVE_RESPONSE_OK;
    if (request->command != FLIPSIEVE_IDLE) response = is_stream ? write_stream(*request) : access_apb(*request);
    else while (cycle < start + request->length) settle_and_listen(), tick();
    if (role == FAULTY && cycle > 2 * good->cycles + timeout) _exit(UNRECOVERABLE);

    for (auto &[address, data] : beats) issued.push_back({FLIPSIEVE_WRITE, address, reinterpret_cast<uint8_t *>(&data), 2});
    *reply = {response, cycle - start, received.data(), received.size(), issued.data(), issued.size()};
    return FLIPSIEVE_OK;
}

flipsieve_status flipsieve_full_checkpoint(flipsieve_core *, const void *data, size_t length) {
    if (role == LAST) return FLIPSIEVE_OK;
    const string entry = std::to_string(length) + ":" + string(static_cast<const char *>(data), length);
    if (position + entry.size() > sizeof good->checkpoints) die("too much output");
    if (role == RECORDING) entry.copy(good->checkpoints + position, entry.size());
    else if (memcmp(good->checkpoints + position, entry.data(), entry.size())) _exit(CORRUPTION);
    position += entry.size();
    return FLIPSIEVE_OK;
}

flipsieve_status flipsieve_detected(flipsieve_core *) {
    if (role != FAULTY) die("the fault-free system detected an error");
    _exit(UNRECOVERABLE);
}

flipsieve_status flipsieve_recovered(flipsieve_core *) { return recoveries++, FLIPSIEVE_OK; }

// The systems that this runs cannot deadlock: each request has a timeout.
flipsieve_status flipsieve_paused(flipsieve_core *, uint64_t, int32_t) { return FLIPSIEVE_OK; }

flipsieve_status flipsieve_finish(flipsieve_core *, const char **summary) {
    if (role == RECORDING) good->cycles = cycle, good->recoveries = recoveries, good->size = position;
    if (role != LAST && position != good->size) _exit(CORRUPTION);
    if (role != LAST) _exit(cycle == good->cycles && recoveries == good->recoveries ? BENIGN : RECOVERABLE);
    static const string text = std::to_string(cycle) + " cycles, " + std::to_string(recoveries) + " recoveries\n";
    *summary = text.c_str();
    return FLIPSIEVE_OK;
}
