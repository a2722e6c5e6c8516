//! Sets that lie on several disks, some of which are gone, linked to or unwritable.

use crate::support::Place;

const FOLDERS: &str = "d0/p d1/p d2/p d3/p d4/p d5/p";

/// With a copy of the set in `s`, and shard i in `d<i>/p`.
fn one_to_a_folder() -> Place {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    place.ok(&format!("encode in -k 4 -m 2 -o {}", FOLDERS.replace(' ', " -o ")));
    place
}

/// With `farm/*.caco` as links, which lead nowhere yet, to two shards on each of three disks.
fn farm() -> Place {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let link = "ln -s ../d$((i / 2))/in.00$i.caco farm";
    place.shell(&format!("mkdir farm d0 d1 d2; for i in 0 1 2 3 4 5; do {link}; done")).exits(0);
    place
}

impl Place {
    /// Asserts that the shards of `s` are those that `pattern` matches, and that there are no more.
    #[track_caller]
    fn assert_set_is(&self, pattern: &str) {
        let found = self.shell(&format!("cat {pattern}")).exits(0).0.stdout;
        assert!(
            found == self.shell("cat s/*").0.stdout,
            "{}",
            self.shell("find . ! -type d").out()
        );
    }

    #[track_caller]
    fn assert_farm_is_links(&self) {
        assert_eq!(self.shell("find farm ! -type l").out(), "farm\n");
        self.assert_set_is("d?/*");
    }
}

#[test]
fn encode_takes_a_folder_for_each_shard() {
    let place = one_to_a_folder();
    place.assert_set_is("d?/p/*");
    assert_eq!(place.ok(&format!("verify {FOLDERS}")).err(), "");
    place.run("encode in -k 4 -m 2 -o a -o b").exits(2).says("each of the 6 shards");

    let swapped = "encode in -k 1 -m 1 -o d1/p -o d0/p";
    place.run(swapped).exits(2).says("--force");
    place.ok(&format!("{swapped} --force"));
    assert_eq!(place.shell("ls d0/p/* d1/p/*").out(), "d0/p/in.001.caco\nd1/p/in.000.caco\n");
}

