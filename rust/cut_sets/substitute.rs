//! New families from finished ones: the sets of clusters put in the place of their outputs.

use rustc_hash::{FxHashMap, FxHashSet};

use super::costs::Filter;
use super::family::Family;
use super::zdd::{ANY_ORDER, Id, NONE, UNIT, Zdd};
use crate::control::{Error, Interrupt, Result, TryGrow, filled};

/// A group of adjacent variables, and the sets that stand for each selection of them.
pub struct Part<'a> {
    pub group: &'a [u32],
    /// By the sorted selection. All have the same variables, which no other part has.
    pub families: FxHashMap<&'a [u32], &'a Family>,
}

impl Part<'_> {
    pub fn variables(&self) -> &[u32] {
        self.families.values().next().map_or(&[], |family| &family.variables)
    }
}

/// What a path takes of a group, sorted, and the first node after the group.
type Crossing = (Vec<u32>, Id);

fn positions<'a>(groups: impl Iterator<Item = &'a [u32]>) -> FxHashMap<u32, usize> {
    groups.enumerate().flat_map(|(index, group)| group.iter().map(move |&v| (v, index))).collect()
}

impl Family {
    /// For each group, what the sets hold of it, if anything. More than `most` in all is an error.
    pub fn selections(
        &self,
        groups: &[Vec<u32>],
        most: usize,
        stop: &Interrupt,
    ) -> Result<Vec<Vec<Vec<u32>>>> {
        let group_of = positions(groups.iter().map(Vec::as_slice));
        let mut found = FxHashSet::default();
        self.entries(&group_of, most, stop, |group, selection| {
            found.insert((group, selection));
            if found.len() > most { Err(Error::StateLimit) } else { Ok(()) }
        })?;
        let mut selections = vec![Vec::new(); groups.len()];
        found.into_iter().for_each(|(group, selection)| selections[group].push(selection));
        selections.iter_mut().for_each(|own| own.sort_unstable());
        Ok(selections)
    }

    /// The minimal sets, with each selection replaced by its sets, that pass the filter. Other
    /// variables get their new `names`, which are those of the filter, or else are dropped.
    pub fn substituted(
        &self,
        names: &FxHashMap<u32, u32>,
        parts: &[Part],
        filter: &Filter,
        max_nodes: usize,
        stop: &Interrupt,
    ) -> Result<Self> {
        let part_of = positions(parts.iter().map(|part| part.group));
        let mut variables = Vec::new();
        let mut is_placed = vec![false; parts.len()];
        for same in self.variables.chunk_by(|a, b| part_of.get(a) == part_of.get(b)) {
            if let Some(&part) = part_of.get(&same[0]) {
                assert!(!std::mem::replace(&mut is_placed[part], true), "a group is adjacent");
                variables.extend(parts[part].variables());
            } else {
                variables.extend(same.iter().filter_map(|variable| names.get(variable)));
            }
        }
        let levels = levels(&variables);
        let mut zdd = Zdd::new(max_nodes, stop);
        let mut copies = FxHashMap::default();
        for (index, part) in parts.iter().enumerate().filter(|&(index, _)| is_placed[index]) {
            for (&selection, family) in &part.families {
                copies.insert((index, selection), family.copy_into(&mut zdd, &levels)?);
            }
        }
        // Sets can come to contain each other only where different ones get the same events.
        let can_overlap = (self.variables.iter()).any(|variable| match part_of.get(variable) {
            Some(&part) => parts[part].group.len() > 1,
            None => !names.contains_key(variable),
        }) || copies.values().any(|&copy| copy == UNIT);

        let is_entry = self.entries(&part_of, usize::MAX, stop, |_, _| Ok(()))?;
        let mut new = filled(self.nodes.len(), || NONE, stop)?;
        new[UNIT as usize] = UNIT;
        for (id, node) in self.nodes.iter().enumerate().skip(2).filter(|&(id, _)| is_entry[id]) {
            let [high, low] = [node.high, node.low].map(|child| new[child as usize]);
            new[id] = match (part_of.get(&node.variable), names.get(&node.variable)) {
                (None, None) => zdd.union(high, low)?,
                (None, Some(name)) if can_overlap => zdd.make_minimal(levels[name], high, low)?,
                (None, Some(name)) => zdd.make(levels[name], high, low)?,
                (Some(&part), _) if !can_overlap => {
                    zdd.graft(copies[&(part, parts[part].group)], high, low)?
                }
                (Some(&part), _) => {
                    let mut sets = NONE;
                    for (selection, next) in self.crossings(id as Id, &part_of, usize::MAX)? {
                        let own = match selection[..] {
                            [] => UNIT,
                            _ => copies[&(part, &selection[..])],
                        };
                        let joined = zdd.product(own, new[next as usize], ANY_ORDER)?;
                        sets = zdd.union(sets, joined)?;
                    }
                    sets
                }
            };
        }
        let by_level = |(least, chances): &(f64, Vec<f64>)| {
            (*least, variables.iter().map(|&variable| chances[variable as usize]).collect())
        };
        let filter =
            Filter { min_probability: filter.min_probability.as_ref().map(by_level), ..*filter };
        let root = filter.apply(&mut zdd, new[self.root as usize], variables.len())?;
        Self::of_levels(&zdd, root, variables)
    }

