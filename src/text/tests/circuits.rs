//! Each form of a circuit, and each fault in one.

use crate::text::read::read;

const NIST: &str = "# 3 XORs
begin circuit example
Inputs: x1:x3 z1
Outputs: y1:y2
Internal: t1
GateSyntax: GateName Output Inputs
begin SLP
XOR t1 x1 x2
XOR y1 t1 x3
XOR y2 t1 z1
end SLP
end circuit
";

#[test]
fn a_circuit_gives_its_matrix_and_its_schedule() {
    for text in [
        NIST,
        "t0 = x0 + x1\ny0 = t0 + x2\ny1 = t0 + x3",
        "t = x1 ^ x2; y1 = t ^ x3; y2 = t ^ x4;",
        "Equations\nu := a[0] xor a[1]\nb[0] := u ⊕ a[2]\nb[1] := (u ⊕ a[3])",
        "x[0] ^= x[1]\nx[2] = x[2] ^ x[0]  y[0]\nx[3] = x[3] ^ x[0]  y[1]",
        "assign out[1] = t ^ in[3];\nassign out[0] = t ^ in[2];\nassign t = in[0] ^ in[1];",
        "module m(input wire [3:0] d, output [1:0] c);\n  wire t = d[0] ^ d[1]; /* shared */
           assign c[0] = t ^ d[2], c[1] = t ^ d[3];\nendmodule",
        "module m(a, b, p, q);\ninput [1:0] b;\ninput [1:2] a;\noutput q, p;\nwire t;
           assign t = a[1] ^ a[2];\nassign q = t ^ b[1];\nassign p = t ^ b[0];\nendmodule",
    ] {
        let reading = read(text.as_bytes(), None).expect(text);
        assert_eq!(reading.matrix.to_string(), "1110\n1101\n", "{text:?}");
        assert_eq!(reading.schedule.unwrap().xors(), 3, "{text:?}");
    }
}

#[test]
fn unused_inputs_zero_rows_and_work_in_place_keep_their_places() {
    for (text, expected) in [
        ("y0 = x0 ^ x3\ny1 = 0\ny2 = x3", "1001\n0000\n0001\n"),
        ("# 1 × 3 matrix: 1 XOR\ny0 = x0 + x1", "110\n"),
        ("y0 = x0 ^ x1 ^ x0", "01\n"),
        ("x[0] = x[0] ^ x[1]\nx[2] = x[2] ^ x[0]", "110\n010\n111\n"),
    ] {
        assert_eq!(read(text.as_bytes(), None).expect(text).matrix.to_string(), expected);
    }
}

#[test]
fn faults_are_refused_with_their_line() {
    for (text, expected) in [
        ("y0 = x0 ^ x1\ny1 = x0 & x1", "line 2: unexpected '&'"),
        ("y0 = x0 ^ x1 ^ 1", "line 1: unexpected '1'"),
        ("y0 = x0 ^ x1\n\ny0 = x0", "line 3: 'y0' is assigned again"),
        ("y0 = x0 ^ x1\nspare = x1", "line 2: nothing reads 'spare'"),
        ("module m #(parameter W = 4) (input [W-1:0] a);", "line 1: the module has parameters"),
        (
            "module m(input [1:0] a, output b);\nassign b = a[2];\nendmodule",
            "line 2: 'a[2]' is not one of",
        ),
        ("y0 = ~x0", "line 1: unexpected '~'"),
        ("y0 = x0 ^ x1\ny2 = x0", "line 2: there is an output 'y2', but none with the number 1"),
        ("t0 = x0 ^ x1\ny0 = t1 ^ x2", "line 2: 't1' has no value yet"),
        ("y0 = (x0 ^ x1", "line 1: the text ends before ')'"),
        ("assign a = b ^ x0;\nassign b = a;\nassign y0 = a;", "line 1: 'a' depends on itself"),
        ("assign y0 = x0;\nassign y0 = x1;", "line 2: 'y0' is assigned twice"),
        (
            "module m(input [1:0] a, output [1:0] b);\nassign b[0] = a[0];\nendmodule",
            "line 2: the circuit ends without the output 'b[1]'",
        ),
        ("y0 = x0 ^ x99999999999", "line 1: there are more than 4096"),
        (&NIST.replace("XOR y1", "AND y1"), "line 9: unexpected 'AND"),
        (&NIST.replace("XOR y2 t1", "XOR y2 t2"), "line 10: 't2' has no value yet"),
        (&NIST.replace("end circuit", ""), "line 11: the text ends without"),
        (&NIST.replace("x1:x3", "x1:x9999999999"), "line 3: the header lists more than 4096"),
        (&NIST.repeat(2), "line 14: a second circuit"),
    ] {
        let error = read(text.as_bytes(), None).err().expect(text).to_string();
        assert!(error.starts_with(expected), "{text:?}: {error}");
    }
}
