//! The exported functions that make tables and code buffers. ISA-L has a variant of each for every
//! instruction set, and here all the variants run the same code.

use std::ffi::c_int;

use crate::call::Call;
use crate::tables::{TableEntry, count, init, items};

/// Exports one body under each of several names. A panic aborts, and so never unwinds into C.
macro_rules! export {
    ($(fn [$($name:ident)+] $parameters:tt -> $output:ty $body:block)*) => {$($(
        #[unsafe(no_mangle)]
        pub unsafe extern "C" fn $name $parameters -> $output {
            // SAFETY: the caller keeps ISA-L's contract, by which each pointer fits the counts.
            unsafe { $body }
        }
    )+)*};
}

export! {
    fn [ec_init_tables ec_init_tables_base]
    (k: c_int, rows: c_int, coefficients: *const u8, tables: *mut TableEntry) -> () {
        init(k, rows, coefficients, tables)
    }

    fn [gf_vect_mul_init gf_vect_mul_init_base]
    (coefficient: u8, table: *mut TableEntry) -> () {
        init(1, 1, &coefficient, table)
    }

    fn [ec_encode_data ec_encode_data_base ec_encode_data_sse ec_encode_data_avx
        ec_encode_data_avx2]
    (len: c_int, k: c_int, rows: c_int, tables: *const TableEntry, data: *const *const u8,
     coding: *const *mut u8) -> () {
        let (inputs, outputs) = (items(data, count(k)), items(coding, count(rows)));
        Call { tables, stride: count(k), inputs, outputs, len: count(len), accumulate: false }.run()
    }

    fn [ec_encode_data_update ec_encode_data_update_base ec_encode_data_update_sse
        ec_encode_data_update_avx ec_encode_data_update_avx2]
    (len: c_int, k: c_int, rows: c_int, index: c_int, tables: *const TableEntry, data: *const u8,
     coding: *const *mut u8) -> () {
        let (tables, outputs) = (tables.wrapping_add(count(index)), items(coding, count(rows)));
        let (stride, len) = (count(k), count(len));
        Call { tables, stride, inputs: &[data], outputs, len, accumulate: true }.run()
    }

    fn [gf_vect_dot_prod gf_vect_dot_prod_base gf_vect_dot_prod_sse gf_vect_dot_prod_avx
        gf_vect_dot_prod_avx2]
    (len: c_int, k: c_int, tables: *const TableEntry, data: *const *const u8, output: *mut u8) -> () {
        let (inputs, len) = (items(data, count(k)), count(len));
        Call { tables, stride: 0, inputs, outputs: &[output], len, accumulate: false }.run()
    }

    fn [gf_vect_mad gf_vect_mad_base gf_vect_mad_sse gf_vect_mad_avx gf_vect_mad_avx2]
    (len: c_int, _k: c_int, index: c_int, tables: *const TableEntry, data: *const u8, output: *mut u8) -> () {
        let (tables, len) = (tables.wrapping_add(count(index)), count(len));
        Call { tables, stride: 0, inputs: &[data], outputs: &[output], len, accumulate: true }.run()
    }

    fn [gf_vect_mul gf_vect_mul_base gf_vect_mul_sse gf_vect_mul_avx]
    (len: c_int, tables: *const TableEntry, data: *const u8, output: *mut u8) -> c_int {
        // ISA-L refuses these lengths, and programs test for that.
        if len % 32 != 0 {
            return -1;
        }
        let len = count(len);
        Call { tables, stride: 0, inputs: &[data], outputs: &[output], len, accumulate: false }.run();
        0
    }
}
