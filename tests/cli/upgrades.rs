//! Improving a table that has written parity: ids, merges, pruning, and what the table remembers.

use caco::{Codec, Table};
use itertools::Itertools;
use serde_json::Value;

use crate::support::{Place, Ran, noise};

const WEAK: &str = "search -k 5 -m 3 --paper --effort 1";
const STRONG: &str = "search -k 5 -m 3 --effort 1";

impl Place {
    fn codec(&self, table: &str, spec: &str) -> caco::Result<Codec> {
        Codec::from_table(&Table::load(self.path(table)).unwrap(), spec)
    }

    /// The schemes of `table`, each winner before those that it has superseded.
    fn schemes(&self, table: &str) -> Vec<Value> {
        self.ok(&format!("table export --all --table {table}")).json().as_array().unwrap().clone()
    }

    fn ids(&self, table: &str) -> Vec<String> {
        self.schemes(table).iter().map(|scheme| scheme["id"].as_str().unwrap().into()).collect()
    }
}

fn stripe(codec: &Codec) -> Vec<Vec<u8>> {
    let mut shards = codec.split(&noise(50_000, 1));
    codec.encode_shards(&mut shards).unwrap();
    shards
}

fn rebuilds(codec: &Codec, stripe: &[Vec<u8>]) -> bool {
    let mut shards = stripe.to_vec();
    shards[..3].iter_mut().for_each(|shard| shard.fill(0));
    codec.reconstruct(&mut shards, &[0, 1, 2]).unwrap();
    shards == stripe
}

/// Searches, stores parity, searches harder, merges, and rebuilds the old parity and the new.
pub fn whole_round(place: &Place, search: impl Fn(&str) -> Ran) {
    let id = |ran: Ran| ran.exits(0).json()[0]["id"].as_str().unwrap().to_owned();
    let old = id(search(&format!("{WEAK} --json --table fleet")));
    let codec = place.codec("fleet", "rs k=5 m=3").unwrap();
    let (old_parity, old_spec) = (stripe(&codec), codec.spec());
    assert_eq!(codec.scheme_id().as_ref(), Some(&old));

    let new = id(search(&format!("{STRONG} --json --from fleet --table harder")));
    let before = place.listing(".");
    let foretold =
        place.ok("table merge harder --table fleet --dry-run").prints("nothing was written");
    assert_eq!(place.listing("."), before);
    let done = place.ok("table merge harder --table fleet").says("scheme=ID");
    assert_eq!(foretold.out().lines().next(), done.out().lines().next());
    done.prints(&format!("new matrix: {new}")).prints(&format!("supersedes {old}"));

    let winner = place.codec("fleet", "rs k=5 m=3").unwrap();
    assert!(winner.scheme_id() == Some(new) && !rebuilds(&winner, &old_parity));
    for spec in [format!("rs k=5 m=3 scheme={old}"), old_spec] {
        assert!(rebuilds(&place.codec("fleet", &spec).unwrap(), &old_parity));
    }
    assert!(rebuilds(&winner, &stripe(&place.codec("harder", "rs k=5 m=3").unwrap())));
}

#[test]
fn old_parity_is_rebuilt_by_its_id_after_an_upgrade() {
    let place = Place::new();
    whole_round(&place, |line| place.run(line));
}

