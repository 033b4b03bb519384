// AES-128 encryption (FIPS 197) with a self-test, on APB. A block takes 11 cycles.
//
//   0x00  write: bit 0 starts, bit 1 makes that a self-test.  read: bit 0 is busy, bit 1 is done.
//   0x08  the self-test's signature, two words, read only
//   0x10  the block, four words, which the result replaces
//   0x20  the key, four words, write only
//
// The less significant word has the lower address. A write waits while the core is busy.
// The self-test encrypts its own results for 512 cycles, with keys from an LFSR, and compacts every state.
module aes (
    input  wire        clock,
    input  wire        reset,
    input  wire        psel,
    input  wire        penable,
    input  wire        pwrite,
    input  wire [ 7:0] paddr,
    input  wire [31:0] pwdata,
    output wire [31:0] prdata,
    output wire        pready,
    output wire        pslverr
);
    reg [127:0] key, round_key, state;
    reg [7:0] round_constant;  // 0 while the first key is added
    reg busy, done, testing;
    reg [8:0] tested;
    reg [31:0] lfsr;
    reg [63:0] signature;

    wire [1:0] word = paddr[3:2];
    wire at_control = paddr == 8'h00;
    wire at_signature = paddr == 8'h08 || paddr == 8'h0c;
    wire at_block = paddr[7:4] == 1 && paddr[1:0] == 0;
    wire at_key = paddr[7:4] == 2 && paddr[1:0] == 0;
    wire write = psel && penable && pwrite && !busy;

    assign pready = !(pwrite && busy);
    assign pslverr = psel && penable && !(at_control || at_block || (pwrite ? at_key : at_signature));
    assign prdata = at_block ? state[32*word+:32] : at_signature ? signature[32*word[0]+:32] : {30'd0, done, busy};

    wire first = round_constant == 8'h00;
    wire last = round_constant == 8'h36;
    wire [127:0] shifted, mixed;
    wire [31:0] key_substituted;

    // Bytes and columns count from the right here, and from the left in the standard.
    genvar i;
    generate
        for (i = 0; i < 16; i = i + 1) begin : bytes
            aes_sbox box (.in(state[8*((i+4*(i%4+1))%16)+:8]), .out(shifted[8*i+:8]));
        end
        for (i = 0; i < 4; i = i + 1) begin : columns
            assign mixed[32*i+:32] = mix(shifted[32*i+:32]);
            aes_sbox key_box (.in(round_key[8*((i+3)%4)+:8]), .out(key_substituted[8*i+:8]));
        end
    endgenerate

    wire [31:0] key0 = round_key[127:96] ^ key_substituted ^ {round_constant, 24'd0};
    wire [31:0] key1 = round_key[95:64] ^ key0;
    wire [31:0] key2 = round_key[63:32] ^ key1;
    wire [31:0] key3 = round_key[31:0] ^ key2;
    wire [127:0] next_key = !first ? {key0, key1, key2, key3} : testing ? {4{lfsr}} : key;

    function [7:0] twice(input [7:0] a);
        twice = {a[6:0], 1'b0} ^ (a[7] ? 8'h1b : 8'h00);
    endfunction

    function [31:0] mix(input [31:0] column);
        reg [7:0] a, b, c, d;
        begin
            {a, b, c, d} = column;
            mix = column ^ {4{a ^ b ^ c ^ d}} ^ {twice(a ^ b), twice(b ^ c), twice(c ^ d), twice(d ^ a)};
        end
    endfunction

    integer w;
    always @(posedge clock) begin
        for (w = 0; w < 4; w = w + 1) begin
            if (write && at_key && word == w) key[32*w+:32] <= pwdata;
            if (write && at_block && word == w) state[32*w+:32] <= pwdata;
        end
        if (write && at_control) begin
            {testing, busy, done, round_constant} <= {pwdata[1:0], 9'd0};
            if (pwdata[1]) {state, signature, tested, lfsr} <= 1;
        end
        if (busy) begin
            state <= (first ? state : last ? shifted : mixed) ^ next_key;
            round_key <= next_key;
            round_constant <= first ? 8'h01 : last ? 8'h00 : twice(round_constant);
            if (testing ? &tested : last) {busy, done} <= 2'b01;
        end
        if (busy && testing) begin
            tested <= tested + 1;
            lfsr <= {lfsr[30:0], ^(lfsr & 32'h80200003)};
            signature <= {signature[62:0], ^(signature & 64'hd8 << 56)} ^ state[127:64] ^ state[63:0];
        end
        if (reset) {busy, done} <= 2'b00;
    end
endmodule

// Inverts in GF(16)[y] / (y^2 + y + 8), where GF(16) is modulo x^4 + x + 1. A table takes three times the gates.
module aes_sbox (
    input  wire [7:0] in,
    output wire [7:0] out
);
    // Matrices, a byte to a column. The way back includes the standard's affine map.
    localparam [63:0] THERE = 64'he5_34_d5_3c_4c_46_20_01;
    localparam [63:0] BACK = 64'h60_65_3e_52_36_ab_b2_1f;
    localparam [63:0] INVERSES = 64'h834a5c2f67bde910;

    function [7:0] transform(input [63:0] matrix, input [7:0] a);
        integer i;
        begin
            transform = 0;
            for (i = 0; i < 8; i = i + 1) transform = transform ^ matrix[8*i+:8] & {8{a[i]}};
        end
    endfunction

    function [3:0] times(input [3:0] a, input [3:0] b);
        integer i;
        begin
            times = 0;
            for (i = 3; i >= 0; i = i - 1) times = {times[2:1], times[0] ^ times[3], times[3]} ^ a & {4{b[i]}};
        end
    endfunction

    wire [3:0] high, low;
    assign {high, low} = transform(THERE, in);
    wire [3:0] norm = times(times(high, high), 8) ^ times(high ^ low, low);
    wire [3:0] scale = INVERSES[{norm, 2'b00}+:4];
    assign out = transform(BACK, {times(high, scale), times(high ^ low, scale)}) ^ 8'h63;
endmodule
