//! Jerasure's bit-matrix codes, on its smart schedules, and its Vandermonde code.

use std::ffi::{c_int, c_void};

use caco::search::{BitMatrix, Schedule as CheckedSchedule};

use super::{Starts, int, measure};

type Schedule = *mut *mut c_int;
type Shards = *mut *mut u8;

#[link(name = "Jerasure")]
unsafe extern "C" {
    fn cauchy_original_coding_matrix(k: c_int, m: c_int, w: c_int) -> *mut c_int;
    fn cauchy_good_general_coding_matrix(k: c_int, m: c_int, w: c_int) -> *mut c_int;
    fn blaum_roth_coding_bitmatrix(k: c_int, w: c_int) -> *mut c_int;
    fn jerasure_matrix_to_bitmatrix(k: c_int, m: c_int, w: c_int, matrix: *mut c_int)
    -> *mut c_int;
    fn jerasure_smart_bitmatrix_to_schedule(
        k: c_int,
        m: c_int,
        w: c_int,
        bits: *mut c_int,
    ) -> Schedule;
    fn jerasure_free_schedule(schedule: Schedule);
    fn jerasure_schedule_encode(
        k: c_int,
        m: c_int,
        w: c_int,
        schedule: Schedule,
        data: Shards,
        parity: Shards,
        len: c_int,
        packet_len: c_int,
    );
    fn jerasure_schedule_decode_lazy(
        k: c_int,
        m: c_int,
        w: c_int,
        bits: *mut c_int,
        lost: *mut c_int,
        data: Shards,
        parity: Shards,
        len: c_int,
        packet_len: c_int,
        smart: c_int,
    ) -> c_int;
    fn reed_sol_vandermonde_coding_matrix(k: c_int, m: c_int, w: c_int) -> *mut c_int;
    fn jerasure_matrix_encode(
        k: c_int,
        m: c_int,
        w: c_int,
        matrix: *mut c_int,
        data: Shards,
        parity: Shards,
        len: c_int,
    );
    fn free(memory: *mut c_void);
}

/// Encodes as `reed_sol_van` with w = 8. Lengths and addresses must be multiples of 16.
pub fn encode_vandermonde(k: usize, shards: &mut [impl AsMut<[u8]>]) {
    let mut starts = Starts::new();
    let len = measure(shards, &mut starts);
    assert!(len.is_multiple_of(16) && starts.iter().all(|start| start.addr().is_multiple_of(16)));
    let (data, parity) = starts.split_at_mut(k);
    let (k, m) = (int(k), int(parity.len()));
    // SAFETY: the matrix comes from `malloc` with these dimensions, and the shards were measured.
    unsafe {
        let matrix = reed_sol_vandermonde_coding_matrix(k, m, 8);
        assert!(!matrix.is_null(), "Jerasure has no such code");
        jerasure_matrix_encode(k, m, 8, matrix, data.as_mut_ptr(), parity.as_mut_ptr(), int(len));
        free(matrix.cast());
    }
}

/// Jerasure's smart schedule for `matrix`, whose sides are multiples of `w`.
pub fn smart_schedule(matrix: &BitMatrix, w: usize) -> CheckedSchedule {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    assert!(rows.is_multiple_of(w) && columns.is_multiple_of(w));
    let entry = |at: usize| matrix.get(at / columns, at % columns).into();
    let mut bits: Vec<c_int> = (0..rows * columns).map(entry).collect();
    // SAFETY: `bits` has these dimensions. A schedule is a list of operations of five ints each, and
    // the first int of its last operation is negative.
    let operations: Vec<[c_int; 5]> = unsafe {
        let [k, m, w] = [columns / w, rows / w, w].map(int);
        let schedule = jerasure_smart_bitmatrix_to_schedule(k, m, w, bits.as_mut_ptr());
        let listed = (0..).map(|index| *schedule.add(index)).take_while(|&it| *it >= 0);
        let operations = listed.map(|operation| operation.cast::<[c_int; 5]>().read()).collect();
        jerasure_free_schedule(schedule);
        operations
    };
    // These are the values in the packets of the data shards, and then of the parity shards.
    let mut held: Vec<Option<u32>> = (0..columns as u32).map(Some).collect();
    held.resize(columns + rows, None);
    let mut steps = Vec::new();
    for operation in operations {
        let [from_shard, from_bit, to_shard, to_bit, is_xor] = operation.map(|it| it as usize);
        let (mut value, to) = (held[from_shard * w + from_bit], to_shard * w + to_bit);
        if is_xor == 1 {
            steps.push([held[to], value].map(|it| it.expect("the packet has been written")));
            value = Some((columns + steps.len() - 1) as u32);
        }
        held[to] = value;
    }
    CheckedSchedule::new(matrix, steps, held.split_off(columns)).expect("it computes the matrix")
}