#[test]
fn a_superseded_scheme_serves_every_command_until_it_is_pruned() {
    let place = Place::new();
    place.ok(WEAK).prints("added");
    let old_parity = stripe(&place.codec("caco.table", "rs k=5 m=3").unwrap());
    let ran = place.ok(STRONG).says("another matrix wins in 1 shape");
    let [new, old] = place.ids("caco.table").try_into().unwrap();
    ran.prints(&format!("supersedes {old}"));
    place.ok(WEAK).prints(&format!("XORs, {new}, which is at least as good"));
    for action in ["list", "show", "export", "export --format c", "export --format verilog"] {
        let line = format!("table {action} --table caco.table");
        assert!(!place.ok(&line).prints(&new).out().contains(&old));
        place.ok(&format!("{line} --all")).prints(&new).prints(&old);
        assert!(!place.ok(&format!("{line} --scheme {old}")).prints(&old).out().contains(&new));
    }
    place.write("in", noise(10_000, 2));
    let encode = format!("encode in -k 5 -m 3 --scheme {old} -f -o s");
    place.run(&encode).exits(2).says("--table");
    place.ok(&format!("{encode} --table caco.table")).prints(&old);
    place.ok("info s/in.000.caco").prints(&old);

    let (prune, before) = ("table prune --table caco.table", place.read("caco.table"));
    place.ok(&format!("{prune} --dry-run")).prints(&format!("would remove {old}"));
    place.ok(&format!("{prune} --keep {old}")).prints("0 superseded");
    place.run(&format!("{prune} --keep 000000000000")).exits(2).says("no scheme 000000000000");
    place.run(&format!("{prune} --scheme {new}")).exits(2).says("is the winner");
    assert_eq!(place.read("caco.table"), before);
    let spec = place.ok(prune).out().split('"').nth(1).unwrap().to_owned();
    assert_eq!(place.ids("caco.table"), [new]);
    place.run(&format!("{encode} --table caco.table")).exits(2).says("pruned");
    assert!(rebuilds(&spec.parse().unwrap(), &old_parity));
    place.assert_decodes();
}

#[test]
fn a_merge_keeps_the_schemes_of_both_tables_whichever_wins() {
    let place = Place::new();
    place.ok(&format!("{WEAK} --table weak"));
    place.ok(&format!("{STRONG} --table strong"));
    place.run("table merge weak --table missing/t --dry-run").exits(2).says("no folder missing");
    let ids = [place.ids("strong"), place.ids("weak")].concat();
    place.ok("table merge weak strong --table both").says("other parity than the default code");
    let ran = place.ok("table merge weak --table strong").prints("as superseded");
    assert!(ran.err().is_empty() && place.read("both") == place.read("strong"));
    assert_eq!(place.ids("both"), ids);
}

#[test]
fn keeping_the_matrix_shortens_schedules_and_changes_no_parity() {
    let place = Place::new();
    place.run("search --keep-matrix").exits(2).says("no such matrix to keep");
    place.ok(&format!("{WEAK} --table fleet"));
    place.write("copy", place.read("fleet"));
    let (before, parity) =
        (place.schemes("fleet"), stripe(&place.codec("fleet", "rs k=5 m=3").unwrap()));
    place.run("search --shapes 4+3 --keep-matrix --table copy").exits(2).says("no matrix to keep");
    place.ok("search --keep-matrix --effort 1 --table copy").prints("same matrix");
    place.ok("search --shapes 5+3,5+3@3,2+2 --effort 1 --table other");

    let ran =
        place.ok("table merge other copy --keep-matrix --table fleet").prints("(2,2,4): added");
    ran.prints("same matrix").says("(5,3,4): left out").says("(5,3,3): left out");
    let after = &place.schemes("fleet")[1..];
    assert!(after.len() == 1 && after[0]["id"] == before[0]["id"]);
    assert!(after[0]["xors"].as_u64() < before[0]["xors"].as_u64());
    place
        .ok("search --keep-matrix --from other --time 0.01 --table fleet")
        .prints("not stored in fleet");
    assert_eq!(stripe(&place.codec("fleet", "rs k=5 m=3").unwrap()), parity);
}

#[test]
fn keeping_the_matrix_leaves_out_a_schedule_that_would_give_a_spec_another_w() {
    let place = Place::new();
    // With this seed the grid takes 24 XORs, which a later search can shorten.
    place.ok("search --shapes 4+3@3 --paper --effort 1 --seed 2 --table narrow");
    place.ok("search --shapes 4+3 --records --keep-matrix --time 0.01 --table fleet");
    place.ok("table merge narrow --table fleet");
    let (before, spec) = (place.read("fleet"), place.codec("fleet", "rs k=4 m=3").unwrap().spec());
    place.ok("search --keep-matrix --effort 1 --table narrow").prints("same matrix");
    place.ok("table merge narrow --table fleet --dry-run").prints("without a w gets");
    place.ok("table merge narrow --table fleet --keep-matrix").says("would then write other");
    assert_eq!(place.read("fleet"), before);
    place.ok("search --keep-matrix --effort 1 --table fleet").prints("not stored in fleet");
    assert_eq!(place.codec("fleet", "rs k=4 m=3").unwrap().spec(), spec);
}

