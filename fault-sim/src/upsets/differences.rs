//! The memory words in which some lane of a block differs: never a copy of a memory.

use foldhash::HashMap;

use crate::lanes::{LANES, Lanes, keep_rows_whole, ones};
use crate::layout::{Chunk, Difference};

#[derive(Default)]
pub struct MemoryDifferences {
    /// The place of each chunk among the `parts`.
    places: HashMap<Chunk, u32>,
    /// Those that no chunk has are `spare`, and keep their room.
    parts: Vec<Part>,
    spare: Vec<u32>,
    /// For each lane, in how many chunks it differs. Empty until one does.
    counts: Vec<u32>,
    /// The lanes whose count is not 0.
    pub lanes: Lanes,
    pub rows: usize,
}

#[derive(Default)]
struct Part {
    /// For each bit up to the last that differs, the lanes in which it does.
    rows: Vec<Lanes>,
    lanes: Lanes,
}

impl MemoryDifferences {
    pub fn clear(&mut self) {
        self.spare.extend(self.places.drain().map(|(_, place)| place));
        self.counts.clear();
        (self.lanes, self.rows) = (Lanes::NONE, 0);
    }

    /// The first bits of `chunk`, each as the lanes in which it differs, if any of these `lanes` differs in it.
    #[inline(always)]
    pub fn rows_for(&self, chunk: Chunk, lanes: Lanes) -> &[Lanes] {
        let part = self.places.get(&chunk).map(|&place| &self.parts[place as usize]);
        part.filter(|part| (part.lanes & lanes).any()).map_or(&[], |part| &part.rows)
    }

    /// The same for any lanes. The rest of its bits differ in none.
    #[inline(always)]
    pub fn rows(&self, chunk: Chunk) -> &[Lanes] {
        self.rows_for(chunk, Lanes::ALL)
    }

    /// The chunks that differ, in order.
    pub fn sorted_chunks(&self) -> Vec<Chunk> {
        let mut chunks: Vec<Chunk> = self.places.keys().copied().collect();
        chunks.sort_unstable();
        chunks
    }

    #[inline(always)]
    fn place(&mut self, chunk: Chunk) -> usize {
        let place = self.places.entry(chunk).or_insert_with(|| {
            let place = self.spare.pop().unwrap_or(self.parts.len() as u32);
            self.parts.resize_with(self.parts.len().max(place as usize + 1), Part::default);
            self.parts[place as usize].rows.clear();
            self.parts[place as usize].lanes = Lanes::NONE;
            place
        });
        *place as usize
    }

    /// Inverts some bits of one lane.
    #[inline(always)]
    pub fn toggle(&mut self, lane: usize, Difference { chunk, bits }: Difference) {
        let place = self.place(chunk);
        let part = &mut self.parts[place];
        while part.rows.len() <= bits.ilog2() as usize {
            part.rows.push(Lanes::NONE);
            self.rows += 1;
        }
        ones(bits).for_each(|bit| part.rows[bit].toggle(lane));
        let differs = !part.lanes.get(lane) || part.rows.iter().any(|row| row.get(lane));
        if differs != part.lanes.get(lane) {
            part.lanes.toggle(lane);
            self.count(lane, differs);
        }
    }

    /// Replaces the differences of `chunk`.
    #[inline(always)]
    pub fn store(&mut self, chunk: Chunk, rows: &[Lanes]) {
        let (mut lanes, place) = (Lanes::NONE, self.place(chunk));
        for &row in rows {
            lanes |= row;
            keep_rows_whole();
        }
        for lane in (std::mem::replace(&mut self.parts[place].lanes, lanes) ^ lanes).iter() {
            self.count(lane, lanes.get(lane));
        }
        let own = &mut self.parts[place].rows;
        self.rows -= own.len();
        own.clear();
        if lanes.any() {
            own.extend_from_slice(rows);
            self.rows += rows.len();
        } else {
            self.spare.extend(self.places.remove(&chunk));
        }
    }

    #[inline(always)]
    fn count(&mut self, lane: usize, one_more: bool) {
        if self.counts.is_empty() {
            self.counts.resize(LANES, 0);
        }
        self.counts[lane] = if one_more { self.counts[lane] + 1 } else { self.counts[lane] - 1 };
        self.lanes.set(lane, self.counts[lane] > 0);
    }
}
