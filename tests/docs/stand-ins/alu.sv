`include "step.vh"
module alu (input logic [7:0] a, output logic [7:0] y);
    assign y = a + `STEP;
endmodule
