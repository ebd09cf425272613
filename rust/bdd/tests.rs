use super::*;
use crate::control::{Error, Interrupt, Result};

const VARIABLES: u32 = 10;

fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

fn truth_table(diagram: &Diagram, root: Edge) -> Vec<bool> {
    let value = |assignment: u32| {
        let mut edge = root;
        while !edge.is_constant() {
            let node = diagram.decision(edge);
            edge = if assignment >> node.level & 1 == 1 { node.high } else { node.low };
        }
        edge == Edge::TRUE
    };
    (0..1 << VARIABLES).map(value).collect()
}

/// Random functions, each with a truth table worked out bit by bit.
fn random_functions(seed: u64, settings: Settings) -> (Diagram, Vec<Vec<bool>>) {
    let stop = Interrupt::default();
    let mut random = fastrand::Rng::with_seed(seed);
    let mut manager = Manager::new(settings, &stop);
    let mut pool = Vec::new();
    for level in 0..VARIABLES {
        let edge = manager.variable(level).unwrap();
        let table: Vec<bool> = (0..1u32 << VARIABLES).map(|bits| bits >> level & 1 == 1).collect();
        pool.push((manager.keep(edge), table));
    }
    for _ in 0..150 {
        // If-then-else keeps functions balanced, where chains of AND would soon be constant.
        let [c, t, e] = [(); 3].map(|()| &pool[random.usize(..pool.len())]);
        let negate = random.bool();
        let then = manager.and(manager.get(&c.0), manager.get(&t.0).complement_if(negate)).unwrap();
        let then = manager.keep(then);
        let otherwise = manager.and(!manager.get(&c.0), manager.get(&e.0)).unwrap();
        let then = manager.release(then);
        let edge = manager.or(then, otherwise).unwrap();
        let table = (0..1 << VARIABLES).map(|i| if c.1[i] { t.1[i] != negate } else { e.1[i] });
        pool.push((manager.keep(edge), table.collect()));
        if pool.len() > 40 {
            manager.release(pool.swap_remove(random.usize(VARIABLES as usize..40)).0);
        }
    }
    let roots: Vec<Edge> = pool.iter().map(|(root, _)| manager.get(root)).collect();
    (manager.export(&roots).unwrap(), pool.into_iter().map(|(_, table)| table).collect())
}

fn check_against_truth_tables(threads: usize, settings: Settings) {
    for seed in 0..25 {
        let (diagram, tables) = on_threads(threads, || random_functions(seed, settings));
        for (root, table) in diagram.roots.iter().zip(&tables) {
            assert_eq!(&truth_table(&diagram, *root), table, "seed {seed}");
            for (other_root, other_table) in diagram.roots.iter().zip(&tables) {
                assert_eq!(root == other_root, table == other_table, "seed {seed}");
            }
        }
    }
}

#[test]
fn matches_truth_tables_on_one_thread() {
    check_against_truth_tables(1, Settings::default());
}

#[test]
fn matches_truth_tables_with_splitting_forced() {
    check_against_truth_tables(
        4,
        Settings { recursion_cutoff: 0, batch: 1, ..Settings::default() },
    );
}

#[test]
fn matches_truth_tables_under_frequent_collection() {
    let settings =
        Settings { recursion_cutoff: 0, batch: 1, collect_above: 16, ..Settings::default() };
    check_against_truth_tables(1, settings);
    check_against_truth_tables(3, settings);
}

/// OR over i of (x_i AND y_i) with all x above all y, which has `2^(pairs + 1) - 2` nodes.
fn separated_pairs(pairs: u32, settings: Settings, stop: &Interrupt) -> Result<Diagram> {
    let mut manager = Manager::new(settings, stop);
    let result = manager.keep(Edge::FALSE);
    for pair in 0..pairs {
        let x = manager.variable(pair)?;
        let x = manager.keep(x);
        let y = manager.variable(pairs + pair)?;
        let x = manager.release(x);
        let both = manager.and(x, y)?;
        let either = manager.or(manager.get(&result), both)?;
        manager.set(&result, either);
    }
    manager.export(&[manager.get(&result)])
}

#[test]
fn threads_build_the_same_large_diagram() {
    let stop = Interrupt::default();
    let build = |threads| on_threads(threads, || separated_pairs(17, Settings::default(), &stop));
    let serial = build(1).unwrap();
    assert_eq!(serial.size(), (1 << 18) - 2);
    assert!(serial == build(4).unwrap());
}