    /// All but these sets of its own.
    pub fn without(&self, sets: &[Vec<u32>], max_nodes: usize, stop: &Interrupt) -> Result<Self> {
        let (mut zdd, levels) = (Zdd::new(max_nodes, stop), levels(&self.variables));
        let mut unwanted = NONE;
        for set in sets {
            let mut own: Vec<u32> = set.iter().map(|variable| levels[variable]).collect();
            own.sort_unstable();
            let single = own.iter().try_rfold(UNIT, |rest, &level| zdd.make(level, rest, NONE))?;
            unwanted = zdd.union(unwanted, single)?;
        }
        let all = self.copy_into(&mut zdd, &levels)?;
        let root = zdd.without(all, unwanted)?;
        Self::of_levels(&zdd, root, self.variables.clone())
    }

    fn copy_into(&self, zdd: &mut Zdd, levels: &FxHashMap<u32, u32>) -> Result<Id> {
        let mut new = vec![NONE, UNIT];
        for node in &self.nodes[2..] {
            let [high, low] = [node.high, node.low].map(|child| new[child as usize]);
            new.try_push(zdd.make(levels[&node.variable], high, low)?)?;
        }
        Ok(new[self.root as usize])
    }

    /// Marks the nodes that are reached from outside their groups, and tells of each selection.
    fn entries(
        &self,
        group_of: &FxHashMap<u32, usize>,
        most: usize,
        stop: &Interrupt,
        mut select: impl FnMut(usize, Vec<u32>) -> Result<()>,
    ) -> Result<Vec<bool>> {
        let mut is_entry = filled(self.nodes.len(), || false, stop)?;
        is_entry[self.root as usize] = true;
        for (id, node) in self.nodes.iter().enumerate().skip(2).rev() {
            stop.check()?;
            if !is_entry[id] {
                continue;
            }
            let Some(&group) = group_of.get(&node.variable) else {
                (is_entry[node.high as usize], is_entry[node.low as usize]) = (true, true);
                continue;
            };
            for (selection, next) in self.crossings(id as Id, group_of, most)? {
                is_entry[next as usize] = true;
                if !selection.is_empty() {
                    select(group, selection)?;
                }
            }
        }
        Ok(is_entry)
    }

    /// All paths from `entry` through its group. Each takes another selection.
    fn crossings(
        &self,
        entry: Id,
        group_of: &FxHashMap<u32, usize>,
        most: usize,
    ) -> Result<Vec<Crossing>> {
        let group = |id: Id| group_of.get(&self.nodes[id as usize].variable);
        let (mut pending, mut found) = (vec![(Vec::new(), entry)], Vec::new());
        while let Some((mut selection, id)) = pending.pop() {
            let node = self.nodes[id as usize];
            if group(id) == group(entry) {
                pending.push((selection.clone(), node.low));
                selection.push(node.variable);
                pending.push((selection, node.high));
            } else if found.len() > most {
                return Err(Error::StateLimit);
            } else if id != NONE {
                selection.sort_unstable();
                found.try_push((selection, id))?;
            }
        }
        Ok(found)
    }
}

fn levels(variables: &[u32]) -> FxHashMap<u32, u32> {
    variables.iter().copied().zip(0..).collect()
}