#[derive(Clone, Copy, Debug)]
pub enum Family {
    CauchyOrig,
    CauchyGood,
    BlaumRoth,
}

/// Jerasure sets up its fields without a lock, so use it from one thread at a time. Its XORs need
/// shards that are aligned to 16 bytes, and packets of a multiple of 8.
pub struct Code {
    kmw: [c_int; 3],
    packet_len: usize,
    bits: *mut c_int,
    schedule: Schedule,
}

impl Code {
    pub fn new(family: Family, [k, m, w]: [usize; 3], packet_len: usize) -> Self {
        assert!(packet_len > 0 && packet_len.is_multiple_of(8));
        assert!(m == 2 || !matches!(family, Family::BlaumRoth));
        let kmw @ [k, m, w] = [k, m, w].map(int);
        // SAFETY: each matrix comes from `malloc` with these dimensions, and is checked for null.
        unsafe {
            let to_bits = |matrix: *mut c_int| {
                assert!(!matrix.is_null(), "Jerasure has no such code");
                let bits = jerasure_matrix_to_bitmatrix(k, m, w, matrix);
                free(matrix.cast());
                bits
            };
            let bits = match family {
                Family::CauchyOrig => to_bits(cauchy_original_coding_matrix(k, m, w)),
                Family::CauchyGood => to_bits(cauchy_good_general_coding_matrix(k, m, w)),
                Family::BlaumRoth => blaum_roth_coding_bitmatrix(k, w),
            };
            assert!(!bits.is_null(), "Jerasure has no such code");
            Self {
                kmw,
                packet_len,
                bits,
                schedule: jerasure_smart_bitmatrix_to_schedule(k, m, w, bits),
            }
        }
    }

    pub fn bit_matrix(&self) -> BitMatrix {
        let [k, m, w] = self.kmw.map(|count| count as usize);
        // SAFETY: the matrix has these dimensions, and lives as long as the code.
        let bits = unsafe { std::slice::from_raw_parts(self.bits, m * w * k * w) };
        BitMatrix::from_fn(m * w, k * w, |row, column| bits[row * k * w + column] == 1)
    }

    /// Calls `call` with the data shards, the parity shards and their length.
    fn with<T>(
        &self,
        shards: &mut [impl AsMut<[u8]>],
        call: impl FnOnce(Shards, Shards, c_int) -> T,
    ) -> T {
        let ([k, m, w], mut starts) = (self.kmw.map(|count| count as usize), Starts::new());
        let len = measure(shards, &mut starts);
        assert!(starts.len() == k + m && len.is_multiple_of(w * self.packet_len));
        assert!(starts.iter().all(|start| start.addr().is_multiple_of(16)));
        let (data, parity) = starts.split_at_mut(k);
        call(data.as_mut_ptr(), parity.as_mut_ptr(), int(len))
    }

    pub fn encode(&self, shards: &mut [impl AsMut<[u8]>]) {
        let [k, m, w] = self.kmw;
        // SAFETY: `with` has checked the count and the length, and the schedule is this code's.
        self.with(shards, |data, parity, len| unsafe {
            jerasure_schedule_encode(
                k,
                m,
                w,
                self.schedule,
                data,
                parity,
                len,
                int(self.packet_len),
            );
        });
    }

    pub fn decode(&self, shards: &mut [impl AsMut<[u8]>], lost: &[usize]) {
        assert!(lost.iter().all(|&shard| shard < shards.len()));
        let mut lost: Vec<c_int> = lost.iter().map(|&shard| int(shard)).chain([-1]).collect();
        let ([k, m, w], lost, packet_len) = (self.kmw, lost.as_mut_ptr(), int(self.packet_len));
        // SAFETY: as in `encode`, and the list of losses is in range and ends with -1.
        let status = self.with(shards, |data, parity, len| unsafe {
            jerasure_schedule_decode_lazy(
                k, m, w, self.bits, lost, data, parity, len, packet_len, 1,
            )
        });
        assert_eq!(status, 0);
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        // SAFETY: Jerasure allocated both, and nothing else has them.
        unsafe {
            jerasure_free_schedule(self.schedule);
            free(self.bits.cast());
        }
    }
}
