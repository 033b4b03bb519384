// Drives flipsieve_top from trace.txt, a clock to a line, and prints bus_read_data after each.
module replay;
    reg clock = 0, reset = 0, write = 0;
    reg [13:0] address = 0;
    reg [31:0] write_data = 0;
    wire [31:0] read_data;
    integer trace;

    flipsieve_top top (
        .clock(clock), .reset(reset), .bus_address(address), .bus_write(write),
        .bus_write_data(write_data), .bus_read_data(read_data)
    );

    initial begin
        trace = $fopen("trace.txt", "r");
        while ($fscanf(trace, "%b %b %b %b", reset, write, address, write_data) == 4) begin
            #1 clock = 1;
            #1 clock = 0;
            $display("%b", read_data);
        end
    end
endmodule
