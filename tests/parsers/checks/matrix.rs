//! A matrix that is read is within the size limit, and reads the same once it is printed. A text
//! reads the same in UTF-16 as in UTF-8.

use caco::search::BitMatrix;

pub fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        "101\n011",
        "1\n2 3\n1 0 1\n0 1 1\n",
        "Title\n,0,1,2\n0,1,,1\n1,,1,1",
        "id;a;b\r\n0;1,0;0,0\r\n1;0,0;1,0",
        "\"\",\"V1\",\"V2\"\n\"1\",TRUE,FALSE\n\"2\",FALSE,TRUE",
        "\u{FEFF}y0:\t1.0e+00\t0.\ny1:\t0\t1 # é",
        "H = array([[1, 0],\n [0, 1]], dtype=int)",
        "```text\n% parity\nH = [1 0; 0 1];\n```",
        "int h[2][2] = {{1,0},{0,1}}; // C",
        "3 2\n2 2\n1 1 2\n2 2\n1 0\n2 0\n1 2\n1 3\n2 3\n",
        "%%MatrixMarket matrix coordinate integer general\n2 3 2\n1 1 1\n2 3 1\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n1 1\n3 2",
        "%%MatrixMarket matrix array real general\n2 2\n1.0\n0\n0\n1",
        "int M[2][3] = {1,0,1,0,1,1}; /* flat */",
        "transpose(GF([\"101\", '011'], order=2)).T",
        "     [,1] [,2]\n[1,]    1    0\n     [,3]\n[1,]    1",
        "# name: H\n# type: matrix\n# rows: 1\n# columns: 2\n 1 0\n",
        "H = \\left(\\begin{array}{cc} 1 & 0 \\\\ 0 & 1 \\end{array}\\right)^T",
        "[[0, 2, 3], [], [1, 3]]",
        "t0 = x0 + (x1 + x2)\ny0 = t0\nx0 ^= t0\ny1 = x0",
        "module m(input [1:0] a, output b);\nwire t = a[0] ^ a[1];\nassign b = t;\nendmodule",
        "begin circuit c\nInputs: x1:x2\nOutputs: y1\nbegin SLP\nXOR y1 x1 x2\nend SLP\nend circuit",
    ];
    texts.map(Vec::from).into_iter().chain([utf16("10\n01")]).collect()
}

pub fn check(input: &[u8]) -> bool {
    let read = |bytes: &[u8]| BitMatrix::read(bytes).map_err(|error| error.to_string());
    let result = read(input);
    // The reader takes zero bytes as a sign of UTF-16.
    if let Some(text) = str::from_utf8(input).ok().filter(|text| !text.contains('\0')) {
        assert_eq!(read(&utf16(text)), result);
    }
    let Ok((matrix, _)) = result else { return false };
    assert!([matrix.rows(), matrix.columns()].iter().all(|side| (1..=4096).contains(side)));
    assert_eq!(read(matrix.to_string().as_bytes()), Ok((matrix, Vec::new())));
    true
}

/// `text` in little-endian UTF-16, after a byte order mark.
fn utf16(text: &str) -> Vec<u8> {
    [0xFEFF].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect()
}
