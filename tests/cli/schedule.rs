//! `caco schedule`, and the schedules that leave CaCo as JSON, C or Verilog.

use itertools::Itertools;
use serde_json::Value;

use crate::support::{Place, noise};

const C40: &str = "010100\n011110\n001111\n100111\n010011\n101001\n";

/// Each row of the matrix that a schedule in JSON computes, as 0s and 1s.
pub fn rows_of(schedule: &Value, columns: usize) -> Vec<String> {
    let index = |value: &Value| value.as_u64().unwrap() as usize;
    let mut values =
        (0..columns).map(|one| (0..columns).map(|c| c == one).collect_vec()).collect_vec();
    for step in schedule["steps"].as_array().unwrap() {
        values.push(
            values[index(&step[0])]
                .iter()
                .zip(&values[index(&step[1])])
                .map(|(a, b)| a ^ b)
                .collect(),
        );
    }
    assert_eq!(schedule["xors"], values.len() - columns);
    let row = |output: &Value| match output {
        Value::Null => "0".repeat(columns),
        _ => values[index(output)].iter().map(|&bit| u8::from(bit)).join(""),
    };
    schedule["outputs"].as_array().unwrap().iter().map(row).collect()
}

/// The bit matrix of a scheme in JSON, from its matrix and its polynomial.
pub fn bits_of(scheme: &Value) -> Vec<String> {
    let [w, polynomial] = ["w", "polynomial"].map(|key| scheme[key].as_u64().unwrap());
    let double = |e: u64, _| (e << 1) ^ ((e >> (w - 1)) * polynomial);
    let row = |(elements, r): (&Value, u64)| {
        let bits = elements.as_array().unwrap().iter().cartesian_product(0..w);
        bits.map(|(element, c)| (0..c).fold(element.as_u64().unwrap(), double) >> r & 1).join("")
    };
    scheme["matrix"].as_array().unwrap().iter().cartesian_product(0..w).map(row).collect()
}

#[test]
fn each_heuristic_schedules_c40_and_the_best_takes_nine() {
    let place = Place::new();
    let xors = |options: &str| {
        let json =
            place.feed(&format!("schedule - --json {options}"), C40.as_bytes()).exits(0).json();
        assert_eq!(rows_of(&json, 6), C40.lines().collect_vec());
        json["xors"].as_u64().unwrap()
    };
    assert_eq!([xors(""), xors("--heuristic optimal")], [9, 9]);
    for name in
        "cshr uber-cshr mw mw-ss mw-smallest-sum mw-sq uber-xset mw-matching subex".split(' ')
    {
        assert!(xors(&format!("--heuristic {name} --threshold 2 --level 2")) <= 11, "{name}");
    }
    // Nine needs bits to cancel, which Subex's one X-Set for each target never gives.
    assert_eq!(xors("--heuristic subex"), 10);
}

#[test]
fn one_run_of_a_heuristic_is_mostly_longer_than_its_best_restart() {
    let (place, bytes) = (Place::new(), noise(16 * 16, 24));
    let row = |row: &[u8]| row.iter().map(|byte| byte & 1).join("");
    let matrix = bytes.chunks(16).map(row).join("\n");
    let xors = |options: String| {
        let line = format!("schedule - --json --heuristic subex {options}");
        place.feed(&line, matrix.as_bytes()).exits(0).json()["xors"].as_u64().unwrap()
    };
    let pair = |seed| [" --once", ""].map(|once| xors(format!("--seed {seed}{once}")));
    let pairs = (0..6).map(pair).collect_vec();
    assert!(pairs.iter().all(|[once, best]| once >= best), "{pairs:?}");
    assert!(pairs.iter().filter(|[once, best]| once > best).count() >= 3, "{pairs:?}");
    place.feed("schedule - --heuristic anneal --once", C40.as_bytes()).exits(2).says("restarts");
}