#[test]
fn a_folder_that_is_gone_is_made_again() {
    for paths in [FOLDERS, "d0 d1 d2 d3 d4 d5", "d0/p/* d1/p/* d2/p/* d3/p/* d4/p/* d5/p/*"] {
        let place = one_to_a_folder();
        place.shell(&format!(r#"rm -r d2/p d4/p/*; "$0" repair {paths}"#)).exits(0);
        place.assert_set_is("d?/p/*");
    }
}

#[test]
fn shards_are_doubled_up_only_when_the_disks_are_too_few() {
    let place = one_to_a_folder();
    place.shell("rm -r d2 d4/p").exits(0);
    let ran = place.run(&format!("repair {FOLDERS}")).exits(2);
    ran.says("shard 2: cannot write d2/p").says("DIR/in.002.caco");
    assert_eq!(place.shell("cat d?/p/*").0.stdout, place.shell("cat s/*[!2].caco").0.stdout);

    let left = "d0/p d1/p d3/p d4/p d5/p";
    place.ok(&format!("repair {left} d3/p/in.002.caco")).prints("d3/p/in.002.caco");
    place.ok(&format!("verify {left}")).prints("1 of its 5 disks");
    place.run(&format!("verify {FOLDERS}")).exits(1).prints("would survive 2");

    place.shell("mkdir d2").exits(0);
    place.ok(&format!("repair {FOLDERS}"));
    place.assert_set_is("d?/p/*");
    assert!(place.path("d2/p/in.002.caco").exists());
}

#[test]
fn a_device_with_more_than_its_share_is_warned_of() {
    let Ok(memory) = tempfile::tempdir_in("/dev/shm") else {
        return crate::support::skip("there is no /dev/shm to stand for a second device");
    };
    let (place, other) = (one_to_a_folder(), memory.path().display());
    place.shell(&format!("mv d5/p/* {other}")).exits(0);
    let report = place.ok(&format!("verify d0 d1 d2 d3 d4 {other} --json")).says("the device of");
    let warning = report.json()["warnings"][0].as_str().unwrap().to_owned();
    assert!(warning.contains("holds 5 of the 6") && warning.contains("would lose the file"));
}

#[test]
fn an_even_spread_draws_no_warning() {
    let place = Place::encoded(1000, "-k 10 -m 4");
    let folders = (0..14).map(|index| format!(" -o d{}", index % 4)).collect::<String>();
    assert_eq!(place.ok(&format!("encode in -k 10 -m 4{folders}")).err(), "");
    place.shell("rm -r d1").exits(0);
    place.ok("repair d0 d1 d2 d3");
    assert_eq!(place.ok("verify d0 d1 d2 d3").err(), "");
}

#[test]
fn links_are_written_through() {
    let place = farm();
    place.ok("encode in -k 4 -m 2 -o farm");
    place.assert_farm_is_links();

    place.write("in", "new");
    place.ok("encode in -k 4 -m 2 -o s --force");
    place.run("encode in -k 4 -m 2 -o farm").exits(2).says("--force");
    place.ok("encode in -k 4 -m 2 -o farm --force");
    place.assert_farm_is_links();

    for harm in
        ["rm d0/in.001.caco; echo junk > d2/in.004.caco", "rm -r d1", "echo >> d0/in.000.caco"]
    {
        place.shell(harm).exits(0);
        place.ok("repair farm");
        place.assert_farm_is_links();
    }

    place.shell("ln -s d0/out out").exits(0);
    place.ok("decode farm -o out");
    assert_eq!(place.read("d0/out"), b"new");
}

#[test]
fn what_a_link_leads_to_is_not_lost_by_mistake() {
    for (end, cause) in [
        ("in", "a link to it"),
        ("pipe", "not a regular file"),
        ("d0/in.000.caco", "the same file"),
    ] {
        let place = farm();
        place.shell(&format!("mkfifo pipe; ln -sf ../{end} farm/in.001.caco")).exits(0);
        place.run("encode in -k 4 -m 2 -o farm --force").exits(2).says(cause);
        assert_eq!(place.shell("find d? ! -type d").out(), "");
    }
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let before = place.listing("s");
    place.shell("echo precious > notes; ln -sf ../notes s/in.000.caco; ln -sf in.002.caco s/in.001.caco").exits(0);
    place.ok("repair s");
    assert_eq!((place.listing("s"), place.read("notes.aside")), (before, b"precious\n".into()));
}

#[test]
fn an_unwritable_shard_does_not_hold_up_the_others() {
    let place = one_to_a_folder();
    place.shell("echo >> d1/p/in.001.caco; rm d3/p/*; chmod 555 d1/p").exits(0);
    let ran = place.bound(&format!("repair {FOLDERS} --json")).exits(2);
    let report = ran.says("shard 1: cannot write").says("elsewhere").json();
    assert_eq!((&report["repaired"], &report["left"]), (&[3].into(), &[1].into()));

    place.bound(&format!("repair {FOLDERS} spare")).exits(0).prints("spare/in.001.caco");
    place.assert_set_is("d0/p/* spare/* d[2-5]/p/*");
    place.shell("chmod 755 d1/p").exits(0);
}

#[test]
fn a_shard_under_anothers_name_is_never_lost() {
    let place = Place::encoded(20_000, "-k 4 -m 2");
    let before = place.listing("s");
    place.shell("mv s/in.002.caco s/in.001.caco").exits(0);
    place.ok("repair s");
    assert_eq!(place.listing("s"), before);

    let place = one_to_a_folder();
    place.shell("mv d2/p/in.002.caco d1/p/in.001.caco").exits(0);
    place.ok(&format!("repair {FOLDERS}"));
    place.assert_set_is("d0/p/* d2/p/* d1/p/* d[3-5]/p/*");
}
