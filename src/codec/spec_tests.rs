//! The strings that name codes.

use std::io::Cursor;

use super::tests::{all_kinds, stripe};
use crate::rng::Rng;
use crate::{Codec, Error, Table, shard};

fn assert_same(a: &Codec, b: &Codec) {
    assert_eq!((a.k(), a.m(), a.len_multiple()), (b.k(), b.m(), b.len_multiple()), "{}", a.spec());
    assert!(stripe(a, 700, &mut Rng::new(1)) == stripe(b, 700, &mut Rng::new(1)), "{}", a.spec());
}

#[test]
fn a_spec_gives_its_constructor_and_comes_back_with_its_defaults() {
    let scheme = |k, m, w| Codec::from_scheme(Table::shipped().get(k, m, w).unwrap());
    for (given, defaults, expected) in [
        ("rs k=10 m=4", "", Codec::new(10, 4)),
        ("rs k=20 m=4", "", Codec::new(20, 4)),
        ("rs k=17 m=3 w=5", "", scheme(17, 3, 5)),
        ("lrc k=12 m=4", " local=2", Codec::lrc(12, 4, 2)),
        ("msr k=3 m=3", " d=5", Codec::msr(3, 3, 5)),
        ("carousel k=4 m=2", " d=4 p=6", Codec::carousel(4, 2, 4, 6)),
        ("carousel k=6 m=6 d=10 p=6", "", Codec::msr(6, 6, 10)),
        ("rdp k=5 m=2", " w=6", Codec::rdp(5, 6)),
        ("blaum-roth k=8 m=2 w=16", "", Codec::blaum_roth(8, 16)),
        ("clay k=10 m=4", " d=13", Codec::clay(10, 4, 13)),
        ("tip k=5 m=3", "", Codec::tip(5)),
        ("hsrc k=4 m=11", "", Codec::hsrc(4, 11)),
        ("isal-cauchy k=6 m=3", "", Codec::isal_cauchy(6, 3)),
        ("isal-vandermonde k=9 m=5", "", Codec::isal_vandermonde(9, 5)),
        (
            "jerasure-cauchy-good k=7 m=3",
            " w=8 packet=2048",
            Codec::jerasure_cauchy_good(7, 3, 8, 2048),
        ),
        ("jerasure-cauchy-orig k=3 m=2 w=3 packet=8", "", Codec::jerasure_cauchy_orig(3, 2, 3, 8)),
        ("jerasure-vandermonde k=7 m=3", "", Codec::jerasure_vandermonde(7, 3)),
        ("backblaze k=17 m=3", "", Codec::backblaze(17, 3)),
        ("zfec k=3 m=7", "", Codec::zfec(3, 7)),
        ("matrix k=2 m=2 coefficients=01ff0002", "", Codec::from_matrix(2, 2, &[1, 255, 0, 2])),
    ] {
        let codec: Codec = given.parse().unwrap();
        assert_same(&codec, &expected.unwrap());
        assert_eq!(codec.spec(), format!("{given}{defaults}"));
    }
    assert_eq!(" zfec\tw=8  m=2 k=3\n".parse::<Codec>().unwrap().spec(), "zfec k=3 m=2");
}

#[test]
fn every_codec_has_a_spec_that_gives_its_bytes() {
    let wide = Codec::jerasure_cauchy_orig(3, 2, 11, 8).unwrap();
    for codec in all_kinds().into_iter().chain([wide]) {
        assert_same(&codec, &codec.spec().parse().unwrap());
        // A shard knows its matrix, but not the constructor's name.
        let mut shards = vec![Cursor::new(Vec::new()); codec.n()];
        shard::encode(&codec, &b"x"[..], &mut shards).unwrap();
        let stored = shard::Info::read(&mut shards[0]).unwrap().codec().clone();
        assert_same(&stored, &stored.spec().parse().unwrap());
    }
}

