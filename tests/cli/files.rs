//! Ordinary use of `encode` and `decode`.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::FileExt;

use itertools::Itertools;

use crate::support::{Place, Ran, noise, run};

#[test]
fn files_of_any_length_come_back_from_any_k_shards() {
    let stripe = 3 * (256 * 1023);
    for len in [0, 1, 1000, stripe - 1, stripe, stripe + 1] {
        let place = Place::encoded(len, "-k 3 -m 2");
        for kept in (0..5).combinations(3) {
            let ran =
                run(place.caco("decode -o -").args(kept.iter().map(|&index| place.shard(index))));
            assert!(ran.exits(0).0.stdout == place.read("in"));
        }
    }
}

#[test]
fn extreme_shapes_and_other_fields_work() {
    for (k, m, more) in [
        (1, 1, ""),
        (1, 4, ""),
        (9, 1, ""),
        (200, 56, ""),
        (5, 3, "-w 3"),
        (6, 3, "-w 8"),
        (4, 2, "-w 16"),
    ] {
        let place = Place::encoded(300_001, &format!("-k {k} -m {m} {more}"));
        let names = place.listing("s").into_keys().collect_vec();
        assert_eq!(names, (0..k + m).map(|index| format!("in.{index:03}.caco")).collect_vec());
        place.lose(0..m);
        place.assert_decodes();
    }
}

#[test]
fn a_small_file_costs_under_a_kibibyte_a_shard() {
    let place = Place::encoded(100, "-k 10 -m 4");
    assert!((0..14).all(|index| place.read(place.shard(index)).len() < 10 + 1024));
}

#[test]
fn standard_input_gives_the_same_shards_as_a_file() {
    let place = Place::encoded(2_500_000, "-k 4 -m 2");
    let ran = place.feed("encode - -k 4 -m 2 -o piped", &place.read("in")).exits(0);
    assert_eq!(ran.err(), "");
    assert!(place.listing("piped").into_values().eq(place.listing("s").into_values()));
}

#[test]
fn a_closed_pipe_ends_a_decode_quietly() {
    let place = Place::encoded(5_000_000, "-k 4 -m 2");
    let mut child = place.caco("decode s -o -").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    assert_eq!(Ran::finish(child, &[]).exits(0).err(), "");
}

#[test]
fn any_name_will_do() {
    let long = "é".repeat(127);
    for name in [
        &b"two words"[..],
        "資料.tar".as_bytes(),
        b"bad\xFF\xFEutf8",
        b"-dash",
        b"a\nb",
        long.as_bytes(),
    ] {
        let place = Place::new();
        let [input, folder, output] =
            ["", "shards", "out"].map(|folder| place.path(folder).join(OsStr::from_bytes(name)));
        std::fs::create_dir(place.path("out")).unwrap();
        place.write(&input, noise(999, 1));
        run(place.caco("encode -k 2 -m 1 -o").args([&folder, &input])).exits(0);
        let first = folder.read_dir().unwrap().next().unwrap().unwrap().path();
        std::fs::remove_file(&first).unwrap();
        run(place.caco("repair --json").arg(&folder)).exits(0).json();
        assert!(first.exists());
        run(place.caco("decode -o").args([&output, &folder])).exits(0);
        assert!(place.read(output) == place.read(input));
    }
}

#[test]
fn a_range_is_served_and_a_wrong_one_refused() {
    let place = Place::encoded(3_000_000, "-k 4 -m 2");
    place.lose([1]);
    for (text, range) in
        [("5-5", 5..5), ("261000-1100000", 261_000..1_100_000), ("2999990-", 2_999_990..3_000_000)]
    {
        assert!(
            place.ok(&format!("decode s --range {text} -o -")).0.stdout == place.read("in")[range]
        );
    }
    place.run("decode s --range 0-3000001 -o -").exits(2).says("3000000 bytes");
    place.run("decode s --range 9-3 -o -").exits(2).says("backwards");
}