#[test]
fn a_bad_matrix_is_refused_with_its_line_or_the_limit() {
    let place = Place::new();
    place.feed("schedule -", b"101\n\n11\n").exits(2).says("line 3");
    place.feed("schedule -", b"101\n1x1\n").exits(2).says("line 2");
    place.feed("schedule -", "1".repeat(4097).as_bytes()).exits(2).says("4096");
    place
        .feed("schedule - --heuristic optimal", "111111111111\n".repeat(20).as_bytes())
        .exits(2)
        .says("16 × 8; leave out --heuristic");
}

fn random_rows(rows: usize, columns: usize) -> Vec<String> {
    noise(rows * columns, 3)
        .chunks(columns)
        .map(|row| row.iter().map(|byte| byte & 1).join(""))
        .collect()
}

#[test]
fn a_heuristic_that_cannot_finish_gets_no_credit() {
    let rows = random_rows(128, 512);
    let ran = Place::new()
        .feed("schedule - --json --heuristic mw-sq --time 0.2", rows.join("\n").as_bytes());
    let json = ran.exits(0).says("mw-sq did not run").json();
    assert!(rows_of(&json, 512) == rows);
    assert_eq!(json["heuristic"], "strips");
}

#[test]
fn a_large_matrix_is_annealed() {
    let (place, rows) = (Place::new(), random_rows(200, 200));
    place.write("m", rows.join("\n"));
    let plain = place.ok("schedule m --json --heuristic mw --level 0").json();
    place.write("plain", plain.to_string());
    let annealed = place.ok("schedule m --json --from plain").json();
    assert!(annealed["xors"].as_u64() < plain["xors"].as_u64());
    assert_eq!(rows_of(&annealed, 200), rows);
}

#[test]
fn what_is_skipped_in_a_matrix_is_noted() {
    let ran =
        Place::new().feed("schedule - --json", b"My code\n,a,b,c,d\n0,1,1,,\n1,,1,1,\n").exits(0);
    let json = ran.says("skipped \"My code\"").says("first column").says("blank cell").json();
    assert_eq!(rows_of(&json, 4), ["1100", "0110"]);
}

fn depth_of(schedule: &Value, columns: usize) -> usize {
    let index = |value: &Value| value.as_u64().unwrap() as usize;
    let mut depths = vec![0; columns];
    for step in schedule["steps"].as_array().unwrap() {
        depths.push(1 + depths[index(&step[0])].max(depths[index(&step[1])]));
    }
    depths.into_iter().max().unwrap()
}

#[test]
fn the_depth_is_reported_and_can_be_bounded() {
    let (place, rows) = (Place::new(), random_rows(12, 12));
    place.write("m", rows.join("\n"));
    let free = place.ok("schedule m --json").json();
    let shallow = place.ok("schedule m --json --depth 4").json();
    assert!(free["depth"] == depth_of(&free, 12) && depth_of(&free, 12) > 4);
    assert_eq!(
        (&shallow["depth"], depth_of(&shallow, 12), rows_of(&shallow, 12)),
        (&4.into(), 4, rows)
    );
    place.ok("schedule m --depth 4").prints("depth 4");
    place.feed("schedule - --depth 2", b"11111").exits(2).says("the least for this matrix is 3");
    let scheme = &place.ok("table export -k 6 -m 3 -w 4").json()[0];
    assert_eq!(scheme["depth"], depth_of(scheme, 24));
    place.ok("table show -k 6 -m 3 -w 4").prints(&format!("depth {}", scheme["depth"]));
}

#[test]
fn a_search_goes_on_from_text_or_json() {
    let place = Place::new();
    place.write("m", C40);
    place.write("other", C40.replace("010100", "010101"));
    for format in ["text", "json"] {
        place.write(
            "poor",
            place.ok(&format!("schedule m --heuristic cshr --format {format}")).out(),
        );
        place.write("good", place.ok(&format!("schedule m --from poor --format {format}")).out());
        let again = place.ok("schedule m --from good --time 0.000001 --json").json();
        assert_eq!(again["xors"], 9);
        place.run("schedule other --from good").exits(2).says("good").says("row 0");
    }
    place.write("published", "a = x0 + x1\ny0 = a + x2\na = a + x3;\ny1 = a\n");
    place.feed("schedule - --from published", b"1110\n1101").exits(0).prints("3 XORs by earlier");
    place.feed("schedule - --from published", b"111\n110").exits(2).says("line 3");
    place.run("schedule m --from m").exits(2).says("line 1");
}