#[test]
fn a_new_w_that_takes_over_a_spec_is_reported() {
    let place = Place::new();
    place.ok(&format!("{WEAK} -w 8"));
    place.ok(&format!("{WEAK} -w 3")).prints("without a w gets").says("another matrix wins");
    assert!(!place.ok(&format!("{WEAK} -w 9")).out().contains("without a w"));
}

#[test]
fn a_stray_w_is_pruned_only_on_request() {
    let place = Place::new();
    place.ok(&format!("{WEAK} -w 3,4"));
    let ([stray, usual], prune) =
        (place.ids("caco.table").try_into().unwrap(), "table prune --table caco.table");
    let parity = stripe(&place.codec("caco.table", &format!("rs k=5 m=3 scheme={stray}")).unwrap());
    place.ok(&format!("{prune} -w 3")).prints("removed 0");
    place.run(&format!("{prune} --winners")).exits(2).says("would empty");
    place.ok(&format!("{prune} -w 3 --winners --keep {stray}")).prints("removed 0");
    let ran = place.ok(&format!("{prune} -w 3 --winners")).says("another w").prints(&stray);
    assert_eq!(place.ids("caco.table"), [usual]);
    assert!(rebuilds(&ran.out().split('"').nth(1).unwrap().parse().unwrap(), &parity));
}

#[test]
fn a_table_remembers_its_alpha_and_its_decodings() {
    let place = Place::new();
    place.ok(&format!("{WEAK} --alpha 0.5 --decode-up-to 1 --table weighed"));
    place.ok("table list --table weighed").prints("(for --alpha 0.5 --decode-up-to 1)");
    place.ok(&format!("{STRONG} --table plain"));
    let weighed = &place.schemes("weighed")[0];
    place.ok("table merge plain weighed --table both").prints("ranked with --alpha 0.5");
    assert!(place.schemes("both").iter().any(|it| it["decodings"] == weighed["decodings"]));
    place.ok(&format!("{STRONG} --table weighed")).prints("XORs on average");
    let winner = &place.schemes("weighed")[0];
    assert!(winner["alpha"] == 0.5 && winner["decodings"].as_array().unwrap().len() == 8);
}

#[test]
fn decodings_are_stored_for_the_tables_matrix_if_that_is_the_better() {
    let place = Place::new();
    place.ok(STRONG);
    let ids = place.ids("caco.table");
    place
        .ok(&format!("{WEAK} --decode-up-to 1"))
        .prints(&format!("{} has 8 decoding schedules", ids[0]));
    assert_eq!(place.schemes("caco.table")[0]["decodings"].as_array().unwrap().len(), 8);
    assert_eq!(place.ids("caco.table"), ids);
}

#[test]
fn bench_times_each_scheme_of_a_table_beside_the_default_and_cauchy_good() {
    let place = Place::new();
    place.ok("search --shapes 5+3@3,15+2,2+1 --time 0.01");
    let line = "bench --table caco.table --size 1KiB,5000 --time 0.001";
    let rows = place.ok(&format!("{line} --json")).json();
    let rows = rows.as_array().unwrap();
    let ids = rows.iter().map(|row| row["id"].as_str().unwrap()).dedup().collect_vec();
    assert!(rows.len() == 6 && ids == place.ids("caco.table"));
    for row in rows {
        let contestants = row["contestants"].as_array().unwrap();
        assert!(contestants.iter().map(|it| &it["name"]).eq(&["table", "default", "cauchy-good"]));
        assert_eq!(row["encode_gb_per_s"], contestants[0]["encode"]["gb_per_s"]["median"]);
        for (contestant, work) in
            contestants.iter().cartesian_product(["encode", "rebuild_one", "rebuild_m"])
        {
            let speeds = ["low", "median", "high"]
                .map(|it| contestant[work]["gb_per_s"][it].as_f64().unwrap());
            assert!(speeds[0] > 0.0 && speeds.is_sorted());
        }
    }
    let chart = place.ok(&format!("{line} -k 5,6")).prints(ids[1]).out();
    assert_eq!(chart.lines().filter(|line| line.contains('█')).count(), 3 * 2 * 3, "{chart}");
    place.run(&format!("{line} -k 9 -m 9")).exits(2).says("no such scheme");
}
