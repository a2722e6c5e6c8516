//! New files are no more open than what they come from.

use crate::support::{Place, skip};

/// Runs `script` with `in` encoded into `s` at `mode`, and returns the distinct `stat`s of `paths`.
fn rights(mode: &str, script: &str, format: &str, paths: &str) -> String {
    let place = Place::new();
    place.write("in", "private");
    let encode = format!(r#"set -e; umask 022; chmod {mode} in; "$0" encode in -k 4 -m 2 -o s"#);
    place.shell(&format!("{encode}; {script}")).exits(0);
    place.shell(&format!("stat -c '{format}' {paths} | uniq")).exits(0).out()
}

#[test]
fn shards_and_decoded_files_have_their_sources_mode_within_the_umask() {
    for (mode, expected) in [("600", "600\n"), ("640", "640\n"), ("777", "644\n")] {
        let script = r#""$0" encode - -k 2 -m 1 -o t < in; "$0" decode s -o out"#;
        assert_eq!(rights(mode, script, "%a", "s/* t/* out"), expected);
    }
}

#[test]
fn a_replaced_file_gets_no_more_open_either() {
    let script =
        r#"chmod 666 s/*; "$0" encode in -k 4 -m 2 -o s -f; echo > out; "$0" decode s -o out -f"#;
    assert_eq!(rights("600", script, "%a", "s/* out"), "600\n");
    let script = r#"echo > out; chmod 750 out; "$0" decode s -o out -f"#;
    assert_eq!(rights("644", script, "%a", "out"), "750\n");
}

#[test]
fn a_repaired_shard_has_its_sets_mode_and_owner() {
    let harm = r#"rm s/in.000.caco s/in.001.caco; echo > s/in.001.caco; "$0" repair s"#;
    assert_eq!(rights("644", &format!("chmod 660 s/*; {harm}"), "%a", "s/*"), "660\n");
    if Place::new().shell(": > mine && chown 1234 mine").0.status.success() {
        let script = format!(
            "chown -R 1234:567 s; chmod 750 s; {harm}; rm s/in.005.caco; \"$0\" repair s new"
        );
        assert_eq!(
            rights("640", &script, "%a %u:%g", "s/* new/* new"),
            "640 1234:567\n750 1234:567\n"
        );
        let script = r#"chgrp 567 in; "$0" encode in -k 2 -m 1 -o t"#;
        assert_eq!(rights("640", script, "%a %g", "t/*"), "640 567\n");
    } else {
        skip("only root can give a file to another user");
    }
}

#[cfg(target_os = "linux")]
mod acls {
    use std::fs;

    use rustix::fs::{XattrFlags, getxattr, setxattr};

    use super::{Place, skip};

    const ACCESS: &str = "system.posix_acl_access";
    const DEFAULT: &str = "system.posix_acl_default";

    /// What is allowed to the owner, user 1234, the group, at most (the mask), and the others.
    type Acl = [u8; 5];
    /// The mode shows 660, but the group may do nothing.
    const SHARED: Acl = [6, 6, 0, 6, 0];
    /// Everyone may read but user 1234.
    const BARRING: Acl = [6, 0, 4, 4, 4];

    fn set(place: &Place, path: &str, name: &str, acl: Acl) -> bool {
        let mut bytes = vec![2, 0, 0, 0];
        for (tag, allowed) in [0x01, 0x02, 0x04, 0x10, 0x20].into_iter().zip(acl) {
            bytes.extend([tag, 0, allowed, 0]);
            bytes.extend(if tag == 0x02 { 1234 } else { u32::MAX }.to_le_bytes());
        }
        setxattr(place.path(path), name, &bytes, XattrFlags::empty()).is_ok()
    }

    /// The mode in octal, and the ACL.
    fn rights(place: &Place, path: &str) -> (String, Option<Acl>) {
        let mut bytes = [0; 44];
        let acl = getxattr(place.path(path), ACCESS, &mut bytes).ok();
        let mode = place.shell(&format!("stat -c %a {path}")).exits(0).out();
        (mode.trim().into(), acl.map(|_| std::array::from_fn(|entry| bytes[6 + 8 * entry])))
    }

    /// With `in` at `mode`, encoded as 2+1 into `s`. `None` if files there cannot have ACLs.
    fn encoded(mode: &str) -> Option<Place> {
        let place = Place::new();
        ["in", "probe"].into_iter().for_each(|name| place.write(name, "private"));
        if !set(&place, "probe", ACCESS, SHARED) {
            skip("the file system has no POSIX ACLs");
            return None;
        }
        place.shell(&format!("chmod {mode} in")).exits(0);
        caco(&place, "encode in -k 2 -m 1 -o s");
        Some(place)
    }

    fn caco(place: &Place, line: &str) {
        place.shell(&format!(r#"umask 022; exec "$0" {line}"#)).exits(0);
    }

    #[test]
    fn a_replaced_file_keeps_its_acl_within_what_its_source_allows() {
        for (source, old, mode, new) in [
            ("666", SHARED, "660", Some(SHARED)),
            ("644", SHARED, "640", Some([6, 4, 0, 4, 0])),
            ("640", SHARED, "640", Some([6, 0, 0, 4, 0])),
            ("600", SHARED, "600", None),
            ("644", BARRING, "644", Some(BARRING)),
            ("604", BARRING, "600", None),
        ] {
            let Some(place) = encoded(source) else { return };
            place.write("out", "old");
            assert!(set(&place, "out", ACCESS, old));
            place.shell(&format!("chmod {source} s/*")).exits(0);
            caco(&place, "decode s -o out -f");
            assert_eq!(rights(&place, "out"), (mode.into(), new), "{source}");
            assert!(set(&place, "s/in.000.caco", ACCESS, old));
            caco(&place, "encode in -k 2 -m 1 -o s -f");
            assert_eq!(rights(&place, "s/in.000.caco"), (mode.into(), new), "{source}");
        }
    }

    #[test]
    fn a_table_keeps_its_acl() {
        let Some(place) = encoded("644") else { return };
        caco(&place, "search -k 2 -m 2 -w 3 --paper --effort 1 --table t");
        assert!(set(&place, "t", ACCESS, SHARED));
        let before = place.read("t");
        caco(&place, "search -k 3 -m 2 -w 3 --paper --effort 1 --table t");
        assert_ne!(place.read("t"), before);
        assert_eq!(rights(&place, "t"), ("660".into(), Some(SHARED)));
    }

    #[test]
    fn shards_allow_nobody_whom_the_acl_of_their_source_keeps_out() {
        for (acl, mode) in [(SHARED, "600"), (BARRING, "600"), ([6, 6, 4, 6, 4], "644")] {
            let Some(place) = encoded("644") else { return };
            assert!(set(&place, "in", ACCESS, acl));
            caco(&place, "encode in -k 2 -m 1 -o t");
            assert_eq!(rights(&place, "t/in.000.caco"), (mode.into(), None));
        }
    }

    #[test]
    fn repair_keeps_a_sets_acl_or_else_allows_no_more_than_it() {
        let Some(place) = encoded("644") else { return };
        assert!((0..3).all(|index| set(&place, &format!("s/in.00{index}.caco"), ACCESS, SHARED)));
        place.edit(place.shard(0), |bytes| bytes[0] ^= 1);
        caco(&place, "repair s");
        assert_eq!(rights(&place, "s/in.000.caco"), ("660".into(), Some(SHARED)));
        assert!(set(&place, "s", ACCESS, [7, 7, 0, 7, 0]));
        place.lose([1]);
        caco(&place, "repair s new");
        assert_eq!(rights(&place, "new/in.001.caco"), ("600".into(), None));
        assert_eq!(rights(&place, "new"), ("700".into(), None));
    }

    #[test]
    fn a_folders_default_acl_opens_no_file_beyond_its_source() {
        let Some(place) = encoded("640") else { return };
        place.shell("echo > s/old; chmod 640 s/old").exits(0);
        assert!(set(&place, "s", DEFAULT, [7, 7, 5, 7, 5]));
        place.lose([0]);
        caco(&place, "repair s");
        caco(&place, "decode s -o s/old -f");
        caco(&place, "decode s -o s/new");
        caco(&place, "encode in -k 2 -m 1 -o s/t");
        for path in ["s/in.000.caco", "s/old", "s/new", "s/t/in.000.caco"] {
            assert_eq!(rights(&place, path), ("640".into(), None), "{path}");
        }
    }

    #[test]
    fn the_shards_of_a_public_file_keep_the_default_acl_even_when_repaired() {
        let Some(place) = encoded("644") else { return };
        fs::create_dir(place.path("t")).unwrap();
        assert!(set(&place, "t", DEFAULT, [7, 0, 5, 7, 5]));
        caco(&place, "encode in -k 2 -m 1 -o t");
        fs::remove_file(place.path("t/in.000.caco")).unwrap();
        caco(&place, "repair t");
        for path in ["t/in.000.caco", "t/in.001.caco"] {
            assert_eq!(rights(&place, path), ("644".into(), Some([6, 0, 5, 4, 4])), "{path}");
        }
    }
}