#[test]
fn the_shape_is_reported_and_a_format_can_be_named() {
    let place = Place::new();
    place.feed("schedule -", br#"["1101", "0110", "1011"]"#).exits(0).says("read a 3 × 4 matrix");
    place.feed("schedule -", b"1 2 4\n2 3").exits(2).says("--input-format ones");
    let ran = place.feed("schedule - --json --input-format ones-from-1", b"1 2 4\n2 3").exits(0);
    assert_eq!(rows_of(&ran.says("2 × 4").json(), 4), ["1101", "0110"]);
}

#[test]
fn a_printed_circuit_gives_back_its_matrix_and_its_schedule() {
    let (place, rows) = (Place::new(), format!("{C40}000000\n010100\n001000\n"));
    place.write("m", &rows);
    for format in ["text", "verilog", "nist"] {
        place.write("circuit", place.ok(&format!("schedule m --format {format}")).out());
        for line in ["circuit", "m --from circuit"] {
            let json = place.ok(&format!("schedule {line} --time 0.000001 --json")).json();
            assert_eq!(rows_of(&json, 6), rows.lines().collect_vec(), "{format}");
            assert_eq!(json["xors"], 9, "{format}");
        }
    }
}

#[test]
fn the_frontier_has_a_schedule_for_each_depth_that_gains() {
    let (place, rows) = (Place::new(), ["1100", "1110", "1111", "0111"]);
    place.write("m", rows.join("\n"));
    let json = place.ok("schedule m --frontier --json").json();
    let point =
        |it: &Value| (rows_of(it, 4) == rows, depth_of(it, 4), it["xors"].as_u64().unwrap());
    let points = json.as_array().unwrap().iter().map(point).collect_vec();
    assert_eq!(points, [(true, 2, 5), (true, 4, 4)]);
    place.ok("schedule m --frontier").prints("# depth 2: 5 XORs\n# depth 4: 4 XORs\n");
    place.ok("schedule m --frontier --format verilog").prints("module caco_schedule_depth_4 ");
}

/// The rows of the matrix that `module` in `source` computes, found by simulating each input alone.
fn rows_by_verilog(source: &str, module: &str, rows: usize, columns: usize) -> Vec<String> {
    let bench = format!(
        "module bench;
            reg [{columns} - 1:0] in;
            wire [{rows} - 1:0] out;
            integer i, j;
            {module} circuit(.in(in), .out(out));
            initial for (i = 0; i < {rows}; i = i + 1) begin
                for (j = 0; j < {columns}; j = j + 1) begin
                    in = 0; in[j] = 1; #1 $write(\"%b\", out[i]);
                end
                $display;
            end
        endmodule\n"
    );
    let place = Place::new();
    place.write("code.v", format!("`default_nettype none\n{source}\n{bench}"));
    let ran = place
        .shell("${IVERILOG:-iverilog} -g2001 -Wall -s bench code.v -o code && ${VVP:-vvp} code")
        .exits(0);
    assert_eq!(ran.err(), "");
    ran.out().lines().map(str::to_owned).collect()
}

#[test]
#[ignore = "it needs Icarus Verilog; `scripts/test verilog` runs it"]
fn exported_verilog_computes_the_matrix() {
    let (place, rows) = (Place::new(), ["1101", "0000", "0100", "1101", "1111"]);
    let source = place
        .feed("schedule - --format verilog --depth 2", rows.join("\n").as_bytes())
        .exits(0)
        .out();
    assert_eq!(rows_by_verilog(&source, "caco_schedule", 5, 4), rows);
    let source = place.ok("table export --format verilog -k 10").out();
    let expected = bits_of(&place.ok("table export -k 10 -m 4 -w 4").json()[0]);
    assert_eq!(rows_by_verilog(&source, "caco_encode_10_4_4", 16, 40), expected);
}

/// The register of CRC-32 after it has taken in `bits`, one at a time.
fn crc32(register: u32, bits: impl Iterator<Item = bool>) -> u32 {
    bits.fold(register, |it, bit| (it >> 1) ^ (0xEDB8_8320 * ((it & 1) ^ u32::from(bit))))
}

#[test]
#[ignore = "it needs Icarus Verilog; `scripts/test verilog` runs it"]
fn exported_verilog_computes_a_crc_32_over_512_bits() {
    let check = b"123456789".iter().flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1 == 1));
    assert_eq!(!crc32(!0, check), 0xCBF4_3926);
    // The first 512 columns are the data, and the last 32 the register.
    let column =
        |j: usize| crc32(if j < 512 { 0 } else { 1 << (j - 512) }, (0..512).map(|it| it == j));
    let columns = (0..544).map(column).collect_vec();
    let rows = (0..32).map(|i| columns.iter().map(|it| it >> i & 1).join("")).collect_vec();
    let line = "schedule - --format verilog --depth 10 --time 1";
    let source = Place::new().feed(line, rows.join("\n").as_bytes()).exits(0).out();
    assert!(source.matches('^').count() < rows.concat().matches('1').count() / 2);
    assert_eq!(rows_by_verilog(&source, "caco_schedule", 32, 544), rows);
}

