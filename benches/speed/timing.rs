//! Measures rivals side by side, and prints Markdown tables.

use std::time::{Duration, Instant};

/// Rounds are short, so that whatever disturbs the machine meets all rivals alike.
const ROUND: Duration = Duration::from_millis(1);
const RACE: Duration = Duration::from_millis(1500);
const FEWEST_ROUNDS: usize = 5;

/// The nanoseconds that each rival takes for one of `units`: its median over interleaved rounds.
pub fn race<const N: usize>(units: usize, mut rivals: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut times = [const { Vec::new() }; N];
    let began = Instant::now();
    for _ in (0..).take_while(|&round| round < FEWEST_ROUNDS || began.elapsed() < RACE) {
        for (rival, times) in rivals.iter_mut().zip(&mut times) {
            let (start, mut calls) = (Instant::now(), 0);
            while start.elapsed() < ROUND {
                rival();
                calls += 1;
            }
            times.push(start.elapsed().as_secs_f64() * 1e9 / (calls * units) as f64);
        }
    }
    times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[times.len() / 2]
    })
}

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n{title}\n\n| {} |\n|---|{}", columns.join(" | "), "--:|".repeat(columns.len() - 1));
}

/// A figure that is not finite was not measured.
pub fn row(name: &str, figures: &[f64]) {
    let show =
        |figure: &f64| if figure.is_finite() { format!("{figure:.2}") } else { String::new() };
    println!("| {name} | {} |", figures.iter().map(show).collect::<Vec<_>>().join(" | "));
}

/// Numbers spread evenly over a range, in an order that no branch predictor can learn.
pub fn uniform(rows: usize, (low, high): (f64, f64), seed: u64) -> Vec<f64> {
    let mut state = seed.wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1;
    let mut next = || {
        state =
            state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 11) as f64 / (1u64 << 53) as f64
    };
    (0..rows).map(|_| low + (high - low) * next()).collect()
}
