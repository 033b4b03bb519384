// One flip-flop of the design, its bit of the mask chain, and the masking logic.
`default_nettype none

module flipsieve_cell #(
    parameter [0:0] INIT = 1'b0
) (
    input  wire clock,
    input  wire reset,    // q takes INIT; this wins over restore, and restore over step
    input  wire restore,  // q takes the mask bit
    input  wire step,     // q takes d, inverted if inject and the mask bit are high
    input  wire inject,
    input  wire capture,  // the mask bit takes q; this wins over shift
    input  wire shift,    // the mask bit takes scan_in
    input  wire d,
    input  wire scan_in,
    output wire q,
    output wire scan_out
);
    reg state = INIT;
    reg mask = 1'b0;

    always @(posedge clock) begin
        if (reset | restore | step) begin
            if (reset) state <= INIT;
            else state <= restore ? mask : d ^ (mask & inject);
        end
        if (capture | shift) mask <= capture ? state : scan_in;
    end

    assign q = state;
    assign scan_out = mask;
endmodule

`default_nettype wire
