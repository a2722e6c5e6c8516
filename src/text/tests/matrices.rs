//! Each form of a matrix, and each fault in one.

use crate::field::BitMatrix;
use crate::text::read::InputFormat;

fn read(bytes: impl AsRef<[u8]>) -> String {
    BitMatrix::read(bytes.as_ref()).map_or_else(|error| error.to_string(), |it| it.0.to_string())
}

#[test]
fn every_way_of_writing_a_matrix_reads_the_same() {
    for text in [
        "101\n011",
        "1 0 1\n0 1 1\n",
        "1\t0\t1\r\n0\t1\t1\r\n",
        "1,0,1\r0,1,1\r",
        "```text\n101\n011\n```",
        "1 0,1\n0;1 1\n",
        "\"1\",\"0\",\"1\"\n,,\n\"0\",\"1\",\"1\"",
        "[1 0 1]\n[0 1 1]",
        "[1][0][1]\n[0][1][1]",
        "[[1, 0, 1], [0, 1, 1]]",
        "[1,0,1],[0,1,1]",
        "[[1 0\n  1]\n [0 1\n  1]]",
        "{\n {1,0,1},\n {0,1,1},\n};",
        "[1 0 1; 0 1 1]",
        "1 0 1; 0 1 1",
        "# title 2\n\n101 # first\n\n011\n\n",
        "2 3\n101\n011",
        "1\n2 3\n1 0 1\n0 1 1",
        "\u{FEFF}101\n011",
        "1.000e+00 0.000e+00 1.000e+00\n0. 1. 1.0",
        "1E+00,0E+00,1E+00\n0,1,1",
        "[\"101\", \"011\"]",
        "['101',\n '011']",
        "[1 0; 0 1; 1 1]'",
        "[1 -0.0 1; ...\n 0 1 1];",
        "[1|0 1]\n[-+---]\n[0|1 1]",
        "\\begin{matrix} 1 & 0 \\\\[2pt] 0 & 1 \\\\ 1 & 1 \\end{matrix}^{\\mathsf{T}}",
        "     [,1] [,2] [,3]\n[1,]    1    0    1\n[2,]    0    1    1",
        "     [,1] [,2]\n[1,]    1    0\n[2,]    0    1\n     [,3]\n[1,]    1\n[2,]    1",
        " Columns 1 and 2:\n\n   1   0\n   0   1\n\n Column 3:\n\n   1\n   1\n",
        "$\\begin{pmatrix} 1 & 0 & 1 \\\\ 0 & 1 & 1 \\end{pmatrix}$",
        "\\left(\\begin{array}{cc|c}\n1 & 0 & 1 \\\\\n\\hline\n0 & 1 & 1 \\\\\n\\end{array}\\right)",
        "\\begin{bmatrix} 1 & 0 \\\\ 0 & 1 \\\\ 1 & 1 \\end{bmatrix}^T",
        "# name: H\n# type: matrix\n# rows: 2\n# columns: 3\n 1 0 1\n 0 1 1\n\n",
    ] {
        let (matrix, notes) = BitMatrix::read(text.as_bytes()).expect(text);
        assert_eq!((matrix.to_string().as_str(), notes), ("101\n011\n", vec![]), "{text:?}");
    }
}

const ALIST: &str = "3 2\n2 2\n1 1 2\n2 2\n1 0\n2 0\n1 2\n1 3\n2 3\n";
const OCTAVE: &str = "# name: H\n# type: matrix\n# rows: 2\n# columns: 2\n 1 0\n 0 1\n\n\n";
const MARKET: &str = "%%MatrixMarket matrix coordinate integer general\n% a comment\n2 3 4\n1 1 1\n1 3 1\n2 2 1\n2 3 1\n";

