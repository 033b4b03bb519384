// The designer's part: is x² + y² over a threshold? The adder is a vendor's, and only instantiated here.
module sum_of_squares #(parameter THRESHOLD = 32768) (
    input  [7:0] x,
    input  [7:0] y,
    output       over
);
    wire [15:0] x_squared = x * x;
    wire [15:0] y_squared = y * y;
    wire [16:0] sum;

    adder add (.a(x_squared), .b(y_squared), .sum(sum));

    assign over = sum > THRESHOLD;
endmodule
