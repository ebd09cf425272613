//! The whole state space: down through the potentials to find the states, and up again to lump them.
//!
//! States of one potential never lead to each other, so they are worked on in waves of parallel
//! tasks. Waves and tasks are cut by counts alone, and so no result depends on the threads.

use std::sync::Mutex;

use rayon::prelude::*;

use super::chain::{NodeId, StateSpace};
use super::expand::{Expander, Expansion};
use super::frontier::{Level, SHARDS, Shard, next_level, shard_of};
use super::layout::hash;
use super::lump::{Drafts, Lumper, Move};
use super::record::Record;
use super::rules::{Reductions, Rules};
use super::store::StateId;
use super::tree::Tree;
use crate::control::{Error, Interrupt, Result, TryGrow, filled};

/// A wave has up to so many tasks, and so can use no more threads.
pub const MAX_TASKS: usize = 16;
/// A task has about so many moves, going by the level before, and can never have many more.
const USUAL_MOVES: usize = 768;
const MOST_MOVES: usize = 8192;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub states: usize,
    pub bytes: usize,
}

#[derive(Default)]
struct Task {
    found: Expansion,
    /// For each shard, its moves, each with the potential and the hash of its target.
    requests: [Vec<(u32, u32, u64)>; SHARDS],
    targets: Vec<StateId>,
    record: Record,
}

/// A shard, with its answers to each task.
type Server = (Shard, [Vec<StateId>; MAX_TASKS]);

pub struct Exploration<'a> {
    rules: Rules<'a>,
    limits: Limits,
    servers: Vec<Server>,
    initial: StateId,
    waves: Vec<Vec<Record>>,
    recorded_bytes: usize,
}

/// Runs on the threads of the caller's pool, if it is in one and they are worth waking.
fn each<T: Send>(
    items: &mut [T],
    tasks: usize,
    work: impl Fn(usize, &mut T) -> Result<()> + Sync,
) -> Result<()> {
    if tasks > 1 && rayon::current_thread_index().is_some() {
        return items.par_iter_mut().enumerate().try_for_each(|(index, item)| work(index, item));
    }
    items.iter_mut().enumerate().try_for_each(|(index, item)| work(index, item))
}

impl<'a> Exploration<'a> {
    pub fn new(tree: &'a Tree, on: Reductions, limits: Limits, stop: &Interrupt) -> Result<Self> {
        let rules = Rules::new(tree, on, stop)?;
        let (state, mut shards) = (Expander::new(&rules).initial(), Shard::all());
        let initial = shards[0].intern(&state, hash(&state), rules.potential(&state))?;
        let servers = shards.into_iter().map(|shard| (shard, Default::default())).collect();
        Ok(Self { rules, limits, servers, initial, waves: Vec::new(), recorded_bytes: 0 })
    }