#[test]
fn what_is_skipped_or_assumed_is_noted() {
    for (text, note) in [
        ("AES, 2 x 3\n\n101\n011", "line 1: skipped \"AES, 2 x 3\""),
        ("Matrix 1\n2026-01-01\n2 3\n101\n011", "line 2: skipped"),
        ("Title,,\n,,\nx0,x1,x2\n1,0,1\n0,1,1", "line 3: skipped \"x0,x1,x2\""),
        ("0,1,2\n1,0,1\n0,1,1", "line 1: skipped the numbers of the columns"),
        (",0,1,2\n0,1,0,1\n1,0,1,1", "skipped the first column"),
        ("   0  1  2\n0  1  0  1\n1  0  1  1", "skipped the first column"),
        ("\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1,0,1\n\"2\",0,1,1", "skipped the first column"),
        ("id;a;b;c\n0;1;0;1\n1;0;1;1", "skipped the first column"),
        ("y0\t1\t0\t1\ny1\t0\t1\t1", "skipped the first column"),
        ("y0: 101\ny1: 011", "skipped the first column"),
        ("1,,1\n,1,1", "blank cell"),
        ("1;0;1;\n0;1;1;\n", "wholly blank: 1"),
        (",1,,0,1\n,0,,1,1", "wholly blank: 2"),
        ("\tA\tB\tC\nr\t1\t\t1\ns\t\t1\t1", "blank cell"),
        ("1,0;0,0;1,0\n0,0;1,0;1,0", "line 1: read the commas"),
        ("1,00 0,00 1,00\n0,00 1,00 1,00", "decimal commas"),
        ("\"1,0\",\"0,0\",\"1,0\"\n\"0,0\",\"1,0\",\"1,0\"", "decimal commas"),
        ("array([[1, 0, 1],\n       [0, 1, 1]], dtype=uint8)", "skipped \"array(\""),
        ("H = np.array([[True, False, True], [False, True, True]])", "skipped \"H = np.array(\""),
        ("matrix(GF(2), [[1,0,1],[0,1,1]])", "before the matrix"),
        ("% parity\nH = [1 0 1;\n     0 1 1];", "line 2: skipped \"H =\""),
        ("H = [\n1,0,1\n0,1,1\n];", "skipped \"H =\""),
        ("H =\n\n   1   0   1\n   0   1   1\n", "skipped \"H =\""),
        ("int h[2][3] = {{1,0,1},{0,1,1}}; // C", "before the matrix"),
        ("int M[2][3] = {1,0,1,0,1,1};", "before the matrix"),
        ("transpose([1 0; 0 1; 1 1])", "before the matrix"),
        ("np.array([[1, 0], [0, 1], [1, 1]]).T", "before the matrix"),
        ("GF([[1, 0, 1],\n    [0, 1, 1]], order=2)", "before the matrix"),
        ("   a  b  c\n0  1  0  1\n1  0  1  1", "skipped the first column"),
        ("1 01\n0 11", "line 1: read each digit as an entry"),
        ("H = 1 0 1\n    0 1 1", "before the matrix"),
        ("overall parity,1,0,1\nfirst check,0,1,1", "skipped the first column"),
        ("out[0] 1 0 1\nout[1] 0 1 1", "skipped the first column"),
        ("1,0,1,p0\n0,1,1,p1", "skipped the last column"),
        (
            "| | a | b | c |\n|---|---|---|---|\n| p | 1 | 0 | 1 |\n| q | 0 | 1 | 1 |",
            "first column",
        ),
        ("H = \\begin{pmatrix} 1 & 0 & 1 \\\\ 0 & 1 & 1 \\end{pmatrix}", "before the matrix"),
        (ALIST, "alist of 3 columns and 2 rows"),
        (&ALIST.replace(" 0", ""), "alist"),
    ] {
        let (matrix, notes) = BitMatrix::read(text.as_bytes()).expect(text);
        assert_eq!(matrix.to_string(), "101\n011\n", "{text:?}");
        assert!(notes.iter().any(|it| it.contains(note)), "{text:?}: {notes:?}");
    }
}

