//! Loops that add up their results.

use crate::builder::Builder;
use crate::ir::{Binary, Ty, Val};
use crate::jit::{Code, Kernel, MOST_LANES, SUMMED_ROWS, Shape, Stream, Streams, Target};

#[test]
fn each_lane_of_a_stretch_is_summed_in_order() {
    const ROWS: usize = 3 * SUMMED_ROWS;
    let (mut ir, x) = (Builder::new(&[Ty::F64]), Val::new(0));
    let results = [Binary::Add, Binary::Mul].map(|op| ir.binary(op, x, x));
    let kernel = [Kernel {
        body: ir.finish(results.into()).main,
        shape: Shape::Loop(Streams {
            params: vec![Stream { column: 0, is_uniform: false }],
            results: vec![1, 2],
            are_summed: true,
            locals: 0,
            may_give_up: false,
        }),
    }];
    let xs: Vec<f64> = (0..ROWS).map(|row| 1e3 / (row as f64 - 700.3)).collect();
    let mut wanted = [xs.clone(), vec![0.0; ROWS], vec![0.0; ROWS]];
    let blank = wanted.clone();
    for (row, x) in xs.iter().enumerate() {
        let lane = row - row % SUMMED_ROWS + row % MOST_LANES;
        wanted[1][lane] += x + x;
        wanted[2][lane] += x * x;
    }
    for target in Target::variants() {
        let (code, mut columns) = (Code::for_target(&kernel, &target).unwrap(), blank.clone());
        let addresses = columns.each_mut().map(|column| column.as_mut_ptr().cast());
        // SAFETY: Each column has the rows, and there are no tables.
        assert!(!unsafe { code.run_loop(0, &addresses, &[], ROWS, 0) });
        assert_eq!(columns, wanted);
    }
}