#[test]
fn a_table_gives_its_scheme_to_the_codes_that_can_take_one() {
    let table = Table::shipped();
    let codec = Codec::from_table(table, "carousel k=17 m=3 w=5 p=17").unwrap();
    assert_same(&codec, &Codec::from_scheme(table.get(17, 3, 5).unwrap()).unwrap());
    let refusal = |spec| Codec::from_table(table, spec).unwrap_err().to_string();
    assert!(refusal("rs k=99 m=3").contains("a search for (99,3,7)"));
    assert!(refusal("zfec k=4 m=2").contains("goes with rs"));
}

#[test]
fn a_stored_spec_or_id_gets_the_schedules_of_its_scheme() {
    let records = Table::records();
    for scheme in records.iter().chain(records.superseded()) {
        let (k, m, id) = (scheme.k(), scheme.m(), scheme.id());
        for spec in
            [Codec::from_scheme(scheme).unwrap().spec(), format!("rs k={k} m={m} scheme={id}")]
        {
            let codec: Codec = spec.parse().unwrap();
            assert_eq!(
                (codec.planner.scheme(), codec.scheme_id()),
                (Some(scheme), Some(id.clone()))
            );
        }
    }
    let table =
        Table::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/table-2.table")).unwrap();
    for scheme in table.superseded() {
        let (k, m, id) = (scheme.k(), scheme.m(), scheme.id());
        let spec = Codec::from_scheme(scheme).unwrap().spec();
        for spec in
            [spec.replace("rs", "carousel"), spec, format!("carousel k={k} m={m} scheme={id}")]
        {
            assert_eq!(Codec::from_table(&table, &spec).unwrap().planner.scheme(), Some(scheme));
        }
        let refusal = |spec: String| Codec::from_table(&table, &spec).unwrap_err().to_string();
        assert!(refusal(format!("rs k=9 m={m} scheme={id}")).contains(&format!("has k={k} m={m}")));
        assert!(refusal(format!("rs k={k} m={m} w=7 scheme={id}")).contains("has k="));
    }
    assert_eq!(Codec::new(20, 4).unwrap().scheme_id(), None);
}

#[test]
fn a_wrong_spec_is_refused_by_its_cause() {
    for (spec, cause) in [
        ("", "the names are rs, lrc, msr"),
        ("reed-solomon k=4 m=2", "jerasure-vandermonde, backblaze, zfec"),
        ("lrc k=4 m=2 d=5", "its keys are k, m, local; d goes with msr"),
        ("zfec k=4 n=6", "its keys are k, m"),
        ("jerasure-vandermonde k=4 m=2 w=16", "no key \"w\""),
        ("tip k=5 m=2", "k=5 m=3"),
        ("rs k=4", "needs m"),
        ("rs 4+2", "key=value"),
        ("rs k=4 m=2 k=4", "k is given twice"),
        ("rs k=-4 m=2", "whole number"),
        ("rs k=4 m=99999999999999999999999", "whole number"),
        ("rs k=18446744073709551615 m=2", "at most 256"),
        ("rs k=4 m=2 w=0", "from 2 to 16"),
        ("rs k=4 m=2 packet=8", "only with coefficients"),
        ("rs k=1 m=1 w=0 packet=8 coefficients=01", "from 2 to 16"),
        ("rs k=2 m=2 coefficients=01010101", "not a Cauchy matrix"),
        ("carousel k=3 m=3 d=4 w=4", "d=3"),
        ("jerasure-cauchy-good k=4 m=2 packet=0", "packet length"),
        ("rs k=4 m=2 scheme=abc", "12 hexadecimal digits"),
        ("rs k=4 m=2 scheme=0123456789ab", "no built-in table has"),
        ("rs k=1 m=1 scheme=0123456789ab coefficients=01", "not both"),
        ("carousel k=3 m=3 d=4 scheme=0123456789ab", "d=3"),
        ("matrix k=2 m=1", "got 0 coefficients"),
        ("matrix k=2 m=1 coefficients=010", "3 digits"),
        ("matrix k=2 m=1 coefficients=+1é2", "hexadecimal"),
    ] {
        let Err(Error::Parameters { reason, .. }) = spec.parse::<Codec>() else { panic!("{spec}") };
        assert!(reason.contains(cause), "{spec}: {reason}");
    }
}