#[test]
fn cells_keep_their_columns() {
    assert_eq!(read("1,1,,\n,1,1,"), "1100\n0110\n");
    assert_eq!(read("1,\n,\n,1"), "10\n00\n01\n");
    assert_eq!(read("1,1,\n1,1,"), "11\n11\n");
    assert_eq!(read(",1,0,,\n,0,1,,"), "10\n01\n");
    assert_eq!(read("1,0;0,0\n0,0;1,0"), "10\n01\n");
    assert_eq!(read("1,0;0,0"), "10\n00\n");
    assert_eq!(read("a,b\n0,1\n1,0"), "01\n10\n");
    assert_eq!(read(",0,1\n0,1,0\n1,1,1"), "10\n11\n");
}

#[test]
fn matrix_market_is_read_in_each_layout() {
    let market = |rest: &str| read(format!("%%MatrixMarket matrix {rest}"));
    assert_eq!(read(MARKET), "101\n011\n");
    assert_eq!(market("array real general\n2 3\n1.0\n0\n0\n1\n1\n1"), "101\n011\n");
    assert_eq!(market("coordinate pattern symmetric\n3 3 2\n1 1\n3 2"), "100\n001\n010\n");
    assert_eq!(market("array integer symmetric\n2 2\n0\n1\n1"), "01\n11\n");
}

#[test]
fn utf16_is_read_in_both_orders_with_or_without_its_mark() {
    for text in ["\u{FEFF}10\r\n01\r\n", "10\r\n01 # é\r\n"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let bytes: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert_eq!(read(bytes), "10\n01\n");
        }
    }
}

#[test]
fn a_header_of_zeros_and_ones_is_told_from_a_row() {
    let body = "0000000001\n".repeat(10);
    assert_eq!(read(format!("10 10\n{body}")), body);
    assert_eq!(read(format!("1\n10 10\n{body}")), body);
    assert_eq!(read("1 1\n1"), "1\n");
    assert_eq!(read("1 1\n1 0"), "11\n10\n");
    assert_eq!(read("10 10\n01 11"), "1010\n0111\n");
    assert_eq!(read("1\n1\n0"), "1\n1\n0\n");
}

