// Streams the pixels in pixels.hex into the DCT core, with pauses, and prints each address and coefficient.
module dct_testbench;
    reg clock = 0, reset = 1, in_valid = 0;
    reg [7:0] in_data, pixel;
    wire in_ready, out_valid;
    wire signed [11:0] out_data;
    wire [7:0] out_address;
    dct core (.*);

    reg taken;
    task tick;
        begin
            #1 taken = in_valid && in_ready;
            if (out_valid) $display("%0d %0d", out_address, out_data);
            clock = 1;
            #1 clock = 0;
        end
    endtask

    integer pixels;
    initial begin
        pixels = $fopen("pixels.hex", "r");
        tick;
        reset = 0;
        while ($fscanf(pixels, "%h", pixel) == 1) begin
            if ($random % 8 == 0) tick;
            {in_valid, in_data} = {1'b1, pixel};
            tick;
            while (!taken) tick;
            in_valid = 0;
        end
        repeat (100) tick;
    end
endmodule
