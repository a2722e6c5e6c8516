//! Slow, obviously right versions of what the fast code does. The tests compare the two.

use itertools::Itertools;

use crate::field::Matrix;

/// The polynomial of each field, at index w. The reference keeps its own copy, so that a wrong
/// entry in the field's table fails a test.
const POLYNOMIALS: [u32; 17] = [
    0, 0x3, 0x7, 0xB, 0x13, 0x25, 0x43, 0x89, 0x11D, 0x211, 0x409, 0x805, 0x1053, 0x201B, 0x4443,
    0x8003, 0x1100B,
];

/// The product of `a` and `b` in GF(2^w), by shifting and adding.
pub(crate) fn mul(w: usize, a: u16, b: u16) -> u16 {
    let (mut shifted, mut product) = (u32::from(a), 0);
    for bit in 0..w {
        if b >> bit & 1 == 1 {
            product ^= shifted;
        }
        shifted <<= 1;
        if shifted >> w == 1 {
            shifted ^= POLYNOMIALS[w];
        }
    }
    product as u16
}

fn is_invertible(w: usize, mut rows: Vec<Vec<u16>>) -> bool {
    for column in 0..rows.len() {
        let Some(found) = rows.iter().position(|row| row[column] != 0) else { return false };
        let pivot = rows.swap_remove(found);
        for row in &mut rows {
            let factor = row[column];
            for (element, &above) in row.iter_mut().zip(&pivot) {
                *element = mul(w, *element, pivot[column]) ^ mul(w, above, factor);
            }
        }
    }
    true
}

/// Whether every square submatrix is invertible.
pub(crate) fn is_mds(matrix: &Matrix) -> bool {
    (1..=matrix.rows().min(matrix.columns())).all(|size| {
        (0..matrix.rows()).combinations(size).all(|rows| {
            (0..matrix.columns()).combinations(size).all(|columns| {
                let minor = rows.iter().map(|&r| columns.iter().map(|&c| matrix[(r, c)]).collect());
                is_invertible(matrix.field().w(), minor.collect())
            })
        })
    })
}

/// Multiplies the shards by `matrix`, one element at a time. `elements` gives, for each element of
/// a shard, where its w bits lie.
fn multiply(matrix: &Matrix, shards: &[Vec<u8>], elements: &[Vec<usize>]) -> Vec<Vec<u8>> {
    let w = matrix.field().w();
    let mut outputs = vec![vec![0; shards[0].len()]; matrix.rows()];
    for places in elements {
        let read = |shard: &Vec<u8>| -> u16 {
            (0..w).map(|i| u16::from(shard[places[i] / 8] >> (places[i] % 8) & 1) << i).sum()
        };
        let values: Vec<u16> = shards.iter().map(read).collect();
        for (row, output) in outputs.iter_mut().enumerate() {
            let sum = matrix.row(row).iter().zip(&values).fold(0, |s, (&a, &b)| s ^ mul(w, a, b));
            for (i, place) in places.iter().enumerate() {
                output[place / 8] |= ((sum >> i & 1) as u8) << (place % 8);
            }
        }
    }
    outputs
}

/// Where the bits of each element lie in a shard of `len` bytes, in the layout of `docs/formats.md` that
/// has packets of `packet` bytes, or none. If w does not divide 8, the last bytes are elements of 8 bits.
pub(crate) fn element_bits(w: usize, packet: usize, len: usize) -> Vec<Vec<usize>> {
    let last_w = if 8 % w == 0 { w } else { 8 };
    let is_last = |rest: usize| {
        rest < w || (last_w != w && !rest.is_multiple_of(w) && rest < w * packet.min(32))
    };
    let mut elements: Vec<Vec<usize>> = Vec::new();
    let mut start = 0;
    while packet > 0 && !is_last(len - start) {
        let packet = packet.min((len - start) / w);
        for bit in 0..8 * packet {
            elements.push((0..w).map(|i| 8 * (start + i * packet) + bit).collect());
        }
        start += w * packet;
    }
    elements.extend((8 * start..8 * len).step_by(last_w).map(|bit| (bit..bit + last_w).collect()));
    elements
}

/// `matrix` times shards in the packet layout of `docs/formats.md`, which must hold whole elements.
pub(crate) fn multiply_packets(matrix: &Matrix, packet: usize, shards: &[Vec<u8>]) -> Vec<Vec<u8>> {
    multiply(matrix, shards, &element_bits(matrix.field().w(), packet, shards[0].len()))
}

/// `matrix`, over GF(2^8), times shards of plain bytes.
pub(crate) fn multiply_bytes(matrix: &Matrix, shards: &[Vec<u8>]) -> Vec<Vec<u8>> {
    let sum = |row: usize, at: usize| -> u8 {
        let terms = matrix.row(row).iter().zip(shards);
        terms.fold(0, |sum, (&a, shard)| sum ^ mul(8, a, shard[at].into()) as u8)
    };
    (0..matrix.rows()).map(|row| (0..shards[0].len()).map(|at| sum(row, at)).collect()).collect()
}
