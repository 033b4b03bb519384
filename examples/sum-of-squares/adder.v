// The vendor's part: a 16-bit ripple-carry adder, as gates.
module adder (
    input  [15:0] a,
    input  [15:0] b,
    output [16:0] sum
);
    wire [15:1] carry;

    xor (sum[0], a[0], b[0]);
    and (carry[1], a[0], b[0]);
    full_adder stage1 (a[1], b[1], carry[1], sum[1], carry[2]);
    full_adder stage2 (a[2], b[2], carry[2], sum[2], carry[3]);
    full_adder stage3 (a[3], b[3], carry[3], sum[3], carry[4]);
    full_adder stage4 (a[4], b[4], carry[4], sum[4], carry[5]);
    full_adder stage5 (a[5], b[5], carry[5], sum[5], carry[6]);
    full_adder stage6 (a[6], b[6], carry[6], sum[6], carry[7]);
    full_adder stage7 (a[7], b[7], carry[7], sum[7], carry[8]);
    full_adder stage8 (a[8], b[8], carry[8], sum[8], carry[9]);
    full_adder stage9 (a[9], b[9], carry[9], sum[9], carry[10]);
    full_adder stage10 (a[10], b[10], carry[10], sum[10], carry[11]);
    full_adder stage11 (a[11], b[11], carry[11], sum[11], carry[12]);
    full_adder stage12 (a[12], b[12], carry[12], sum[12], carry[13]);
    full_adder stage13 (a[13], b[13], carry[13], sum[13], carry[14]);
    full_adder stage14 (a[14], b[14], carry[14], sum[14], carry[15]);
    full_adder stage15 (a[15], b[15], carry[15], sum[15], sum[16]);
endmodule

module full_adder (input a, input b, input carry_in, output sum, output carry_out);
    wire differ, generated, passed;

    xor (differ, a, b);
    xor (sum, differ, carry_in);
    and (generated, a, b);
    and (passed, differ, carry_in);
    or  (carry_out, generated, passed);
endmodule
