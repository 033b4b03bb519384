// A block RAM with one write port and one registered read port. It starts at 0.
// Enabled addresses are below DEPTH. Nothing uses a read of the word that is being written, and the
// attribute spares the logic that would define it.
`default_nettype none

module flipsieve_ram #(
    parameter WIDTH = 1,
    parameter DEPTH = 2,
    parameter ADDRESS_BITS = 1
) (
    input  wire                    clock,
    input  wire                    write,
    input  wire [ADDRESS_BITS-1:0] write_address,
    input  wire [WIDTH-1:0]        write_data,
    input  wire                    read,
    input  wire [ADDRESS_BITS-1:0] read_address,
    output wire [WIDTH-1:0]        read_data
);
    (* no_rw_check *) reg [WIDTH-1:0] words [0:DEPTH-1];
    reg [WIDTH-1:0] fetched = {WIDTH{1'b0}};

    // In many short loops, since the time that Yosys takes grows with the square of a loop's length.
    localparam RUN = 64 + DEPTH / 256;
    genvar first;
    generate for (first = 0; first < DEPTH; first = first + RUN) begin : clear
        integer index;
        initial for (index = first; index < first + RUN && index < DEPTH; index = index + 1)
            words[index] = {WIDTH{1'b0}};
    end endgenerate

    always @(posedge clock) begin
        if (write) words[write_address] <= write_data;
        if (read) fetched <= words[read_address];
    end

    assign read_data = fetched;
endmodule

`default_nettype wire