#[test]
fn faults_are_refused_with_their_line() {
    for (text, expected) in [
        ("101\n\n01", "line 3: the row has 2 columns, but line 1 has 3"),
        ("101\n0x1", "line 2: unexpected '0x1'"),
        ("101\n021", "line 2: unexpected '2'"),
        ("1 0\n0.5 1", "line 2: unexpected '0.5'"),
        ("1 0\n-1 1", "line 2: unexpected '-1'"),
        ("3 3\n101\n011", "line 1: the header says 3 × 3, but 2 rows follow"),
        ("2 3\n101\n0111", "line 3: the row has 4 columns"),
        ("2\n1 2\n10\n1 2\n01", "line 4: the file holds 2 matrices"),
        ("[[1 0]\n[0 1]", "line 1: a bracket lacks its ']'"),
        ("1 0]", "line 1: unexpected '0]'"),
        ("1,0\n#N/A,1", "line 2: unexpected '#N/A'"),
        ("1 0 x\n0 1 1", "line 1: unexpected 'x'"),
        ("x 0 1\n0 1 1\n1 1 1", "line 1: unexpected 'x'"),
        ("1O1\n011", "line 1: unexpected '1O1'"),
        ("1,0\n0,1\nTotal,2", "line 3: unexpected 'Total'"),
        ("1,,0\n0,1,\n", "line 1: cell 2 is blank"),
        ("1,,1\n,1", "line 2: the row has 2 columns"),
        ("1,1;0,0\n0,0;1,0", "line 1: the cell '1,1' is not 0 or 1"),
        ("100%,0%\n100%,0%", "line 1: unexpected '%'"),
        ("array([[1, 0, ..., 1]])", "line 1: unexpected '...'"),
        (&MARKET.replace("2 2 1", "2 2 3"), "line 6: the entry is not 0 or 1"),
        (&MARKET.replace("2 2 1", "2 4 1"), "line 6: expected a row from 1 to 2"),
        (&MARKET.replace("2 2 1", "1 1 1"), "line 6: row 1, column 1 is given twice"),
        (&MARKET.replace("2 2 1\n", ""), "line 3: the header calls for 4 entries"),
        (&MARKET.replace("2 3 4", "2 99999999999 4"), "line 3: the header says"),
        (&MARKET.replace("integer", "complex"), "line 1: expected a MatrixMarket matrix"),
        (&ALIST.replace("1 3\n", "1 2\n"), "line 9: the alist's two halves differ"),
        (&ALIST.replace("2 3\n", ""), "line 8: the alist ends"),
        ("[1 0; 0 1]\n[1 1; 0 1]", "line 2: the text holds more than one matrix"),
        ("A = [1 0; 0 1];\nB = [1 1; 0 1];", "line 2: the text holds more than one matrix"),
        ("[[[1, 0], [0, 1]], [[1, 1], [0, 1]]]", "line 1: the text holds more than one matrix"),
        (&OCTAVE.repeat(2), "line 9: a second variable"),
        ("int M[2][2] = {1,0,1,0,1,1};", "line 1: the list has 6 entries"),
        ("inv([1 0; 1 1])", "line 1: the function 'inv' may change the matrix"),
        ("matrix(c(1,0,1,1), nrow=2)", "line 1: the function 'c' may change the matrix"),
        ("1101 0110 1011", "line 1: these groups of digits may be one row or several"),
        ("[1101, 0110, 1011]", "line 1: a number of several digits"),
        ("\\begin{pmatrix} 1 & 0 \\\\ 1 & 1 \\end{pmatrix}^{-1}", "line 1: unexpected '^{-1}'"),
        ("1 0 0\n0 1 1\n1 1 2", "line 3: unexpected '2'"),
        ("H = 1 ?\n1 1\n1 1", "line 1: unexpected '?'"),
        ("x0+x1+x3=0\nx1+x2=0", "line 1: an equation needs an output on its left"),
        (",a,b\n0,1,1\n1,0,1\n0,1,0", "line 1: the header names 2 columns"),
        ("x0,x1\n1,0,1\n0,1,1", "line 1: the header names 2 columns"),
        ("Transpose[{{1,0,1},{0,1,1}}]", "line 1: the brackets do not open a plain matrix"),
        ("# nothing\n", "there is no matrix"),
    ] {
        assert!(read(text).starts_with(expected), "{text:?}: {}", read(text));
    }
}

#[test]
fn lists_of_ones_are_read_when_evident_or_named() {
    let named = |text: &str, format| {
        crate::text::read::read(text.as_bytes(), Some(format)).unwrap().matrix.to_string()
    };
    assert_eq!(read("0 2 3\n1 3"), "1011\n0101\n");
    assert_eq!(read("[[0, 2, 3], [], [1, 3]]"), "1011\n0000\n0101\n");
    assert!(read("1 3 4\n2 4").contains("--input-format ones"));
    assert_eq!(named("1 3 4\n2 4", InputFormat::OnesFrom1), "1011\n0101\n");
    assert_eq!(named("a: 0 1\nb:\nc: 1", InputFormat::Ones), "11\n00\n01\n");
    assert_eq!(named("1101 0110", InputFormat::Table), "11010110\n");
}

#[test]
fn the_size_limit_is_exact() {
    let text = |rows, columns| format!("{}\n", "1".repeat(columns)).repeat(rows);
    for most in [text(4096, 2), text(2, 4096)] {
        assert_eq!(read(&most), most);
    }
    for beyond in [text(4097, 2), text(2, 4097), text(99999, 1), "99999 4\n".into()] {
        assert!(read(beyond).contains("limit for a matrix is 4096 × 4096"));
    }
    assert!(BitMatrix::read(std::io::repeat(b' ')).unwrap_err().to_string().contains("128 MiB"));
}
