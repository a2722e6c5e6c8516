//! A file that `caco schedule --from` accepts computes the matrix, and a search can go on from it.

use std::fs;
use std::path::Path;
use std::time::Duration;

use caco::search::{BitMatrix, Schedule, Scheduler};

use super::reference::assert_computes;

/// The matrix has a zero row, a repeated row and an unused column. Its shortest schedule is longer
/// than the search's lower bound, so the annealer always runs.
const MATRIX: &str = "111000\n001110\n000000\n111000\n100110";

pub fn seeds() -> Vec<Vec<u8>> {
    let texts = [
        "# 5 XORs\nt0 = x0 ^ x1\nt1 = t0 ^ x2\nt2 = x3 ^ x4\nt3 = t2 ^ x2\nt4 = t2 ^ x0\n\
         y0 = t1\ny1 = t3\ny2 = 0\ny3 = t1\ny4 = t4\n",
        "\u{FEFF}y0=x0+x1+x2;\r\ny1=x2+x3+x4;\r\ny2=x5+x5;\r\ny3=y0+y2;\r\nx2=x2+x0;\r\ny4=y1+x2+0;",
        r#"{"xors":5,"steps":[[0,1],[6,2],[3,4],[8,2],[8,0]],"outputs":[7,9,null,7,10]}"#,
    ];
    texts.map(Vec::from).into()
}

/// The parser is private, so the caller passes a way to reach it as `read`.
pub fn check(input: &[u8], read: fn(&Path, &BitMatrix) -> Option<Schedule>) -> bool {
    let (matrix, _) = BitMatrix::read(MATRIX.as_bytes()).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, input).unwrap();
    let Some(given) = read(file.path(), &matrix) else { return false };
    assert_computes(&given, &matrix);
    let scheduler = Scheduler::new(&matrix).threads(1).time(Duration::from_millis(1));
    let scheduler = scheduler.earlier(given.clone());
    let found = scheduler.run().unwrap().schedule;
    assert_computes(&found, &matrix);
    assert!(found.xors() <= given.xors());
    let shallow = scheduler.depth(2).run().unwrap().schedule;
    assert_computes(&shallow, &matrix);
    assert!(shallow.depth() <= 2);
    true
}
