//! `caco schedule`, and the schedules that leave CaCo as JSON or C.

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
}

#[test]
fn a_bad_matrix_is_refused_with_its_line_or_the_limit() {
    let place = Place::new();
    place.feed("schedule -", b"101\n\n11\n").exits(2).says("line 3");
    place.feed("schedule -", b"101\n1x1\n").exits(2).says("line 2");
    place.feed("schedule -", "1".repeat(513).as_bytes()).exits(2).says("512");
    place
        .feed("schedule - --heuristic optimal", "111111111111\n".repeat(20).as_bytes())
        .exits(2)
        .says("16 × 8");
}

#[test]
fn a_large_matrix_gets_cheaper_settings_and_a_note() {
    let rows = noise(128 * 512, 3)
        .chunks(512)
        .map(|row| row.iter().map(|byte| byte & 1).join(""))
        .collect_vec();
    let ran = Place::new()
        .feed("schedule - --json --heuristic mw-sq --time 0.2", rows.join("\n").as_bytes());
    assert_eq!(rows_of(&ran.exits(0).says("cheaper settings").json(), 512), rows);
}

/// Compiles `function` out of `source`, and runs it on packets that are the rows of the identity.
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
    for scheme in place.ok("table export --format json").json().as_array().unwrap() {
        let bits = bits_of(scheme);
        assert_eq!(rows_of(scheme, bits[0].len()), bits);
        assert_eq!(scheme["ones"], bits.concat().matches('1').count());
    }
    place.ok("table verify").prints("is sound");
    place.ok("table list").prints("XORs");
    place.ok("table show -k 2 -m 1 -w 3").prints("#.. #..");
}
