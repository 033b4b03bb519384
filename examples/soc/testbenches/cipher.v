// Drives the core `CORE, RTL or gates, as ciphers.cpp does, and counts the transfers that go wrong.
//
// script.hex has a row for each step: its kind, an address and a value. +stop ends at the first wrong one.
module cipher_testbench;
    localparam [3:0] WRITE = 1, EXPECT = 2, SLEEP = 3;

    reg clock = 0, reset = 1, psel = 0, penable = 0, pwrite = 0;
    reg [7:0] paddr = 0;
    reg [31:0] pwdata = 0, read;
    wire [31:0] prdata;
    wire pready, pslverr;
    `CORE core (.*);

    reg ready, error;
    task tick;
        begin
            #1 {ready, error, read} = {pready, pslverr, prdata};
            clock = 1;
            #1 clock = 0;
        end
    endtask

    task transfer(input write, input [7:0] address, input [31:0] data);
        begin
            {psel, pwrite, paddr, pwdata} = {1'b1, write, address, write ? data : 32'd0};
            tick;
            penable = 1;
            tick;
            if (!ready) repeat (1000) if (!ready) tick;
        end
    endtask

    integer script, steps = 0, wrong = 0;
    reg [3:0] step;
    reg [7:0] address;
    reg [31:0] value;
    initial begin
        script = $fopen("script.hex", "r");
        tick;
        reset = 0;
        while (!(wrong && $test$plusargs("stop")) && $fscanf(script, "%h %h %h", step, address, value) == 3) begin
            if (step == SLEEP) begin
                {psel, penable, pwrite, paddr, pwdata} = 0;
                repeat (value) tick;
            end else begin
                penable = 0;
                transfer(step == WRITE, address, value);
                if (ready !== 1 || error !== 0 || step == EXPECT && read !== value) wrong = wrong + 1;
            end
            steps = steps + 1;
        end
        $display("%0d steps, %0d wrong", steps, wrong);
    end
endmodule
