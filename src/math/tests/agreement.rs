//! Every level gives the same bits, whatever the length and the neighbours.

use super::{Float, Function, awkward_cases, evaluate, same};

/// A linear congruential generator, with its weak low bits mixed with the high ones.
struct Random(u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1);
        self.0 ^ (self.0 >> 32)
    }

    fn within<T: Float>(&mut self, reach: f64) -> T {
        T::round_from(self.bits() as i64 as f64 / i64::MAX as f64 * reach)
    }
}

fn random_results<T: Float>(function: Function) -> impl Iterator<Item = f64> {
    let mut random = Random(function as u64);
    let mut cases: Vec<(T, T)> = Vec::new();
    for reach in [1.0, 4.0, 40.0, 800.0, 3e6] {
        cases.extend((0..128).map(|_| (random.within::<T>(reach), random.within::<T>(4.0))));
    }
    // Positive arguments keep whole vectors of logarithms and powers on the fast path.
    let positive = |&(a, b): &(T, T)| (T::round_from(a.into().abs()), b);
    cases.extend(cases.iter().map(positive).collect::<Vec<_>>());
    // Any bits at all, NaN payloads too.
    cases.extend((0..500).map(|_| (T::with_bits(random.bits()), T::with_bits(random.bits()))));
    let nan = |bits: u64| T::with_bits(bits | 0x7ff0_0000_7f80_0001);
    cases.extend((0..50).map(|_| (nan(random.bits()), random.within::<T>(4.0))));
    cases.extend((0..50).map(|_| (random.within::<T>(4.0), nan(random.bits()))));
    evaluate(function, &cases).into_iter().map(T::into)
}

/// The digest carries the comparison across architectures. It changes when an algorithm does.
#[test]
fn random_arguments() {
    let digest = (Function::ALL.iter())
        .flat_map(|&function| {
            random_results::<f64>(function).chain(random_results::<f32>(function))
        })
        .map(|result| if result.is_nan() { u64::MAX } else { result.to_bits() })
        .fold(0, |digest, bits| Random(digest ^ bits).bits());
    assert_eq!(digest, 10476926949061780149);
}

fn check_neighbours<T: Float>(function: Function) {
    let mut random = Random(function as u64);
    let awkward = awkward_cases::<T>(function);
    let cases: Vec<(T, T)> = (awkward.iter().step_by(awkward.len() / 200 + 1))
        .flat_map(|&case| {
            [case, (random.within(1.0), random.within(4.0)), (random.within(50.0), case.0)]
        })
        .collect();
    evaluate(function, &cases);
}

#[test]
fn ordinary_lanes_beside_rare_ones() {
    for &function in Function::ALL {
        check_neighbours::<f64>(function);
        check_neighbours::<f32>(function);
    }
}

#[test]
fn every_length_of_tail() {
    let mut random = Random(0);
    for function in [Function::Exp, Function::Atan2, Function::Hypot] {
        for length in 0..50 {
            let cases: Vec<(f64, f64)> =
                (0..length).map(|_| (random.within(9.0), random.within(9.0))).collect();
            evaluate(function, &cases);
            evaluate(
                function,
                &cases.iter().map(|&(a, b)| (a as f32, b as f32)).collect::<Vec<_>>(),
            );
        }
    }
}

#[test]
fn one_argument_needs_no_second_slice() {
    for &function in Function::ALL.iter().filter(|function| function.arity() == 1) {
        let (mut doubles, mut singles) = ([0.0; 25], [0.0; 25]);
        function.block_f64(&[0.3; 25], &[], &mut doubles);
        function.block_f32(&[0.3; 25], &[], &mut singles);
        assert!(doubles.iter().all(|&got| same(got, function.scalar_f64()(0.3, f64::NAN))));
        assert!(singles.iter().all(|&got| same(got, function.scalar_f32()(0.3, f32::NAN))));
    }
}