#[test]
fn a_file_over_four_gibibytes_comes_back() {
    let (place, start) = (Place::new(), (1 << 32) + 12_345);
    File::create(place.path("in")).unwrap().write_all_at(b"the very end", start).unwrap();
    place.ok("encode in -k 16 -m 1 -o s");
    place.lose([0]);
    assert_eq!(place.ok(&format!("decode s --range {start}- -o -")).out(), "the very end");
    place.shell(r#""$0" decode s -o - | cmp - in"#).exits(0);
}

#[test]
fn bad_usage_names_its_cause_and_writes_nothing() {
    let place = Place::new();
    place.write("in", "x");
    for (line, cause) in [
        ("encode in -k 0 -m 2 -o s", "k is 0"),
        ("encode in -k 200 -m 57 -o s", "256"),
        ("encode in -k 16 -m 4 -w 4 -o s", "use -w 5"),
        ("encode in -k 12 -m 4 --code lrc --local 5 -o s", "the nearest that works is --local 4"),
        ("encode in -k 10 -m 4 --code carousel -d 13 -o s", "needs -d 10, or else"),
        ("encode in -k 10 -m 4 --code msr -o s", "`--code clay` repairs"),
        ("encode absent -k 2 -m 1 -o s", "absent"),
        ("encode . -k 2 -m 1 -o s", "folder"),
        ("encode in -k 2 -m 1 -o in/s", "in/s"),
        ("encode in -k 2 -m 1 --local 1 -o s", "--code lrc"),
        ("decode absent -o out", "absent"),
        ("decode . -o out", "no shard"),
        ("info in", "not a CaCo shard"),
    ] {
        assert_eq!(place.run(line).exits(2).says(cause).out(), "");
    }
    assert_eq!(place.listing(".").len(), 1);
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let place = Place::new();
    for command in
        "encode decode verify repair info spread gather search schedule table bench".split(' ')
    {
        place
            .ok(&format!("{command} --help"))
            .prints("Examples:")
            .prints(&format!("caco {command}"));
    }
    for shell in ["bash", "zsh", "fish"] {
        place.ok(&format!("completions {shell}")).prints("decode");
    }
}

#[test]
fn each_command_has_a_man_page_with_its_options_and_examples() {
    let place = Place::new();
    place.ok("man share/man1");
    let page = |name: &str| {
        String::from_utf8(place.read(format!("share/man1/{name}.1"))).unwrap().replace("\\-", "-")
    };
    assert!(page("caco").contains("EXIT STATUS") && page("caco").contains("caco-encode(1)"));
    for command in ["encode", "search", "schedule", "table", "table merge", "man"] {
        let (help, page) = (
            place.ok(&format!("{command} --help")).out(),
            page(&format!("caco-{}", command.replace(' ', "-"))),
        );
        assert!(page.is_ascii());
        for line in help.lines().map(str::trim) {
            let option = line.split([' ', '.']).next().filter(|word| word.starts_with("--"));
            assert!(option.is_none_or(|option| page.contains(option)), "{command}: {line}");
            let is_example = line.starts_with("caco ");
            assert!(!is_example || page.lines().any(|it| it == line), "{command}: {line}");
        }
    }
    place.run("man share/man1/caco.1").exits(2).says("cannot create share/man1/caco.1");
}

#[test]
fn the_widest_sets_work_under_a_low_limit_on_open_files() {
    let place = Place::new();
    place.write("in", noise(20_000, 1));
    let script = r#"set -e; ulimit -Sn 256; "$0" encode in -k 200 -m 56 -o s; "$0" verify s
        rm s/in.00?.caco; "$0" repair s; "$0" decode s -o - | cmp - in"#;
    place.shell(script).exits(0);
}

#[test]
fn a_dash_is_never_taken_for_a_name() {
    let place = Place::encoded(100, "-k 2 -m 1");
    for line in [
        "encode in -k 2 -m 1 -o -",
        "decode - -o out",
        "verify -",
        "repair -",
        "info -",
        "table merge a -o -",
    ] {
        place.run(line).exits(2).says("standard input or output").says("./-");
    }
    place.ok("encode in -k 2 -m 1 -o ./-");
    place.ok("verify ./-");
}

#[test]
fn decode_and_repair_take_the_table_of_a_search() {
    let place = Place::new();
    place.write("in", noise(100_000, 1));
    place.ok("search -k 3 -m 2 -w 5 --effort 1 --decode-up-to 2");
    place.ok("encode in -k 3 -m 2 --table caco.table -o s");
    let before = place.listing("s");
    place.lose([0, 2]);
    let ran = place.ok("decode s --table caco.table -o -");
    assert!(ran.0.stdout == place.read("in") && ran.err().is_empty());
    assert_eq!(place.ok("repair s --table caco.table").err(), "");
    assert_eq!(place.listing("s"), before);

    place.ok("encode in -k 3 -m 2 -o other");
    place.ok("decode other --table caco.table -o out").says("not used");
    place.run("repair s --table in").exits(2).says("in: ");
}