#[test]
fn threads_give_every_node_the_same_index() {
    let stop = Interrupt::default();
    let build = |threads| {
        on_threads(threads, || {
            let settings = Settings { batch: 2, recursion_cutoff: 0, ..Settings::default() };
            let (mut manager, mut random) =
                (Manager::new(settings, &stop), fastrand::Rng::with_seed(1));
            let mut edges: Vec<Edge> =
                (0..14).map(|level| manager.variable(level).unwrap()).collect();
            for _ in 0..80 {
                let [c, t, e] =
                    [(); 3].map(|()| edges[random.usize(edges.len() - 14..edges.len())]);
                let halves = [manager.and(c, !t).unwrap(), manager.and(!c, e).unwrap()];
                edges.push(manager.or(halves[0], halves[1]).unwrap());
            }
            (edges, manager.size())
        })
    };
    let serial = build(1);
    assert!(serial.1 > 2000);
    assert!([2, 3, 8].iter().all(|&threads| build(threads) == serial));
}

#[test]
fn the_node_limit_is_the_same_on_any_number_of_threads() {
    let stop = Interrupt::default();
    let fits = |threads, max_nodes| {
        let settings = Settings { max_nodes, recursion_cutoff: 0, batch: 1, ..Settings::default() };
        on_threads(threads, || separated_pairs(8, settings, &stop)).map(|_| ())
    };
    let least = (510..).find(|&limit| fits(1, limit).is_ok()).unwrap();
    // The last step needs its operands and its result at once, and nothing else.
    assert!(least <= 510 + 254 + 2);
    assert_eq!(fits(4, least), Ok(()));
    assert_eq!(fits(4, least - 1), Err(Error::NodeLimit));
}

#[test]
fn released_functions_are_collected() {
    let stop = Interrupt::default();
    let settings = Settings { collect_above: 100, ..Settings::default() };
    let mut manager = Manager::new(settings, &stop);
    for level in 0..10_000 {
        let x = manager.variable(level).unwrap();
        manager.and(x, x).unwrap();
    }
    assert!(manager.size() <= 128);
}

#[test]
fn a_deep_conjunction_needs_no_native_stack() {
    on_threads(2, || {
        let stop = Interrupt::default();
        let mut manager = Manager::new(Settings::default(), &stop);
        let halves = [manager.keep(Edge::TRUE), manager.keep(Edge::TRUE)];
        for level in (0..400_000).rev() {
            let half = &halves[level as usize % 2];
            let x = manager.variable(level).unwrap();
            let longer = manager.and(x, manager.get(half)).unwrap();
            manager.set(half, longer);
        }
        let all = manager.and(manager.get(&halves[0]), manager.get(&halves[1])).unwrap();
        assert_eq!(manager.export(&[all]).unwrap().size(), 400_000);
    });
}

#[test]
fn an_interrupt_ends_the_work() {
    let stop = Interrupt::default();
    stop.raise();
    assert_eq!(separated_pairs(30, Settings::default(), &stop), Err(Error::Interrupted));
}

#[test]
fn a_paused_conjunction_goes_on_where_it_was() {
    let stop = Interrupt::default();
    let build = |instalment: usize| {
        let mut manager =
            Manager::new(Settings { recursion_cutoff: 0, ..Settings::default() }, &stop);
        let mut halves = [Edge::FALSE; 2];
        for pair in 0..12 {
            let [x, y] = [pair, 12 + pair].map(|level| manager.variable(level).unwrap());
            let both = manager.and(x, y).unwrap();
            halves[pair as usize % 2] = manager.or(halves[pair as usize % 2], both).unwrap();
        }
        let mut pauses = 0;
        loop {
            manager.set_budget(manager.steps() + instalment);
            match manager.or(halves[0], halves[1]) {
                Ok(all) => return (manager.export(&[all]).unwrap(), manager.steps(), pauses),
                Err(error) => assert_eq!(error, Error::OverBudget),
            }
            pauses += 1;
        }
    };
    let (whole, in_pieces) = (build(1 << 30), build(100));
    assert_eq!(whole.0.size(), (1 << 13) - 2);
    assert!(whole.2 == 0 && in_pieces.2 > 5);
    assert!(whole.0 == in_pieces.0 && whole.1 == in_pieces.1);
}

#[test]
fn matches_truth_tables_when_recursion_gives_up_midway() {
    check_against_truth_tables(
        2,
        Settings { recursion_cutoff: 1, batch: 4, ..Settings::default() },
    );
}
