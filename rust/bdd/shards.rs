//! One level of a conjunction on several threads.
//!
//! Each thread looks up the items whose hash is in its shard, and marks those that come first.
//! The ranks of the marks then number the new steps or nodes, in the order in which one thread
//! would have made them. So no number, and no count, depends on how many threads there are.

use std::ops::Range;

use rayon::prelude::*;

use super::buckets::{Buckets, LOOK_AHEAD, Probe, Shard};
use super::node::{Edge, Level, Node, Pair};
use super::ranks::{Marks, Ranks, counting};
use super::steps::{FILLED, Queues, Request, Step, node_of, resolve};
use super::table::Table;
use crate::control::{Interrupt, Result, TryGrow};

/// Every thread reads all items to find its own, which soon outweighs the rest.
const MAX_PARTS: usize = 8;

#[derive(Clone, Copy)]
pub struct Sharing {
    pub threads: usize,
    /// The items that are worth waking a thread for.
    pub batch: usize,
}

impl Sharing {
    pub fn parts(self, items: usize) -> usize {
        self.threads.min(MAX_PARTS).min(items / self.batch)
    }
}

/// One of `parts` stretches of so many items, which starts at a word of marks.
fn stretch(items: usize, part: usize, parts: usize) -> Range<usize> {
    let len = items.div_ceil(parts).next_multiple_of(64);
    items.min(part * len)..items.min((part + 1) * len)
}

/// The sorted items whose keys are in a range. Threads write by ranges, and not by shards, so
/// that they share no cache line.
fn between(items: &[(u32, u32)], keys: Range<u32>) -> &[(u32, u32)] {
    let position = |bound: u32| items.partition_point(|&(key, _)| key < bound);
    &items[position(keys.start)..position(keys.end)]
}

/// The positions below `items` that are `own`, found without a branch to mispredict.
#[inline(always)]
fn positions(items: usize, is_own: impl Fn(usize) -> bool) -> Result<Vec<u32>> {
    let (mut found, mut buffer) = (Vec::new(), [0; 256]);
    found.try_reserve_exact(items)?;
    for start in (0..items).step_by(buffer.len()) {
        let mut len = 0;
        for position in start..items.min(start + buffer.len()) {
            buffer[len % 256] = position as u32;
            len += usize::from(is_own(position));
        }
        found.extend_from_slice(&buffer[..len]);
    }
    Ok(found)
}

/// Makes the requests unique and splits them, as `Levelwise::descend` does.
pub fn descend(
    requests: &[Request],
    level: Level,
    parts: usize,
    (steps, queues): (&mut Vec<Step>, &mut Queues),
    table: &Table,
    stop: &Interrupt,
) -> Result<()> {
    let of_shard = |part| repetitions(requests, part, parts, stop);
    let shards = (0..parts).into_par_iter().map(of_shard).collect::<Result<Vec<_>>>()?;
    let (firsts, base) = (Ranks::new(shards.iter().map(|(marks, _)| marks)), steps.len());
    steps.try_reserve(firsts.len())?;
    steps.par_extend(
        (0..firsts.len()).into_par_iter().with_min_len(FILLED).map(|_| Step::default()),
    );
    let (steps, links) = (&steps[..], steps.as_flattened());
    let mut later: Vec<Queues> = (1..parts).map(|_| Queues::new(level)).collect();
    let all_queues: Vec<&mut Queues> = [&mut *queues].into_iter().chain(&mut later).collect();
    all_queues.into_par_iter().enumerate().try_for_each(|(part, queues)| -> Result<()> {
        // Stretches with equally many new steps.
        let bound =
            |part: usize| firsts.word_after(firsts.len() * part / parts).min(requests.len());
        let own = bound(part)..if part + 1 == parts { requests.len() } else { bound(part + 1) };
        // Links rise along the requests.
        let link_at = |position: usize| requests.get(position).map_or(u32::MAX, |own| own.link);
        counting(|| {
            for (_, others) in &shards {
                for &(link, first) in between(others, link_at(own.start)..link_at(own.end)) {
                    links[link as usize].set_step(base + firsts.before(first as usize));
                }
            }
        });
        let (first, mut pairs) = (base + firsts.before(own.start), Vec::new());
        pairs.try_reserve_exact(base + firsts.before(own.end) - first)?;
        firsts.within(own).for_each(|position| {
            links[requests[position].link as usize].set_step(first + pairs.len());
            pairs.push(requests[position].pair);
        });
        queues.split(&pairs, (level, first), steps, table)
    })?;
    later.into_iter().try_for_each(|later| queues.append(later))
}

/// For one shard: the requests that are the first for their pair, and the link of each other
/// request with the position of that first one.
fn repetitions(
    requests: &[Request],
    part: usize,
    parts: usize,
    stop: &Interrupt,
) -> Result<(Marks, Vec<(u32, u32)>)> {
    // Bits that neither place an entry nor tag it.
    let shard = |pair: Pair| (usize::from((pair.hash() >> 32) as u8) * parts) >> 8;
    let own = positions(requests.len(), |position| shard(requests[position].pair) == part)?;
    let (mut firsts, mut others, mut known) =
        (Marks::new(requests.len())?, Vec::new(), Buckets::default());
    known.reset(own.len(), requests.len())?;
    others.try_reserve_exact(own.len())?;
    for (count, &position) in own.iter().enumerate() {
        stop.poll(count)?;
        own.get(count + LOOK_AHEAD).inspect(|&&i| known.prefetch(requests[i as usize].pair.hash()));
        let Request { pair, link } = requests[position as usize];
        match known.find(pair.hash(), |number| requests[number as usize - 1].pair == pair) {
            Ok(number) => others.push((link, number - 1)),
            Err(vacancy) => {
                known.fill(vacancy, position + 1);
                firsts.insert(position as usize);
            }
        }
    }
    Ok((firsts, others))
}

