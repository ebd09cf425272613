//! Micro-benchmarks of apply and the sweep, and the machine's ceiling for that: `cargo bench`.

use std::hint::black_box;
use std::time::Instant;

use pulp::Arch;
use treefall::bdd::Settings;
use treefall::compile::{Compiled, Formula, Gate, Literal};
use treefall::control::Interrupt;
use treefall::sweep::{Tape, Vectors, Weights};

const POINTS: usize = 4096;

/// Every row and every column of a grid has a failure: wide under any order.
fn grid(side: usize) -> Formula {
    let mut formula = Formula { variables: side * side, ..Formula::default() };
    let mut lines = Vec::new();
    for (along, across) in [(side, 1), (1, side)] {
        for line in 0..side {
            let inputs = (0..side).map(|i| Literal::of(line * along + i * across)).collect();
            lines.push(formula.push(Gate { threshold: 1, inputs, origin: 0 }));
        }
    }
    formula.roots = vec![formula.push(Gate { threshold: lines.len(), inputs: lines, origin: 0 })];
    formula
}

/// The best of three runs, in seconds.
fn timed<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> (f64, T) {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    let once = |_| {
        let start = Instant::now();
        let result = pool.install(&work);
        (start.elapsed().as_secs_f64(), result)
    };
    (0..3).map(once).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line([f64; 8]);

/// The most steps per second that the machine allows on slots of so many bytes: the sweep's
/// two loads, three operations and one store, but in sequence and without a tape to read.
fn ceiling(bytes: usize) -> f64 {
    let mut lines = [(); 3].map(|()| vec![Line([0.5; 8]); bytes / 3 / size_of::<Line>()]);
    let (steps, rounds) = (8 * lines[0].len(), (1 << 30) / bytes);
    let mut once = |_| {
        let start = Instant::now();
        for _ in 0..rounds {
            let ([sums, highs, lows], [p, q]) = (black_box(&mut lines), black_box([0.25, 0.75]));
            Arch::new().dispatch(
                #[inline(always)]
                || {
                    for ((sum, high), low) in sums.iter_mut().zip(&*highs).zip(&*lows) {
                        sum.0 = std::array::from_fn(|lane| p * high.0[lane] + q * low.0[lane]);
                        // Or the compiler would gather its vectors across lines.
                        black_box(());
                    }
                },
            );
        }
        (steps * rounds) as f64 / start.elapsed().as_secs_f64()
    };
    (0..5).map(&mut once).fold(0.0, f64::max)
}

fn main() {
    for kilobytes in [24, 128, 1024, 4096] {
        println!(
            "ceiling, {kilobytes} KB: {:.2} G steps per second",
            ceiling(kilobytes << 10) / 1e9
        );
    }
    let stop = Interrupt::default();
    for side in [7, 11, 15] {
        let formula = grid(side);
        let order: Vec<u32> = (0..formula.variables as u32).collect();
        let build = || Compiled::in_order(&formula, &order, Settings::default(), &stop).unwrap();
        let ((one, compiled), (two, _)) = (timed(1, build), timed(2, build));
        let each = 1e9 * one / compiled.size() as f64;
        println!(
            "apply, {} nodes: {each:.0} ns per node, x{:.2} on two threads",
            compiled.size(),
            one / two
        );
        if side < 15 {
            let tape = Tape::new(&compiled, false, usize::MAX, &stop).unwrap();
            let (table, rows) = (vec![0.5; POINTS], vec![0; 2 * formula.variables]);
            let weights = Weights { table: &table, points: POINTS, rows: &rows };
            let sweep = || tape.sweep(weights, Vectors::Native, &stop).unwrap();
            let (one, two) = (timed(1, sweep).0, timed(2, sweep).0);
            let rate = (tape.steps() * POINTS) as f64 / one / 1e9;
            println!(
                "sweep, {} slots: {rate:.2} G steps per second, x{:.2} on two threads",
                tape.slots(),
                one / two
            );
        }
    }
}