/// The rows of the matrix that `function` in `source` computes, found by running it on packets that
/// are the rows of the identity.
fn rows_by_c(source: &str, function: &str, rows: usize, columns: usize) -> Vec<String> {
    let main = format!(
        "#include <stdio.h>
        int main(void) {{
            static unsigned char a[{columns}][{columns}], b[{rows}][{columns}], *out[{rows}];
            const unsigned char *in[{columns}];
            for (int i = 0; i < {columns}; i++) a[i][i] = 1, in[i] = a[i];
            for (int i = 0; i < {rows}; i++) out[i] = b[i];
            {function}(in, out, {columns});
            for (int i = 0; i < {rows}; i++, puts(\"\"))
                for (int j = 0; j < {columns}; j++) printf(\"%d\", b[i][j]);
            return 0;
        }}\n"
    );
    let place = Place::new();
    place.write("code.c", format!("{source}\n{main}"));
    let ran = place
        .shell("cc -std=c99 -pedantic -Wall -Wextra -Werror code.c -o code && ./code")
        .exits(0);
    ran.out().lines().map(str::to_owned).collect()
}

#[test]
fn exported_c_computes_the_matrix() {
    let (place, rows) = (Place::new(), ["1101", "0000", "0100", "1101", "1111"]);
    let source = place.feed("schedule - --format c", rows.join("\n").as_bytes()).exits(0).out();
    assert_eq!(rows_by_c(&source, "caco_schedule", 5, 4), rows);
    let source = place.ok("table export --format c -k 10 -m 4").out();
    let expected = bits_of(&place.ok("table export -k 10 -m 4 -w 4").json()[0]);
    assert_eq!(rows_by_c(&source, "caco_encode_10_4_4", 16, 40), expected);
}

#[test]
fn every_shipped_schedule_computes_its_matrix() {
    let place = Place::new();
    let tables = ["", "--records"].map(|which| place.ok(&format!("table export {which}")).json());
    for scheme in tables.iter().flat_map(|table| table.as_array().unwrap()) {
        let bits = bits_of(scheme);
        assert_eq!(rows_of(scheme, bits[0].len()), bits);
        assert_eq!(scheme["ones"], bits.concat().matches('1').count());
    }
    place.ok("table verify").prints("is sound");
    place.ok("table list").prints("XORs");
    place.ok("table show -k 2 -m 1 -w 3").prints("#.. #..");
}