/// What one shard of a unique table has made of its steps. Until the ranks are known, a new node
/// goes by the position of its step, counted from the end of the nodes.
struct Lookups {
    firsts: Marks,
    /// Where in the unique table the new nodes are.
    filled: Vec<u32>,
    /// The position of each other step, and the number of its node.
    others: Vec<(u32, u32)>,
    /// The steps whose probes ran off the end of the shard.
    spilled: Vec<u32>,
}

/// Makes the nodes of a level's steps, as `Levelwise::ascend` does. There must be room for all.
pub fn ascend(
    own: &[Step],
    level: Level,
    parts: usize,
    steps: &[Step],
    table: &mut Table,
    stop: &Interrupt,
) -> Result<()> {
    own.par_chunks(own.len().div_ceil(parts)).for_each(|some| resolve(some, steps));
    let (nodes, buckets) = table.level_mut(level);
    let (base, stored) = (nodes.len(), |position: usize| node_of(&own[position], level).normal());
    let of_shard = |shard: Shard| {
        let is_own = |position| {
            let node = stored(position).0;
            (node.high != node.low) & shard.is_home_of(node.hash())
        };
        look_up(&positions(own.len(), is_own)?, shard, own, level, nodes, stop)
    };
    let shards = buckets.shards(parts).into_par_iter().map(of_shard).collect::<Result<Vec<_>>>()?;
    // Equal nodes spill alike and from one shard, so they keep their order.
    let spilled: Vec<u32> = shards.iter().flat_map(|shard| &shard.spilled).copied().collect();
    let last = look_up(&spilled, buckets.shards(1).remove(0), own, level, nodes, stop)?;
    let firsts = Ranks::new(shards.iter().chain([&last]).map(|shard| &shard.firsts));
    let index = |number: u32| match (number as usize).checked_sub(base) {
        Some(position) => (base + firsts.before(position)) as u32,
        None => number,
    };
    let finish = |position: usize, index: usize| {
        own[position][0].set(Edge::to(index).complement_if(stored(position).1));
    };
    let settle = |others: &[(u32, u32)]| {
        others.iter().for_each(|&(step, node)| finish(step as usize, index(node) as usize));
    };
    nodes.try_reserve(firsts.len())?;
    nodes.par_extend(rayon::iter::repeat_n(Node::TERMINAL, firsts.len()).with_min_len(FILLED));
    let (mut rest, mut tasks) = (&mut nodes[base..], Vec::new());
    let count = shards.len();
    for (part, (shard, lookups)) in buckets.shards(parts).into_iter().zip(&shards).enumerate() {
        let range = stretch(own.len(), part, count);
        let len = firsts.before(range.end) - firsts.before(range.start);
        tasks.push((
            shard,
            lookups,
            range,
            rest.split_off_mut(..len).expect("a node for each mark"),
        ));
    }
    tasks.into_par_iter().for_each(|(mut shard, lookups, range, new)| {
        let keys = range.start as u32..range.end as u32;
        counting(|| {
            shard.renumber(&lookups.filled, index);
            shards.iter().for_each(|any| settle(between(&any.others, keys.clone())));
        });
        let first = base + firsts.before(range.start);
        firsts.within(range).enumerate().for_each(|(offset, position)| {
            new[offset] = stored(position).0;
            finish(position, first + offset);
        });
    });
    buckets.shards(1)[0].renumber(&last.filled, index);
    settle(&last.others);
    buckets.count_in(firsts.len());
    Ok(())
}

fn look_up(
    positions: &[u32],
    mut shard: Shard,
    steps: &[Step],
    level: Level,
    nodes: &[Node],
    stop: &Interrupt,
) -> Result<Lookups> {
    let stored = |position: usize| node_of(&steps[position], level).normal().0;
    let node =
        |number: usize| nodes.get(number).copied().unwrap_or_else(|| stored(number - nodes.len()));
    let (filled, others, spilled) = Default::default();
    let mut found = Lookups { firsts: Marks::new(steps.len())?, filled, others, spilled };
    found.filled.try_reserve_exact(positions.len())?;
    found.others.try_reserve_exact(positions.len())?;
    for (count, &position) in positions.iter().enumerate() {
        stop.poll(count)?;
        positions.get(count + LOOK_AHEAD).inspect(|&&i| shard.prefetch(stored(i as usize).hash()));
        let (own, number) = (stored(position as usize), nodes.len() as u32 + position);
        match shard.find_or_add(own.hash(), number, |number| node(number as usize) == own) {
            Probe::Found(number) => found.others.push((position, number)),
            Probe::Added(place) => {
                found.filled.push(place);
                found.firsts.insert(position as usize);
            }
            Probe::Spilled => found.spilled.try_push(position)?,
        }
    }
    Ok(found)
}
