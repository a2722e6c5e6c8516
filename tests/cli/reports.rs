//! What the commands tell: of what they cannot read, of odd names, and of many sets.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use itertools::Itertools;
use serde_json::{Value, json};

use crate::support::{CACO, Place, Ran, noise, run};

/// A newline, an escape sequence, other C0 controls, DEL, two C1 controls and three bidi controls.
const HOSTILE: &str = "x\nforged\x1b[2J\r\x07\x7f\u{85}\u{9b}\u{202e}\u{2066}\u{200f}y";

/// Standard output, and then standard error.
pub fn told(ran: &Ran) -> String {
    ran.out() + &ran.err()
}

#[track_caller]
pub fn assert_names(ran: Ran, paths: &[&str]) {
    let text = told(&ran);
    assert!(paths.iter().all(|path| text.contains(path)), "expected {paths:?} in: {text}");
}

/// In `script`, `$0` is the binary and `$N` is `name`.
fn with_name(place: &Place, name: &[u8], script: &str) -> Ran {
    run(place.command("sh").env("N", OsStr::from_bytes(name)).args(["-c", script, CACO]))
}

/// Runs the scripts in turn with `HOSTILE` as `$N`. Each must show that name, but only escaped.
#[track_caller]
fn assert_escaped(setup: &str, scripts: &[(&str, i32)]) {
    let is_raw = |c: char| (c.is_control() && c != '\n') || "\u{202e}\u{2066}\u{200f}".contains(c);
    let place = Place::new();
    with_name(&place, HOSTILE.as_bytes(), setup).exits(0);
    for &(script, status) in scripts {
        let text = told(&with_name(&place, HOSTILE.as_bytes(), script).exits(status));
        assert!(!text.contains(is_raw) && !text.contains("\nforged"), "{script}: {text:?}");
        assert!(text.contains("forged"), "{script} does not give the name: {text:?}");
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).join("")
}

#[test]
fn a_subfolder_that_cannot_be_read_is_status_2() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let before = place.listing("s");
    place.shell("mkdir -m 0 s/closed").exits(0);
    place.bound("verify s").exits(2).says("s/closed");
    place.lose([0]);
    place.bound("repair s").exits(2).says("s/closed");
    assert!(place.bound("decode s -o -").exits(0).0.stdout == place.read("in"));
    place.shell("rmdir s/closed").exits(0);
    assert_eq!(place.listing("s"), before);
}

#[test]
fn a_set_is_not_called_lost_beside_a_subfolder_that_cannot_be_read() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    place.shell("mkdir s/closed; mv s/in.00[0-2].caco s/closed; chmod 0 s/closed").exits(0);
    for line in ["verify s", "repair s", "decode s -o out"] {
        place.bound(line).exits(2).says("s/closed");
    }
    place.shell("chmod 755 s/closed; test ! -e out").exits(0);
    place.ok("verify s");
}

#[test]
fn shards_that_cannot_be_read_are_status_2_and_are_left_alone() {
    let all = ["verify s", "repair s", "decode s -o out"];
    for (closed, lines) in [("1", &all[..2]), ("[1-3]", &all), ("?", &all)] {
        let place = Place::encoded(20_000, "-k 4 -m 2");
        place.shell(&format!("chmod 0 s/in.00{closed}.caco")).exits(0);
        let files = || place.shell("find . -type f -printf '%p %i %m %T@\n' | sort").exits(0).out();
        let before = files();
        for line in lines {
            let text = told(&place.bound(line).exits(2).says("s/in.001.caco"));
            assert!(!text.contains("beyond recovery"), "{text}");
            assert_eq!(files(), before);
        }
    }
}