    /// Goes on until more than `pause` states are known. Returns whether all have been expanded.
    pub fn search(&mut self, pause: usize, stop: &Interrupt) -> Result<bool> {
        let Self { rules, limits, servers, waves, recorded_bytes, .. } = self;
        let (words, expanders) = (rules.layout.words, Mutex::new(Vec::new()));
        let mut tasks: [Task; MAX_TASKS] = Default::default();
        // Where one state has many long targets, fewer tasks keep their memory in bounds.
        let most = (MOST_MOVES / rules.tree.events.max(1)).max(1);
        let mut usual = most.min(16);
        let width = ((1 << 22) / (most * rules.tree.len() * words)).clamp(1, MAX_TASKS);
        while let Some(Level { ids, words: states }) =
            next_level(servers.iter_mut().map(|s| &mut s.0))?
        {
            let (size, mut moves) = (usual, 1);
            for (ids, states) in ids.chunks(width * size).zip(states.chunks(width * size * words)) {
                let count = ids.len().div_ceil(size);
                let (tasks, own) =
                    (&mut tasks[..count], |i| i * size..ids.len().min((i + 1) * size));
                each(tasks, count, |index, task| {
                    let idle = expanders.lock().expect("never held in a panic").pop();
                    let mut expander = idle.unwrap_or_else(|| Expander::new(rules));
                    let states = &states[own(index).start * words..own(index).end * words];
                    expander.expand(states, &mut task.found, stop)?;
                    expanders.lock().expect("never held in a panic").push(expander);
                    task.make_requests(rules)
                })?;
                each(servers, count, |number, server| serve(server, number, tasks, words))?;
                each(tasks, count, |index, task| {
                    task.make_record(index, &ids[own(index)], servers)
                })?;
                moves += tasks.iter().map(|task| task.targets.len()).sum::<usize>();
                let wave: Vec<_> =
                    tasks.iter_mut().map(|task| std::mem::take(&mut task.record)).collect();
                *recorded_bytes += wave.iter().map(|record| record.bytes() + 64).sum::<usize>();
                waves.try_push(wave)?;
                let held = servers.iter().map(|(shard, _)| shard.held).sum::<usize>();
                if count_states(servers) > limits.states {
                    return Err(Error::StateLimit);
                }
                // A level is copied when its turn comes.
                if *recorded_bytes + 2 * held * (8 * words + 12) > limits.bytes {
                    return Err(Error::OutOfMemory);
                }
            }
            usual = (USUAL_MOVES * ids.len() / moves).clamp(1, most.min(USUAL_MOVES));
            if count_states(servers) > pause {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The chain, once [`Self::search`] is done.
    pub fn finish(mut self, stop: &Interrupt) -> Result<StateSpace> {
        let longest = self.servers.iter().map(|(shard, _)| shard.count).max().unwrap_or(0);
        let mut node_of = filled(longest * SHARDS, || NodeId::MAX, stop)?;
        let mut lumper = Lumper::new(self.rules.on.lumping, self.limits.states);
        let mut drafts: [Drafts; MAX_TASKS] = Default::default();
        while let Some(wave) = self.waves.pop() {
            let convert = |cause, target: StateId| {
                let (cause, weight) = self.rules.decode(cause);
                Move { cause: cause as u32, target: node_of[target as usize], weight }
            };
            let drafts = &mut drafts[..wave.len()];
            each(drafts, wave.len(), |index, drafts| {
                wave[index].replay(convert, |state, label, moves| {
                    stop.check()?;
                    drafts.add(&lumper, state, label, moves, self.limits.bytes)
                })
            })?;
            for drafts in drafts {
                lumper.commit(drafts, &mut node_of)?;
            }
            self.recorded_bytes -= wave.iter().map(|record| record.bytes() + 64).sum::<usize>();
            lumper.check(self.limits.bytes.saturating_sub(self.recorded_bytes))?;
        }
        lumper.into_space(node_of[self.initial as usize], count_states(&self.servers), stop)
    }
}

fn count_states(servers: &[Server]) -> usize {
    servers.iter().map(|(shard, _)| shard.count).sum()
}

fn serve((shard, answers): &mut Server, number: usize, tasks: &[Task], words: usize) -> Result<()> {
    for (task, answers) in tasks.iter().zip(answers) {
        answers.clear();
        for &(index, potential, hash) in &task.requests[number] {
            let state = &task.found.targets[index as usize * words..][..words];
            answers.try_push(shard.intern(state, hash, potential as usize)?)?;
        }
    }
    Ok(())
}

impl Task {
    fn make_requests(&mut self, rules: &Rules) -> Result<()> {
        self.requests.iter_mut().for_each(Vec::clear);
        for (index, state) in (0..).zip(self.found.targets.chunks_exact(rules.layout.words)) {
            let potential = u32::try_from(rules.potential(state)).or(Err(Error::StateLimit))?;
            let hash = hash(state);
            self.requests[shard_of(hash)].try_push((index, potential, hash))?;
        }
        Ok(())
    }

    fn make_record(&mut self, number: usize, ids: &[StateId], servers: &[Server]) -> Result<()> {
        self.targets.resize(self.found.causes.len(), 0);
        for (requests, (_, answers)) in self.requests.iter().zip(servers) {
            for (&(index, ..), &id) in requests.iter().zip(&answers[number]) {
                self.targets[index as usize] = id;
            }
        }
        self.record = Record::new(ids, &self.found, &self.targets)?;
        Ok(())
    }
}
