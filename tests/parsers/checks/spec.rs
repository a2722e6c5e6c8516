//! A spec that parses gives a codec that rebuilds lost shards, and whose own spec gives the same bytes.

use caco::{Codec, Table};

use super::reference::{assert_rebuilds, encoded};

/// A codec is not run if its shortest stripe has more bytes than this.
const MAX_STRIPE: usize = 1 << 15;

pub fn seeds() -> Vec<Vec<u8>> {
    let specs = [
        "rs k=4 m=2",
        "rs k=3 m=2 w=5",
        "rs k=2 m=2 w=4 packet=8 coefficients=01010102",
        "rs k=2 m=1 w=9 coefficients=00010100",
        "rs k=4 m=2 scheme=b9c4c4079fbb",
        "lrc k=4 m=3 local=2",
        "msr k=3 m=3 d=4",
        "carousel k=3 m=2 d=3 p=4",
        "carousel k=2 m=2 d=3 p=4",
        "rdp k=3 m=2 w=4",
        "blaum-roth k=3 m=2 w=4",
        "clay k=3 m=2 d=4",
        "tip k=3 m=3",
        "hsrc k=3 m=4",
        "isal-cauchy k=3 m=2",
        "isal-vandermonde k=3 m=2",
        "jerasure-cauchy-good k=3 m=2 w=4 packet=8",
        "jerasure-cauchy-orig k=3 m=2 w=3 packet=8",
        "jerasure-vandermonde k=3 m=2",
        "backblaze k=3 m=2",
        "zfec k=3 m=2 w=8",
        "matrix k=2 m=2 coefficients=01ff0002",
    ];
    specs.map(Vec::from).into()
}

pub fn check(input: &[u8]) -> bool {
    let text = String::from_utf8_lossy(input);
    if let Ok(codec) = Codec::from_table(Table::records(), &text) {
        check_codec(&codec);
    }
    text.parse().inspect(check_codec).is_ok()
}

fn check_codec(codec: &Codec) {
    let spec = codec.spec();
    let again: Codec = spec.parse().expect(&spec);
    assert_eq!(again.spec(), spec);
    if codec.len_multiple() <= MAX_STRIPE / (codec.k() + codec.m()) {
        let shards = encoded(codec);
        assert!(encoded(&again) == shards, "{spec} gives other bytes");
        assert_rebuilds(codec, &shards);
    }
}