#[test]
fn controls_in_the_names_of_sets_are_escaped() {
    assert_escaped(
        r#"echo text > "$N""#,
        &[
            (r#""$0" encode "$N" -k 2 -m 1 -o "s$N""#, 0),
            (r#""$0" encode "$N" -k 2 -m 2 -o "s$N""#, 2),
            (r#""$0" verify "s$N""#, 0),
            (r#""$0" decode "s$N" -o "$N""#, 2),
            (r#"rm s*/*1.caco; echo > "s$N/$N.001.caco"; "$0" verify ."#, 1),
            (r#""$0" repair ."#, 0),
            (r#"rm s*/*[01].caco; "$0" verify ."#, 3),
            (r#""$0" repair "s$N"; "$0" decode "s$N" -o out; "$0" verify "s$N" --json"#, 3),
        ],
    );
}

#[test]
fn controls_in_the_names_of_bad_inputs_are_escaped() {
    assert_escaped(
        r#"echo text > "$N""#,
        &[
            (r#""$0" info "$N""#, 2),
            (r#""$0" info "absent$N""#, 2),
            (r#""$0" encode "absent$N" -k 2 -m 1 -o s"#, 2),
            (r#""$0" encode "$N" -k 2 -m 1 -o "$N/s""#, 2),
            (r#""$0" decode "absent$N" -o out"#, 2),
            (r#""$0" verify "absent$N""#, 2),
            (r#""$0" repair "absent$N/s""#, 2),
        ],
    );
}

#[test]
fn controls_in_usage_errors_are_escaped() {
    assert_escaped(
        "echo text > in",
        &[
            (r#""$0" "$N""#, 2),
            (r#""$0" verify "--$N""#, 2),
            (r#""$0" encode in "$N" -k 2 -m 1 -o s"#, 2),
            (r#""$0" encode in -k "$N" -m 1 -o s"#, 2),
            (r#""$0" decode s --range "$N" -o -"#, 2),
            (r#""$0" encode - --name "a/$N" -k 2 -m 1 -o s"#, 2),
        ],
    );
}

#[test]
fn controls_in_the_names_of_a_tree_are_escaped() {
    assert_escaped(
        r#"mkdir -p "t/$N"; echo text > "t/$N/$N"; "$0" encode t -k 2 -m 1 -o s"#,
        &[
            (r#""$0" verify s --verbose"#, 0),
            (r#"echo new > "t/$N/$N"; "$0" encode t -k 2 -m 1 -o s"#, 2),
            (r#"cp -r t out; "$0" decode --tree s -o out"#, 2),
            (r#"rm -r "t/$N"; "$0" encode t -k 2 -m 1 -o s"#, 0),
            (r#"rm s/x*/*1.caco; "$0" verify s"#, 1),
            (r#""$0" repair s"#, 0),
            (r#"rm -r s/x*; "$0" verify s"#, 3),
            (r#""$0" decode --tree s -o other"#, 3),
        ],
    );
}

#[test]
fn json_has_a_utf8_path_exactly() {
    let place = Place::new();
    let script = r#"echo text > in; "$0" encode in -k 2 -m 1 -o "$N" >&2; "$0" verify "$N" --json"#;
    let report = with_name(&place, HOSTILE.as_bytes(), script).exits(0).json();
    assert_eq!(report["shards"][0]["path"], format!("{HOSTILE}/in.000.caco"));
}

#[test]
fn json_has_the_bytes_of_a_path_that_is_not_utf8_in_hex() {
    let place = Place::new();
    let script = |script: &str| with_name(&place, b"f\xFF", script).exits(0);
    script(r#"echo text > "$N"; "$0" encode "$N" -k 2 -m 1 -o s"#);

    let report = script(r#""$0" verify s --json"#).json();
    assert_eq!(report["shards"][0].get("path"), Some(&Value::Null));
    assert_eq!(report["shards"][0]["path_hex"], hex(b"s/f\xFF.000.caco"));
    assert_eq!(report["name_hex"], hex(b"s/f\xFF"));
    assert!(report["name"].as_str().unwrap().to_lowercase().contains("ff"), "{report}");

    let report = script(r#"rm s/*1.caco; "$0" repair s --json"#).json();
    assert_eq!(report["paths"], json!([null]));
    assert_eq!(report["paths_hex"], json!([hex(b"s/f\xFF.001.caco")]));
    assert_eq!(report["name_hex"], hex(b"s/f\xFF"));

    let text = told(&script(r#""$0" verify s"#));
    assert!(!text.contains(char::REPLACEMENT_CHARACTER), "{text}");
}

#[test]
fn many_sets_get_a_line_only_if_they_need_attention() {
    let place = Place::new();
    let encode = r#"echo $i > file$i; "$0" encode file$i -k 2 -m 1 -o s"#;
    place.shell(&format!("set -e; for i in $(seq 400 699); do {encode}; done")).exits(0);
    let objects = place.ok("verify s --json").out();
    let name = |line| serde_json::from_str::<Value>(line).unwrap()["name"].to_string();
    assert_eq!((objects.lines().count(), objects.lines().map(name).unique().count()), (300, 300));

    // The result is the number of lines that name no set.
    let others = |line: &str, status: i32, named: usize| {
        let text = told(&place.run(line).exits(status));
        let others = text.lines().count().saturating_sub(named);
        assert!((1..=5).contains(&others), "{line} prints {others} other lines");
        for number in 400..700 {
            let lines = text.lines().filter(|line| line.contains(&format!("file{number}")));
            assert_eq!(lines.count(), usize::from(number < 400 + named), "{text}");
        }
        assert!(text.contains("300") || text.contains(&(300 - named).to_string()), "{text}");
        others
    };
    others("verify s", 0, 0);
    others("repair s", 0, 0);
    place.shell("rm s/file40[01].001.caco").exits(0);
    let with_two = others("verify s", 1, 2);
    place.shell("rm s/file40[2-9].000.caco").exits(0);
    assert_eq!(others("verify s", 1, 10), with_two);
    others("repair s", 0, 10);

    let verbose = place.ok("verify s --verbose").out();
    assert!(place.listing("s").keys().all(|shard| verbose.contains(shard)));
}

#[test]
fn a_tree_of_many_files_takes_a_handful_of_lines() {
    let place = Place::new();
    place.shell("mkdir t; for i in $(seq 300); do echo $i > t/file$i; done").exits(0);
    let encode = "encode t -k 2 -m 1 -o d0 -o d1 -o d2";
    for line in
        [encode, encode, "verify d0 d1 d2", "repair d0 d1 d2", "decode --tree d0 d1 d2 -o out"]
    {
        let text = told(&place.ok(line));
        assert!((1..=5).contains(&text.lines().count()), "{line}: {text}");
    }
}

#[test]
fn quiet_prints_only_what_needs_attention() {
    for (input, decode) in [("t/in", "decode"), ("t", "decode --tree")] {
        let place = Place::new();
        place.shell("mkdir t; echo text > t/in").exits(0);
        let quiet = |line: &str| assert_eq!(told(&place.ok(&format!("{line} --quiet"))), "");
        quiet(&format!("encode {input} -k 2 -m 1 -o s"));
        quiet(&format!("{decode} s -o out"));
        quiet("verify s");
        quiet("repair s");
        place.lose([1]);
        assert_names(place.run("verify s --quiet").exits(1), &["s/in"]);
        quiet("repair s");
        place.lose([0, 1]);
        assert_ne!(told(&place.run("repair s --quiet").exits(3)), "");
    }
}

#[test]
fn piped_input_takes_a_name() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    place.feed("encode - --name in -k 4 -m 2 -o piped", &noise(20_000, 0)).exits(0);
    assert_eq!(place.listing("piped"), place.listing("s"));
}

#[test]
fn a_name_that_is_no_file_name_is_refused() {
    let place = Place::new();
    let script = r#"echo text | "$0" encode - --name "$N" -k 2 -m 1 -o s"#;
    for name in ["a/b", "../up", "a/", "..", "", place.path("absolute").to_str().unwrap()] {
        with_name(&place, name.as_bytes(), script).exits(2).says("name");
        assert!(place.listing(".").is_empty(), "{name}");
    }
    with_name(&place, b"a..b", script).exits(0);
    assert!(place.path("s/a..b.000.caco").exists());
}
