// Triple DES with three keys (FIPS 46-3, SP 800-67) on APB. A block takes 12 cycles, of four rounds each.
//
//   0x00  write: bit 0 starts, bit 1 decrypts.  read: bit 0 is busy, bit 1 is done.
//   0x10  the block, two words, which the result replaces
//   0x20  the keys, six words, write only. The first key is the most significant.
//
// The less significant word has the lower address. A write waits while the core is busy.
module tdes (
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
    localparam ROUNDS = 4;  // in a cycle

    // The standard's tables. They count bits from 1, at the left.
    localparam [64*8-1:0] IP = {
        8'd58, 8'd50, 8'd42, 8'd34, 8'd26, 8'd18, 8'd10, 8'd2, 8'd60, 8'd52, 8'd44, 8'd36, 8'd28, 8'd20, 8'd12, 8'd4,
        8'd62, 8'd54, 8'd46, 8'd38, 8'd30, 8'd22, 8'd14, 8'd6, 8'd64, 8'd56, 8'd48, 8'd40, 8'd32, 8'd24, 8'd16, 8'd8,
        8'd57, 8'd49, 8'd41, 8'd33, 8'd25, 8'd17, 8'd9,  8'd1, 8'd59, 8'd51, 8'd43, 8'd35, 8'd27, 8'd19, 8'd11, 8'd3,
        8'd61, 8'd53, 8'd45, 8'd37, 8'd29, 8'd21, 8'd13, 8'd5, 8'd63, 8'd55, 8'd47, 8'd39, 8'd31, 8'd23, 8'd15, 8'd7};
    localparam [56*8-1:0] PC1 = {
        8'd57, 8'd49, 8'd41, 8'd33, 8'd25, 8'd17, 8'd9,  8'd1,  8'd58, 8'd50, 8'd42, 8'd34, 8'd26, 8'd18,
        8'd10, 8'd2,  8'd59, 8'd51, 8'd43, 8'd35, 8'd27, 8'd19, 8'd11, 8'd3,  8'd60, 8'd52, 8'd44, 8'd36,
        8'd63, 8'd55, 8'd47, 8'd39, 8'd31, 8'd23, 8'd15, 8'd7,  8'd62, 8'd54, 8'd46, 8'd38, 8'd30, 8'd22,
        8'd14, 8'd6,  8'd61, 8'd53, 8'd45, 8'd37, 8'd29, 8'd21, 8'd13, 8'd5,  8'd28, 8'd20, 8'd12, 8'd4};

    reg [191:0] keys;
    reg [63:0] block;
    reg [55:0] schedule;
    reg [1:0] pass;
    reg [3:0] round;
    reg busy, done, decrypt;

    wire [2:0] word = paddr[4:2];
    wire at_control = paddr == 8'h00;
    wire at_block = paddr == 8'h10 || paddr == 8'h14;
    wire at_keys = paddr[7:5] == 3'b001 && word < 6 && paddr[1:0] == 0;
    wire write = psel && penable && pwrite && !busy;

    assign pready = !(pwrite && busy);
    assign pslverr = psel && penable && !(at_control || at_block || at_keys && pwrite);
    assign prdata = at_block ? block[32*word[0]+:32] : {30'd0, done, busy};

    wire [63:0] key = pass == 1 ? keys[127:64] : pass[1] == decrypt ? keys[191:128] : keys[63:0];
    wire backwards = pass[0] != decrypt;
    wire last = round == 16 - ROUNDS;

    // Index i is what enters this cycle's round i.
    wire [63:0] halves[0:ROUNDS];
    wire [55:0] schedules[0:ROUNDS];
    wire [63:0] swapped = {halves[ROUNDS][31:0], halves[ROUNDS][63:32]};
    wire [63:0] permuted, next_block;
    wire [55:0] chosen;
    assign halves[0] = permuted;
    assign schedules[0] = round == 0 ? chosen : schedule;

    genvar i;
    generate
        // Permuting is only wiring, so it is done and undone in each cycle.
        for (i = 0; i < 64; i = i + 1) begin : initial_permutation
            assign permuted[i] = block[64-IP[8*i+:8]];
            assign next_block[64-IP[8*i+:8]] = last ? swapped[i] : halves[ROUNDS][i];
        end
        for (i = 0; i < 56; i = i + 1) begin : permuted_choice
            assign chosen[i] = key[64-PC1[8*i+:8]];
        end
        for (i = 0; i < ROUNDS; i = i + 1) begin : rounds
            wire [3:0] number = round / ROUNDS * ROUNDS + i;
            assign schedules[i+1] = {
                rotate(schedules[i][55:28], number, backwards), rotate(schedules[i][27:0], number, backwards)
            };
            des_round feistel (.in(halves[i]), .schedule(schedules[i+1]), .out(halves[i+1]));
        end
    endgenerate

    function [27:0] rotate(input [27:0] half, input [3:0] number, input right);
        case (number)
            0: rotate = right ? half : {half[26:0], half[27]};
            1, 8, 15: rotate = right ? {half[0], half[27:1]} : {half[26:0], half[27]};
            default: rotate = right ? {half[1:0], half[27:2]} : {half[25:0], half[27:26]};
        endcase
    endfunction

    integer w;
    always @(posedge clock) begin
        for (w = 0; w < 6; w = w + 1) if (write && at_keys && word == w) keys[32*w+:32] <= pwdata;
        for (w = 0; w < 2; w = w + 1) if (write && at_block && word[0] == w) block[32*w+:32] <= pwdata;
        if (write && at_control) {decrypt, busy, done, pass, round} <= {pwdata[1:0], 7'd0};
        if (busy) begin
            block <= next_block;
            schedule <= schedules[ROUNDS];
            round <= round + ROUNDS;
            if (last) pass <= pass + 1;
            if (last && pass[1]) {busy, done} <= 2'b01;
        end
        if (reset) {busy, done} <= 2'b00;
    end
endmodule

module des_round (
    input  wire [63:0] in,
    input  wire [55:0] schedule,
    output wire [63:0] out
);
    localparam [48*8-1:0] PC2 = {
        8'd14, 8'd17, 8'd11, 8'd24, 8'd1,  8'd5,  8'd3,  8'd28, 8'd15, 8'd6,  8'd21, 8'd10,
        8'd23, 8'd19, 8'd12, 8'd4,  8'd26, 8'd8,  8'd16, 8'd7,  8'd27, 8'd20, 8'd13, 8'd2,
        8'd41, 8'd52, 8'd31, 8'd37, 8'd47, 8'd55, 8'd30, 8'd40, 8'd51, 8'd45, 8'd33, 8'd48,
        8'd44, 8'd49, 8'd39, 8'd56, 8'd34, 8'd53, 8'd46, 8'd42, 8'd50, 8'd36, 8'd29, 8'd32};
    localparam [32*8-1:0] P = {
        8'd16, 8'd7, 8'd20, 8'd21, 8'd29, 8'd12, 8'd28, 8'd17, 8'd1,  8'd15, 8'd23, 8'd26, 8'd5,  8'd18, 8'd31, 8'd10,
        8'd2,  8'd8, 8'd24, 8'd14, 8'd32, 8'd27, 8'd3,  8'd9,  8'd19, 8'd13, 8'd30, 8'd6,  8'd22, 8'd11, 8'd4,  8'd25};
    // A line is a box, of four rows.
    localparam [8*256-1:0] S = {
        256'he4d12fb83a6c5907_0f74e2d1a6cb9538_41e8d62bfc973a50_fc8249175b3ea06d,
        256'hf18e6b34972dc05a_3d47f28ec01a69b5_0e7ba4d158c6932f_d8a13f42b67c05e9,
        256'ha09e63f51dc7b428_d709346a285ecbf1_d6498f30b12c5ae7_1ad069874fe3b52c,
        256'h7de3069a1285bc4f_d8b56f03472c1ae9_a690cb7df13e5284_3f06a1d8945bc72e,
        256'h2c417ab6853fd0e9_eb2c47d150fa3986_421bad78f9c5630e_b8c71e2d6f09a453,
        256'hc1af92680d34e75b_af427c9561de0b38_9ef528c3704a1db6_432c95fabe17608d,
        256'h4b2ef08d3c975a61_d0b7491ae35c2f86_14bdc37eaf680592_6bd814a7950fe23c,
        256'hd2846fb1a93e50c7_1fd8a374c56b0e92_7b419ce206adf358_21e74a8dfc90356b};

    wire [33:0] wrapped = {in[0], in[31:0], in[31]};
    wire [47:0] subkey;
    wire [31:0] substituted, mixed;
    assign out = {in[31:0], in[63:32] ^ mixed};

    genvar i;
    generate
        for (i = 0; i < 48; i = i + 1) begin : permuted_choice
            assign subkey[i] = schedule[56-PC2[8*i+:8]];
        end
        for (i = 0; i < 8; i = i + 1) begin : boxes
            wire [255:0] box = S[256*i+:256];
            wire [5:0] six = wrapped[4*i+:6] ^ subkey[6*i+:6];
            assign substituted[4*i+:4] = box[{~six[5], ~six[0], ~six[4:1], 2'b00}+:4];
        end
        for (i = 0; i < 32; i = i + 1) begin : permutation
            assign mixed[i] = substituted[32-P[8*i+:8]];
        end
    endgenerate
endmodule
